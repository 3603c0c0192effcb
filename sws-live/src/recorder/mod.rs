//! Writes the night's BDF+ on a thread of its own, so that no disk ever delays a pulse.

mod backlog;
mod bdf_file;
#[cfg(feature = "encryption")]
mod encryption;
#[cfg(not(feature = "encryption"))]
#[path = "no_encryption.rs"]
mod encryption;
mod export;
mod join;
mod records;
mod rescue;
mod writer_thread;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::{Annotation, StartTime};

use self::backlog::Backlog;
use self::bdf_file::BdfFile;
pub(crate) use self::encryption::check_keys;
pub use self::encryption::decrypt;
pub use self::export::export_edf;
pub use self::join::{JoinError, join};
use self::records::Header;
use self::writer_thread::{Encoder, Store, WriterThread};
use crate::archive::Archive;
use crate::source::StreamInfo;
use crate::{Summary, disk};

/// The longest text of an annotation that [`ANNOTATION_BYTES`] has room for.
pub(crate) const MOST_TEXT_BYTES: usize = 300;
const ANNOTATION_BYTES: usize = 480;
const FULL_SCALE_COUNTS: i32 = (1 << 23) - 1;
/// How long a disk may keep silent at the end of a night, before the rest is saved elsewhere.
const CLOSING_PATIENCE: Duration = Duration::from_secs(10);

pub(crate) struct Recorder {
    pub path: PathBuf,
    folder: PathBuf,
    source: StreamInfo,
    start: StartTime,
    keys: Vec<String>,
    /// Rounds as the file does, and stores nothing.
    scale: Writer<io::Sink>,
    writer: WriterThread,
}

/// A recording that is closed.
pub(crate) struct Closed {
    pub path: PathBuf,
    /// What the user needs to know about it.
    pub warnings: Vec<String>,
}

impl Recorder {
    /// Starts a new night in the archive, and gives its id. Fails if the disk does not answer.
    pub(crate) fn begin(
        archive: &Arc<Archive>,
        source: &StreamInfo,
        start: StartTime,
        keys: &[String],
    ) -> Result<(String, Self)> {
        let folder = archive.folder.clone();
        let (archive, source, keys) = (Arc::clone(archive), source.clone(), keys.to_vec());
        let begun = disk::in_background(move || {
            let id = archive.claim(start)?;
            let recorder = Self::create(&archive.folder.join(&id), &source, start, &keys)?;
            Ok((id, recorder))
        });
        begun.wait().with_context(|| format!("cannot start a recording in {}", folder.display()))
    }

    /// Starts `night.bdf`, or `night.bdf.age` if there are keys. The summary goes in the folder `night`.
    fn create(night: &Path, source: &StreamInfo, start: StartTime, keys: &[String]) -> Result<Self> {
        let open = |path: &Path, header| create_store(path, header, keys);
        Self::with_store(night, source, start, keys, backlog::MOST_BYTES, open)
    }

    fn with_store(
        night: &Path,
        source: &StreamInfo,
        start: StartTime,
        keys: &[String],
        most_waiting_bytes: usize,
        open: impl FnOnce(&Path, Header) -> Result<Box<dyn Store>>,
    ) -> Result<Self> {
        let (layout, channels) = (layout(source, start)?, source.labels.len());
        let encoder = Encoder::new(layout.clone(), channels)?;
        let backlog = Backlog::new(channels, source.rate_hz, encoder.header.record_s, most_waiting_bytes);
        let path = night.with_extension(extension(keys));
        let store = open(&path, encoder.header.clone())?;
        Ok(Self {
            path,
            folder: night.to_owned(),
            source: source.clone(),
            start,
            keys: keys.to_vec(),
            scale: Writer::new(io::sink(), layout)?,
            writer: WriterThread::spawn(store, encoder, backlog)?,
        })
    }

    /// The value that a reader of the file will get. The loop is fed this, so that a replay is exact.
    pub(crate) fn stored(&self, uv: f32) -> f32 {
        self.scale.quantize(0, uv.into()).map_or(uv, |uv| uv as f32)
    }

    /// Takes interleaved samples from the night's sample `first` on. A jump is a gap.
    pub(crate) fn samples(&self, first: u64, uv: Vec<f32>) {
        let backlog = &mut self.writer.state().backlog;
        let records = backlog.records();
        backlog.add_samples(first, &uv);
        if backlog.records() > records {
            self.writer.wake();
        }
    }

