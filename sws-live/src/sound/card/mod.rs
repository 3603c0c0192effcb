//! The computer's own sound devices, through cpal.

mod buffer;
mod clips;
mod clock;
mod device;
mod fallback_alarm;
mod loopback;
mod mixer;
mod route;
mod speaker;
mod stamps;

use anyhow::Result;

use self::clips::Cue;
use self::fallback_alarm::FallbackAlarm;
pub use self::loopback::measure_latency_ms;
pub use self::speaker::Speaker;
use super::{Calibration, OpenCard, level};
use crate::output::SoundOutput;
use crate::settings::{Settings, SoundSettings};

/// What a night needs of the computer's sound devices.
pub(super) struct Card {
    settings: SoundSettings,
    cues: Vec<Cue>,
    alarm: FallbackAlarm,
}

impl Card {
    /// Reads the cues, and opens no device yet.
    pub(super) fn new(settings: &SoundSettings) -> Result<Self> {
        let cues = Cue::load_all(&settings.cues)?;
        Ok(Self { settings: settings.clone(), cues, alarm: FallbackAlarm::default() })
    }

    /// Opens the output in the settings. With `wait`, it returns once its time stamps can be trusted.
    pub(super) fn open(&self, wait: bool) -> Result<OpenCard> {
        let mut speaker = Speaker::start(&self.settings, &self.cues)?;
        if wait {
            speaker.settle()?;
        }
        let (id, name) = (speaker.id().to_owned(), speaker.name().to_owned());
        Ok(OpenCard { id, name, calibration: speaker.calibration(), output: Box::new(speaker) })
    }

    /// Rings on any speaker, for a night whose own output cannot.
    pub(super) fn ring(&mut self, level: f32, now_s: f64) {
        self.alarm.ring(level, &self.settings, now_s);
    }
}

/// The id and the name of every output.
pub fn outputs() -> Result<Vec<(String, String)>> {
    let outputs = named(device::Direction::Output)?;
    Ok(outputs.into_iter().map(|(id, name)| (route::output_id(id), name)).collect())
}

/// The id and the name of every input.
pub fn inputs() -> Result<Vec<(String, String)>> {
    named(device::Direction::Input)
}

fn named(direction: device::Direction) -> Result<Vec<(String, String)>> {
    Ok(device::list(direction)?.iter().map(|found| (device::id(found), found.to_string())).collect())
}

/// The loudest that these settings let a pulse be on this speaker, in dB below full level.
pub fn ceiling_db(settings: &Settings, speaker: &Speaker) -> f32 {
    level::to_db(level::ceiling(settings, speaker.calibration()))
}

/// How loud these settings make a pulse on this speaker, in dB below full level.
pub fn night_level_db(settings: &Settings, speaker: &Speaker) -> Result<f32> {
    Ok(level::to_db(level::Level::new(settings, speaker.calibration())?.volume))
}

pub(super) fn check(settings: &Settings) -> Result<String, String> {
    let advice = "Plug in a speaker, or set sound.device to an output from `sws sound devices`";
    let mut speaker = Speaker::open(&settings.sound).map_err(|error| format!("{error:#}. {advice}"))?;
    let level = level::Level::new(settings, speaker.calibration()).map_err(|error| error.to_string())?;
    let latency = match speaker.calibration().extra_latency_ms {
        Some(_) => "calibrated",
        None => "uncalibrated (`sws sound latency` measures it)",
    };
    let lead_ms = speaker.lead().as_secs_f64() * 1e3;
    Ok(format!(
        "{} at {} Hz; latency {lead_ms:.0} ms, {latency}; level {}",
        speaker.id(),
        speaker.rate_hz(),
        level.describe()
    ))
}
