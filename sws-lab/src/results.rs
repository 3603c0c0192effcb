//! Writes results without losing anything else.
//!
//! A command may replace what it wrote before, which it knows by some text near the top of each file.
//!
//! ```
//! use sws_lab::results;
//!
//! # let folder = tempfile::tempdir().unwrap();
//! let path = folder.path().join("table.csv");
//! results::replace(folder.path(), &[("table.csv", b"time_s,size_uv\n")])?;
//! assert!(results::check(&path, "time_s,size_uv").is_ok());
//! assert!(results::check(&path, "onset_s,stage").is_err());
//! # Ok::<(), sws_lab::Error>(())
//! ```

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use crate::{Error, ErrorKind, Result};

const TOP_BYTES: u64 = 1 << 18;

/// Fails if there is a file at `path` that lacks `signature` in its first 256 KiB. An empty file may go.
pub fn check(path: impl AsRef<Path>, signature: &str) -> Result<()> {
    let top = top_of(path.as_ref())?;
    if top.is_empty() || top.contains(signature) {
        return Ok(());
    }
    Err(kept(path, "this file is not an earlier result of the same kind"))
}

/// Writes the files in `folder`, which is made if need be. None replaces an old one until all are whole, and
/// they take their places in the order given.
pub fn replace(folder: impl AsRef<Path>, files: &[(&str, impl AsRef<[u8]>)]) -> Result<()> {
    let folder = folder.as_ref();
    fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
    let tag: u32 = rand::random();
    let draft = |name: &str| folder.join(format!(".{name}.{tag:08x}.part"));
    let write_and_publish = || {
        for (name, bytes) in files {
            let path = folder.join(name);
            if path.is_dir() {
                return Err(Error::io(path, io::ErrorKind::IsADirectory.into()));
            }
            write_through(&draft(name), bytes.as_ref()).map_err(|error| Error::io(path, error))?;
        }
        for (name, _) in files {
            let path = folder.join(name);
            fs::rename(draft(name), &path).map_err(|error| Error::io(path, error))?;
        }
        Ok(())
    };
    write_and_publish().inspect_err(|_| {
        files.iter().for_each(|(name, _)| drop(fs::remove_file(draft(name))));
    })
}

fn write_through(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    file.write_all(bytes)?;
    file.sync_all()
}

/// The refusal to replace a file.
pub(crate) fn kept(path: impl AsRef<Path>, why: &str) -> Error {
    let message = format!("{why}, so it was kept; choose another place, or replace it with --force");
    Error::new(ErrorKind::Io(io::ErrorKind::AlreadyExists), message).in_file(path)
}

/// Empty if there is no such file. Whatever else is in the way fails when it is written.
pub(crate) fn top_of(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    if path.is_file() {
        let read = File::open(path).and_then(|file| file.take(TOP_BYTES).read_to_end(&mut bytes));
        read.map_err(|error| Error::io(path, error))?;
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
