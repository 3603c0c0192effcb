//! Encryption with `age`, such that no plain EEG ever touches the disk and a crash loses none.
//!
//! An `age` file is sealed 64 KiB at a time, which is a minute of EEG, and is only whole once it is closed.
//! So each record and each annotation also goes at once into a journal beside the file, in `age` messages of
//! their own. A clean end deletes the journal; after a crash, [`decrypt`] reads it instead.
//!
//! The journal is [`JOURNAL_MAGIC`], then for each message its length (32 bits, little-endian) and bytes. A
//! message holds the length of some annotations, those annotations, and then the BDF+ file's next bytes,
//! which have none. In version 1 it held only the file's next bytes, annotations included.

mod decryption;

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use age::Encryptor;
use age::stream::StreamWriter;
use age::x25519::Recipient;
use anyhow::{Context, Result, anyhow};
use sws_lab::Annotation;
use sws_lab::night_log::Entry;

pub use self::decryption::decrypt;
use super::backlog::{MARKER_PREFIX, PADDING};
use super::records::{self, Header, Lists};
use super::writer_thread::Store;
use crate::sync::lock;

const JOURNAL_MAGIC: &[u8] = b"slowwave age journal 2\n";
/// Past this, a marker does not wait for room in the `age` file, and only the journal has it.
const MOST_UNPLACED_BYTES: usize = 1 << 20;

pub(crate) fn check_keys(keys: &[String]) -> Result<()> {
    recipients(keys).map(drop)
}

/// Starts a recording that only these public keys' owners can read.
pub(super) fn create(path: &Path, header: Header, keys: &[String]) -> Result<Box<dyn Store>> {
    Ok(Box::new(EncryptedFile::create(path, header, recipients(keys)?)?))
}

fn recipients(keys: &[String]) -> Result<Vec<Recipient>> {
    // The text is not repeated, in case it is the secret key.
    let wrong = |n| anyhow!("key {n} of recording.encrypt_to is not a public key from age-keygen (age1…)");
    keys.iter().zip(1..).map(|(key, n): (_, usize)| key.parse().map_err(|_| wrong(n))).collect()
}

fn journal_path(path: &Path) -> PathBuf {
    path.with_added_extension("journal")
}

/// A file that takes each piece whole or not at all, so that a failed one can be given again.
struct Appender {
    file: File,
    end: u64,
}

impl Appender {
    fn create(path: &Path) -> Result<Self> {
        let file = File::create_new(path).with_context(|| format!("cannot create {}", path.display()))?;
        Ok(Self { file, end: 0 })
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.end))?;
        self.file.write_all(bytes).inspect_err(|_| _ = self.file.set_len(self.end))?;
        self.end += bytes.len() as u64;
        Ok(())
    }
}

/// Ciphertext on its way to the file. `age` cannot go on after a failed write, and this never fails.
#[derive(Clone, Default)]
struct PendingBytes(Arc<Mutex<Vec<u8>>>);

impl PendingBytes {
    fn empty_into(&self, file: &mut Appender) -> io::Result<()> {
        let mut bytes = lock(&self.0);
        file.append(&bytes).map(|()| bytes.clear())
    }
}

