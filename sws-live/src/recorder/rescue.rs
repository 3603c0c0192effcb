//! Saves the end of a night in another place, when its own disk will not take it.

use std::fs::{self, DirBuilder};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::backlog::Backlog;
use super::writer_thread::{Encoder, WriterThread};
use super::{CLOSING_PATIENCE, Recorder, create_store, extension, join, layout};
use crate::disk;

pub(super) struct Place {
    pub folder: PathBuf,
    /// The system may empty it, as at a restart.
    pub is_temporary: bool,
}

/// In the order of trying. The last is in memory, for a Linux computer whose one disk is full.
pub(super) fn places() -> Vec<Place> {
    let lasting = dirs::data_local_dir().map(|folder| Place { folder, is_temporary: false });
    let shared_memory = cfg!(target_os = "linux").then(|| PathBuf::from("/dev/shm"));
    let temporary = [std::env::temp_dir()].into_iter().chain(shared_memory);
    lasting.into_iter().chain(temporary.map(|folder| Place { folder, is_temporary: true })).collect()
}

/// Writes what the recorder has not stored as a recording of its own, encrypted if the night is. Gives the
/// sentences that tell the user what became of it.
pub(super) fn save_rest(recorder: &Recorder, places: &[Place]) -> String {
    let backlog = recorder.writer.state().backlog.clone();
    let first_record = backlog.first_kept_record();
    let rest = backlog.rest(join::continuation(first_record));
    let length_s = rest.length_s();
    let mut refusals = Vec::new();
    for place in places {
        match save_in(&place.folder, recorder, rest.clone(), backlog.length_s() - length_s) {
            Ok((path, remark)) => {
                let mut sentences =
                    vec![format!("The last {length_s:.0} s are saved in {} instead.", path.display())];
                sentences.extend(
                    place.is_temporary.then(|| "Move that file before a restart deletes it.".to_owned()),
                );
                sentences.extend(remark);
                sentences.push(advice(recorder, &path, first_record));
                return sentences.join(" ");
            }
            Err(error) => refusals.push(format!("{}: {error:#}", place.folder.display())),
        }
    }
    format!("The last {length_s:.0} s are lost, since no other place took them ({}).", refusals.join("; "))
}

fn advice(recorder: &Recorder, rest: &Path, first_record: u64) -> String {
    let (night, rest) = (recorder.path.display(), rest.display());
    match (first_record, recorder.keys.is_empty()) {
        (0, _) => "It holds the whole night.".to_owned(),
        (_, true) => {
            format!("Once there is room, `sws join \"{night}\" \"{rest}\"` makes one recording of both.")
        }
        (_, false) => {
            "Once there is room, run `sws decrypt` on both files, and `sws join` on the results.".to_owned()
        }
    }
}

/// `offset_s` is where the rest begins in the night. Nothing is left behind if this fails.
fn save_in(
    place: &Path,
    recorder: &Recorder,
    rest: Backlog,
    offset_s: f64,
) -> Result<(PathBuf, Option<String>)> {
    let start =
        recorder.start.plus_s(offset_s.round() as u32).context("the night ends after the calendar")?;
    let encoder = Encoder::new(layout(&recorder.source, start)?, recorder.source.labels.len())?;
    let id = recorder.folder.file_name().unwrap_or_default().to_string_lossy();
    let folder = place.join(format!("slowwave-{id}-{}", std::process::id()));
    let path = folder.join(format!("{id}-rest.{}", extension(&recorder.keys)));

    let new_folder = folder.clone();
    disk::in_background(move || Ok(create_private_folder(&new_folder)?)).wait()?;
    let (file, header, keys) = (path.clone(), encoder.header.clone(), recorder.keys.clone());
    let store = disk::in_background(move || create_store(&file, header, &keys)).wait();
    let written = store.and_then(|store| WriterThread::spawn(store, encoder, rest)?.close(CLOSING_PATIENCE));
    if written.is_err() {
        let _ = disk::in_background(move || Ok(fs::remove_dir_all(folder)?)).wait();
    }
    Ok((path, written?))
}

/// A new folder that only this user can read, since its parent may be everyone's.
fn create_private_folder(folder: &Path) -> io::Result<()> {
    folder.parent().map(fs::create_dir_all).transpose()?;
    #[cfg_attr(not(unix), allow(unused_mut))]
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.create(folder)
}
