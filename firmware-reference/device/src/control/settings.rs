//! How the device samples and stimulates, and which values it accepts.

use ads1299::Gain;
use sws_ble_proto::{Acquisition, Mode, Polarity, Refusal, Settings, Stimulation};
use sws_stim::EstimatorKind;

use super::{Answer, require, translate};
use crate::SAMPLE_RATE_HZ;
use crate::storage::Saved;

pub(super) struct DeviceSettings {
    acquisition: Acquisition,
    stimulation: Stimulation,
}

impl DeviceSettings {
    pub(super) fn resume(saved: &Saved) -> Self {
        Self { acquisition: saved.acquisition, stimulation: saved.stimulation.clone() }
    }

    pub(super) fn store(&self, saved: &mut Saved) {
        saved.acquisition = self.acquisition;
        saved.stimulation = self.stimulation.clone();
    }

    pub(super) fn acquisition(&self) -> Acquisition {
        self.acquisition
    }

    pub(super) fn stimulation(&self) -> &Stimulation {
        &self.stimulation
    }

    /// The message that tells hosts of them, without the stream's tag and the alarm.
    pub(super) fn message(&self) -> Settings {
        let mut message = Settings::default();
        message.acquisition = self.acquisition;
        message.microvolts_per_count = translate::uv_per_count(&self.acquisition);
        message.stimulation = self.stimulation.clone();
        message
    }

    /// What the loop runs with in a night of this mode. `None` if the stored settings are not valid.
    pub(super) fn loop_settings(&self, mode: Mode) -> Option<sws_stim::Settings> {
        let mut settings = translate::loop_settings(&self.stimulation)?;
        if mode == Mode::Streaming {
            // The cheapest, since nothing is aimed with it.
            settings.estimator = EstimatorKind::Trough;
        }
        Some(settings)
    }

    pub(super) fn set_acquisition(
        &mut self,
        wanted: Acquisition,
        converter_channels: u8,
        mode: Mode,
    ) -> Answer {
        let is_valid = wanted.rate_hz == SAMPLE_RATE_HZ
            && wanted.channels <= converter_channels
            && wanted.channels > self.stimulation.channel
            && Gain::from_factor(wanted.gain).is_some()
            && wanted.polarity == Polarity::ElectrodeMinusReference;
        require(is_valid, Refusal::Invalid)?;
        require(mode != Mode::Standalone, Refusal::Busy)?;
        self.acquisition = wanted;
        Ok(())
    }

    pub(super) fn set_stimulation(&mut self, wanted: &Stimulation, mode: Mode) -> Answer {
        require(translate::loop_settings(wanted).is_some(), Refusal::Invalid)?;
        require(wanted.channel < self.acquisition.channels, Refusal::Invalid)?;
        require(mode != Mode::Standalone, Refusal::Busy)?;
        self.stimulation = wanted.clone();
        Ok(())
    }

    pub(super) fn set_volume(&mut self, volume: f32) -> Answer {
        require((0.0..=1.0).contains(&volume), Refusal::Invalid)?;
        self.stimulation.volume = volume;
        Ok(())
    }
}
