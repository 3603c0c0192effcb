//! What each key of the settings file means for a stand-alone night.

use std::collections::BTreeSet;
use std::path::Path;

use sws_ble_proto::MAX_CHANNELS;
use sws_ble_proto::stim::NightSettings;
use sws_lab::montage::NamedDerivation;
use sws_live::{Settings, SoundSettings};
use sws_stim::Derivation;

use crate::Error;

/// How many channels a derivation on a headband can choose from.
const DERIVATION_CHANNELS: usize = 8;
/// The keys and tables that are applied, or that say where the headband and its downloads are.
const APPLIED: [&str; 8] =
    ["version", "source", "nights", "channel", "fallbacks", "loop", "headband", "alarm"];
/// Those about the computer's own page, recording, streams and speakers.
const FOR_THE_COMPUTER: [&str; 7] =
    ["lsl", "output", "page", "recording", "sound.device", "sound.buffer_ms", "sound.keep_alive"];
/// Those that are applied or refused according to their value.
const BY_VALUE: [&str; 7] = [
    "stager",
    "models",
    "sound.mute",
    "sound.cues",
    "sound.level_db_spl",
    "sound.max_db_spl",
    "sound.above_threshold_db",
];

/// Settings, and which of them were written out.
#[derive(Clone, Debug)]
pub struct SettingsFile {
    settings: Settings,
    keys: BTreeSet<String>,
}

/// As a file that sets just what differs from the default.
impl From<Settings> for SettingsFile {
    fn from(settings: Settings) -> Self {
        Self { settings, keys: BTreeSet::new() }
    }
}

