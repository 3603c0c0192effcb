//! Makes one recording of a night and of its rest, which was saved in another place.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use sws_lab::{Annotation, Recording};

use super::bdf_file::BdfFile;
use super::records::{self, Lists};
use super::writer_thread::Store;

/// The version of the format, then the record of the whole night that the rest begins with.
const CONTINUATION: &str = "rest of a night, version 1, from record ";

/// Why two recordings were not joined.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JoinError {
    /// One of them is no recording.
    #[error(transparent)]
    Unreadable(#[from] sws_lab::Error),
    /// The second is not the rest of the first.
    #[error("{} is not the rest of that night: {why}", rest.display())]
    #[non_exhaustive]
    NotItsRest {
        /// The second recording.
        rest: PathBuf,
        /// What does not agree.
        why: &'static str,
    },
    /// A file could not be read or written.
    #[error("cannot use {}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
}

/// The annotation that opens the rest of a night.
pub(super) fn continuation(first_record: u64) -> Annotation {
    Annotation::new(0.0, format!("{CONTINUATION}{first_record}"))
}

/// Writes a whole night to `out`, which must not exist yet. `night` is the recording whose disk failed, and
/// `rest` is the file in which the session saved what that lacks. Decrypt them first if they are encrypted.
pub fn join(night: &Path, rest: &Path, out: &Path) -> Result<(), JoinError> {
    let refusal = |why| JoinError::NotItsRest { rest: rest.to_owned(), why };
    let (beginning, ending) = (Recording::open(night)?, Recording::open(rest)?);
    let first_record = ending.annotations().iter().find_map(first_record_of_rest);
    let first_record = first_record.ok_or_else(|| refusal("it does not say that it is the rest of any"))?;

    let open = |path| File::open(path).and_then(|file| BdfFile::open(path, file)).map_err(io_error(path));
    let (night_file, rest_file) = (open(night)?, open(rest)?);
    let header = night_file.header();
    if !header.has_signals_of(rest_file.header()) {
        return Err(refusal("its channels or their rate differ"));
    }
    let offset_s = first_record as f64 * header.record_s;
    if beginning.start().and_then(|start| start.plus_s(offset_s.round() as u32)) != ending.start() {
        return Err(refusal("it begins at another time"));
    }
    if night_file.records() < first_record {
        return Err(refusal("the night ends before it begins"));
    }

    let lists = merged_annotations(&beginning, &ending, offset_s).map_err(io_error(rest))?;
    let whole = BdfFile::create(out, header.with_room(header.usual_room())).map_err(io_error(out))?;
    let rest_records = rest_file.records();
    let written = write(whole, [(night_file, first_record), (rest_file, rest_records)], lists);
    written.inspect_err(|_| _ = fs::remove_file(out)).map_err(io_error(out))
}

fn io_error(path: &Path) -> impl FnOnce(io::Error) -> JoinError {
    move |source| JoinError::Io { path: path.to_owned(), source }
}

fn first_record_of_rest(annotation: &Annotation) -> Option<u64> {
    annotation.text.strip_prefix(CONTINUATION)?.parse().ok()
}

/// The rest repeats what the disk had taken but not confirmed. Each of those is kept once.
fn merged_annotations(beginning: &Recording, ending: &Recording, offset_s: f64) -> io::Result<Lists> {
    let mut lists: Lists = beginning.annotations().iter().map(records::encode).collect::<io::Result<_>>()?;
    let mut unmatched: HashMap<Vec<u8>, usize> = HashMap::new();
    for list in &lists {
        *unmatched.entry(list.clone()).or_default() += 1;
    }
    for annotation in
        ending.annotations().iter().filter(|annotation| first_record_of_rest(annotation).is_none())
    {
        let mut moved = annotation.clone();
        moved.onset_s += offset_s;
        let list = records::encode(&moved)?;
        match unmatched.get_mut(&list).filter(|count| **count > 0) {
            Some(count) => *count -= 1,
            None => lists.push_back(list),
        }
    }
    Ok(lists)
}

/// Copies the first so many records of each part.
fn write(mut whole: BdfFile, parts: [(BdfFile, u64); 2], mut lists: Lists) -> io::Result<()> {
    for (mut part, records) in parts {
        for record in 0..records {
            whole.append(&part.read_samples(record)?, &mut Lists::new())?;
        }
    }
    whole.annotate(&mut lists, false)?;
    whole.sync()
}
