//! The state of one channel through the night.

use core::fmt;

use sws_dsp::SampleRate;
use sws_dsp::envelope::Envelope;
use sws_dsp::filter::Cascade;
use sws_dsp::quality::{Quality, QualityMonitor};

use crate::STAGING_RATE_HZ;

const RATE_HZ: f32 = STAGING_RATE_HZ as f32;
/// Sweat is mostly slower than this, and slow waves faster.
const DRIFT_BELOW_HZ: f32 = 0.6;
/// Drift counts as sweat from the first of these sizes, until it falls below the second.
const SWEAT_UV: (f32, f32) = (65.0, 50.0);
const SWEAT_TIME_CONSTANT_S: f32 = 8.0;
/// A larger swing counts as this, so that one movement is soon forgotten.
const LARGEST_DRIFT_UV: f32 = 200.0;

/// What is the matter with a channel, if anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Condition {
    /// What the signal shows from moment to moment.
    Signal(Quality),
    /// Slow drift that is larger than the slow waves.
    Sweat,
    /// It does not look like sleep, though another derivation does.
    NotAsleep,
}

impl Condition {
    /// Nothing is the matter.
    pub const GOOD: Self = Self::Signal(Quality::Good);

    /// The name used in files and messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Signal(quality) => quality.name(),
            Self::Sweat => "sweat",
            Self::NotAsleep => "not-asleep",
        }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One sample at 100 Hz.
#[derive(Clone, Copy)]
pub(super) struct Cleaned {
    pub(super) uv: f32,
    /// Its slowest part; 0 while the signal is bad.
    pub(super) drift_uv: f32,
}

/// Judges one channel of raw EEG, and counts how much of it is usable.
///
/// ```
/// use sws_dsp::SampleRate;
/// use sws_stage::channels::{ChannelMonitor, Condition};
///
/// let mut monitor = ChannelMonitor::new(SampleRate::HZ_100);
/// let eeg_uv = |n: u32| 20.0 * (n as f32 * 0.4).sin();
/// (0..6000).for_each(|n| monitor.push(eeg_uv(n)));
/// (6000..12_000).for_each(|n| monitor.push(eeg_uv(n) + 200.0 * (n as f32 * 0.02).sin()));
/// assert_eq!(monitor.condition(), Condition::Sweat);
/// assert!((monitor.usable_share() - 0.5).abs() < 0.05);
/// ```
#[derive(Clone, Debug)]
pub struct ChannelMonitor {
    rate: SampleRate,
    signal: QualityMonitor,
    quality: Quality,
    drift: Cascade<1>,
    drift_size: Envelope,
    sweating: bool,
    samples: u32,
    usable_samples: u32,
}

impl ChannelMonitor {
    /// A monitor for microvolts at `rate`, with any offset and hum.
    pub fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            signal: QualityMonitor::new(rate).with_bridging(),
            quality: Quality::Good,
            drift: Cascade::low_pass(RATE_HZ, DRIFT_BELOW_HZ).unwrap_or(Cascade::identity()),
            drift_size: Envelope::new(RATE_HZ, SWEAT_TIME_CONSTANT_S),
            sweating: false,
            samples: 0,
            usable_samples: 0,
        }
    }

    /// Takes one sample. Give NaN for each one that is missing.
    pub fn push(&mut self, uv: f32) {
        self.clean(uv);
    }

    /// Accounts for samples that were lost. It is quick however many they are.
    pub fn skip(&mut self, missing_samples: u64) {
        let judged = missing_samples.min(self.rate.samples_in(1.0).into());
        (0..judged).for_each(|_| self.push(f32::NAN));
        let rest = (missing_samples - judged) as f32 * RATE_HZ / self.rate.hz();
        self.samples = self.samples.saturating_add(rest as u32);
    }

    /// The quality monitor, to tell it of lead-off or the converter's range.
    pub fn quality_mut(&mut self) -> &mut QualityMonitor {
        &mut self.signal
    }

    /// Its state now. One channel alone never shows [`Condition::NotAsleep`].
    pub fn condition(&self) -> Condition {
        if self.sweating && self.quality.is_good() {
            Condition::Sweat
        } else {
            Condition::Signal(self.quality)
        }
    }

    /// The share of the time so far in which nothing was the matter, from 0 to 1.
    pub fn usable_share(&self) -> f32 {
        self.usable_samples as f32 / self.samples.max(1) as f32
    }

    pub(super) fn quality(&self) -> Quality {
        self.quality
    }

    pub(super) fn clean(&mut self, uv: f32) -> Option<Cleaned> {
        let assessment = self.signal.push(uv);
        self.quality = assessment.quality;
        let uv = assessment.clean_uv?;
        let drift_uv = self.drift.push(uv).clamp(-LARGEST_DRIFT_UV, LARGEST_DRIFT_UV);
        let drift_uv = if self.quality.is_good() { drift_uv } else { 0.0 };

        let limit_uv = if self.sweating { SWEAT_UV.1 } else { SWEAT_UV.0 };
        self.sweating = self.drift_size.push(drift_uv) > limit_uv * limit_uv;
        self.samples = self.samples.saturating_add(1);
        self.usable_samples =
            self.usable_samples.saturating_add(u32::from(self.condition() == Condition::GOOD));
        Some(Cleaned { uv, drift_uv })
    }
}
