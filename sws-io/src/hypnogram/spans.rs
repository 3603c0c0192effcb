//! From stretches of any length to 30 s epochs.

use sws_stage::Stage;

use super::placement::{Origin, Placement};
use super::{EPOCH_S, Hypnogram};
use crate::{Error, Result, StartTime, limits};

/// A stage from one moment on.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub onset_s: f64,
    pub duration_s: Option<f64>,
    pub stage: Stage,
}

/// The length of a row, if rows come at a steady pace rather than at each change of stage.
fn steady_step_s(spans: &[Span]) -> Option<f64> {
    let repeats = spans.windows(2).filter(|pair| pair[0].stage == pair[1].stage);
    let mut steps_s: Vec<f64> = repeats.map(|pair| pair[1].onset_s - pair[0].onset_s).collect();
    steps_s.sort_by(f64::total_cmp);
    steps_s.get(steps_s.len().saturating_sub(1) / 2).copied().filter(|&step_s| step_s > 0.0)
}

/// Each epoch takes the stage at its middle. The spans count from `origin`, and the recording from `start`.
pub(super) fn to_hypnogram(
    mut spans: Vec<Span>,
    origin: Origin,
    start: Option<StartTime>,
) -> Result<Hypnogram> {
    let placement = Placement::of(origin, start);
    let shift_s = placement.shift_s.unwrap_or_default();
    spans.sort_by(|a, b| a.onset_s.total_cmp(&b.onset_s));
    let step_s = steady_step_s(&spans);
    let end_s = |index: usize| {
        let Span { onset_s, duration_s, .. } = spans[index];
        let length_s = duration_s.filter(|&duration_s| duration_s > 0.0).or(step_s);
        let next_s = spans.get(index + 1).map_or(onset_s + EPOCH_S, |next| next.onset_s);
        length_s.map_or(next_s, |length_s| onset_s + length_s) + shift_s
    };
    let duration_s = (0..spans.len()).map(end_s).fold(0.0, f64::max);
    limits::check_duration(duration_s)?;

    // A movement that is noted within a scored stretch does not unscore it.
    let scored: Vec<usize> = (0..spans.len()).filter(|&index| spans[index].stage != Stage::Unknown).collect();
    let clash = scored.windows(2).map(|pair| (spans[pair[0]], spans[pair[1]]));
    if let Some((a, b)) = clash.into_iter().find(|(a, b)| a.onset_s == b.onset_s && a.stage != b.stage) {
        return Err(Error::format(format!(
            "both {} and {} begin at {} s; the file holds two scorings, or its times have lost their seconds",
            a.stage, b.stage, a.onset_s
        )));
    }
    // A short event that repeats the stage it lies in, as in RemLogic's exports, does not end that stage.
    let longest_so_far = scored.iter().scan(None, |longest: &mut Option<usize>, &index| {
        *longest = Some(longest.filter(|&own| end_s(own) > end_s(index)).unwrap_or(index));
        *longest
    });
    let longest_so_far: Vec<usize> = longest_so_far.collect();
    let stage = |epoch: usize| {
        let middle_s = (epoch as f64 + 0.5) * EPOCH_S;
        let begun = scored.partition_point(|&index| spans[index].onset_s + shift_s <= middle_s);
        let candidates = [scored[..begun].last(), longest_so_far[..begun].last()];
        let covering = candidates.into_iter().flatten().find(|&&index| end_s(index) > middle_s);
        covering.map_or(Stage::Unknown, |&index| spans[index].stage)
    };
    let mut hypnogram = Hypnogram::new((0..(duration_s / EPOCH_S).round() as usize).map(stage).collect());
    if hypnogram.stages.is_empty() {
        return Err(Error::format("its stages do not cover one 30 s epoch of the recording"));
    }
    hypnogram.warnings.extend(placement.shift_warning());
    Ok(hypnogram.placed(placement))
}
