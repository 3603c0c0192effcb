//! The report on a night that a headband ran alone, of which there is a log but no EEG.

use std::collections::BTreeMap;

use sws_ble_proto::EventKind;
use sws_lab::EPOCH_S;
use sws_lab::report::{Axis, Colour, Page, Plot, add_lost_sleep, duration_text, hypnogram_plot};

use super::files::describe_event;
use super::night::Night;
use crate::describe::{self, outcome_name};
use crate::headband::known_settings;

const MAX_ROWS: usize = 200;

pub fn page(night: &Night) -> String {
    let hypnogram = night.hypnogram();
    let statistics = hypnogram.statistics();
    let title = night.start.map_or("An undated night".to_owned(), |start| {
        format!("The night of {}", start.to_string().replace('T', " "))
    });
    let mut page = Page::new(&title);
    page.text("The headband ran this night alone. It keeps its stages and pulses, and no EEG.");
    add_settings(&mut page, night);
    for warning in night.warnings() {
        page.warning(&warning);
    }
    page.figures(&[
        (duration_text(statistics.total_sleep_min), "Asleep"),
        (duration_text(statistics.n3_min), "Deep sleep"),
        (duration_text(statistics.rem_min), "REM sleep"),
        (night.pulses(true).count().to_string(), "Pulses"),
    ]);

    let time = Axis::time(night.start, hypnogram.stages().len().max(1) as f64 * EPOCH_S);
    let levels = night.pulses(true).map(|(time_s, level, _)| (time_s, f64::from(level)));
    let levels: Vec<_> = levels.collect();
    let level_axis = Axis::covering("Pulse level", levels.iter().map(|(_, level)| *level).chain([0.0, 0.1]));
    let mut pulses = Plot::new("The level of each pulse", time.clone(), level_axis);
    pulses.dots(levels, Colour::Orange);
    page.section("The night").plots(&[&hypnogram_plot(&hypnogram, time.unlabelled()), &pulses]);

    add_silence(&mut page, night);

    let mut withheld = BTreeMap::<_, usize>::new();
    night.pulses(false).for_each(|(.., outcome)| *withheld.entry(outcome_name(outcome)).or_default() += 1);
    page.half_section("Pulses withheld").table(
        &["Reason", "Pulses"],
        withheld.into_iter().map(|(reason, count)| [reason, count.to_string()]),
    );

    let is_notable = |kind: &EventKind| {
        matches!(
            kind,
            EventKind::LeadOff { .. }
                | EventKind::Alarm(_)
                | EventKind::Fault(_)
                | EventKind::Polarity(_)
                | EventKind::Channel { .. }
                | EventKind::NightEnded
        )
    };
    let rows = night.events.iter().filter(|event| is_notable(&event.kind)).filter_map(|event| {
        let (name, detail) = describe_event(&event.kind)?;
        Some([duration_text(night.time_s(event) / 60.0), format!("{name} {detail}")])
    });
    page.half_section("Electrodes, polarity, alarm and faults")
        .table(&["After", "Event"], rows.take(MAX_ROWS));
    page.finish()
}

fn add_settings(page: &mut Page, night: &Night) {
    let Some(stimulation) = &night.stimulation else { return };
    let logged: Vec<_> = night.settings().collect();
    let text = match known_settings(&logged).filter(|_| !logged.is_empty()) {
        Some(settings) => {
            let rows = describe::night_rows(&settings, stimulation);
            rows.iter().map(|(heading, text)| format!("{heading}: {text}.")).collect::<Vec<_>>().join(" ")
        }
        None => format!("Settings: {}.", describe::stimulation(stimulation)),
    };
    page.text(&text);
}

fn add_silence(page: &mut Page, night: &Night) {
    if !night.logs_silence() {
        page.text("This headband's firmware does not log why its loop was silent.");
        return;
    }
    let (lost, unknown_s) = night.lost_sleep();
    add_lost_sleep(page, &lost);
    if unknown_s > 0.0 {
        let time = duration_text(unknown_s / 60.0);
        page.warning(&format!("{time} of deep sleep went to causes that this sws is too old to name."));
    }
}
