//! Sound: the devices, their calibration, and the hearing test.
//!
//! What opens a sound device needs the `sound` feature.

mod calibration;
#[cfg(feature = "sound")]
mod card;
#[cfg(not(feature = "sound"))]
#[path = "no_card.rs"]
mod card;
mod hearing;
mod level;
mod system;
mod transducer;

pub use self::calibration::Calibration;
#[cfg(feature = "sound")]
pub use self::card::{Speaker, ceiling_db, inputs, measure_latency_ms, night_level_db, outputs};
pub use self::hearing::{HearingTest, Verdict};
pub(crate) use self::system::SoundSystem;
use crate::Settings;

/// The value of `sound.device` that stands for the headband's own transducer.
const HEADBAND: &str = "headband";

/// Opens the output without a sound. Says what works, or else the cause and what to do about it.
pub fn check(settings: &Settings) -> Result<String, String> {
    if settings.sound.device.as_deref() == Some(HEADBAND) {
        return Ok("pulses go to the headband's own transducer".to_owned());
    }
    card::check(settings)
}

/// A sound device of this computer that has just been opened.
struct OpenCard {
    /// What its calibration is kept under.
    id: String,
    name: String,
    calibration: Calibration,
    output: Box<dyn crate::output::SoundOutput>,
}