impl Write for PendingBytes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        lock(&self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct EncryptedFile {
    path: PathBuf,
    header: Header,
    recipients: Vec<Recipient>,
    journal: Appender,
    stream: StreamWriter<PendingBytes>,
    pending: PendingBytes,
    file: Appender,
    records: u64,
    /// Annotations that the journal has, and that wait for room in the records of the `age` file.
    unplaced: Lists,
    lacks_markers: bool,
}

fn encrypt_into<W: Write>(recipients: &[Recipient], sink: W) -> io::Result<StreamWriter<W>> {
    let encryptor = Encryptor::with_recipients(recipients.iter().map(|key| key as &dyn age::Recipient));
    encryptor.map_err(io::Error::other)?.wrap_output(sink)
}

impl EncryptedFile {
    fn create(path: &Path, header: Header, recipients: Vec<Recipient>) -> Result<Self> {
        let (file, mut journal) = (Appender::create(path)?, Appender::create(&journal_path(path))?);
        journal.append(JOURNAL_MAGIC)?;
        let pending = PendingBytes::default();
        let mut stream = encrypt_into(&recipients, pending.clone())?;
        let header_bytes = header.to_bytes(None);
        stream.write_all(&header_bytes)?;
        let mut created = Self {
            path: path.to_owned(),
            header,
            recipients,
            journal,
            stream,
            pending,
            file,
            records: 0,
            unplaced: Lists::new(),
            lacks_markers: false,
        };
        created.write_message(&mut Lists::new(), &header_bytes)?;
        Ok(created)
    }

    /// Puts annotations and the file's next bytes in the journal.
    fn write_message(&mut self, lists: &mut Lists, file_bytes: &[u8]) -> io::Result<()> {
        let mut message = encrypt_into(&self.recipients, Vec::new())?;
        message.write_all(&(records::total_bytes(lists) as u32).to_le_bytes())?;
        lists.iter().try_for_each(|list| message.write_all(list))?;
        message.write_all(file_bytes)?;
        let message = message.finish()?;
        self.journal.append(&[&(message.len() as u32).to_le_bytes(), &message[..]].concat())?;
        self.keep_for_the_file(lists)
    }

    fn keep_for_the_file(&mut self, lists: &mut Lists) -> io::Result<()> {
        let mut unplaced_bytes = records::total_bytes(&self.unplaced);
        for list in lists.drain(..) {
            if unplaced_bytes < MOST_UNPLACED_BYTES || !records::text_starts_with(&list, MARKER_PREFIX) {
                unplaced_bytes += list.len();
                self.unplaced.push_back(list);
            } else if !std::mem::replace(&mut self.lacks_markers, true) {
                let note = Entry::Note("from here on, some markers are only in the journal".to_owned());
                self.unplaced.push_back(records::encode(&note.at(self.end_s()))?);
            }
        }
        Ok(())
    }

    fn write_record(&mut self, samples: &[u8]) -> io::Result<()> {
        self.stream.write_all(&self.header.record(self.records, samples, &mut self.unplaced)?)?;
        self.records += 1;
        Ok(())
    }

    fn end_s(&self) -> f64 {
        self.records as f64 * self.header.record_s
    }

    /// What is encrypted cannot be changed, so the annotations that are left get records of their own.
    /// Those are marked as padding, and [`decrypt`] takes them away again.
    fn write_unplaced(&mut self) -> io::Result<()> {
        let Some(needed) = records::records_needed(&self.unplaced, self.header.room).filter(|&n| n > 0)
        else {
            return Ok(());
        };
        // One more holds the mark itself.
        let extra = needed + 1;
        let padding = Annotation::new(self.end_s(), PADDING).lasting(extra as f64 * self.header.record_s);
        self.unplaced.push_back(records::encode(&padding)?);
        let zeros = vec![0; self.header.sample_bytes];
        for _ in 0..extra {
            self.write_record(&zeros)?;
            self.pending.empty_into(&mut self.file)?;
        }
        Ok(())
    }
}

impl Store for EncryptedFile {
    fn records(&self) -> u64 {
        self.records
    }

    fn append(&mut self, samples: &[u8], waiting: &mut Lists) -> io::Result<()> {
        self.pending.empty_into(&mut self.file)?;
        self.write_message(waiting, &self.header.record(self.records, samples, &mut Lists::new())?)?;
        self.write_record(samples)
    }

    fn annotate(&mut self, waiting: &mut Lists, _: bool) -> io::Result<()> {
        if waiting.is_empty() { Ok(()) } else { self.write_message(waiting, &[]) }
    }

    fn sync(&mut self) -> io::Result<()> {
        self.journal.file.sync_data()
    }

    fn close(mut self: Box<Self>) -> io::Result<Option<String>> {
        self.write_unplaced()?;
        self.stream.finish()?.empty_into(&mut self.file)?;
        self.file.file.sync_data()?;
        drop(self.journal);
        let journal = journal_path(&self.path);
        if self.lacks_markers {
            let why = "it has markers that the recording had no room for, and `sws decrypt` reads it";
            return Ok(Some(format!("Keep {} beside the recording: {why}.", journal.display())));
        }
        fs::remove_file(journal).map(|()| None)
    }
}
