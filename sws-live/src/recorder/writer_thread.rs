//! The thread that takes a night from memory to the disk. Only it ever waits for the disk.

use std::io;
use std::path::PathBuf;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use sws_lab::edf::{Layout, Writer};

use super::backlog::{Backlog, MARKER_PREFIX, Progress};
use super::records::{self, Header, Lists};
use crate::Summary;
use crate::sync::lock;

/// How often the file is flushed to the disk, or a disk that refused is tried again.
const PERIOD: Duration = Duration::from_secs(1);
/// The log's header is longer than a record's room. It gets so many records to find a place in.
const OPENING_RECORDS: u64 = 12;
const CRASHED: &str = "the recorder crashed";

/// Where a night is written. Each method takes the annotations that it has stored from the front of `waiting`.
pub(super) trait Store: Send {
    /// How many records it holds.
    fn records(&self) -> u64;
    /// Adds the next record, whole or not at all.
    fn append(&mut self, samples: &[u8], waiting: &mut Lists) -> io::Result<()>;
    /// Stores the annotations now. With `may_wait`, only those that it has room for.
    fn annotate(&mut self, waiting: &mut Lists, may_wait: bool) -> io::Result<()>;
    /// Returns once all that it has taken would outlast a power cut.
    fn sync(&mut self) -> io::Result<()>;
    /// Gives whatever the user needs to know about the files.
    fn close(self: Box<Self>) -> io::Result<Option<String>>;
}

/// Turns microvolts into a record's bytes.
pub(super) struct Encoder {
    writer: Writer<Vec<u8>>,
    channels: usize,
    pub header: Header,
}

impl Encoder {
    pub(super) fn new(layout: Layout, channels: usize) -> Result<Self> {
        let mut writer = Writer::new(Vec::new(), layout)?;
        let header = Header::read(writer.get_mut().as_slice())?;
        Ok(Self { writer, channels, header: header.with_room(header.usual_room()) })
    }

    /// `uv` is interleaved, and repeats until it has given so many values.
    fn encode(&mut self, uv: &[f32], values: usize) -> io::Result<&[u8]> {
        self.writer.get_mut().clear();
        for (&uv, channel) in uv.iter().cycle().zip((0..self.channels).cycle()).take(values) {
            self.writer.push(channel, uv.into()).map_err(io::Error::other)?;
        }
        Ok(&self.writer.get_mut()[..self.header.sample_bytes])
    }
}

/// What the writer and the night share. Nobody holds its lock while waiting for the disk.
pub(super) struct State {
    pub backlog: Backlog,
    /// The latest that is not stored, and its folder.
    pub summary: Option<(Summary, PathBuf)>,
    refusal: Option<String>,
    /// When the writer last asked the disk for something, unless it is idle.
    busy_since: Option<Instant>,
}

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

pub(super) struct WriterThread {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<io::Result<Option<String>>>>,
}

