//! Writes the night's BDF+ on a thread of its own, so that a slow disk never delays a pulse.

#[cfg(feature = "encryption")]
mod encryption;
#[cfg(not(feature = "encryption"))]
#[path = "no_encryption.rs"]
mod encryption;
mod export;
mod writer_thread;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use anyhow::{Context, Result, anyhow};
use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::{Annotation, StartTime};

pub(crate) use self::encryption::check_keys;
pub use self::encryption::decrypt;
pub use self::export::export_edf;
use self::writer_thread::{Job, Store, WriterThread};
use crate::Summary;
use crate::source::StreamInfo;
use crate::sync::lock;

/// The longest text of an annotation that [`ANNOTATION_BYTES`] has room for.
pub(crate) const MOST_TEXT_BYTES: usize = 300;
const ANNOTATION_BYTES: usize = 360;
const FULL_SCALE_COUNTS: i32 = (1 << 23) - 1;
/// About a minute of a stalled disk.
const QUEUE: usize = 4096;

pub(crate) struct Recorder {
    pub path: PathBuf,
    /// Rounds as the file does, and stores nothing.
    scale: Writer<io::Sink>,
    jobs: SyncSender<Job>,
    failure: Arc<Mutex<Option<String>>>,
    thread: JoinHandle<Result<()>>,
}

impl Recorder {
    /// Starts `night.bdf`, or `night.bdf.age` if there are keys. The summary goes in the folder `night`.
    pub(crate) fn create(
        night: &Path,
        source: &StreamInfo,
        start: StartTime,
        keys: &[String],
    ) -> Result<Self> {
        let layout = layout(source, start)?;
        let path = night.with_extension(if keys.is_empty() { "bdf" } else { "bdf.age" });
        let store: Box<dyn Store> = match keys {
            [] => Box::new(Writer::create(&path, layout.clone())?),
            keys => encryption::create(&path, layout.clone(), keys)?,
        };
        let failure = Arc::default();
        let writer = WriterThread::new(store, source, night.to_owned(), Arc::clone(&failure));
        let (jobs, queue) = sync_channel(QUEUE);
        let thread = std::thread::Builder::new().name("recorder".into()).spawn(move || writer.run(&queue))?;
        Ok(Self { path, scale: Writer::new(io::sink(), layout)?, jobs, failure, thread })
    }

    /// The value that a reader of the file will get. The loop is fed this, so that a replay is exact.
    pub(crate) fn stored(&self, uv: f32) -> f32 {
        self.scale.quantize(0, uv.into()).map_or(uv, |uv| uv as f32)
    }

    /// Takes interleaved samples from the night's sample `first` on. A jump is a gap.
    pub(crate) fn samples(&self, first: u64, uv: Vec<f32>) {
        self.send(Job::Samples { first, uv });
    }

    pub(crate) fn annotate(&self, mut annotation: Annotation) {
        annotation.text.truncate(annotation.text.floor_char_boundary(MOST_TEXT_BYTES));
        self.send(Job::Annotation(annotation));
    }

    pub(crate) fn summarise(&self, summary: &Summary) {
        self.send(Job::Summary(summary.clone()));
    }

    /// Why the disk is not taking the recording just now, if so.
    pub(crate) fn failure(&self) -> Option<String> {
        lock(&self.failure).clone()
    }

    pub(crate) fn finish(self) -> Result<PathBuf> {
        drop(self.jobs);
        let closed = self.thread.join().unwrap_or_else(|_| Err(anyhow!("the recorder crashed")));
        closed
            .with_context(|| format!("the end of the night is lost; {} has the rest", self.path.display()))?;
        Ok(self.path)
    }

    fn send(&self, job: Job) {
        if self.jobs.send(job).is_err() {
            *lock(&self.failure) = Some("the recorder crashed".to_owned());
        }
    }
}

/// The fewest seconds that hold a whole number of samples.
fn record_s(rate_hz: f64) -> Result<f64> {
    let is_whole = |record_s: &f64| (record_s * rate_hz + 1e-7).fract() < 2e-7;
    let record_s = (1..=100).map(f64::from).find(is_whole);
    record_s.with_context(|| format!("BDF cannot hold a sample rate of {rate_hz} Hz"))
}

fn layout(source: &StreamInfo, start: StartTime) -> Result<Layout> {
    let record_s = record_s(source.rate_hz)?;
    let full_scale_uv = f64::from(source.full_scale_uv.round());
    let signal = |label| {
        Signal::new(label, "uV", source.rate_hz, -full_scale_uv..=full_scale_uv)
            .digital_range(-FULL_SCALE_COUNTS..=FULL_SCALE_COUNTS)
    };
    let layout = Layout::new(Format::Bdf).start(start).equipment(&source.equipment).record_s(record_s);
    Ok(source
        .labels
        .iter()
        .map(signal)
        .fold(layout.annotation_bytes(ANNOTATION_BYTES * record_s as usize), Layout::signal))
}

#[cfg(test)]
mod tests;
