//! Bytes that can be read more than once, so that a recording need not be held in memory.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read, Seek},
    path::{Path, PathBuf},
    sync::Arc,
};

use flate2::bufread::MultiGzDecoder;

use crate::{Error, Result, edf, limits};

pub(crate) trait Stream: BufRead + Seek + Send {}

impl<T: BufRead + Seek + Send> Stream for T {}

/// A file that several readers can try in turn, even if it is a pipe. Clones are cheap.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Input {
    /// A regular file.
    File(PathBuf),
    /// A file's contents, in memory.
    Bytes(Arc<[u8]>),
}

impl Input {
    /// A regular file is opened anew for each pass. A pipe gives its bytes only once, so they are kept.
    pub fn at(path: &Path) -> Result<Self> {
        let open = || {
            let metadata = path.metadata()?;
            if metadata.is_dir() {
                return Err(
                    io::Error::new(io::ErrorKind::IsADirectory, "this is a folder, not a file").into()
                );
            }
            if metadata.is_file() { Ok(Self::File(path.to_owned())) } else { Self::buffer(File::open(path)?) }
        };
        open().map_err(|error: Error| error.in_file(path))
    }

    fn buffer(reader: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        let length = reader.take(limits::BUFFERED_BYTES + 1).read_to_end(&mut bytes)?;
        limits::check_count("bytes for a pipe or a compressed file", length as u64, limits::BUFFERED_BYTES)?;
        Ok(Self::Bytes(bytes.into()))
    }

    fn is_compressed(&self) -> Result<bool> {
        Ok(self.head()?.starts_with(b"\x1f\x8b"))
    }

    /// The bytes, or what they hold if they are gzip.
    pub(crate) fn open_inflated(&self) -> Result<Box<dyn Read>> {
        Ok(if self.is_compressed()? { Box::new(MultiGzDecoder::new(self.open()?)) } else { self.open()? })
    }

    /// The EDF or BDF file that this is, or holds as gzip.
    pub(crate) fn as_edf(&self) -> Result<Option<Self>> {
        self.inflated_if(|head| edf::Format::of(head).is_some())
    }

    /// This file, or the one that it holds as gzip, if that begins as `is_wanted` has it.
    pub(crate) fn inflated_if(&self, is_wanted: impl Fn(&[u8]) -> bool) -> Result<Option<Self>> {
        let mut head = Vec::new();
        // A fault in the compression is reported by whichever reader meets it next.
        let _ = self.open_inflated()?.take(256).read_to_end(&mut head);
        match is_wanted(&head) {
            true if self.is_compressed()? => Self::buffer(self.open_inflated()?).map(Some),
            is_wanted => Ok(is_wanted.then(|| self.clone())),
        }
    }

    pub(crate) fn open(&self) -> Result<Box<dyn Stream>> {
        Ok(match self {
            Self::File(path) => Box::new(BufReader::with_capacity(1 << 16, File::open(path)?)),
            Self::Bytes(bytes) => Box::new(Cursor::new(bytes.clone())),
        })
    }

    fn head(&self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.open()?.take(2).read_to_end(&mut head)?;
        Ok(head)
    }

    /// Puts the file's name on an error.
    pub(crate) fn name_in(&self, error: Error) -> Error {
        match self {
            Self::File(path) => error.in_file(path),
            Self::Bytes(_) => error,
        }
    }
}
