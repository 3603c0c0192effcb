//! The report of one night.

use sws_stim::{GateSettings, Reason, Sham, TargetEvent};

use super::axis::clock_text;
use super::{Page, add_lost_sleep, average, duration_text, phase, timeline};
use crate::replay::{LiveNight, PositionPrecision, Relation, Replay};
use crate::score::Precision;
use crate::{Eeg, Result, SleepStatistics};

const ABSENT: &str = "–";
const MOST_NOTES: usize = 200;
/// Each outcome that is a headline figure when it occurs, and its name there.
const OUTCOME_NAMES: [(&str, &str); 5] = [
    ("played", "Pulses played"),
    ("sham", "Sham pulses"),
    ("muted", "Muted pulses"),
    ("dropped", "Dropped pulses"),
    ("unconfirmed", "Unconfirmed pulses"),
];

/// One page on a night: hypnogram, spectrogram, pulses and their true phase, the pulse-locked averages, sleep
/// statistics, and why the loop was silent. `eeg` is what was replayed.
pub fn night(eeg: &Eeg, replay: &Replay, title: &str) -> Result<String> {
    let eeg = &eeg.load()?;
    let aims_at_phase = replay.settings().target_event == TargetEvent::SlowWave;
    let positions = if aims_at_phase { replay.precision_by_position(eeg)? } else { Vec::new() };
    let sleep = replay.hypnogram().statistics();

    let mut page = Page::new(title);
    add_opening(&mut page, eeg, replay);
    add_figures(&mut page, replay, &sleep, &positions);
    timeline::add(&mut page, eeg, replay)?;
    add_silence(&mut page, replay, &sleep);
    super::add_channels(&mut page, replay.channels(), eeg.duration_s());
    if aims_at_phase {
        phase::add(&mut page, &positions, replay.settings().target_phase_deg.into());
    }
    average::add(&mut page, eeg, replay)?;
    add_sleep(&mut page, &sleep);
    add_withheld(&mut page, replay);
    if let Some(live) = &replay.live {
        add_live(&mut page, eeg, live);
    }
    add_settings(&mut page, replay);
    Ok(page.finish())
}

fn add_opening(page: &mut Page, eeg: &Eeg, replay: &Replay) {
    let start = eeg.start().map(|start| start.to_string().replace('T', " ") + " · ").unwrap_or_default();
    let length = duration_text(eeg.duration_s() / 60.0);
    let origin = if replay.logged().is_some() { "as it ran, from its log" } else { "a replay" };
    page.text(&format!("{start}{length} · {} at {} Hz · {origin}", eeg.label(), eeg.rate_hz() as f32));
    if replay.live.is_some() && replay.logged().is_none() {
        page.warning(
            "This is a replay: it shows what the loop would do. `sws report` shows what happened that night.",
        );
    }
    if replay.count("muted") > 0 {
        page.warning("The sound was muted, so the pulses below were decided and not heard.");
    }
    for warning in eeg.warnings().iter().chain(replay.warnings()) {
        page.warning(warning);
    }
}

fn add_figures(page: &mut Page, replay: &Replay, sleep: &SleepStatistics, positions: &[PositionPrecision]) {
    let mut figures = vec![
        (duration_text(sleep.total_sleep_min), "Asleep"),
        (duration_text(sleep.n3_min), "Deep sleep (N3)"),
    ];
    if replay.delivered().next().is_none() {
        figures.push(("0".to_owned(), "Pulses"));
    }
    for (outcome, name) in OUTCOME_NAMES {
        let name = if outcome == "played" && replay.logged().is_none() { "Pulses" } else { name };
        let count = replay.count(outcome);
        figures.extend((count > 0).then(|| (count.to_string(), name)));
    }
    let first = positions.iter().find(|it| it.position == 1).map(|it| it.precision);
    let of_first = |text: fn(Precision) -> String| first.map_or_else(|| ABSENT.to_owned(), text);
    let [error_name, up_name] = match positions.len() {
        ..=1 => ["Mean phase error", "On the up-state"],
        _ => ["Mean phase error, first pulses", "On the up-state, first pulses"],
    };
    figures.push((of_first(|it| format!("{:.1}°", it.mean_abs_error_deg)), error_name));
    figures.push((of_first(|it| format!("{:.0} %", 100.0 * it.in_up_state)), up_name));
    page.figures(&figures);
}

fn add_sleep(page: &mut Page, sleep: &SleepStatistics) {
    let time = |minutes: Option<f64>| minutes.map_or_else(|| ABSENT.to_owned(), duration_text);
    let stage = |minutes: f64| match sleep.total_sleep_min > 0.0 {
        true => format!("{} ({:.0} %)", duration_text(minutes), 100.0 * minutes / sleep.total_sleep_min),
        false => duration_text(minutes),
    };
    let efficiency =
        sleep.efficiency_percent.map_or_else(|| ABSENT.to_owned(), |share| format!("{share:.0} %"));
    let rows = [
        ("Time in bed", duration_text(sleep.time_in_bed_min)),
        ("Time asleep", duration_text(sleep.total_sleep_min)),
        ("Sleep efficiency", efficiency),
        ("Sleep latency", time(sleep.sleep_latency_min)),
        ("Wake after sleep onset", time(sleep.wake_after_onset_min)),
        ("First REM, from the start", time(sleep.rem_latency_min)),
        ("N1", stage(sleep.n1_min)),
        ("N2", stage(sleep.n2_min)),
        ("N3", stage(sleep.n3_min)),
        ("REM", stage(sleep.rem_min)),
        ("Not scored", duration_text(sleep.unscored_min)),
    ];
    page.half_section("Sleep").table(&[], rows.iter().map(|(name, value)| [*name, value]));
}

