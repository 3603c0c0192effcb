//! Whether a folder's files may be replaced.

use std::fs;
use std::path::Path;

use sha2::{Digest, Sha256};

use super::files::{HYPNOGRAM, REPORT};
use super::run_info::{self, Origin};
use super::{Replay, RunInfo};
use crate::report::escape;
use crate::results::{self, kept, top_of};
use crate::{Error, Result, stimuli};

/// What stands near the top of each of [`Replay::FILES`], in every version.
const SIGNATURES: [&str; 6] = [
    "onset_s,stage,p_w,p_n1,p_n2,p_n3,p_rem",
    "time_s,outcome,level,decided_at_sample,",
    "time_s,reason",
    "<dt>Mean phase error",
    stimuli::HEADINGS,
    run_info::FORMAT,
];
/// The folder of a night that really ran has this too.
const NIGHT_SUMMARY: &str = "summary.json";

impl Replay {
    /// Fails if [`save`](Self::save) would replace anything but an earlier replay's files, such as an expert's
    /// `hypnogram.csv` or a live night's own results, or if the folder is that of a night with another `title`.
    pub fn check_folder(folder: impl AsRef<Path>, title: &str) -> Result<()> {
        check(folder.as_ref(), Origin::Replay, title)
    }
}

/// Fails unless all that results of this origin would replace in the folder is earlier results of the same.
pub(super) fn check(folder: &Path, origin: Origin, title: &str) -> Result<()> {
    for (name, signature) in Replay::FILES.iter().zip(SIGNATURES) {
        results::check(folder.join(name), signature)?;
    }
    let earlier = RunInfo::read(folder)?;
    if let Some(hash) = earlier.as_ref().and_then(|earlier| earlier.hypnogram_sha256.as_ref()) {
        check_unchanged(&folder.join(HYPNOGRAM), hash)?;
    }
    if is_of_another_night(folder, title)? {
        return Err(kept(folder, "this is the folder of another night"));
    }
    let earlier_origin = match &earlier {
        Some(earlier) => Some(earlier.made_from),
        None => Replay::FILES.iter().any(|name| folder.join(name).exists()).then_some(Origin::Replay),
    };
    let why = match (earlier_origin, origin) {
        (Some(Origin::Log), Origin::Replay) => "this is the record of what happened in a live night",
        (Some(Origin::Replay), Origin::Log) => "this holds the results of a replay",
        (Some(Origin::Log), _) if earlier.is_some_and(|earlier| earlier.title != title) => {
            "this is the record of another night"
        }
        _ => return Ok(()),
    };
    Err(kept(folder, why))
}

pub(super) fn sha256(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

fn check_unchanged(path: &Path, hash: &str) -> Result<()> {
    if !path.is_file() {
        return Ok(());
    }
    let mut bytes = fs::read(path).map_err(|error| Error::io(path, error))?;
    // Git on Windows adds these.
    bytes.retain(|&byte| byte != b'\r');
    if bytes.is_empty() || sha256(&bytes) == hash {
        return Ok(());
    }
    Err(kept(path, "this file has been edited since it was written"))
}

/// A night's report has its recording's name as title, and so has its folder, less the ending.
fn is_of_another_night(folder: &Path, title: &str) -> Result<bool> {
    if !folder.join(NIGHT_SUMMARY).exists() {
        return Ok(false);
    }
    let report = top_of(&folder.join(REPORT))?;
    if !report.is_empty() {
        return Ok(!report.contains(&format!("<title>{}</title>", escape(title))));
    }
    let folder = folder.canonicalize().map_err(|error| Error::io(folder, error))?;
    Ok(folder.file_name() != Path::new(title).file_stem())
}
