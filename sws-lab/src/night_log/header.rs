//! The opening of a log: JSON, cut into annotations that each fit a record.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use sws_stim::Settings;

use crate::montage::NamedDerivation;
use crate::{Annotation, Error, ErrorKind, ModelIds, Recording, Result};

const VERSION: u32 = 1;
const PREFIX: &str = "sws log ";
const PART_BYTES: usize = 280;

/// How a night was set up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Header {
    /// The label of the channel or derivation that the loop began on.
    pub channel: String,
    /// The derivations that it could move to, in order of preference.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fallbacks: Vec<String>,
    /// The loop's settings. If they say `invert`, the stored samples are reference minus electrode.
    pub settings: Settings,
    /// The hardware gives reference minus electrode, which was undone before the samples were stored.
    pub hardware_inverts: bool,
    /// It is a study night.
    pub blind: bool,
    /// The sound pressure of a pulse at a level of 1, if the output was calibrated.
    pub full_level_db_spl: Option<f32>,
    /// The version of the program, whose models made the decisions.
    pub software: String,
    /// The stager and the model files that took the place of the program's own.
    #[serde(skip_serializing_if = "ModelIds::is_built_in")]
    pub models: ModelIds,
    /// The name of a loop that another program put together, which no replay can rebuild.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub own_loop: Option<String>,
}

impl Header {
    /// The header of a night run by this version of the program.
    pub fn new(channel: impl Into<String>, settings: Settings) -> Self {
        let software = env!("CARGO_PKG_VERSION").to_owned();
        Self { channel: channel.into(), settings, software, ..Self::default() }
    }

    /// Whether the loop began on the derivation that `text` names among the recording's channels.
    pub(crate) fn follows(&self, text: &str, recording: &Recording) -> bool {
        let labels: Vec<&str> = recording.channels().iter().map(|channel| channel.label.as_str()).collect();
        NamedDerivation::parse(text, &labels).is_ok_and(|named| named.label == self.channel)
    }

    /// The annotations to store first. Each is at most 300 bytes of text.
    pub fn annotations(&self) -> Vec<Annotation> {
        let json = serde_json::to_string(self).unwrap_or_default();
        let (mut parts, mut rest) = (Vec::new(), json.as_str());
        while !rest.is_empty() {
            let part;
            (part, rest) = rest.split_at(rest.floor_char_boundary(PART_BYTES));
            parts.push(part);
        }
        let count = parts.len();
        let text = |(index, part)| format!("{PREFIX}{VERSION} {}/{count} {part}", index + 1usize);
        parts.into_iter().enumerate().map(|part| Annotation::new(0.0, text(part))).collect()
    }

    /// `None` also if the night was cut short in its first seconds, before the header was all stored.
    pub(super) fn find(annotations: &[Annotation]) -> Result<Option<Self>> {
        let damaged = |why: &str| Error::new(ErrorKind::Format, format!("the night's log is damaged: {why}"));
        let (mut parts, mut count) = (BTreeMap::new(), 1);
        for text in annotations.iter().filter_map(|annotation| annotation.text.strip_prefix(PREFIX)) {
            let (version, rest) = text.split_once(' ').ok_or_else(|| damaged("it has no version"))?;
            if version.parse() != Ok(VERSION) {
                let message = "the night's log was written by a newer sws; update to read it";
                return Err(Error::new(ErrorKind::Format, message));
            }
            let (index, total, part) = numbered(rest).ok_or_else(|| damaged("a part has no number"))?;
            parts.insert(index, part);
            count = total;
        }
        if parts.len() < count {
            return Ok(None);
        }
        let json: String = parts.into_values().collect();
        serde_json::from_str(&json).map(Some).map_err(|error| damaged(&error.to_string()))
    }
}

/// Takes `2/3 text` apart.
fn numbered(text: &str) -> Option<(usize, usize, &str)> {
    let (numbers, part) = text.split_once(' ')?;
    let (index, count) = numbers.split_once('/')?;
    Some((index.parse().ok()?, count.parse().ok()?, part))
}