/// Whether `key` is `table` or lies inside it.
fn is_within(key: &str, table: &str) -> bool {
    key.strip_prefix(table).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

fn is_among(key: &str, tables: &[&str]) -> bool {
    tables.iter().any(|table| is_within(key, table))
}

fn derivation(key: &str, text: &str) -> Result<Derivation, Error> {
    let labels: Vec<String> = (1..=DERIVATION_CHANNELS).map(|number| format!("EEG {number}")).collect();
    let named = NamedDerivation::parse(text, &labels);
    let hint = "give a number from 1, or a derivation such as 1-2";
    named.map(|named| named.derivation).map_err(|error| Error::setting(key, format!("{error}; {hint}")))
}

impl SettingsFile {
    /// Reads the named file; or else the usual one, if there is one.
    ///
    /// # Errors
    /// It cannot be read, or is not valid.
    pub fn load(path: Option<&Path>) -> Result<Option<Self>, Error> {
        let settings = Settings::load(path).map_err(|error| Error::SettingsFile(format!("{error:#}")))?;
        let keys = Settings::keys_in(path).map_err(|error| Error::SettingsFile(error.to_string()))?;
        Ok(keys.map(|keys| Self { settings, keys }))
    }

    /// Its settings, with the default for each that it leaves out.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    fn has(&self, table: &str) -> bool {
        self.keys.iter().any(|key| is_within(key, table))
    }

    /// The file's value if it sets one, and otherwise `kept`.
    fn or_kept<T: PartialEq>(&self, key: &str, get: fn(&sws_stim::Settings) -> T, kept: T) -> T {
        let value = get(&self.settings.closed_loop);
        let is_set = self.has(key) || value != get(&sws_stim::Settings::default());
        if is_set { value } else { kept }
    }

    /// The night that it describes for a headband that has `kept` now.
    pub(super) fn night_settings(&self, kept: &NightSettings) -> Result<NightSettings, Error> {
        let kept = &kept.closed_loop;
        // A volume that a ceiling held down does not rise because the ceiling is left out.
        let ceiling = self.or_kept("loop.limits.max_level", |it| it.limits.max_level, kept.limits.max_level);
        let is_ceiling_dropped = ceiling < self.settings.closed_loop.limits.max_level;
        let kept_volume = if is_ceiling_dropped { kept.volume.min(ceiling) } else { kept.volume };

        let mut night = NightSettings::default();
        self.set_channels(&mut night)?;
        night.closed_loop = self.settings.closed_loop;
        let settings = &mut night.closed_loop;
        settings.volume = self.or_kept("loop.volume", |it| it.volume, kept_volume);
        settings.target_phase_deg =
            self.or_kept("loop.target_phase_deg", |it| it.target_phase_deg, kept.target_phase_deg);
        settings.protocol = self.or_kept("loop.protocol", |it| it.protocol, kept.protocol);
        settings.estimator = self.or_kept("loop.estimator", |it| it.estimator, kept.estimator);
        settings.sham = self.or_kept("loop.sham", |it| it.sham, kept.sham);
        Ok(night)
    }

    fn set_channels(&self, night: &mut NightSettings) -> Result<(), Error> {
        match (self.settings.device_channel(), &self.settings.channel) {
            (Some(channel), _) if channel < MAX_CHANNELS => night.channel = channel as u8,
            (_, text) => night.derivation = Some(derivation("channel", text.as_deref().unwrap_or_default())?),
        }
        night.fallback = match self.settings.fallbacks.as_slice() {
            [] => None,
            [text] => Some(derivation("fallbacks", text)?),
            _ => return Err(Error::setting("fallbacks", "a headband takes one fallback")),
        };
        if night.fallback == Some(night.first_derivation()) {
            return Err(Error::setting("fallbacks", "it is the same as the channel"));
        }
        Ok(())
    }

    /// Refuses what no headband can do. A key that is not known here is refused too, and so never ignored.
    pub(super) fn refuse_impossible(&self) -> Result<(), Error> {
        const UNCALIBRATED: &str = "a headband is not calibrated; use loop.volume and loop.limits.max_level";
        const BUILT_IN: &str = "a headband has only the default stager and the built-in estimators";
        let Settings { sound, stager, models, .. } = &self.settings;
        let checks = [
            ("stager", stager.is_some_and(|kind| kind != Default::default()), BUILT_IN),
            ("models", !models.is_empty(), BUILT_IN),
            ("sound.cues", !sound.cues.is_empty(), "a headband plays pink noise only"),
            ("sound.level_db_spl", sound.level_db_spl.is_some(), UNCALIBRATED),
            ("sound.max_db_spl", sound.max_db_spl != SoundSettings::default().max_db_spl, UNCALIBRATED),
            ("sound.above_threshold_db", sound.above_threshold_db.is_some(), UNCALIBRATED),
        ];
        if let Some((key, _, why)) = checks.into_iter().find(|(_, is_asked, _)| *is_asked) {
            return Err(Error::setting(key, why));
        }
        let is_known = |key: &str| {
            is_among(key, &APPLIED) || is_among(key, &FOR_THE_COMPUTER) || is_among(key, &BY_VALUE)
        };
        match self.keys.iter().find(|key| !is_known(key)) {
            Some(key) => Err(Error::setting(key, "a headband does not have this setting")),
            None => Ok(()),
        }
    }

    /// The keys that have no part in the night of a headband that had an alarm before, or had none.
    pub(super) fn unused_keys(&self, had_alarm: bool) -> Vec<String> {
        let has_alarm = self.settings.alarm.window.as_deref().map_or(had_alarm, |window| window != "off");
        let is_unused = |key: &&String| match key.as_str() {
            "sound.device" => self.settings.sound.device.as_deref() != Some("headband"),
            "alarm.trigger" | "alarm.volume" | "headband.eog_channel" => !has_alarm,
            key => is_among(key, &FOR_THE_COMPUTER),
        };
        self.keys.iter().filter(is_unused).cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_of_the_template_has_its_meaning_here_and_any_other_is_refused() {
        let lines = Settings::TEMPLATE.lines();
        let all: Vec<_> = lines
            .map(|line| line.strip_prefix('#').filter(|rest| !rest.starts_with(' ')).unwrap_or(line))
            .collect();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("all.toml");
        std::fs::write(&path, all.join("\n")).unwrap();
        let keys = Settings::keys_in(Some(&path)).unwrap().unwrap();
        assert!(keys.len() > 30, "{keys:?}");

        let mut file = SettingsFile { settings: Settings::default(), keys };
        file.refuse_impossible().unwrap();
        file.keys.insert("sound.masking".to_owned());
        assert!(
            matches!(file.refuse_impossible(), Err(Error::Setting { key, .. }) if key == "sound.masking")
        );
    }
}
