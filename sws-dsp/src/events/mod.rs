//! Slow-wave and spindle detectors.
//!
//! [`LiveSpindleDetector`] finds a spindle while it lasts. The other two measure whole events.
//! They take samples that are already band-passed, so the same code serves a device (causal filters,
//! whose delay shifts the reported times) and offline analysis (zero-phase filters). Times are in
//! seconds from the first sample pushed.

mod live_spindle;
mod slow_wave;
mod spindle;

pub use live_spindle::{LiveSpindle, LiveSpindleDetector};
pub use slow_wave::{SlowWave, SlowWaveCriteria, SlowWaveDetector};
pub use spindle::{Spindle, SpindleCriteria, SpindleDetector};

fn within((least, most): (f32, f32), value: f32) -> bool {
    (least..=most).contains(&value)
}
