//! How the device samples and stimulates, and which values it accepts.
//!
//! A host of the first release knows only [`Stimulation`], and starts a night by sending back what it was
//! told. So that it inherits nothing that it cannot see or undo, the rest is kept apart as overrides, which
//! its `SetStimulation` drops.

use ads1299::Gain;
use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{
    Acquisition, MAX_PULSE_LEVEL, Mode, Polarity, Refusal, Settings, Stimulation, TaggedSetting,
    TaggedSettings, name,
};
use sws_stim::{EstimatorKind, Limits, Pattern};

use super::pulses::{MAX_PULSES_PER_MINUTE, MAX_PULSES_PER_NIGHT};
use super::{Answer, LATENCY_MS, converter, require};
use crate::SAMPLE_RATE_HZ;
use crate::storage::Saved;

pub(super) struct DeviceSettings {
    acquisition: Acquisition,
    stimulation: Stimulation,
    /// Where a stand-alone night differs from `stimulation`.
    overrides: TaggedSettings,
    /// The channel that the host of a streamed night follows, if it has said so.
    stream_channel: Option<u8>,
}

impl DeviceSettings {
    pub(super) fn resume(saved: &Saved) -> Self {
        Self {
            acquisition: saved.acquisition,
            stimulation: saved.stimulation.clone(),
            overrides: saved.since_v2.overrides.clone(),
            stream_channel: saved.since_v2.stream_channel,
        }
    }

    pub(super) fn store(&self, saved: &mut Saved) {
        saved.acquisition = self.acquisition;
        saved.stimulation = self.stimulation.clone();
        saved.since_v2.overrides = self.overrides.clone();
        saved.since_v2.stream_channel = self.stream_channel;
    }

    pub(super) fn acquisition(&self) -> Acquisition {
        self.acquisition
    }

    /// The settings of a stand-alone night. `None` if the flash holds some that this firmware does not
    /// have, so that no night runs without them.
    pub(super) fn standalone(&self) -> Option<NightSettings> {
        NightSettings::from_stimulation(&self.stimulation)?.with(&self.overrides).ok()
    }

    /// The same without any that this firmware does not have, for a host to start from.
    pub(super) fn known(&self) -> NightSettings {
        let base = NightSettings::from_stimulation(&self.stimulation).unwrap_or_default();
        self.overrides.iter().fold(base, |night, setting| night.with(&[*setting]).unwrap_or(night))
    }

    /// What the loop runs with in a night of this mode.
    pub(super) fn loop_settings(&self, mode: Mode) -> Option<sws_stim::Settings> {
        if mode == Mode::Standalone {
            let mut settings = self.standalone()?.closed_loop;
            settings.latency_ms = settings.latency_ms.max(LATENCY_MS);
            return Some(settings);
        }
        let mut settings = NightSettings::from_stimulation(&self.stimulation)?.closed_loop;
        settings.latency_ms = LATENCY_MS;
        // The cheapest, since nothing is aimed with it.
        settings.estimator = EstimatorKind::Trough;
        Some(settings)
    }

    /// The channel that is staged, and whose electrode must be on for any pulse.
    pub(super) fn loop_channel(&self, mode: Mode) -> u8 {
        let chosen = if mode == Mode::Standalone {
            // The overrides are in rising order of number, so this one is near their end.
            let channel = self.overrides.iter().rfind(|setting| setting.number == TaggedSetting::CHANNEL);
            channel.map(|setting| setting.value as u8)
        } else {
            self.stream_channel
        };
        chosen.unwrap_or(self.stimulation.channel)
    }

    /// What hosts are told. In a stand-alone night it describes that night, and otherwise the night that
    /// a host would get by sending it back.
    pub(super) fn stimulation(&self, mode: Mode) -> Stimulation {
        let mut stimulation = self.stimulation.clone();
        if mode == Mode::Standalone
            && let Some(NightSettings { channel, closed_loop, .. }) = self.standalone()
        {
            stimulation.channel = channel;
            if stimulation.protocol.is_empty() && closed_loop.protocol != Pattern::default() {
                stimulation.protocol = name(closed_loop.protocol.name());
            }
        }
        stimulation
    }

    /// The message that tells hosts of the settings, without the stream's tag and the alarm.
    pub(super) fn message(&self, mode: Mode) -> Settings {
        let mut message = Settings::default();
        message.acquisition = self.acquisition;
        message.microvolts_per_count = converter::uv_per_count(&self.acquisition);
        message.stimulation = self.stimulation(mode);
        message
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
            && self.stream_channel.is_none_or(|channel| wanted.channels > channel)
            && Gain::from_factor(wanted.gain).is_some()
            && wanted.polarity == Polarity::ElectrodeMinusReference;
        require(is_valid, Refusal::Invalid)?;
        require(mode != Mode::Standalone, Refusal::Busy)?;
        self.acquisition = wanted;
        Ok(())
    }

