//! One derivation that the loop might follow, and how it compares with another.

use sws_dsp::SampleRate;
use sws_dsp::envelope::Envelope;
use sws_dsp::filter::Cascade;
use sws_dsp::quality::Quality;

use super::{ChannelMonitor, Condition};
use crate::STAGING_RATE_HZ;
use crate::watch::Watch;

const RATE_HZ: f32 = STAGING_RATE_HZ as f32;
/// A fault counts for this long after it ends, since the loop stays silent that long: 3 s.
const SETTLING_SAMPLES: u16 = 300;
/// The band that tells a lead's gain. Neither sweat nor muscle reaches far into it.
const LEVEL_BAND_HZ: (f32, f32) = (6.0, 16.0);
const LEVEL_TIME_CONSTANT_S: f32 = 30.0;
const DRIFT_TIME_CONSTANT_S: f32 = 3.0;
/// Smaller drift does not drown a slow wave, whatever the other derivation shows.
const LEAST_SWEAT_UV: f32 = 35.0;
/// Two leads on one head show slow waves of about one size. Drift this many times the other's is probably
/// sweat, and then plainly so.
const SWEAT_RATIOS: (f32, f32) = (2.2, 3.5);
/// The watch is sure of sleep above the second of these, and of its absence below the first.
const SURE: (f32, f32) = (0.1, 0.9);

/// How long each kind of fault is borne before the loop moves.
mod patience_s {
    pub(super) const EQUIPMENT: f32 = 1.0;
    pub(super) const PLAIN_SWEAT: f32 = 1.0;
    pub(super) const ARTEFACTS: f32 = 10.0;
    pub(super) const PROBABLE_SWEAT: f32 = 10.0;
    pub(super) const NOT_ASLEEP: f32 = 30.0;
    /// Awake or in REM no sound is at stake, and eyes and muscles reach one lead more than another.
    pub(super) const OUTSIDE_SLEEP: f32 = 120.0;
}

/// A way in which one derivation is worse than another.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    pub(super) condition: Condition,
    pub(super) patience_s: f32,
}

#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub(super) monitor: ChannelMonitor,
    watch: Watch<'static>,
    drift: Envelope,
    level_band: Cascade<2>,
    level: Envelope,
    /// The last fault of the signal, while it still counts.
    recent_fault: Quality,
    samples_to_settle: u16,
    pub(super) is_positive: bool,
}

impl Candidate {
    #[inline(never)]
    pub(super) fn new(rate: SampleRate) -> Self {
        let level_band = Cascade::band_pass(RATE_HZ, LEVEL_BAND_HZ.0, LEVEL_BAND_HZ.1);
        Self {
            monitor: ChannelMonitor::new(rate),
            watch: Watch::default(),
            drift: Envelope::new(RATE_HZ, DRIFT_TIME_CONSTANT_S),
            level_band: level_band.unwrap_or(Cascade::identity()),
            level: Envelope::new(RATE_HZ, LEVEL_TIME_CONSTANT_S),
            recent_fault: Quality::Good,
            samples_to_settle: 0,
            is_positive: false,
        }
    }

    /// Takes one raw sample, and says whether a sample at 100 Hz fell due.
    pub(super) fn push(&mut self, uv: f32) -> bool {
        let Some(cleaned) = self.monitor.clean(uv) else { return false };
        let quality = self.monitor.quality();
        self.watch.push(cleaned.uv, quality);
        self.drift.push(cleaned.drift_uv);
        self.is_positive = cleaned.uv > 0.0;
        let level_uv = self.level_band.push(cleaned.uv);

        if !quality.is_good() {
            (self.recent_fault, self.samples_to_settle) = (quality, SETTLING_SAMPLES);
        } else if self.samples_to_settle > 0 {
            self.samples_to_settle -= 1;
        } else {
            self.recent_fault = Quality::Good;
            self.level.push(level_uv);
        }
        true
    }

    pub(super) fn is_settled(&self) -> bool {
        self.recent_fault.is_good()
    }

    pub(super) fn is_asleep(&self) -> bool {
        self.watch.agrees()
    }

    /// What makes this one worse than `other` now, if anything does.
    pub(super) fn fault_beside(&self, other: &Self) -> Option<Fault> {
        if !other.is_settled() {
            return None;
        }
        let fault = |condition, patience_s| Some(Fault { condition, patience_s });
        let in_sleep = |patience_s| if other.is_asleep() { patience_s } else { patience_s::OUTSIDE_SLEEP };
        let signal = Condition::Signal(self.recent_fault);
        if self.monitor.quality().is_equipment_fault() {
            return fault(signal, patience_s::EQUIPMENT);
        }
        if !self.is_settled() {
            return fault(signal, in_sleep(patience_s::ARTEFACTS));
        }
        // Beside a dead lead, real slow waves would pass for sweat.
        if self.is_asleep() && !other.is_asleep() {
            return None;
        }
        let lacks_sleep = self.watch.probability() < SURE.0 && other.watch.probability() > SURE.1;
        match () {
            () if self.drifts_more_than(other, SWEAT_RATIOS.1) => {
                fault(Condition::Sweat, in_sleep(patience_s::PLAIN_SWEAT))
            }
            () if self.drifts_more_than(other, SWEAT_RATIOS.0) => {
                fault(Condition::Sweat, in_sleep(patience_s::PROBABLE_SWEAT))
            }
            () if lacks_sleep => fault(Condition::NotAsleep, patience_s::NOT_ASLEEP),
            () => None,
        }
    }

    fn drifts_more_than(&self, other: &Self, ratio: f32) -> bool {
        // A lead with more gain is allowed more drift. One with less is not held to less, since noise or
        // muscle may be what makes the other look larger.
        let gain_squared = (self.level.power() / other.level.power().max(f32::MIN_POSITIVE)).max(1.0);
        let limit = (ratio * ratio * gain_squared * other.drift.power()).max(LEAST_SWEAT_UV * LEAST_SWEAT_UV);
        self.drift.power() > limit
    }
}
