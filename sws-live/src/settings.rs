//! The settings file.

use std::net::{Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde::Deserialize;
use sws_lab::Models;
use sws_stage::StagerKind;
use sws_stim::Pattern;
use sws_stim::alarm::{Trigger, Window};

use crate::{LslSettings, OutputSettings};

const VERSION: i64 = 1;
const MOST_BYTES: u64 = 64 * 1024;
/// No setting can ask for more. Sounds in published studies stay under it.
const LOUDEST_DB_SPL: f32 = 80.0;

/// Everything that can be set for a live night. [`Settings::TEMPLATE`] explains each field.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// Where the EEG comes from.
    pub source: Option<String>,
    /// The channel or derivation that the loop follows.
    pub channel: Option<String>,
    /// Other derivations, in order of preference, for when the one in use goes bad.
    pub fallbacks: Vec<String>,
    /// The folder for recordings and reports.
    pub nights: Option<PathBuf>,
    /// Which built-in stager to use.
    pub stager: Option<StagerKind>,
    /// Model files of your own: one that stages, one that predicts phase, or both.
    pub models: Vec<PathBuf>,
    /// The loop.
    #[serde(rename = "loop")]
    pub closed_loop: sws_stim::Settings,
    /// The sound output.
    pub sound: SoundSettings,
    /// The smart alarm.
    pub alarm: AlarmSettings,
    /// How a headband samples.
    pub headband: HeadbandSettings,
    /// How an LSL stream is read.
    pub lsl: LslSettings,
    /// The outputs for other systems.
    pub output: OutputSettings,
    /// The recording.
    pub recording: RecordingSettings,
    /// The page and the API.
    pub page: PageSettings,
}

/// The `[sound]` table.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SoundSettings {
    /// A device's id or name, or `headband`.
    pub device: Option<String>,
    /// Opens no device.
    pub mute: bool,
    /// The level at the ear, which needs a calibrated output. Unset, such an output plays at 55.
    pub level_db_spl: Option<f32>,
    /// The ceiling on a calibrated output.
    pub max_db_spl: f32,
    /// The level over the sleeper's hearing threshold, in place of any other.
    pub above_threshold_db: Option<f32>,
    /// WAV files to play in turn.
    pub cues: Vec<PathBuf>,
    /// Keeps a Bluetooth speaker awake.
    pub keep_alive: bool,
    /// The length of one buffer of the output.
    pub buffer_ms: f32,
}

/// The `[alarm]` table. What is unset stays as it was last set, here or on the page.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AlarmSettings {
    /// `06:30-07:00`, `07:00` or `off`.
    pub window: Option<String>,
    /// What it waits for inside the window.
    pub trigger: Option<Trigger>,
    /// The level that it rises to, from 0.01 to 1.
    pub volume: Option<f32>,
}

/// The `[headband]` table. What is unset stays as the device has it.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct HeadbandSettings {
    /// How many channels to record.
    pub channels: Option<u8>,
    /// The amplifier's gain.
    pub gain: Option<u8>,
    /// The sample rate.
    pub rate_hz: Option<u16>,
    /// The channel, from 1, that carries eye movements for the alarm.
    pub eog_channel: Option<u8>,
}

/// The `[recording]` table.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RecordingSettings {
    /// The `age` public keys that can open the recording; none for no encryption.
    pub encrypt_to: Vec<String>,
}

/// The `[page]` table.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PageSettings {
    /// The address to serve on.
    pub listen: SocketAddr,
    /// What every request to the API must carry.
    pub token: Option<String>,
}

impl SoundSettings {
    pub(crate) const MOST_BUFFER_MS: f32 = 100.0;
}

impl Default for SoundSettings {
    fn default() -> Self {
        Self {
            device: None,
            mute: false,
            level_db_spl: None,
            max_db_spl: 65.0,
            above_threshold_db: None,
            cues: Vec::new(),
            keep_alive: false,
            buffer_ms: 15.0,
        }
    }
}

