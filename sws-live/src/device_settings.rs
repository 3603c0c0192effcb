//! What it takes to hand the settings to a device.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use sws_lab::study::{Design, Study};

use crate::Settings;
use crate::settings::read_text;

impl Settings {
    /// The keys that a settings file sets, each as its whole path, such as `loop.limits.max_level`. The file
    /// is found as by [`load`](Self::load), and `None` means that there is none.
    ///
    /// # Errors
    /// The file cannot be read, or is not TOML.
    pub fn keys_in(path: Option<&Path>) -> io::Result<Option<BTreeSet<String>>> {
        let usual = Self::default_path().filter(|path| path.exists());
        let Some(path) = path.or(usual.as_deref()) else { return Ok(None) };
        let table = read_text(path).and_then(|text| Ok(text.parse::<toml::Table>()?));
        let table = table.map_err(|error| io::Error::other(format!("{}: {error:#}", path.display())))?;
        let mut keys = BTreeSet::new();
        collect_keys(&table, "", &mut keys);
        Ok(Some(keys))
    }

    /// Follows the study's channel and fallbacks, if it has them.
    ///
    /// # Errors
    /// These settings name others.
    pub fn take_channels_of(&mut self, study: &Study) -> io::Result<()> {
        let Design { channel: Some(channel), fallbacks, .. } = study.design() else { return Ok(()) };
        let is_other_channel = self.channel.as_ref().is_some_and(|own| own != channel);
        if is_other_channel || !(self.fallbacks.is_empty() || self.fallbacks == *fallbacks) {
            let why = format!("the study follows {channel:?}: leave `channel` and `fallbacks` unset");
            return Err(io::Error::other(why));
        }
        (self.channel, self.fallbacks) = (Some(channel.clone()), fallbacks.clone());
        Ok(())
    }

    /// The channel of a device, from 0, that [`channel`](Self::channel) names as `2` or `EEG 2`. It is the
    /// first if unset, and `None` if the name has no number from 1.
    pub fn device_channel(&self) -> Option<usize> {
        let Some(name) = &self.channel else { return Some(0) };
        let number: usize = name.trim_start_matches(|letter: char| "EGeg #".contains(letter)).parse().ok()?;
        number.checked_sub(1)
    }
}

fn collect_keys(table: &toml::Table, prefix: &str, keys: &mut BTreeSet<String>) {
    for (key, value) in table {
        match value.as_table() {
            Some(inner) => collect_keys(inner, &format!("{prefix}{key}."), keys),
            None => _ = keys.insert(format!("{prefix}{key}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_counts_even_at_its_default_and_an_empty_table_does_not() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.toml");
        std::fs::write(&path, "channel = 1\n[loop]\nvolume = 0.25\nlimits.max_level = 0.5\n[page]").unwrap();
        let keys = Settings::keys_in(Some(&path)).unwrap().unwrap();
        assert_eq!(Vec::from_iter(keys), ["channel", "loop.limits.max_level", "loop.volume"]);
    }

    #[test]
    fn a_devices_channel_is_named_by_its_number_from_1() {
        let names = [None, Some("2"), Some("EEG 3"), Some("0"), Some("F3")];
        let channel =
            |name: Option<&str>| Settings { channel: name.map(String::from), ..Settings::default() };
        assert_eq!(names.map(|name| channel(name).device_channel()), [Some(0), Some(1), Some(2), None, None]);
    }
}
