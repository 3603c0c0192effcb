//! Starting a stand-alone night with every setting honoured, or not at all.

mod file;
mod first_firmware;
mod steps;

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{Command, Mode};
use sws_stim::{EstimatorKind, Pattern, Sham};

pub use self::file::SettingsFile;
use self::steps::Step;
use crate::{Error, Headband, describe};

/// What a stand-alone night is to run with.
///
/// The five fields win over the file. What neither sets among those five stays as the headband has it. Any
/// other setting that the file leaves out takes its default; with no file, it stays too.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NightRequest {
    /// The settings file.
    pub file: Option<SettingsFile>,
    /// From 0 to 1.
    pub volume: Option<f32>,
    /// 0 is the rising zero crossing and 90 the up-state's peak.
    pub target_phase_deg: Option<f32>,
    /// Which pulses to ask for.
    pub protocol: Option<Pattern>,
    /// How the phase is predicted.
    pub estimator: Option<EstimatorKind>,
    /// Whether the night is silent. `sound.mute` in the file makes it so whatever this says.
    pub sham: Option<Sham>,
}

/// A night that has begun.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Started {
    /// What it runs with.
    pub settings: NightSettings,
    /// The same, as rows like those of [`Headband::describe`].
    pub description: Vec<(&'static str, String)>,
    /// The keys in the file that have no part in it, such as the page's.
    pub unused_keys: Vec<String>,
}

impl NightRequest {
    /// `kept` is what the headband has now.
    fn settings(&self, kept: &NightSettings) -> Result<NightSettings, Error> {
        let mut night = match &self.file {
            Some(file) => file.night_settings(kept)?,
            None => *kept,
        };
        let settings = &mut night.closed_loop;
        settings.volume = self.volume.unwrap_or(settings.volume);
        settings.target_phase_deg = self.target_phase_deg.unwrap_or(settings.target_phase_deg);
        settings.protocol = self.protocol.unwrap_or(settings.protocol);
        settings.estimator = self.estimator.unwrap_or(settings.estimator);
        settings.sham = self.sham.unwrap_or(settings.sham);
        if self.file.as_ref().is_some_and(|file| file.settings().sound.mute) {
            settings.sham = Sham::Silent;
        }
        settings
            .validate()
            .map_err(|error| Error::setting(format!("loop.{}", error.setting), error.to_string()))?;
        Ok(night)
    }
}

impl Headband {
    /// Starts a night that the headband runs alone. It keeps the settings for nights begun by its button.
    ///
    /// # Errors
    /// [`Error::Setting`] names a setting that it cannot honour. After any error the changes so far are
    /// undone, as far as the link allows.
    pub fn start(self, request: &NightRequest) -> Result<Started, Error> {
        if self.status().mode != Mode::Idle {
            return Err(Error::InNight);
        }
        let tagged = self.tagged_settings()?;
        let night = request.settings(&self.night_settings_from(tagged.as_deref())?)?;
        let defaults = SettingsFile::from(sws_live::Settings::default());
        let file = request.file.as_ref().unwrap_or(&defaults);
        file.refuse_impossible()?;

        let stimulation = match &tagged {
            Some(present) => Step::tagged(&night, present),
            None => first_firmware::step(&night, &self.settings.stimulation)?,
        };
        let mut steps = steps::plan(file.settings(), &night, stimulation, &self.settings)?;
        steps.push(Step::last(Command::SetMode(Mode::Standalone)));
        steps::run(&steps, &self.link.remote())?;

        Ok(Started {
            settings: night,
            description: describe::night_rows(&night, &self.settings.stimulation),
            unused_keys: file.unused_keys(self.settings.alarm.is_some()),
        })
    }
}
