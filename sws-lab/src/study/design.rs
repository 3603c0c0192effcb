//! What a study sets out to do, kept in `study.toml`.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use sws_stim::{Settings, Sham};

use super::store;
use crate::montage::MAX_DERIVATIONS;
use crate::text::quoted;
use crate::{Error, ModelIds, Result};

const VERSION: u64 = 1;
const MAX_PARTICIPANTS: usize = 1000;
const MAX_NAME_CHARS: usize = 200;
const MAX_CODE_CHARS: usize = 32;

/// A study's name, participants and settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Design {
    /// The title of the report, in at most 200 characters.
    pub name: String,
    /// From 2 to 1,000 codes in the order of enrolment, each of up to 32 letters, digits, `-` and `_`.
    pub participants: Vec<String>,
    /// The channel or derivation of every night, such as `F3-M2`. Unset, each bedroom chooses its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub channel: Option<String>,
    /// The fallbacks that go with it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fallbacks: Vec<String>,
    /// The loop's settings on every night. The allocation decides which is sham, so `sham` stays off.
    #[serde(rename = "loop", default)]
    pub settings: Settings,
    /// Set from the models that the study is created with.
    #[serde(default, skip_serializing_if = "ModelIds::is_built_in")]
    pub(super) models: ModelIds,
}

impl Design {
    /// A design with the default settings.
    pub fn new(name: impl Into<String>, participants: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let participants = participants.into_iter().map(Into::into).collect();
        Self {
            name: name.into(),
            participants,
            channel: None,
            fallbacks: Vec::new(),
            settings: Settings::default(),
            models: ModelIds::default(),
        }
    }

    /// So many codes: `P01`, `P02` and so on.
    pub fn numbered(count: usize) -> Result<Vec<String>> {
        check_count(count)?;
        let digits = count.to_string().len().max(2);
        Ok((1..=count).map(|number| format!("P{number:0digits$}")).collect())
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.name.chars().count() > MAX_NAME_CHARS || self.name.contains(char::is_control) {
            let message = format!("a study's name is one line of at most {MAX_NAME_CHARS} characters");
            return Err(Error::invalid(message));
        }
        check_count(self.participants.len())?;
        let mut seen = BTreeSet::new();
        for code in &self.participants {
            check_code(code)?;
            // Codes name folders, and some file systems take no notice of case.
            if !seen.insert(code.to_ascii_lowercase()) {
                return Err(Error::invalid(format!("the participant code {code} is given twice")));
            }
        }
        if self.channel.is_none() && !self.fallbacks.is_empty() {
            return Err(Error::invalid("a study that has fallbacks must name its channel too"));
        }
        if self.fallbacks.len() >= MAX_DERIVATIONS {
            return Err(Error::invalid(format!("a study has at most {} fallbacks", MAX_DERIVATIONS - 1)));
        }
        if self.settings.sham != Sham::Off {
            return Err(Error::invalid("the allocation decides which night is sham, so sham must be off"));
        }
        self.settings.validate().map_err(Error::invalid)
    }

    pub(super) fn to_toml(&self) -> String {
        let body = toml::to_string(self).expect("numbers and text serialise");
        format!(
            "# Change [loop] only before the first night, and the participants never.\nversion = {VERSION}\n{body}"
        )
    }

    pub(super) fn from_toml(text: &str) -> Result<Self> {
        let mut table: toml::Table = text.parse().map_err(Error::format)?;
        let version = table.remove("version").and_then(|version| u64::try_from(version.as_integer()?).ok());
        store::check_version(version.ok_or_else(|| Error::format("it has no version"))?, VERSION)?;
        let design: Self = table.try_into().map_err(|error| Error::format(error.to_string().trim_end()))?;
        design.check()?;
        Ok(design)
    }
}

fn check_count(count: usize) -> Result<()> {
    if (2..=MAX_PARTICIPANTS).contains(&count) {
        return Ok(());
    }
    Err(Error::invalid(format!("a study has 2 to {MAX_PARTICIPANTS} participants, not {count}")))
}

/// A code that passes is safe in a path, a page and a spreadsheet's cell.
fn check_code(code: &str) -> Result<()> {
    let plain = code.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter));
    if plain && code.len() <= MAX_CODE_CHARS && code.starts_with(|first: char| first.is_ascii_alphanumeric())
    {
        return Ok(());
    }
    Err(Error::invalid(format!(
        "a participant code is a letter or digit, then up to 31 more or - or _; {} is not",
        quoted(code)
    )))
}
