//! Downloading the nights that a headband ran alone.

mod bookmark;
mod files;
mod night;
mod report;
mod stimuli;

use std::path::Path;

use sws_ble_proto::{Command, Mode};

use self::bookmark::Bookmark;
use self::night::{Night, Splitter};
use crate::{Error, Headband};

/// How a download goes. By default it reads what is new, and erases nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SyncOptions {
    /// Reads the whole log.
    pub all: bool,
    /// Reads the whole log, and deletes it once every night in it is saved.
    pub erase: bool,
}

/// How far a download has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SyncProgress<'a> {
    /// The log is read up to this chunk. It ends at about `Status::log_end`.
    Chunk(u32),
    /// A new night is on the disk.
    #[non_exhaustive]
    Saved {
        /// Its folder.
        folder: &'a Path,
        /// What is missing from it.
        warnings: &'a [String],
    },
}

impl Headband {
    /// Saves each finished stand-alone night as a folder in `nights`, and gives how many were new. Nothing is
    /// replaced or saved twice.
    ///
    /// # Errors
    /// The link or the disk failed, or the log was to be erased during a night. The next download goes on
    /// after the last night that was saved.
    pub fn sync(
        &self,
        nights: &Path,
        options: SyncOptions,
        mut on_progress: impl FnMut(SyncProgress),
    ) -> Result<usize, Error> {
        let is_idle = self.status().mode == Mode::Idle;
        if options.erase && !is_idle {
            return Err(Error::EraseInNight);
        }
        let bookmark = Bookmark::of(nights, &self.link.description().serial);
        let marked = if options.all || options.erase { 0 } else { bookmark.read()? };
        // A mark beyond the end is from before the flash was wiped.
        let from = if marked <= self.status().log_end { marked } else { 0 };

        let (mut splitter, mut new_nights) = (Splitter::new(from), 0);
        for chunk in self.link.remote().read_log(from) {
            let chunk = chunk.map_err(Error::Download)?;
            on_progress(SyncProgress::Chunk(chunk.sequence));
            let ended = splitter.push(&chunk);
            if !ended.is_empty() {
                new_nights += save(&ended, nights, &mut on_progress)?;
                bookmark.write(splitter.resume_at())?;
            }
        }
        if is_idle {
            new_nights += save(splitter.finish().as_slice(), nights, &mut on_progress)?;
        }
        bookmark.write(splitter.resume_at())?;
        if options.erase {
            self.link.remote().request(Command::EraseLog).map_err(Error::Erase)?;
        }
        Ok(new_nights)
    }
}

/// Gives how many were new. A streamed night is left out, since its host recorded it.
fn save(ended: &[Night], nights: &Path, on_progress: &mut impl FnMut(SyncProgress)) -> Result<usize, Error> {
    let mut new_nights = 0;
    for night in ended.iter().filter(|night| night.mode != Mode::Streaming) {
        if let Some(folder) = files::save(night, nights)? {
            new_nights += 1;
            on_progress(SyncProgress::Saved { folder: &folder, warnings: &night.warnings() });
        }
    }
    Ok(new_nights)
}
