//! The screening's page: the indices, and the events over the signals.

use std::ops::Range;

use super::signals::{Breathing, Spo2};
use super::{Event, EventKind, Screening};
use crate::report::{Axis, Colour, Page, Plot, hypnogram_plot};

/// Long enough for several events, and short enough to tell breaths apart.
const DETAIL_S: u32 = 360;
const MOST_DETAILS: usize = 3;
/// The share of a breathing trace at each end that may run off its plot, so that a movement does not flatten it.
const CLIPPED_SHARE: f64 = 0.005;

/// A row of the night's events, and their colour wherever they are drawn.
struct Lane {
    name: &'static str,
    colour: Colour,
    kinds: &'static [EventKind],
}

const APNEAS: Lane = Lane {
    name: "Apnea",
    colour: Colour::Red,
    kinds: &[EventKind::Apnea, EventKind::ObstructiveApnea, EventKind::CentralApnea],
};
const HYPOPNEAS: Lane = Lane { name: "Hypopnea", colour: Colour::Orange, kinds: &[EventKind::Hypopnea] };
const INFERRED: Lane = Lane { name: "Inferred", colour: Colour::Orange, kinds: &[EventKind::Inferred] };
const DESATURATIONS: Lane = Lane {
    name: "SpO2 fall",
    colour: Colour::Blue,
    kinds: &[EventKind::Desaturation3, EventKind::Desaturation4],
};
const AROUSALS: Lane = Lane { name: "Arousal", colour: Colour::Green, kinds: &[EventKind::Arousal] };
const DROPOUTS: Lane = Lane {
    name: "Masked",
    colour: Colour::Grey,
    kinds: &[EventKind::Spo2Dropout, EventKind::BreathingDropout],
};

impl Screening {
    /// A self-contained HTML page with the indices, the notes, and the events over the signals.
    pub fn report(&self, title: &str) -> String {
        let mut page = Page::new(&format!("Screening of {title}"));
        page.warning("This is a screening estimate and no diagnosis.").figures(&self.figures());
        page.section("What was measured").table(&[], self.signal_rows());
        page.text(&self.notes.join(" "));
        page.section("The night").plots(&self.overview().iter().collect::<Vec<_>>());
        for window in self.busiest_windows() {
            let plots = self.detail(&window);
            if !plots.is_empty() {
                let (from, to) = (window.start / 60, window.end / 60);
                page.section(&format!("Close up: minutes {from} to {to}"));
                page.plots(&plots.iter().collect::<Vec<_>>());
            }
        }
        page.finish()
    }

    /// The indices that there are, each as a value and its name.
    pub fn figures(&self) -> Vec<(String, &'static str)> {
        let ahi = self.ahi.zip(self.severity).map(|(ahi, severity)| format!("{ahi:.1}, {severity}"));
        let plain = |index: Option<f64>| index.map(|index| format!("{index:.1}"));
        let figures = [
            (ahi, "Apneas and hypopneas an hour (AHI)"),
            (plain(self.odi), "3 % desaturations an hour (ODI)"),
            (plain(self.odi_4), "4 % desaturations an hour"),
            (plain(self.arousal_index), "Arousals an hour"),
            (self.under_90_minutes.map(|minutes| format!("{minutes:.1} min")), "SpO2 under 90 %"),
            (self.lowest_spo2_percent.map(|percent| format!("{percent:.0} %")), "Lowest SpO2"),
            (Some(format!("{:.1} h", self.hours)), "Time counted"),
        ];
        figures.into_iter().filter_map(|(value, name)| Some((value?, name))).collect()
    }

    fn signal_rows(&self) -> [[String; 2]; 4] {
        self.signals.by_kind().map(|(kind, labels)| [kind.to_owned(), labels.unwrap_or("none".into())])
    }

    fn spans(&self, lane: &Lane) -> impl Iterator<Item = Range<f64>> {
        let events = self.events.iter().filter(|event| lane.kinds.contains(&event.kind));
        events.map(|event| f64::from(event.onset_s)..f64::from(event.end_s()))
    }

    fn overview(&self) -> Vec<Plot> {
        let time = Axis::time(self.traces.start, f64::from(self.traces.duration_s));
        let mut lanes = Vec::from([DROPOUTS, AROUSALS, DESATURATIONS, INFERRED, HYPOPNEAS, APNEAS]);
        lanes.retain(|lane| self.spans(lane).next().is_some());
        let names: Vec<_> = lanes.iter().map(|lane| lane.name).collect();
        let mut events = Plot::new("Events through the night", time.clone(), Axis::named("", &names));
        for (lane, row) in lanes.iter().zip((0..).map(f64::from)) {
            events.boxes(self.spans(lane).map(|span| (span, row - 0.3..row + 0.3)), lane.colour);
        }
        let stages = self.traces.sleep().0.map(|stages| hypnogram_plot(stages, time.unlabelled()));
        let night = 0..self.traces.duration_s;
        let oxygen = self.traces.spo2.as_ref().map(|spo2| spo2_plot(spo2, &night, time.unlabelled(), 1.0));
        [stages, oxygen, Some(events)].into_iter().flatten().collect()
    }

