//! The abrupt shift to faster rhythms that marks an arousal.

use sws_dsp::envelope::{AdaptiveThreshold, Envelope};
use sws_dsp::filter::{Cascade, DesignError};
use sws_dsp::quality::Quality;

use crate::STAGING_RATE_HZ;

const RATE_HZ: f32 = STAGING_RATE_HZ as f32;
/// The usual level follows the sleeper over about this long.
const BASELINE_S: f32 = 60.0;
/// Below any amplifier's noise. It keeps a nearly flat start from setting a level that takes minutes to leave.
const LEAST_POWER_UV2: f32 = 0.01;
/// The usual levels mean nothing before this.
const WARM_UP_SAMPLES: u32 = 3 * STAGING_RATE_HZ;
/// A rhythm is raised at this many times its usual power.
const RAISED: f32 = 5.0;
/// Alpha and beta that rise together count sooner, at these.
const RAISED_TOGETHER: (f32, f32) = (4.5, 2.2);
/// Alpha alone counts when it has this many times the power of theta.
const ALPHA_OVER_THETA: f32 = 2.0;
const ALPHA_SMOOTHING_S: f32 = 1.0;

/// Flags fast activity well above this sleeper's usual, within a second of its start.
///
/// It watches beta and alpha, and leaves out the spindle band between them. Sleep has bursts of alpha too,
/// with K-complexes and slow spindles, so alpha counts only when beta rises with it or it displaces theta.
/// Since each is compared with its own running median it works at any gain. It does not wait the 3 s that a
/// scorer needs to call an arousal.
///
/// ```
/// use sws_dsp::quality::Quality;
/// use sws_stage::monitor::ArousalDetector;
///
/// let beta = |n: u32| (n as f32 * 0.22 * core::f32::consts::TAU).sin();
/// let mut detector = ArousalDetector::new();
/// assert!(!(0..3000).any(|n| detector.push(2.0 * beta(n), Quality::Good)));
/// assert!((0..50).any(|n| detector.push(10.0 * beta(n), Quality::Good)));
/// ```
#[derive(Clone, Debug)]
pub struct ArousalDetector {
    beta: Rhythm,
    alpha: Rhythm,
    theta_band: Cascade<3>,
    theta: Envelope,
    warm_up: u32,
}

impl ArousalDetector {
    /// A detector that knows nothing of the sleeper yet.
    pub fn new() -> Self {
        Self {
            // A high-pass spends all its poles on keeping spindles out.
            beta: Rhythm::new(Cascade::high_pass(RATE_HZ, 20.0), 0.5),
            alpha: Rhythm::new(Cascade::band_pass(RATE_HZ, 8.0, 11.0), ALPHA_SMOOTHING_S),
            theta_band: Cascade::band_pass(RATE_HZ, 2.5, 7.0).unwrap_or(Cascade::identity()),
            theta: Envelope::new(RATE_HZ, ALPHA_SMOOTHING_S),
            warm_up: WARM_UP_SAMPLES,
        }
    }

    /// Takes one cleaned sample at 100 Hz, and says whether the EEG looks aroused now.
    #[inline]
    pub fn push(&mut self, uv: f32, quality: Quality) -> bool {
        let (beta, alpha) = (self.beta.push(uv, quality), self.alpha.push(uv, quality));
        let theta_uv = self.theta_band.push(uv);
        if quality.is_equipment_fault() {
            return false;
        }
        let theta_uv2 = self.theta.push(theta_uv);
        self.warm_up = self.warm_up.saturating_sub(u32::from(quality.is_good()));

        let together = alpha.exceeds(RAISED_TOGETHER.0) && beta.exceeds(RAISED_TOGETHER.1);
        let alpha_alone = alpha.exceeds(RAISED) && alpha.now_uv2 > ALPHA_OVER_THETA * theta_uv2;
        self.warm_up == 0 && (beta.exceeds(RAISED) || together || alpha_alone)
    }
}

impl Default for ArousalDetector {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Clone, Copy, Default)]
struct Power {
    now_uv2: f32,
    usual_uv2: f32,
}

impl Power {
    #[inline]
    fn exceeds(self, times_usual: f32) -> bool {
        self.now_uv2 > times_usual * self.usual_uv2
    }
}

#[derive(Clone, Debug)]
struct Rhythm {
    band: Cascade<3>,
    envelope: Envelope,
    usual: AdaptiveThreshold,
}

impl Rhythm {
    #[inline(never)]
    fn new(band: Result<Cascade<3>, DesignError>, smoothing_s: f32) -> Self {
        Self {
            band: band.unwrap_or(Cascade::identity()),
            envelope: Envelope::new(RATE_HZ, smoothing_s),
            usual: AdaptiveThreshold::new(RATE_HZ, 0.5, BASELINE_S),
        }
    }

    #[inline]
    fn push(&mut self, uv: f32, quality: Quality) -> Power {
        let rhythm_uv = self.band.push(uv);
        if quality.is_equipment_fault() {
            return Power::default();
        }
        let now_uv2 = self.envelope.push(rhythm_uv);
        if quality.is_good() {
            // `max` is a call on a Cortex-M4.
            self.usual.push(if now_uv2 > LEAST_POWER_UV2 { now_uv2 } else { LEAST_POWER_UV2 });
        }
        let usual_uv2 = self.usual.level();
        if usual_uv2 > 0.0 {
            self.envelope.cap(4.0 * RAISED * usual_uv2);
        }
        Power { now_uv2, usual_uv2 }
    }
}
