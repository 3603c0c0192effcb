//! Reading and writing the small files of a study.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use crate::{Error, ErrorKind, Result};

const MAX_BYTES: u64 = 1 << 20;

pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    if read.map_err(|error| Error::io(path, error))? as u64 > MAX_BYTES {
        return Err(Error::new(ErrorKind::Limit, "a study's files are at most 1 MiB").in_file(path));
    }
    Ok(bytes)
}

/// Text as any editor saves it: UTF-8 or UTF-16 with a byte-order mark, or else UTF-8 or Windows-1252.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let bytes = read(path)?;
    Ok(match encoding_rs::Encoding::for_bom(&bytes) {
        Some((encoding, _)) => encoding.decode_with_bom_removal(&bytes).0.into_owned(),
        None => crate::text::decode(&bytes).into_owned(),
    })
}

/// Replaces the file whole, so that a crash leaves either the old one or the new.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let draft = path.with_added_extension(format!("{:08x}.part", rand::random::<u32>()));
    let replace = || -> io::Result<()> {
        let mut file = File::create(&draft)?;
        file.write_all(bytes)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    replace().map_err(|error| {
        fs::remove_file(&draft).ok();
        Error::io(path, error)
    })
}

pub(crate) fn check_version(found: u64, newest: u64) -> Result<()> {
    if (1..=newest).contains(&found) {
        return Ok(());
    }
    let message =
        format!("it has format version {found}, and this release reads up to {newest}; update slowwave");
    Err(Error::new(ErrorKind::Format, message))
}