    /// Samples enough channels for the loop of a night in this mode to have its own.
    pub(super) fn sample_loop_channel(&mut self, mode: Mode) {
        let needed =
            self.of_night_alone(mode).map_or(self.loop_channel(mode) + 1, |night| night.channels_needed());
        self.acquisition.channels = self.acquisition.channels.max(needed);
    }

    /// [`standalone`](Self::standalone), if that is the mode.
    pub(super) fn of_night_alone(&self, mode: Mode) -> Option<NightSettings> {
        self.standalone().filter(|_| mode == Mode::Standalone)
    }

    /// Says whether that changed anything.
    pub(super) fn set_stimulation(&mut self, wanted: &Stimulation, mode: Mode) -> Result<bool, Refusal> {
        let is_in_force = *wanted == self.stimulation(mode);
        if is_in_force && (mode == Mode::Standalone || self.overrides.is_empty()) {
            return Ok(false);
        }
        require(NightSettings::from_stimulation(wanted).is_some(), Refusal::Invalid)?;
        require(wanted.channel < self.acquisition.channels, Refusal::Invalid)?;
        require(mode != Mode::Standalone, Refusal::Busy)?;
        self.stimulation = wanted.clone();
        self.overrides.clear();
        Ok(true)
    }

    /// Gives a stand-alone night these settings, and the defaults for all others.
    pub(super) fn set_tagged(&mut self, wanted: &[TaggedSetting], converter_channels: u8) -> Answer {
        let night = NightSettings::default().with(wanted)?;
        match wanted.iter().position(|setting| !is_within_ceilings(setting, converter_channels)) {
            Some(position) => Err(Refusal::of_setting(position)),
            None => self.set_standalone(&night),
        }
    }

    pub(super) fn set_volume(&mut self, volume: f32) -> Answer {
        require((0.0..=1.0).contains(&volume), Refusal::Invalid)?;
        let mut night = self.standalone().ok_or(Refusal::Invalid)?;
        night.closed_loop.volume = volume;
        self.set_standalone(&night)
    }

    /// Says whether that changed anything.
    pub(super) fn set_stream_channel(&mut self, channel: Option<u8>) -> bool {
        core::mem::replace(&mut self.stream_channel, channel) != channel
    }

    fn set_standalone(&mut self, night: &NightSettings) -> Answer {
        let mut stimulation = night.to_stimulation(&self.stimulation);
        if stimulation.channel != self.stimulation.channel {
            // The first release's `sws` can neither show nor change a channel.
            stimulation.channel = 0;
        }
        let max_level = night.closed_loop.limits.max_level;
        if max_level < Limits::default().max_level {
            // A host that drops the ceiling unknowingly must not make the sound louder by that.
            stimulation.volume = stimulation.volume.min(max_level);
        }
        let base = NightSettings::from_stimulation(&stimulation).ok_or(Refusal::Invalid)?;
        let mut overrides = TaggedSettings::new();
        for change in night.changes_from(&base) {
            overrides.push(change).map_err(|_| Refusal::Invalid)?;
        }
        self.stimulation = stimulation;
        self.overrides = overrides;
        Ok(())
    }
}

/// Whether the device allows this value, whatever the loop's own range for it is.
fn is_within_ceilings(setting: &TaggedSetting, converter_channels: u8) -> bool {
    if let Some(derivation) = setting.as_derivation() {
        return derivation.channels().all(|channel| channel < converter_channels.into());
    }
    let ceiling = match setting.of_loop().map(|(setting, _)| setting.key()) {
        Some("limits.max_level") => MAX_PULSE_LEVEL,
        Some("limits.pulses_per_minute") => MAX_PULSES_PER_MINUTE as f32,
        Some("limits.pulses_per_night") => MAX_PULSES_PER_NIGHT as f32,
        None if setting.number == TaggedSetting::CHANNEL => f32::from(converter_channels) - 1.0,
        _ => return true,
    };
    setting.value <= ceiling
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_from_a_later_firmware_stops_nights_alone_until_the_settings_are_set_anew() {
        let (later, channel) = (TaggedSetting { number: 127, value: 1.0 }, TaggedSetting::CHANNEL);
        let mut saved = Saved::default();
        saved.since_v2.overrides = [later, TaggedSetting { number: channel, value: 2.0 }].into();
        let mut settings = DeviceSettings::resume(&saved);
        assert_eq!(settings.loop_settings(Mode::Standalone), None);
        assert!(settings.loop_settings(Mode::Streaming).is_some());

        let known: TaggedSettings = settings.known().tagged().collect();
        settings.set_tagged(&known, 8).unwrap();
        assert!(settings.loop_settings(Mode::Standalone).is_some());
        assert_eq!(settings.loop_channel(Mode::Standalone), 2);
    }
}
