//! Stages and pulses through the night.

use std::ops::Range;

use sws_stage::Stage;

use super::{Axis, Colour, Page, Plot, spectrogram};
use crate::{EPOCH_S, Eeg, Hypnogram, Result, replay::Replay};

/// From the bottom of the plot to the top, as sleep labs draw it.
const LEVELS: [Stage; 5] = [Stage::N3, Stage::N2, Stage::N1, Stage::Rem, Stage::Wake];

/// A hypnogram on an [axis of time](Axis::time). Unscored epochs are left blank.
pub fn hypnogram_plot(hypnogram: &Hypnogram, time: Axis) -> Plot {
    let mut end_s = 0.0;
    let run = |stages: &[Stage]| {
        let start_s = end_s;
        end_s += stages.len() as f64 * EPOCH_S;
        (start_s..end_s, stages[0])
    };
    let runs: Vec<(Range<f64>, Stage)> = hypnogram.stages().chunk_by(PartialEq::eq).map(run).collect();
    let level = |stage| LEVELS.iter().position(|&own| own == stage).map_or(f64::NAN, |level| level as f64);
    let mut plot = Plot::new("Hypnogram", time, Axis::named("Stage", &LEVELS.map(Stage::name)));
    plot.line(
        runs.iter().flat_map(|(span, stage)| [span.start, span.end].map(|at| (at, level(*stage)))),
        Colour::Grey,
    );
    for (stage, colour) in
        LEVELS.into_iter().zip([Colour::Blue, Colour::Ink, Colour::Ink, Colour::Green, Colour::Ink])
    {
        let spans = runs.iter().filter(|(_, own)| *own == stage);
        plot.boxes(spans.map(|(span, _)| (span.clone(), level(stage) - 0.1..level(stage) + 0.1)), colour);
    }
    plot
}

fn pulse_plot(replay: &Replay, time: Axis) -> Plot {
    let times_s = replay.pulse_times_s();
    let minute = |time_s: &f64| (time_s / 60.0).floor();
    let minutes = times_s.chunk_by(|a, b| minute(a) == minute(b));
    let bars: Vec<_> = minutes.map(|pulses| (minute(&pulses[0]) * 60.0, pulses.len() as f64)).collect();
    let top = bars.iter().map(|bar| bar.1).fold(10.0, f64::max) * 1.2;
    let mut count = Axis::new("Pulses a minute", 0.0..=top);
    count.ticks = count.ticks.into_iter().step_by(2).collect();
    let mut plot = Plot::strip("Pulses in each minute", time, count, 100.0);
    plot.stripes(replay.gate_spans_s().iter().cloned(), Colour::Blue)
        .boxes(
            bars.into_iter().map(|(start_s, pulses)| (start_s..start_s + 60.0, 0.0..pulses)),
            Colour::Orange,
        )
        .boxes(replay.arousals_s().iter().map(|&time_s| (time_s..time_s, 0.92 * top..top)), Colour::Red);
    if replay.knows_silence() {
        plot.key("Gate open", Colour::Blue);
    }
    plot.key("Pulses", Colour::Orange).key("Arousals", Colour::Red);
    plot
}

pub(super) fn add(page: &mut Page, eeg: &Eeg, replay: &Replay) -> Result<()> {
    let time = Axis::time(eeg.start(), eeg.duration_s());
    let stages = hypnogram_plot(&replay.hypnogram(), time.unlabelled());
    let spectrum = spectrogram::plot(eeg, time.unlabelled())?;
    page.section("The night").plots(&[&stages, &spectrum, &pulse_plot(replay, time)]);
    let source = match &replay.given {
        Some(given) => {
            format!(
                "The stages are those of the hypnogram that was given: {}.",
                given.alignment(eeg.duration_s())
            )
        }
        None => "Each stage was scored as its epoch ended, from this one channel.".to_owned(),
    };
    page.text(&format!(
        "{source} In the spectrogram, lighter is more power: slow waves lie along the bottom, and spindles \
         near 13 Hz."
    ));
    Ok(())
}
