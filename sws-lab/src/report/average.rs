//! The mean EEG around the pulses. Each position in a pair or train has its own, and so has sham.

use super::{Axis, Colour, Page, Plot};
use crate::analysis::{Analysis, LockedAverage};
use crate::replay::Replay;
use crate::{Eeg, Result};

const HEADING: &str = "Pulse-locked average";
const BEFORE_S: f64 = 2.0;
const AFTER_S: f64 = 3.0;
const DRAWN_RATE_HZ: f64 = 100.0;

pub(super) fn add(page: &mut Page, eeg: &Eeg, replay: &Replay) -> Result<()> {
    let groups = replay.onsets_to_average_s();
    if replay.is_blind() || groups.is_empty() {
        page.half_section(HEADING).text(match replay.is_blind() {
            true => "Not shown for a study night, because a response to sound would give away its arm.",
            false => "There were no pulses to average.",
        });
        return Ok(());
    }
    let analysis = Analysis::new(upright_uv(eeg, replay)?, eeg.rate()?);
    let average = |times_s: &Vec<f64>| analysis.locked_average(times_s, BEFORE_S, AFTER_S);
    let averages: Vec<LockedAverage> = groups.values().map(average).collect::<Result<_>>()?;
    let step = (eeg.rate_hz() / DRAWN_RATE_HZ) as usize;
    // One scale for all, so that they can be compared by eye.
    let edges_uv = averages.iter().flat_map(|it| band(it, step)).flat_map(|(_, low, high)| [low, high]);
    let size = Axis::covering("EEG (µV)", edges_uv);

    for (&(position, outcome), average) in groups.keys().zip(&averages) {
        let mut heading = HEADING.to_owned();
        if groups.keys().any(|key| key.0 > 1) {
            heading += &format!(", position {position}");
        }
        if groups.keys().any(|key| key.1 != outcome) {
            heading += &format!(", {outcome}");
        }
        add_one(page.half_section(&heading), average, step, size.clone());
    }
    Ok(())
}

fn upright_uv(eeg: &Eeg, replay: &Replay) -> Result<Vec<f32>> {
    let mut eeg_uv = Vec::with_capacity(eeg.samples() as usize);
    eeg.for_each(|uv| {
        let upside_down = replay.is_upside_down(eeg_uv.len() as f64 / eeg.rate_hz());
        eeg_uv.push(if replay.settings().invert == upside_down { uv } else { -uv });
    })?;
    Ok(eeg_uv)
}

/// Each lag with the mean less and plus two standard errors.
fn band(average: &LockedAverage, step: usize) -> impl Iterator<Item = (f64, f64, f64)> {
    (0..average.lags_s.len()).step_by(step).map(|lag| {
        let (mean_uv, margin_uv) = (average.mean_uv[lag], 2.0 * average.sem_uv[lag].max(0.0));
        (average.lags_s[lag], mean_uv - margin_uv, mean_uv + margin_uv)
    })
}

fn add_one(page: &mut Page, average: &LockedAverage, step: usize, size: Axis) {
    if average.count == 0 {
        page.text("No pulse has clean EEG around it.");
        return;
    }
    let mean = average.lags_s.iter().copied().zip(average.mean_uv.iter().copied()).step_by(step);
    let onset = [(0.0, size.from), (0.0, size.to)];
    let lag = Axis::new("Seconds from the pulse", -BEFORE_S..=AFTER_S);
    let mut plot = Plot::half("Mean EEG around the pulses", lag, size);
    plot.band(band(average, step), Colour::Blue).dashed(onset, Colour::Orange).line(mean, Colour::Blue);
    page.plot(&plot).text(&format!(
        "The mean of {} pulses ± 2 standard errors, 0.3–30 Hz; {} more were left out for artefact. The loop \
         picks its waves, so only a comparison with sham shows a response to sound.",
        average.count, average.rejected,
    ));
}
