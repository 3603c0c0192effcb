//! `run.json`: how the results in a folder were made.

use std::path::Path;

use serde::{Deserialize, Serialize};
use sws_stim::Settings;

use crate::montage::Followed;
use crate::night_log::NightLog;
use crate::{Decimal, Eeg, Error, ErrorKind, ModelIds, ReadOptions, Recording, Result, study};

pub(super) const FILE: &str = "run.json";
pub(super) const FORMAT: &str = "slowwave run";
const VERSION: u64 = 1;
/// The label of EEG that came as bare samples.
const UNNAMED: &str = "EEG";

/// What a folder's results tell of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Origin {
    /// What the loop would do.
    #[default]
    Replay,
    /// What happened in a live night.
    Log,
}

/// How the results in a folder were made, so that they can be judged by the same settings.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RunInfo {
    /// Whether they are of a replay or of a night's log.
    pub made_from: Origin,
    /// The version of the program that made them.
    pub software: String,
    /// Their title, which is the recording's name if they have one.
    pub title: String,
    /// The channel or derivation that the loop followed.
    pub channel: String,
    /// The derivations that could take its place.
    pub fallbacks: Vec<String>,
    /// The loop's settings at the start.
    pub settings: Settings,
    /// The stager and the model files that took the place of the program's own.
    pub models: ModelIds,
    /// The gate was given its stages.
    pub stages_given: bool,
    /// They are of a study night.
    pub blind: bool,
    pub(super) reading: Reading,
    /// Tells a hypnogram that someone has corrected since.
    pub(super) hypnogram_sha256: Option<String>,
    /// Tells a recording that has grown since.
    pub(super) recording_bytes: Option<u64>,
}

/// What the user had to say for the recording to be read.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Reading {
    rate_hz: Option<f64>,
    unit: Option<String>,
    decimal_comma: Option<bool>,
    /// The channel as it was asked for, such as `#2` among channels of one label.
    channel: Option<String>,
}

impl Reading {
    pub(super) fn new(options: &ReadOptions, channel: Option<&str>) -> Self {
        Self {
            rate_hz: options.rate_hz,
            unit: options.unit.clone(),
            decimal_comma: options.decimal.map(|decimal| decimal == Decimal::Comma),
            channel: channel.map(str::to_owned),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Stored<Info> {
    format: String,
    version: u64,
    #[serde(flatten)]
    info: Info,
}

impl RunInfo {
    /// `None` if the folder has no `run.json` of ours, as those of the first release do not.
    pub fn read(folder: impl AsRef<Path>) -> Result<Option<Self>> {
        let path = folder.as_ref().join(FILE);
        if !path.is_file() {
            return Ok(None);
        }
        let text = study::read_text(&path)?;
        if !text.contains(FORMAT) {
            return Ok(None);
        }
        Self::parse(&text).map(Some).map_err(|error| error.in_file(path))
    }

    fn parse(text: &str) -> Result<Self> {
        let damaged = |error| Error::format(format!("the stored settings are damaged: {error}"));
        let stored: Stored<serde_json::Value> = serde_json::from_str(text).map_err(damaged)?;
        study::check_version(stored.version, VERSION)?;
        let info: Self = serde_json::from_value(stored.info).map_err(damaged)?;
        info.settings.validate().map_err(Error::format)?;
        Ok(info)
    }

    pub(super) fn to_json(&self) -> Vec<u8> {
        let stored = Stored { format: FORMAT.to_owned(), version: VERSION, info: self };
        let mut json = serde_json::to_vec_pretty(&stored).expect("numbers and text serialise");
        json.push(b'\n');
        json
    }

    /// Fills in what `options` leaves open with what the recording was read with.
    pub fn read_options(&self, mut options: ReadOptions) -> ReadOptions {
        let decimal = |comma| if comma { Decimal::Comma } else { Decimal::Point };
        options.rate_hz = options.rate_hz.or(self.reading.rate_hz);
        options.unit = options.unit.or_else(|| self.reading.unit.clone());
        options.decimal = options.decimal.or(self.reading.decimal_comma.map(decimal));
        options
    }

    /// The EEG that the loop followed. Samples that were replayed from memory may have had another label, so
    /// a recording with no choice of channel gives the one it has.
    pub fn eeg(&self, recording: &Recording) -> Result<Eeg> {
        let channel = self.reading.channel.as_ref().unwrap_or(&self.channel);
        if !self.fallbacks.is_empty() {
            let is_same =
                |log: &NightLog| log.channel() == channel && log.header().fallbacks == self.fallbacks;
            let followed = match NightLog::read(recording)?.filter(is_same) {
                Some(log) => Followed::of_night(recording, &log)?,
                None => Followed::read(recording, Some(channel), &self.fallbacks)?,
            };
            return Ok(followed.eeg);
        }
        let may_differ = channel == UNNAMED || recording.channels().len() == 1;
        match recording.eeg(Some(channel)) {
            Err(error) if error.kind() == ErrorKind::Channel && may_differ => recording.eeg(None),
            found => found,
        }
    }
}