fn add_silence(page: &mut Page, replay: &Replay, sleep: &SleepStatistics) {
    let deep_min = replay.deep_sleep_min();
    if deep_min == 0.0 || !replay.knows_silence() {
        return;
    }
    let lost = replay.lost_sleep();
    add_lost_sleep(page, &lost);
    let [free, deep] = [(deep_min - lost.total_min()).max(0.0), deep_min].map(duration_text);
    let unscored = match duration_text(sleep.unscored_min) {
        _ if replay.stages_given() || sleep.unscored_min == 0.0 => String::new(),
        time => format!(" Another {time} could not be scored, and may hide more deep sleep."),
    };
    page.text(&format!("The loop was free to play in {free} of the {deep} of deep sleep.{unscored}"));
}

fn add_withheld(page: &mut Page, replay: &Replay) {
    let mut counts = Vec::from_iter(replay.withheld());
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    page.half_section("Why pulses were withheld");
    if !counts.is_empty() {
        let row = |&(reason, count): &(Reason, usize)| [reason.description().to_owned(), count.to_string()];
        page.table(&["Reason", "Pulses"], counts.iter().map(row));
    }
    let end_s = replay.scores().len() as f64 * crate::EPOCH_S;
    let open_s =
        replay.gate_spans_s().iter().fold(0.0, |sum, span| sum + (span.end.min(end_s) - span.start).max(0.0));
    let gate = match replay.gate_spans_s() {
        _ if !replay.knows_silence() => "is not in this version of the log".to_owned(),
        [] => {
            let GateSettings { epochs, stages, .. } = replay.settings().gate;
            format!("never opened: that takes {epochs} clear epochs of {stages} in a row, within its hours")
        }
        _ => format!("was open for {}", duration_text(open_s / 60.0)),
    };
    let none = if counts.is_empty() { "No pulse was withheld. " } else { "" };
    page.text(&format!(
        "{none}The gate {gate}. Arousals noticed during sleep: {}. Waves are looked for only in its stages, and \
         those that are hard to predict are passed over without being counted here.",
        replay.arousals_s().len()
    ));
}

fn add_live(page: &mut Page, eeg: &Eeg, live: &LiveNight) {
    page.half_section("As it ran live");
    page.table(
        &["Pulses", "Count"],
        live.fates.iter().map(|(fate, count)| [fate.clone(), count.to_string()]),
    );
    page.text(match live.relation {
        Relation::Logged => "These are the output's answers. The plots show the pulses at their real onsets.",
        Relation::Repeated => "This replay made the same decisions. The rest of this page shows the replay.",
        Relation::Changed => {
            "This replay decided otherwise than the live night. The rest of this page shows the replay."
        }
    });
    if !live.notes.is_empty() {
        let row = |(time_s, text): &(f64, String)| [text.clone(), clock_text(eeg.start(), *time_s)];
        page.table(&["Markers and faults", "Time"], live.notes.iter().take(MOST_NOTES).map(row));
    }
    if live.notes.len() > MOST_NOTES {
        page.text(&format!("{} more are among the recording's annotations.", live.notes.len() - MOST_NOTES));
    }
}

fn add_settings(page: &mut Page, replay: &Replay) {
    let (settings, limits) = (replay.settings(), replay.settings().limits);
    let sham = match settings.sham {
        _ if replay.is_blind() => "blind",
        Sham::Off => "no",
        Sham::AfterFive => "after 5 pulses",
        _ => "yes",
    };
    let high_pass = match settings.recorder_high_pass_hz {
        0.0 => "none".to_owned(),
        corner_hz => format!("{corner_hz} Hz, undone"),
    };
    let target = match settings.target_event {
        TargetEvent::SlowWave => format!("{}°", settings.target_phase_deg),
        event => event.to_string(),
    };
    let hours = match (settings.gate.from_h, settings.gate.until_h) {
        (0.0, 0.0) => "all night".to_owned(),
        (from_h, 0.0) => format!("from {from_h} after sleep onset"),
        (from_h, until_h) => format!("{from_h} to {until_h} after sleep onset"),
    };
    let cells = [
        ("Protocol", settings.protocol.to_string()),
        ("Estimator", replay.estimator_name().to_owned()),
        ("Target", target),
        ("Latency", format!("{} ms", settings.latency_ms)),
        ("Gate", format!("{} epochs of {}", settings.gate.epochs, settings.gate.stages)),
        ("Hours", hours),
        ("Watch", settings.gate.watch.to_string()),
        ("Limits", format!("{} a minute, {} a night", limits.pulses_per_minute, limits.pulses_per_night)),
        ("Sham", sham.to_owned()),
        ("Inverted", if settings.invert { "yes" } else { "no" }.to_owned()),
        ("Recorder's high-pass", high_pass),
        ("Polarity", settings.polarity.to_string()),
    ];
    page.half_section("Settings").table(&[], cells.iter().map(|(name, value)| [*name, value]));
    if let Some(name) = replay.logged().and_then(|live| live.own_loop.as_ref()) {
        page.text(&format!(
            "The night ran on a program's own loop, {name}, whose parts may have taken the place of the protocol, \
             the estimator and the target."
        ));
    }
}