impl WriterThread {
    pub(super) fn spawn(store: Box<dyn Store>, encoder: Encoder, backlog: Backlog) -> io::Result<Self> {
        let state = Mutex::new(State { backlog, summary: None, refusal: None, busy_since: None });
        let shared = Arc::new(Shared { state, changed: Condvar::new() });
        let worker = Worker { store, encoder, shared: Arc::clone(&shared), waiting: Lists::new(), taken: 0 };
        let thread = std::thread::Builder::new().name("recorder".into()).spawn(move || worker.run())?;
        Ok(Self { shared, thread: Some(thread) })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.shared.state)
    }

    /// Tells the writer of a new record or summary, or of the end.
    pub(super) fn wake(&self) {
        self.shared.changed.notify_one();
    }

    /// Why nothing is being stored, if so. A disk gets `patience` to answer.
    pub(super) fn failure(&self, patience: Duration) -> Option<String> {
        if self.thread.as_ref().is_some_and(JoinHandle::is_finished) {
            return Some(CRASHED.to_owned());
        }
        if self.is_stalled(patience) {
            Some(crate::disk::STALLED.to_owned())
        } else {
            self.state().refusal.clone()
        }
    }

    /// Ends the night and waits until it is stored, for as long as the disk answers within `patience`.
    /// A writer that is given up on still finishes the file if the disk comes back.
    pub(super) fn close(&mut self, patience: Duration) -> Result<Option<String>> {
        self.state().backlog.close();
        self.wake();
        let Some(thread) = self.thread.take() else { return Ok(None) };
        while !thread.is_finished() {
            if self.is_stalled(patience) {
                bail!(crate::disk::STALLED);
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(thread.join().map_err(|_| anyhow!(CRASHED))??)
    }

    fn is_stalled(&self, patience: Duration) -> bool {
        self.state().busy_since.is_some_and(|since| since.elapsed() > patience)
    }
}

impl Drop for WriterThread {
    fn drop(&mut self) {
        self.state().backlog.close();
        self.wake();
    }
}

struct Worker {
    store: Box<dyn Store>,
    encoder: Encoder,
    shared: Arc<Shared>,
    /// Annotations that have been taken from the backlog, and that the store has not taken yet.
    waiting: Lists,
    /// How many of the night's annotations have been taken from the backlog.
    taken: u64,
}

impl Worker {
    fn run(mut self) -> io::Result<Option<String>> {
        let mut due = Instant::now() + PERIOD;
        while self.wait_for_work(due) {
            let appended = self.append_records();
            if appended.is_err() || Instant::now() >= due {
                due = Instant::now() + PERIOD;
                let committed = self.commit(false);
                self.state().refusal = appended.and(committed).err().map(|error| error.to_string());
            }
            self.save_summary();
        }
        self.close()
    }

    fn close(mut self) -> io::Result<Option<String>> {
        loop {
            let appended = self.append_records();
            let is_whole = self.store.records() == self.state().backlog.records();
            appended.and(self.commit(is_whole))?;
            if is_whole {
                break;
            }
        }
        let summary = self.busy().summary.take();
        let remark = self.store.close()?;
        summary.into_iter().for_each(save);
        Ok(remark)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.shared.state)
    }

    /// The state, just before the disk is asked for something.
    fn busy(&self) -> MutexGuard<'_, State> {
        let mut state = self.state();
        state.busy_since = Some(Instant::now());
        state
    }

    /// Waits for something to write, or until `due`. Says whether the night goes on.
    fn wait_for_work(&self, due: Instant) -> bool {
        let written = self.store.records();
        let is_idle = |state: &mut State| {
            let has_summary = state.summary.as_ref().is_some_and(|(summary, _)| !summary.finished);
            let has_work = state.backlog.records() > written || has_summary;
            (!has_work || state.refusal.is_some()) && !state.backlog.is_closed()
        };
        let mut state = self.state();
        state.busy_since = None;
        let left = due.saturating_duration_since(Instant::now());
        let waited = self.shared.changed.wait_timeout_while(state, left, is_idle);
        !waited.unwrap_or_else(PoisonError::into_inner).0.backlog.is_closed()
    }

    /// Writes the records that wait, for one period at most.
    fn append_records(&mut self) -> io::Result<()> {
        let began = Instant::now();
        let values = self.state().backlog.record_values();
        loop {
            let Some(uv) = self.busy().backlog.record(self.store.records()) else { return Ok(()) };
            self.take_annotations(self.store.records())?;
            self.store.append(self.encoder.encode(&uv, values)?, &mut self.waiting)?;
            if began.elapsed() >= PERIOD {
                return Ok(());
            }
        }
    }

    fn take_annotations(&mut self, record: u64) -> io::Result<()> {
        let due: Vec<_> = self.state().backlog.annotations(self.taken, record).cloned().collect();
        for annotation in &due {
            self.waiting.push_back(records::encode(annotation)?);
            self.taken += 1;
        }
        Ok(())
    }

    /// Stores the annotations so far, flushes, and lets the backlog forget what is then safe.
    fn commit(&mut self, is_last: bool) -> io::Result<()> {
        let records = self.store.records();
        self.take_annotations(records)?;
        let is_urgent = |list: &Vec<u8>| {
            [MARKER_PREFIX, "BAD"].iter().any(|words| records::text_starts_with(list, words))
        };
        let may_wait = !is_last && records < OPENING_RECORDS && !self.waiting.iter().any(is_urgent);
        let stored = self.busy().backlog.stored();
        let annotated = self.store.annotate(&mut self.waiting, may_wait);

        let progress = Progress { records, annotations: self.taken - self.waiting.len() as u64 };
        if progress != stored {
            drop(self.busy());
            self.store.sync()?;
            self.state().backlog.release(progress);
        }
        annotated
    }

    /// That of a finished night waits until its recording is closed.
    fn save_summary(&self) {
        let summary = self.busy().summary.take_if(|(summary, _)| !summary.finished);
        summary.into_iter().for_each(save);
    }
}

/// The recording holds all that is in a summary, so one that is not stored stops nothing.
fn save((summary, folder): (Summary, PathBuf)) {
    let _ = summary.save(&folder);
}
