//! Which way up the EEG is, from the shape of its sleep.

use sws_dsp::filter::Cascade;
use sws_dsp::quality::Quality;

use crate::{STAGING_RATE_HZ, Stage};

/// The wave is kept as sums of this many samples, 10 to a second.
const BLOCK: u8 = 10;
/// Drift is taken out by a centred mean of this many blocks, which leaves a wave's shape alone.
const SPAN: usize = 15;
const SPINDLE_BAND_HZ: (f32, f32) = (12.0, 16.0);
/// An epoch counts if it has this many blocks of good signal, out of 300.
const LEAST_BLOCKS: f32 = 200.0;
/// A recorder's high-pass filter can turn the skew of the slope around, so that counts for little.
const SLOPE_WEIGHT: f32 = 0.2;
const COUPLING_WEIGHT: f32 = 2.0;
/// No epoch counts for more, so that a few artefacts cannot outvote the rest.
const MOST_EVIDENCE: f32 = 1.0;
/// A verdict needs this much evidence in all, and this much more for each epoch. Leaving it needs the
/// evidence to fall to half.
const BAR: (f32, f32) = (2.5, 0.1);
/// Evidence fades over about an hour of sleep, since electrodes can be put back on the other way round.
const KEPT_EACH_EPOCH: f32 = 1.0 - 1.0 / 120.0;

/// Which way up the EEG looks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Polarity {
    /// There has been too little sleep to tell, or the signs disagree.
    #[default]
    Unsure,
    /// Down-states are negative, as the loop expects.
    Normal,
    /// Down-states are positive.
    Inverted,
}

impl Polarity {
    /// The name used in files and messages.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Unsure => "unsure",
            Self::Normal => "normal",
            Self::Inverted => "inverted",
        }
    }
}

impl core::fmt::Display for Polarity {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.pad(self.name())
    }
}

/// Gathers evidence of [`Polarity`] in N2 and N3, as the night goes on.
///
/// Down-states are sharper than up-states, the wave falls faster than it rises, and fast spindles ride on
/// the up-state. Most sleepers show that within ten minutes. One whose waves are symmetric stays unsure.
///
/// ```
/// use sws_dsp::quality::Quality;
/// use sws_stage::monitor::{Polarity, PolarityMonitor};
/// use sws_stage::{EPOCH_SAMPLES, Stage};
///
/// let mut monitor = PolarityMonitor::new();
/// for _ in 0..10 {
///     for sample in 0..EPOCH_SAMPLES {
///         // The peaks are sharper than the troughs.
///         let angle = (sample % 100) as f32 / 100.0 * core::f32::consts::TAU;
///         let slow_uv = 60.0 * angle.cos() + 20.0 * (2.0 * angle).cos();
///         let spindle_uv = 5.0 * (sample as f32 * 0.85).sin() * (sample as f32 * 0.01).sin();
///         monitor.push(slow_uv + spindle_uv, Quality::Good);
///     }
///     monitor.end_epoch(Stage::N3);
/// }
/// assert_eq!(monitor.polarity(), Polarity::Inverted);
/// ```
#[derive(Clone, Debug)]
pub struct PolarityMonitor {
    spindles: Cascade<2>,
    block: Block,
    samples: u8,
    /// Oldest first.
    blocks: [Block; SPAN],
    good_blocks: usize,
    last_height: f32,
    moments: Moments,
    /// Positive for a signal that is the right way up.
    evidence: f32,
    epochs: f32,
    polarity: Polarity,
}

#[derive(Clone, Copy, Debug, Default)]
struct Block {
    wave: f32,
    spindle_activity: f32,
}

impl PolarityMonitor {
    /// A monitor with no evidence yet.
    pub fn new() -> Self {
        let spindles = Cascade::band_pass(STAGING_RATE_HZ as f32, SPINDLE_BAND_HZ.0, SPINDLE_BAND_HZ.1);
        Self {
            spindles: spindles.unwrap_or(Cascade::identity()),
            block: Block::default(),
            samples: 0,
            blocks: [Block::default(); SPAN],
            good_blocks: 0,
            last_height: 0.0,
            moments: Moments::default(),
            evidence: 0.0,
            epochs: 0.0,
            polarity: Polarity::Unsure,
        }
    }

