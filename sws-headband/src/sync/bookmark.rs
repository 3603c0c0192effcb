//! Where in a headband's log the next download begins.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::files::write_through;
use crate::Error;

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    next_chunk: u32,
}

pub struct Bookmark(PathBuf);

impl Bookmark {
    pub fn of(folder: &Path, serial: &str) -> Self {
        let serial = serial.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        Self(folder.join(format!(".headband-{serial}.json")))
    }

    pub fn read(&self) -> Result<u32, Error> {
        let read = || match fs::read(&self.0) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(0),
            bytes => match serde_json::from_slice(&bytes?)? {
                Stored { version: VERSION, next_chunk } => Ok(next_chunk),
                Stored { version, .. } => Err(io::Error::other(format!("it is of version {version}"))),
            },
        };
        read().map_err(|source| Error::Bookmark { path: self.0.clone(), source })
    }

    pub fn write(&self, next_chunk: u32) -> Result<(), Error> {
        let write = || {
            if let Some(folder) = self.0.parent() {
                fs::create_dir_all(folder)?;
            }
            let draft = self.0.with_extension("part");
            write_through(&draft, &serde_json::to_vec(&Stored { version: VERSION, next_chunk })?)?;
            fs::rename(draft, &self.0)
        };
        write().map_err(|source| Error::Write { path: self.0.clone(), source })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_version_is_still_read() {
        let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/sync-bookmark-v1.json");
        assert_eq!(Bookmark(stored).read().unwrap(), 42);
    }

    #[test]
    fn a_serial_number_cannot_leave_the_folder() {
        assert_eq!(Bookmark::of(Path::new("nights"), "../a/b").0, Path::new("nights/.headband-___a_b.json"));
    }
}