    /// The stretches with the most events, in order of time.
    fn busiest_windows(&self) -> Vec<Range<u32>> {
        let counted = self.events.iter().filter(|event| !DROPOUTS.kinds.contains(&event.kind));
        let windows: Vec<u32> = counted.map(|event: &Event| event.onset_s / DETAIL_S).collect();
        let mut runs: Vec<&[u32]> = windows.chunk_by(PartialEq::eq).collect();
        runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
        let mut busiest: Vec<u32> = runs.iter().take(MOST_DETAILS).map(|run| run[0]).collect();
        busiest.sort_unstable();
        busiest.into_iter().map(|window| window * DETAIL_S..(window + 1) * DETAIL_S).collect()
    }

    fn detail(&self, window: &Range<u32>) -> Vec<Plot> {
        let minutes = f64::from(window.start) / 60.0..=f64::from(window.end) / 60.0;
        let time = Axis::new("Minutes from the start", minutes.clone());
        let shade = |plot: &mut Plot, lanes: &[Lane], with_key: bool| {
            for lane in lanes {
                let spans = self.spans(lane).map(|span| span.start / 60.0..span.end / 60.0);
                let within = |span: &Range<f64>| span.end > *minutes.start() && span.start < *minutes.end();
                let spans: Vec<_> = spans.filter(within).collect();
                if with_key && !spans.is_empty() {
                    plot.key(lane.name, lane.colour);
                }
                plot.stripes(spans, lane.colour);
            }
        };
        let breathing: Vec<_> =
            self.traces.airflow.iter().chain(&self.traces.pressure).chain(&self.traces.effort).collect();
        let count = breathing.len() + usize::from(self.traces.spo2.is_some());
        let axis = |index: usize| if index + 1 == count { time.clone() } else { time.unlabelled() };
        let mut plots = Vec::new();
        for (index, signal) in breathing.iter().enumerate() {
            let mut plot = breathing_plot(signal, window, axis(index));
            shade(&mut plot, &[APNEAS, HYPOPNEAS, AROUSALS], index == 0);
            plots.push(plot);
        }
        if let Some(spo2) = &self.traces.spo2 {
            let mut plot = spo2_plot(spo2, window, time.clone(), 60.0);
            shade(&mut plot, &[DESATURATIONS, DROPOUTS], true);
            if breathing.is_empty() {
                shade(&mut plot, &[AROUSALS], true);
            }
            plots.push(plot);
        }
        plots
    }
}

fn spo2_plot(spo2: &Spo2, window: &Range<u32>, time: Axis, unit_s: f64) -> Plot {
    let seconds = (0..).map(f64::from).zip(&spo2.percent).skip(window.start as usize).take(window.len());
    let points: Vec<_> = seconds.map(|(second, &percent)| (second / unit_s, f64::from(percent))).collect();
    let scale = Axis::covering("SpO2 (%)", points.iter().map(|point| point.1).chain([88.0, 100.0]));
    let mut plot = Plot::new("Oxygen saturation", time, scale);
    let ninety = [window.start, window.end].map(|second| (f64::from(second) / unit_s, 90.0));
    // SpO2 holds each value for seconds, so the ends of each run draw the same line.
    let corners = points.chunk_by(|a, b| a.1 == b.1).flat_map(|run| [run[0], run[run.len() - 1]]);
    plot.dashed(ninety, Colour::Grey).line(corners, Colour::Ink);
    plot
}

fn breathing_plot(signal: &Breathing, window: &Range<u32>, time: Axis) -> Plot {
    let sample = |second: u32| (f64::from(second) * signal.trace_hz) as usize;
    let samples = signal.trace.iter().enumerate().take(sample(window.end)).skip(sample(window.start));
    let points: Vec<_> =
        samples.map(|(n, &value)| (n as f64 / signal.trace_hz / 60.0, f64::from(value))).collect();
    let mut values: Vec<_> = points.iter().map(|point| point.1).filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    let clipped = (values.len() as f64 * CLIPPED_SHARE) as usize;
    let scale = Axis::covering(&signal.label, values[clipped..values.len() - clipped].iter().copied());
    let mut plot = Plot::new(&signal.label, time, scale);
    plot.line(points, Colour::Ink);
    plot
}
