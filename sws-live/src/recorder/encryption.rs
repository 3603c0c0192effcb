//! Encryption with `age`, such that no plain EEG ever touches the disk and a crash loses none.
//!
//! An `age` file is sealed 64 KiB at a time, which is a minute of EEG, and is only whole once it is closed.
//! So each record also goes, as an `age` message of its own, into a journal beside the file. A clean end
//! deletes the journal; after a crash, [`decrypt`] reads it instead.
//!
//! The journal is [`JOURNAL_MAGIC`], then for each message its length (32 bits, little-endian) and bytes.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use age::stream::StreamWriter;
use age::x25519::Recipient;
use age::{Decryptor, Encryptor, Identity, IdentityFile};
use anyhow::{Context, Result, anyhow, ensure};
use sws_lab::edf::{Layout, Writer};

use super::writer_thread::{Medium, Store};
use crate::sync::lock;

const JOURNAL_MAGIC: &[u8] = b"slowwave age journal 1\n";
/// A power cut can leave zeros anywhere in so many of the journal's last messages.
const UNSYNCED_MESSAGES: usize = 3;

pub(crate) fn check_keys(keys: &[String]) -> Result<()> {
    recipients(keys).map(drop)
}

/// Starts a recording that only these public keys' owners can read.
pub(super) fn create(path: &Path, layout: Layout, keys: &[String]) -> Result<Box<dyn Store>> {
    let file = EncryptedFile::create(path, recipients(keys)?)?;
    Ok(Box::new(Writer::new(file, layout)?))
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
        self.file.write_all(bytes)?;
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
    recipients: Vec<Recipient>,
    journal: Appender,
    stream: StreamWriter<PendingBytes>,
    pending: PendingBytes,
    file: Appender,
}

fn encrypt_into<W: Write>(recipients: &[Recipient], sink: W) -> io::Result<StreamWriter<W>> {
    let encryptor = Encryptor::with_recipients(recipients.iter().map(|key| key as &dyn age::Recipient));
    encryptor.map_err(io::Error::other)?.wrap_output(sink)
}

impl EncryptedFile {
    fn create(path: &Path, recipients: Vec<Recipient>) -> Result<Self> {
        let (file, mut journal) = (Appender::create(path)?, Appender::create(&journal_path(path))?);
        journal.append(JOURNAL_MAGIC)?;
        let pending = PendingBytes::default();
        let stream = encrypt_into(&recipients, pending.clone())?;
        Ok(Self { path: path.to_owned(), recipients, journal, stream, pending, file })
    }

    fn close(mut self) -> Result<()> {
        self.stream.finish()?.empty_into(&mut self.file)?;
        self.file.file.sync_data()?;
        drop(self.journal);
        Ok(fs::remove_file(journal_path(&self.path))?)
    }
}

impl Medium for EncryptedFile {
    fn sync(writer: &mut Writer<Self>) -> Result<()> {
        Ok(writer.get_mut().flush()?)
    }

    fn finish(writer: Writer<Self>) -> Result<()> {
        writer.into_inner()?.close()
    }
}

impl Write for EncryptedFile {
    fn write(&mut self, plain: &[u8]) -> io::Result<usize> {
        self.pending.empty_into(&mut self.file)?;
        let mut message = encrypt_into(&self.recipients, Vec::new())?;
        message.write_all(plain)?;
        let message = message.finish()?;
        self.journal.append(&[&(message.len() as u32).to_le_bytes(), &message[..]].concat())?;
        self.stream.write_all(plain)?;
        Ok(plain.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.journal.file.sync_data()
    }
}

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

    let mut file = File::options().read(true).write(true).create_new(true).open(out);
    let file = file.as_mut().map_err(|error| anyhow!("cannot create {}: {error}", out.display()))?;
    let read = || {
        let extent =
            if from_journal { read_journal(input, &keys, file)? } else { read_message(input, &keys, file)? };
        count_records(file).map(|()| extent)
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

/// Reads up to the first message that is not whole, which is where the night was cut.
fn read_journal(mut journal: impl BufRead, keys: &[Box<dyn Identity>], out: &mut File) -> Result<Extent> {
    let mut magic = [0; JOURNAL_MAGIC.len()];
    journal.read_exact(&mut magic)?;
    ensure!(magic == JOURNAL_MAGIC, "its journal is not one that this sws can read");
    let mut last_whole_bytes = None;
    while let Some(message) = next_message(&mut journal)? {
        let mut plain = Vec::new();
        if let Err(error) = read_message(&message[..], keys, &mut plain) {
            // If not even the first opens, it is the key that is wrong.
            let message_bytes = last_whole_bytes.ok_or(error)?;
            let rest = message.as_slice().chain(journal).bytes();
            let unread_bytes = rest.map_while(Result::ok).filter(|&byte| byte != 0).count();
            let is_the_end = unread_bytes <= UNSYNCED_MESSAGES * message_bytes;
            return Ok(if is_the_end { Extent::ToTheEnd } else { Extent::UpToDamage });
        }
        out.write_all(&plain)?;
        last_whole_bytes = Some(message.len());
    }
    Ok(Extent::ToTheEnd)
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

/// Fills in the header's record count, which could not be known when the header was encrypted.
fn count_records(file: &mut File) -> Result<()> {
    const COUNT_AT: u64 = 236;
    const SIGNALS_AT: u64 = 252;
    let size = file.metadata()?.len();
    let mut number = |offset: u64, width: usize| -> Result<u64> {
        let mut field = vec![0; width];
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(&mut field)?;
        String::from_utf8_lossy(&field).trim().parse().context("it does not hold a BDF+ recording")
    };
    let signals = number(SIGNALS_AT, 4)?;
    let samples: u64 = (0..signals).map(|n| number(256 + 216 * signals + 8 * n, 8)).sum::<Result<_>>()?;
    let records = size.saturating_sub(256 * (signals + 1)) / (3 * samples).max(1);
    file.seek(SeekFrom::Start(COUNT_AT))?;
    Ok(file.write_all(format!("{records:<8}").as_bytes())?)
}
