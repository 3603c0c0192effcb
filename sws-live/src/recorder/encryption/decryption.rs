//! Turns an encrypted recording, or its journal, into a BDF+ file.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use age::{Decryptor, Identity, IdentityFile};
use anyhow::{Context, Result, anyhow, ensure};

use super::{JOURNAL_MAGIC, journal_path};
use crate::recorder::backlog::PADDING;
use crate::recorder::bdf_file::BdfFile;
use crate::recorder::records::{self, Lists};
use crate::recorder::writer_thread::Store;

const JOURNAL_MAGIC_1: &[u8] = b"slowwave age journal 1\n";
/// A power cut can leave zeros anywhere in so many of the journal's last messages.
const UNSYNCED_MESSAGES: usize = 3;

/// Writes the BDF+ inside an encrypted recording to `out`, which must not exist yet. `identity` is a key
/// file from `age-keygen`. A night that was cut short is recovered from the journal beside it. If
/// that is damaged before its end, this fails but leaves what came before the damage in `out`.
pub fn decrypt(recording: &Path, identity: &Path, out: &Path) -> Result<()> {
    let open = |path: &Path| {
        File::open(path).map(BufReader::new).with_context(|| format!("cannot open {}", path.display()))
    };
    let keys = IdentityFile::from_buffer(open(identity)?);
    let keys = keys.with_context(|| format!("{} is not a key file from age-keygen", identity.display()))?;
    let keys = keys.into_identities()?;
    let journal = if recording.extension() == Some("journal".as_ref()) {
        recording.to_owned()
    } else {
        journal_path(recording)
    };
    let from_journal = journal.exists();
    let input = open(if from_journal { &journal } else { recording })?;

    let file = File::options().read(true).write(true).create_new(true).open(out);
    let mut file = file.map_err(|error| anyhow!("cannot create {}: {error}", out.display()))?;
    let read = move || -> Result<Extent> {
        let mut lists = Lists::new();
        let extent = match from_journal {
            true => read_journal(input, &keys, &mut file, &mut lists)?,
            false => read_message(input, &keys, &mut file)?,
        };
        complete(BdfFile::open(out, file)?, lists)?;
        Ok(extent)
    };
    let cannot = || format!("cannot decrypt {}", recording.display());
    match read() {
        Ok(Extent::ToTheEnd) => Ok(()),
        Ok(Extent::UpToDamage) => Err(anyhow!(
            "its journal is damaged part of the way; {} has the night up to there",
            out.display()
        ))
        .with_context(cannot),
        Err(error) => {
            fs::remove_file(out)?;
            Err(error).with_context(cannot)
        }
    }
}

/// How much of a night was read.
enum Extent {
    ToTheEnd,
    UpToDamage,
}

fn read_message(message: impl BufRead, keys: &[Box<dyn Identity>], out: &mut impl Write) -> Result<Extent> {
    let mut plain = Decryptor::new_buffered(message)?.decrypt(keys.iter().map(AsRef::as_ref))?;
    io::copy(&mut plain, out)?;
    Ok(Extent::ToTheEnd)
}

/// Reads up to the first message that is not whole, which is where the night was cut. The annotations that
/// are in no record go into `lists`.
fn read_journal(
    mut journal: impl BufRead,
    keys: &[Box<dyn Identity>],
    out: &mut File,
    lists: &mut Lists,
) -> Result<Extent> {
    let mut magic = [0; JOURNAL_MAGIC.len()];
    journal.read_exact(&mut magic)?;
    let is_version_1 = magic == JOURNAL_MAGIC_1;
    ensure!(is_version_1 || magic == JOURNAL_MAGIC, "its journal is not one that this sws can read");
    let mut record_message_bytes = None;
    while let Some(message) = next_message(&mut journal)? {
        let mut plain = Vec::new();
        if let Err(error) = read_message(&message[..], keys, &mut plain) {
            // If not even the first opens, it is the key that is wrong.
            let message_bytes = record_message_bytes.ok_or(error)?;
            let rest = message.as_slice().chain(journal).bytes();
            let unread_bytes = rest.map_while(Result::ok).filter(|&byte| byte != 0).count();
            let is_the_end = unread_bytes <= UNSYNCED_MESSAGES * message_bytes;
            return Ok(if is_the_end { Extent::ToTheEnd } else { Extent::UpToDamage });
        }
        let parts = if is_version_1 { Some((&[][..], &plain[..])) } else { split_message(&plain) };
        let (annotations, file_bytes) = parts.context("its journal was not written by sws")?;
        lists.extend(records::split(annotations));
        out.write_all(file_bytes)?;
        if !file_bytes.is_empty() {
            record_message_bytes = Some(message.len());
        }
    }
    Ok(Extent::ToTheEnd)
}

/// A message's annotations, and its bytes of the file.
fn split_message(plain: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = plain.split_first_chunk()?;
    rest.split_at_checked(u32::from_le_bytes(*length) as usize)
}

/// As much of the next message as there is.
fn next_message(journal: &mut impl Read) -> io::Result<Option<Vec<u8>>> {
    let mut length = [0; 4];
    if journal.read_exact(&mut length).is_err() {
        return Ok(None);
    }
    let mut message = Vec::new();
    journal.take(u32::from_le_bytes(length).into()).read_to_end(&mut message)?;
    Ok(Some(message))
}

/// Does what could not be done to an encrypted file: counts its records, stores the journal's annotations,
/// and takes away the records that were added only to hold annotations.
fn complete(mut file: BdfFile, mut from_journal: Lists) -> io::Result<()> {
    file.write_count()?;
    if !from_journal.is_empty() {
        return file.annotate(&mut from_journal, false);
    }
    let mut lists = file.read_lists()?;
    let record_s = file.header().record_s;
    let first_added = |list: &Vec<u8>| {
        let record = records::onset_s(list).filter(|_| records::text_starts_with(list, PADDING))? / record_s;
        let is_whole = (record - record.round()).abs() < 1e-6;
        Some(record.round() as u64).filter(|record| is_whole && (1..file.records()).contains(record))
    };
    let Some(records) = lists.back().and_then(first_added) else { return Ok(()) };
    lists.pop_back();
    file.rewrite(records, lists)
}
