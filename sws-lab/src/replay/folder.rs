//! Whether a folder's files are an earlier replay's, which may be replaced.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::Replay;
use crate::report::escape;
use crate::{Error, ErrorKind, Result};

/// What stands near the top of each of [`Replay::FILES`], in every version.
const SIGNATURES: [&str; 4] = [
    "onset_s,stage,p_w,p_n1,p_n2,p_n3,p_rem",
    "time_s,outcome,level,decided_at_sample,",
    "time_s,reason",
    "<dt>Mean phase error</dt>",
];
const TOP_BYTES: u64 = 1 << 18;
/// The folder of a night that really ran has this too.
const NIGHT_SUMMARY: &str = "summary.json";

impl Replay {
    /// Fails if [`save`](Self::save) would replace anything but an earlier replay's files, such as an expert's
    /// `hypnogram.csv`, or the results of a live night other than the one that has this `title`.
    pub fn check_folder(folder: impl AsRef<Path>, title: &str) -> Result<()> {
        let folder = folder.as_ref();
        for (name, signature) in Self::FILES.iter().zip(SIGNATURES) {
            let path = folder.join(name);
            let top = top_of(&path).map_err(|error| Error::io(&path, error))?;
            let is_of_a_night = name.ends_with(".html") && folder.join(NIGHT_SUMMARY).exists();
            let why = match top.is_empty() {
                true => continue,
                false if !top.contains(signature) => "no replay wrote this file",
                false if is_of_a_night && !top.contains(&format!("<title>{}</title>", escape(title))) => {
                    "this is the report of another night"
                }
                false => continue,
            };
            let message = format!("{why}, so it was kept; choose another folder, or replace it with --force");
            return Err(Error::new(ErrorKind::Io(io::ErrorKind::AlreadyExists), message).in_file(path));
        }
        Ok(())
    }
}

/// Empty if there is no such file. Whatever else is in the way fails when it is written.
fn top_of(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    if path.is_file() {
        File::open(path)?.take(TOP_BYTES).read_to_end(&mut bytes)?;
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