impl Default for PageSettings {
    fn default() -> Self {
        Self { listen: (Ipv4Addr::LOCALHOST, 8765).into(), token: None }
    }
}

impl Settings {
    /// A settings file in which every key is explained and commented out.
    pub const TEMPLATE: &str = include_str!("../settings.toml");

    /// The file that is read when none is named.
    pub fn default_path() -> Option<PathBuf> {
        config_dir().map(|folder| folder.join("settings.toml"))
    }

    /// Reads the named file; or else the one at [`default_path`](Self::default_path), if there is one.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.map(Path::to_owned).or(Self::default_path().filter(|path| path.exists()))
        else {
            return Ok(Self::default());
        };
        let read = || {
            let mut settings = Self::parse(&read_text(&path)?)?;
            let folder = path.parent().unwrap_or(Path::new(""));
            for path in settings.nights.iter_mut().chain(&mut settings.sound.cues).chain(&mut settings.models)
            {
                *path = folder.join(from_home(path));
            }
            if let Some(source) = &mut settings.source {
                let kind = if source.starts_with("virtual:") { "virtual:" } else { "" };
                let file = folder.join(from_home(source[kind.len()..].as_ref()));
                if file.is_file() {
                    *source = format!("{kind}{}", file.display());
                }
            }
            anyhow::Ok(settings)
        };
        read().with_context(|| path.display().to_string())
    }

    fn parse(text: &str) -> Result<Self> {
        let mut table: toml::Table = text.parse()?;
        match table.remove("version").map(|version| version.as_integer()) {
            None => {}
            Some(Some(version)) if version == VERSION => {}
            Some(_) => bail!("this sws reads settings of version = {VERSION} only"),
        }
        if let Some(channel) = table.get_mut("channel").filter(|channel| channel.is_integer()) {
            *channel = channel.to_string().into();
        }
        if let Some(protocol) = table.get_mut("loop").and_then(|table| table.get_mut("protocol"))
            && let Some(name) = protocol.as_str()
        {
            let pattern: Pattern = name.parse().with_context(|| format!("loop.protocol is {name:?}"))?;
            *protocol = toml::Value::try_from(pattern)?;
        }
        let settings: Self =
            table.try_into().map_err(|error| anyhow!(error.to_string().trim().replace('\n', " ")))?;
        settings.validate()?;
        Ok(settings)
    }

    /// Checks that every value is in its range.
    pub fn validate(&self) -> Result<()> {
        self.closed_loop.validate().map_err(|error| anyhow!("loop.{error}"))?;
        let sound = &self.sound;
        check("sound.max_db_spl", sound.max_db_spl, 20.0..=LOUDEST_DB_SPL)?;
        check("sound.level_db_spl", sound.level_db_spl.unwrap_or(0.0), 0.0..=LOUDEST_DB_SPL)?;
        check("sound.above_threshold_db", sound.above_threshold_db.unwrap_or(0.0), -20.0..=60.0)?;
        check("sound.buffer_ms", sound.buffer_ms, 2.0..=SoundSettings::MOST_BUFFER_MS)?;
        check("alarm.volume", self.alarm.volume.unwrap_or(1.0), 0.01..=1.0)?;
        if let Some(window) = self.alarm.window.as_deref().filter(|window| *window != "off") {
            window.parse::<Window>().with_context(|| format!("alarm.window is {window:?}"))?;
        }
        self.lsl.validate()?;
        self.output.validate()?;
        crate::recorder::check_keys(&self.recording.encrypt_to)?;
        if let Some(token) = &self.page.token {
            let plain = token.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter));
            ensure!(plain && token.len() >= 16, "page.token must be at least 16 letters, digits, - or _");
        }
        Ok(())
    }

    pub(crate) fn names_models(&self) -> bool {
        self.stager.is_some() || !self.models.is_empty()
    }

    pub(crate) fn load_models(&self) -> sws_lab::Result<Models> {
        let models = Models::choose(self.stager, &self.models)?;
        models.check_against(&self.closed_loop)?;
        Ok(models)
    }

    /// The folder for recordings and reports: `slowwave` in the home folder unless it is set.
    pub fn nights_dir(&self) -> PathBuf {
        self.nights.clone().unwrap_or_else(|| dirs::home_dir().unwrap_or_default().join("slowwave"))
    }
}