    /// Takes one cleaned sample at 100 Hz.
    #[inline]
    pub fn push(&mut self, uv: f32, quality: Quality) {
        self.block.wave += uv;
        self.block.spindle_activity += self.spindles.push(uv).abs();
        if !quality.is_good() {
            self.good_blocks = 0;
        }
        self.samples += 1;
        if self.samples == BLOCK {
            self.end_block();
        }
    }

    /// Ends an epoch, which counts if it is N2 or N3 and mostly good signal.
    pub fn end_epoch(&mut self, stage: Stage) {
        let moments = core::mem::take(&mut self.moments);
        let evidence = moments.evidence();
        if !matches!(stage, Stage::N2 | Stage::N3) || moments.blocks < LEAST_BLOCKS || !evidence.is_finite() {
            return;
        }
        self.evidence = KEPT_EACH_EPOCH * self.evidence + evidence.clamp(-MOST_EVIDENCE, MOST_EVIDENCE);
        self.epochs = KEPT_EACH_EPOCH * self.epochs + 1.0;

        let leaning = if self.evidence < 0.0 { Polarity::Inverted } else { Polarity::Normal };
        let bar = BAR.0 + BAR.1 * self.epochs;
        let needed = if leaning == self.polarity { 0.5 * bar } else { bar };
        self.polarity = if self.evidence.abs() > needed { leaning } else { Polarity::Unsure };
    }

    /// The verdict on the epochs so far.
    #[inline]
    pub fn polarity(&self) -> Polarity {
        self.polarity
    }

    /// Goes on with a signal that is the other way up from the one so far.
    pub fn negate(&mut self) {
        self.moments = Moments::default();
        self.evidence = -self.evidence;
        self.polarity = match self.polarity {
            Polarity::Normal => Polarity::Inverted,
            Polarity::Inverted => Polarity::Normal,
            Polarity::Unsure => Polarity::Unsure,
        };
    }

    #[inline(never)]
    fn end_block(&mut self) {
        self.samples = 0;
        self.blocks.copy_within(1.., 0);
        self.blocks[SPAN - 1] = core::mem::take(&mut self.block);
        self.good_blocks = self.good_blocks.saturating_add(1);

        let drift = self.blocks.iter().map(|block| block.wave).sum::<f32>() / SPAN as f32;
        let height = self.blocks[SPAN / 2].wave - drift;
        let slope = height - core::mem::replace(&mut self.last_height, height);
        // The spindle filter lags by about one block.
        let spindle_activity = self.blocks[SPAN / 2 + 1].spindle_activity;
        if self.good_blocks > SPAN + 1 {
            self.moments.add(height, slope, spindle_activity);
        }
    }
}

impl Default for PolarityMonitor {
    fn default() -> Self {
        Self::new()
    }
}

/// Sums over an epoch. The height and the slope have a mean of zero.
#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    blocks: f32,
    /// Of the squares, and of the cubes.
    height: (f32, f32),
    slope: (f32, f32),
    /// Of the values, and of the squares.
    spindles: (f32, f32),
    spindles_by_height: f32,
}

impl Moments {
    fn add(&mut self, height: f32, slope: f32, spindle_activity: f32) {
        self.blocks += 1.0;
        for (sums, value) in [(&mut self.height, height), (&mut self.slope, slope)] {
            sums.0 += value * value;
            sums.1 += value * value * value;
        }
        self.spindles.0 += spindle_activity;
        self.spindles.1 += spindle_activity * spindle_activity;
        self.spindles_by_height += spindle_activity * height;
    }

    /// About 0.3 in a typical epoch that is the right way up.
    fn evidence(&self) -> f32 {
        let skewness = |(squares, cubes): (f32, f32)| cubes / squares / libm::sqrtf(squares / self.blocks);
        let spindle_spread = self.spindles.1 - self.spindles.0 * self.spindles.0 / self.blocks;
        let coupling = self.spindles_by_height / libm::sqrtf(spindle_spread * self.height.0);
        // With no spindle activity at all, the shape speaks alone.
        let coupling = if coupling.is_finite() { coupling } else { 0.0 };
        COUPLING_WEIGHT * coupling - skewness(self.height) - SLOPE_WEIGHT * skewness(self.slope)
    }
}
