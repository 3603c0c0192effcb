//! Finding slow-wave sleep with two filters and no model.

use sws_dsp::envelope::{AdaptiveThreshold, Envelope};
use sws_dsp::filter::Cascade;

use crate::{STAGING_RATE_HZ, Score, Stage, Stager};

const RATE_HZ: f32 = STAGING_RATE_HZ as f32;
const SLOW_BAND_HZ: (f32, f32) = (0.5, 4.0);
const FAST_BAND_HZ: (f32, f32) = (16.0, 30.0);
const ENVELOPE_S: f32 = 3.0;
/// Deep sleep is about a fifth of a night, so the threshold settles a little below the top fifth.
const QUANTILE: f32 = 0.75;
const ADAPTATION_S: f32 = 3600.0;
/// Limits on the threshold, so that a recording of only wake, or only deep sleep, is still judged rightly.
const RATIO_LIMITS: (f32, f32) = (40.0, 120.0);
/// Below this the input is flat, and any ratio is rounding error.
const LEAST_FAST_UV2: f32 = 0.01;

/// Detects slow-wave sleep from the ratio of 0.5–4 Hz power to 16–30 Hz power, at any gain.
///
/// A second is deep when the ratio of the two envelopes is above a threshold that follows the night's
/// own upper quartile. As a [`Stager`] it calls an epoch N3 when most of its seconds were deep. It cannot
/// tell the other stages apart, and calls them all [`Stage::Unknown`].
///
/// ```
/// use sws_stage::{EPOCH_SAMPLES, SlowWaveSleepDetector, Stage, Stager};
///
/// let wave = |hz: f32, i: usize| (core::f32::consts::TAU * hz * i as f32 / 100.0).sin();
/// let mut detector = SlowWaveSleepDetector::new();
/// (0..EPOCH_SAMPLES).for_each(|i| detector.push(60.0 * wave(1.0, i) + 2.0 * wave(20.0, i)));
/// assert!(detector.is_deep());
/// assert_eq!(detector.end_epoch(true).stage, Stage::N3);
/// ```
#[derive(Clone, Debug)]
pub struct SlowWaveSleepDetector {
    slow: BandPower,
    fast: BandPower,
    threshold: AdaptiveThreshold,
    deep: bool,
    samples_this_second: u32,
    /// Deep seconds less other seconds, in this epoch.
    balance: i32,
}

impl SlowWaveSleepDetector {
    /// A detector at the start of a night.
    pub fn new() -> Self {
        Self {
            slow: BandPower::new(SLOW_BAND_HZ),
            fast: BandPower::new(FAST_BAND_HZ),
            threshold: AdaptiveThreshold::new(1.0, QUANTILE, ADAPTATION_S),
            deep: false,
            samples_this_second: 0,
            balance: 0,
        }
    }

    /// Whether the last few seconds looked like slow-wave sleep.
    pub fn is_deep(&self) -> bool {
        self.deep
    }

    fn judge_second(&mut self) {
        let (slow_uv2, fast_uv2) = (self.slow.envelope.power(), self.fast.envelope.power());
        self.deep = fast_uv2 > LEAST_FAST_UV2 && {
            let ratio = slow_uv2 / fast_uv2;
            self.threshold.push(ratio);
            ratio > self.threshold.level().clamp(RATIO_LIMITS.0, RATIO_LIMITS.1)
        };
        self.balance = self.balance.saturating_add(if self.deep { 1 } else { -1 });
    }
}

impl Default for SlowWaveSleepDetector {
    fn default() -> Self {
        Self::new()
    }
}

impl Stager for SlowWaveSleepDetector {
    fn push(&mut self, uv: f32) {
        self.slow.push(uv);
        self.fast.push(uv);
        self.samples_this_second = (self.samples_this_second + 1) % STAGING_RATE_HZ;
        if self.samples_this_second == 0 {
            self.judge_second();
        }
    }

    fn end_epoch(&mut self, usable: bool) -> Score {
        let mostly_deep = core::mem::take(&mut self.balance) > 0;
        if usable && mostly_deep { Score::certain(Stage::N3) } else { Score::UNKNOWN }
    }

    fn is_built_in(&self) -> bool {
        true
    }
}

#[derive(Clone, Debug)]
struct BandPower {
    filter: Cascade<2>,
    envelope: Envelope,
}

impl BandPower {
    fn new((low_hz, high_hz): (f32, f32)) -> Self {
        Self {
            filter: Cascade::band_pass(RATE_HZ, low_hz, high_hz).unwrap_or(Cascade::identity()),
            envelope: Envelope::new(RATE_HZ, ENVELOPE_S),
        }
    }

    fn push(&mut self, uv: f32) {
        self.envelope.push(self.filter.push(uv));
    }
}