/// Where the settings and the calibrations are kept.
pub(crate) fn config_dir() -> Option<PathBuf> {
    let chosen = std::env::var_os("SWS_CONFIG_DIR").map(PathBuf::from);
    chosen.or_else(|| Some(dirs::config_dir()?.join("slowwave")))
}

pub(crate) fn check(key: &str, value: f32, range: RangeInclusive<f32>) -> Result<()> {
    ensure!(range.contains(&value), "{key} must be from {} to {}, not {value}", range.start(), range.end());
    Ok(())
}

fn from_home(path: &Path) -> PathBuf {
    path.strip_prefix("~").ok().zip(dirs::home_dir()).map_or(path.to_owned(), |(rest, home)| home.join(rest))
}

/// UTF-8, or the UTF-16 that PowerShell makes of `sws settings > settings.toml`.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    use std::io::Read;
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(MOST_BYTES + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= MOST_BYTES, "a settings file may be {MOST_BYTES} bytes at most");
    let utf16 =
        |unit: fn([u8; 2]) -> u16| bytes[2..].as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>();
    Ok(match bytes[..] {
        [0xFF, 0xFE, ..] => String::from_utf16(&utf16(u16::from_le_bytes))?,
        [0xFE, 0xFF, ..] => String::from_utf16(&utf16(u16::from_be_bytes))?,
        _ => str::from_utf8(&bytes).context("save it as UTF-8")?.trim_start_matches('\u{feff}').to_owned(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(text: &str) -> String {
        format!("{:#}", Settings::parse(text).unwrap_err())
    }

    #[test]
    fn the_template_changes_nothing_and_each_of_its_keys_exists() {
        assert_eq!(Settings::parse(Settings::TEMPLATE).unwrap(), Settings::default());
        let is_key = |line: &&str| !line.starts_with(' ');
        let lines =
            Settings::TEMPLATE.lines().map(|line| line.strip_prefix('#').filter(is_key).unwrap_or(line));
        let all = Settings::parse(&lines.collect::<Vec<_>>().join("\n")).unwrap();
        assert_eq!((all.source.as_deref(), all.headband.gain), (Some("ble"), Some(24)));
    }

    #[test]
    fn a_wrong_key_or_value_is_named() {
        assert!(error("sorce = 'ble'").contains("`sorce`"));
        let nested = error("[loop.limits]\nmax_levl = 0.2");
        assert!(nested.contains("`max_levl`") && nested.contains("loop.limits"), "{nested}");
        assert!(error("[sound]\nmute = 'yes'").contains("sound.mute"));
        assert!(error("[sound]\nmax_db_spl = 95").contains("sound.max_db_spl must be from 20 to 80"));
        assert!(error("[loop]\nvolume = nan").contains("loop.volume"));
        assert!(error("[loop]\nprotocol = 'pair'").contains("pairs"));
        assert!(error("[page]\ntoken = 'short'").contains("page.token"));
        assert!(error("[recording]\nencrypt_to = ['bob']").contains("recording.encrypt_to"));
        assert!(error("[alarm]\nwindow = '7 am'").contains("alarm.window"));
        assert!(error("version = 2").contains("version"));
        assert!(error("\nsource = ble").contains("line 2"));
    }

    #[test]
    fn a_file_of_version_1_opens_in_any_unicode_encoding() {
        let text = include_str!("../tests/stored/settings-v1.toml");
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("settings.toml");
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into(), marked.into_bytes(), utf16] {
            std::fs::write(&path, bytes).unwrap();
            let settings = Settings::load(Some(&path)).unwrap();
            assert_eq!(settings.closed_loop.protocol, Pattern::PAIRS);
            assert_eq!(settings.channel.as_deref(), Some("2"));
            assert_eq!(settings.nights_dir(), folder.path().join("nächte"));
        }
    }
}