    pub(crate) fn annotate(&self, annotation: Annotation) {
        self.writer.state().backlog.annotate(annotation);
    }

    /// Why a marker would not be kept just now, if so.
    pub(crate) fn refusal_of_markers(&self) -> Option<String> {
        self.writer.state().backlog.refusal_of_markers()
    }

    pub(crate) fn summarise(&self, summary: &Summary) {
        self.writer.state().summary = Some((summary.clone(), self.folder.clone()));
        self.writer.wake();
    }

    /// Why the disk is not taking the recording just now, if so.
    pub(crate) fn failure(&self) -> Option<String> {
        let failure = self.writer.failure(disk::PATIENCE);
        failure.or_else(|| self.is_losing_eeg().then(|| "the disk is too slow".to_owned()))
    }

    /// Whether so much waits for the disk that no more is kept.
    pub(crate) fn is_losing_eeg(&self) -> bool {
        self.writer.state().backlog.is_full()
    }

    /// A sentence for each kind of loss so far.
    pub(crate) fn losses(&self) -> Vec<String> {
        let backlog::Loss { eeg_s, annotations } = self.writer.state().backlog.loss();
        let mut sentences = Vec::new();
        if eeg_s > 0.0 {
            sentences
                .push(format!("{eeg_s:.1} s of EEG were lost for want of a disk, and are marked as a gap."));
        }
        if annotations > 0 {
            let why = "there were too many, or their times were impossible";
            sentences.push(format!("{annotations} markers or log entries were not recorded: {why}."));
        }
        sentences
    }

    /// Waits for the disk. If that fails, the error says where the rest of the night has been saved.
    pub(crate) fn finish(self) -> Result<Closed> {
        self.finish_or_rescue(CLOSING_PATIENCE, &rescue::places())
    }

    fn finish_or_rescue(mut self, patience: Duration, places: &[rescue::Place]) -> Result<Closed> {
        let closed = self.writer.close(patience);
        let mut warnings = self.losses();
        match closed {
            Ok(remark) => warnings.extend(remark),
            Err(error) => {
                warnings.insert(0, rescue::save_rest(&self, places));
                anyhow::bail!("cannot finish {}: {error:#}. {}", self.path.display(), warnings.join(" "));
            }
        }
        Ok(Closed { path: self.path, warnings })
    }
}

fn extension(keys: &[String]) -> &'static str {
    if keys.is_empty() { "bdf" } else { "bdf.age" }
}

fn create_store(path: &Path, header: Header, keys: &[String]) -> Result<Box<dyn Store>> {
    if !keys.is_empty() {
        return encryption::create(path, header, keys);
    }
    Ok(Box::new(BdfFile::create(path, header).with_context(|| format!("cannot create {}", path.display()))?))
}

/// The fewest seconds that hold a whole number of samples. Up to a record is lost in a crash, so in place of a
/// long one it is a second and a few microseconds, where those do.
fn record_s(rate_hz: f64) -> Result<f64> {
    let is_whole = |record_s: &f64| (record_s * rate_hz + 1e-7).fract() < 2e-7;
    let about_one_s = (rate_hz.ceil() / rate_hz * 1e6).round() / 1e6;
    let record_s = [1.0, 2.0, 3.0, about_one_s].into_iter().chain((4..=100).map(f64::from)).find(is_whole);
    record_s.with_context(|| format!("BDF cannot hold a sample rate of {rate_hz} Hz"))
}

fn layout(source: &StreamInfo, start: StartTime) -> Result<Layout> {
    let record_s = record_s(source.rate_hz)?;
    let voltage = ("uV", f64::from(source.full_scale_uv.round()));
    let signal = |(channel, label)| {
        let (unit, full_scale) =
            source.other_signal(channel).map_or(voltage, |other| (&other.unit, other.full_scale));
        Signal::new(label, unit, source.rate_hz, -full_scale..=full_scale)
            .digital_range(-FULL_SCALE_COUNTS..=FULL_SCALE_COUNTS)
    };
    let layout = Layout::new(Format::Bdf).start(start).equipment(&source.equipment).record_s(record_s);
    Ok(source
        .labels
        .iter()
        .enumerate()
        .map(signal)
        .fold(layout.annotation_bytes(ANNOTATION_BYTES * record_s as usize), Layout::signal))
}

#[cfg(test)]
mod tests;
