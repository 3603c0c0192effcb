//! Names models by their hashes, so that a night or a study can find the same ones again.
//!
//! Copies are kept as `models/HASH.swsm`, beside a night's recording or in a study's folder.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sws_stage::StagerKind;

use super::Models;
use crate::night_log::NightLog;
use crate::text::quoted;
use crate::{Error, Result, study};

/// Which models a night or a study uses. The default is the built-in ones.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ModelIds {
    /// A built-in stager other than the default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stager: Option<StagerKind>,
    /// The SHA-256 of a staging model's file, in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub staging_sha256: Option<String>,
    /// The SHA-256 of a phase model's file, in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase_sha256: Option<String>,
}

impl ModelIds {
    /// Whether they are the default stager and no model file.
    pub fn is_built_in(&self) -> bool {
        *self == Self::default()
    }
}

impl fmt::Display for ModelIds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |hash: &String| hash.escape_debug().take(12).collect::<String>();
        let parts = [
            self.stager.map(|kind| format!("the {kind} stager")),
            self.staging_sha256.as_ref().map(|hash| format!("the staging model {}", short(hash))),
            self.phase_sha256.as_ref().map(|hash| format!("the phase model {}", short(hash))),
        ];
        let parts: Vec<String> = parts.into_iter().flatten().collect();
        if parts.is_empty() { f.write_str("the built-in models") } else { f.write_str(&parts.join(" and ")) }
    }
}

impl Models {
    /// What a log or a study stores to name them.
    pub fn ids(&self) -> ModelIds {
        ModelIds {
            stager: self.stager_kind.filter(|kind| *kind != StagerKind::default() && self.staging.is_none()),
            staging_sha256: self.staging.as_deref().map(sha256),
            phase_sha256: self.phase.as_deref().map(sha256),
        }
    }

    /// Keeps a copy of each model file in `folder/models`, where [`of_night`](Self::of_night) looks.
    pub fn save_copies(&self, folder: impl AsRef<Path>) -> Result<()> {
        for bytes in [&self.staging, &self.phase].into_iter().flatten() {
            let path = copy_path(folder.as_ref(), &sha256(bytes));
            let parent = path.parent().unwrap_or(folder.as_ref());
            std::fs::create_dir_all(parent).map_err(|error| Error::io(parent, error))?;
            study::replace_file(&path, bytes)?;
        }
        Ok(())
    }

    /// Fills in the stager and the phase model that the night ran with, where none has been chosen.
    ///
    /// Fails if a model's copy is not beside the `recording`, or if the night ran on a program's own loop.
    pub fn of_night(self, log: &NightLog, recording: impl AsRef<Path>) -> Result<Self> {
        let recording = recording.as_ref();
        if let Some(name) = &log.header().own_loop {
            let message = format!(
                "the night ran on a program's own loop, {}, so it cannot be repeated; \
                 `sws replay --fresh` runs the built-in one on its EEG",
                quoted(name)
            );
            return Err(Error::invalid(message).in_file(recording));
        }
        let folder = recording.parent().unwrap_or(Path::new(""));
        self.completed(&log.header().models, folder).map_err(|error| {
            let advice = "give it with --model, or replay with the built-in models and --fresh";
            Error::new(error.kind(), format!("the night cannot be repeated: {error}; {advice}"))
                .in_file(recording)
        })
    }

    /// A warning, if these are not what the night ran with.
    pub(crate) fn difference_from(&self, log: &NightLog) -> Option<String> {
        let (header, now) = (log.header(), self.ids());
        let then = match &header.own_loop {
            Some(name) => format!("a program's own loop, {}", quoted(name)),
            None if header.models == now => return None,
            None => header.models.to_string(),
        };
        Some(format!("the night ran with {then}, and this replay with {now}"))
    }

    /// Adds what `ids` names and `self` lacks, from the copies in `folder`.
    pub(crate) fn completed(mut self, ids: &ModelIds, folder: &Path) -> Result<Self> {
        if self.stager_kind.is_none() && self.staging.is_none() {
            self.stager_kind = ids.stager;
            if let Some(hash) = &ids.staging_sha256 {
                self.staging = Self::load_copy(folder, hash, |ids| ids.staging_sha256)?.staging;
            }
        }
        if let (None, Some(hash)) = (&self.phase, &ids.phase_sha256) {
            self.phase = Self::load_copy(folder, hash, |ids| ids.phase_sha256)?.phase;
        }
        Ok(self)
    }

    fn load_copy(folder: &Path, hash: &str, own_hash: fn(ModelIds) -> Option<String>) -> Result<Self> {
        // It comes from a file, and becomes part of a path.
        if hash.len() != 64 || !hash.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return Err(Error::format(format!("{} is not a model's SHA-256", quoted(hash))));
        }
        let path = copy_path(folder, hash);
        if !path.exists() {
            return Err(Error::invalid(format!("its model {} is missing", path.display())));
        }
        let copy = Self::default().load(&path)?;
        if own_hash(copy.ids()).as_deref() != Some(hash) {
            return Err(Error::format(format!("{} is not the model that its name says", path.display())));
        }
        Ok(copy)
    }
}

fn copy_path(folder: &Path, hash: &str) -> PathBuf {
    folder.join("models").join(format!("{hash}.swsm"))
}

fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}
