//! Loudness: from the settings and a calibration to the loop's volume, and back to decibels.

use anyhow::{Context, Result, ensure};
use sws_ble_proto::MAX_PULSE_LEVEL;

use super::Calibration;
use crate::settings::Settings;

/// The span of the volume control, below the ceiling.
const SPAN_DB: f32 = 70.0;
const USUAL_DB_SPL: f32 = 55.0;

pub(super) fn from_db(db: f32) -> f32 {
    10f32.powf(db / 20.0).min(1.0)
}

pub(super) fn to_db(level: f32) -> f32 {
    20.0 * level.max(1e-6).log10()
}

pub(super) fn ceiling(settings: &Settings, calibration: Calibration) -> f32 {
    let calibrated = calibration.full_level_db_spl.map(|full| from_db(settings.sound.max_db_spl - full));
    settings.closed_loop.limits.max_level.min(calibrated.unwrap_or(1.0))
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub volume: f32,
    pub ceiling: f32,
    pub full_db_spl: Option<f32>,
}

impl Level {
    pub(crate) fn new(settings: &Settings, calibration: Calibration) -> Result<Self> {
        let (sound, full_db_spl) = (&settings.sound, calibration.full_level_db_spl);
        let from_spl = |db_spl: f32| full_db_spl.map(|full| from_db(db_spl - full));
        let ceiling = ceiling(settings, calibration);
        ensure!(
            sound.mute || sound.level_db_spl.is_none() || full_db_spl.is_some(),
            "a level in dB SPL needs a calibrated output: run `sws sound level`, or set loop.volume instead"
        );
        let volume = match sound.above_threshold_db.filter(|_| !sound.mute) {
            Some(above_db) => from_db(
                above_db
                    + calibration.threshold_db.context(
                        "sound.above_threshold_db needs a hearing threshold for this output: run `sws sound hearing`",
                    )?,
            ),
            None => from_spl(sound.level_db_spl.unwrap_or(USUAL_DB_SPL)).unwrap_or(settings.closed_loop.volume),
        };
        Ok(Self { volume: volume.min(ceiling), ceiling, full_db_spl })
    }

    /// The headband would lower a louder pulse by itself, and the log would then be wrong.
    pub(super) fn fit_to_headband(&mut self) -> Result<()> {
        let volume = self.volume;
        ensure!(
            volume <= MAX_PULSE_LEVEL,
            "loop.volume is {volume}; the headband plays {MAX_PULSE_LEVEL} at most"
        );
        self.ceiling = self.ceiling.min(MAX_PULSE_LEVEL);
        Ok(())
    }

    /// In dB SPL if calibrated, and otherwise in dB below full level; to a tenth.
    fn shown_db(&self, level: f32) -> f32 {
        ((to_db(level) + self.full_db_spl.unwrap_or(0.0)) * 10.0).round() / 10.0
    }

    pub(crate) fn db(&self) -> f32 {
        self.shown_db(self.volume)
    }

    pub(crate) fn range_db(&self) -> (f32, f32) {
        (self.shown_db(self.ceiling) - SPAN_DB, self.shown_db(self.ceiling))
    }

    pub(crate) fn set_db(&mut self, db: f32) -> Result<(), String> {
        let (least, most) = self.range_db();
        if !(least..=most).contains(&db) {
            return Err(format!("level_db must be from {least:.1} to {most:.1}, not {db}"));
        }
        self.volume = from_db(db - self.full_db_spl.unwrap_or(0.0)).min(self.ceiling);
        Ok(())
    }

    pub(crate) fn describe(&self) -> String {
        match self.full_db_spl {
            Some(_) => format!("{:.0} dB SPL", self.db()),
            None => {
                format!("{:.0} dB of full level, uncalibrated (`sws sound level` calibrates it)", self.db())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CALIBRATED: Calibration =
        Calibration { extra_latency_ms: None, full_level_db_spl: Some(95.0), threshold_db: Some(-70.0) };

    #[test]
    fn a_calibrated_output_plays_55_db_spl_and_cannot_pass_its_ceiling() {
        let mut level = Level::new(&Settings::default(), CALIBRATED).unwrap();
        assert!((level.volume - 0.01).abs() < 1e-6);
        assert_eq!((level.describe().as_str(), level.range_db().1), ("55 dB SPL", 65.0));
        assert!(level.set_db(65.5).is_err() && level.set_db(f32::NAN).is_err());
        level.set_db(65.0).unwrap();
        assert!((level.volume - 0.031_62).abs() < 1e-5);
    }

    #[test]
    fn an_uncalibrated_output_says_so_and_takes_no_level_in_db_spl() {
        let level = Level::new(&Settings::default(), Calibration::default()).unwrap();
        assert_eq!(level.volume, Settings::default().closed_loop.volume);
        assert!(level.describe().contains("uncalibrated"));
        let mut settings = Settings::default();
        settings.sound.level_db_spl = Some(40.0);
        assert!(Level::new(&settings, Calibration::default()).is_err());
    }

    #[test]
    fn the_headband_is_never_asked_for_more_than_it_plays() {
        let on_headband = |volume| {
            let mut settings = Settings::default();
            settings.sound.device = Some("headband".to_owned());
            (settings.closed_loop.volume, settings.closed_loop.limits.max_level) = (volume, 1.0);
            crate::sound::SoundSystem::open(&settings, None, true).map(|sound| sound.level)
        };
        assert!(on_headband(0.51).unwrap_err().to_string().contains("loop.volume"));
        let mut level = on_headband(0.5).unwrap();
        assert!(level.volume == 0.5 && level.set_db(-3.0).is_err());
    }

    #[test]
    fn a_level_over_the_hearing_threshold_needs_one_and_keeps_the_ceiling() {
        let mut settings = Settings::default();
        settings.sound.above_threshold_db = Some(10.0);
        assert_eq!(Level::new(&settings, CALIBRATED).unwrap().db(), 35.0);
        assert!(Level::new(&settings, Calibration::default()).is_err());
        settings.sound.above_threshold_db = Some(60.0);
        assert_eq!(Level::new(&settings, CALIBRATED).unwrap().db(), 65.0);
    }
}
