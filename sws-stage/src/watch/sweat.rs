//! Sweat that drowns the slow waves of someone who is asleep.
//!
//! The rest of the spectrum is then that of sleep, so the network agrees, and the estimator would aim at the
//! sweat. Three signs must meet. Large slow waves alone lack the first, a lead that sways with the breath
//! lacks the second, and a recorder with a high gain the third.

use sws_dsp::envelope::Envelope;
use sws_dsp::filter::Cascade;

/// The signal is kept as means of this many samples.
const BLOCK: u8 = 10;
const BLOCK_HZ: f32 = 10.0;
const DRIFT_BELOW_HZ: f32 = 0.45;
const WAVES_ABOVE_HZ: f32 = 0.5;
const TIME_CONSTANT_S: f32 = 5.0;
/// The three signs: the size of the drift, of what lies in the slow waves' band, and of the drift over the
/// fast detail.
const DRIFT_UV: f32 = 40.0;
const WAVES_UV: f32 = 50.0;
const DRIFT_OVER_DETAIL: f32 = 6.0;
/// Once it is found, the signs need only be this share of their size.
const KEPT_ABOVE: f32 = 0.7;
/// A larger swing counts as this, so that one movement is soon forgotten.
const LARGEST_UV: f32 = 200.0;

#[derive(Clone, Debug)]
pub(super) struct SweatDetector {
    sum_uv: f32,
    middle_uv: f32,
    samples: u8,
    is_block_good: bool,
    drift_band: Cascade<2>,
    wave_band: Cascade<2>,
    drift: Envelope,
    waves: Envelope,
    detail: Envelope,
    found: bool,
}

impl SweatDetector {
    pub(super) fn new() -> Self {
        let envelope = Envelope::new(BLOCK_HZ, TIME_CONSTANT_S);
        Self {
            sum_uv: 0.0,
            middle_uv: 0.0,
            samples: 0,
            is_block_good: true,
            drift_band: Cascade::low_pass(BLOCK_HZ, DRIFT_BELOW_HZ).unwrap_or(Cascade::identity()),
            wave_band: Cascade::high_pass(BLOCK_HZ, WAVES_ABOVE_HZ).unwrap_or(Cascade::identity()),
            drift: envelope,
            waves: envelope,
            detail: envelope,
            found: false,
        }
    }

    /// Takes one cleaned sample at 100 Hz.
    #[inline]
    pub(super) fn push(&mut self, uv: f32, is_good: bool) {
        self.sum_uv += uv;
        self.is_block_good &= is_good;
        self.samples += 1;
        if self.samples == BLOCK / 2 {
            self.middle_uv = uv;
        } else if self.samples == BLOCK {
            self.end_block();
        }
    }

    #[inline]
    pub(super) fn is_found(&self) -> bool {
        self.found
    }

    #[inline(never)]
    fn end_block(&mut self) {
        let mean_uv = core::mem::take(&mut self.sum_uv) / f32::from(BLOCK);
        self.samples = 0;
        let limited_uv = mean_uv.clamp(-LARGEST_UV, LARGEST_UV);
        let (drift_uv, waves_uv) = (self.drift_band.push(limited_uv), self.wave_band.push(limited_uv));
        // A movement silences the loop by itself, and says nothing of sweat.
        if !core::mem::replace(&mut self.is_block_good, true) {
            return;
        }
        let drift_uv2 = self.drift.push(drift_uv);
        let waves_uv2 = self.waves.push(waves_uv);
        let detail_uv2 = self.detail.push(self.middle_uv - mean_uv);

        let share = if self.found { KEPT_ABOVE * KEPT_ABOVE } else { 1.0 };
        let least_drift_uv2 = (DRIFT_OVER_DETAIL * DRIFT_OVER_DETAIL * detail_uv2).max(DRIFT_UV * DRIFT_UV);
        self.found = drift_uv2 > share * least_drift_uv2 && waves_uv2 > share * WAVES_UV * WAVES_UV;
    }
}
