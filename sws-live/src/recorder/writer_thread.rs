//! The recorder's thread. While the disk refuses, it keeps the night in memory and tries again.

use std::collections::VecDeque;
use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use sws_lab::Annotation;
use sws_lab::edf::Writer;
use sws_lab::night_log::Entry;

use crate::Summary;
use crate::source::StreamInfo;
use crate::sync::lock;
use crate::time::now_s;

/// How often the file is flushed to the disk, or a disk that refused is tried again.
const PERIOD_S: f64 = 1.0;
/// 128 MB: over 4 hours of 8 channels at 250 Hz. Later samples become a gap.
const MOST_WAITING_VALUES: usize = 32 << 20;

pub(super) enum Job {
    Samples { first: u64, uv: Vec<f32> },
    Annotation(Annotation),
    Summary(Summary),
}

/// A writer that keeps a sample which it fails to store, and tries again with the next.
pub(super) trait Store: Send {
    fn push(&mut self, channel: usize, uv: f32) -> Result<()>;
    fn annotate(&mut self, annotation: &Annotation) -> Result<()>;
    fn sync(&mut self) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<()>;
}

/// What a [`Writer`] writes into, and how that is made safe and closed.
pub(super) trait Medium: Write + Send + Sized {
    fn sync(writer: &mut Writer<Self>) -> Result<()>;
    fn finish(writer: Writer<Self>) -> Result<()>;
}

impl Medium for File {
    fn sync(writer: &mut Writer) -> Result<()> {
        Ok(writer.sync()?)
    }

    fn finish(writer: Writer) -> Result<()> {
        Ok(writer.finish()?)
    }
}

impl<M: Medium> Store for Writer<M> {
    fn push(&mut self, channel: usize, uv: f32) -> Result<()> {
        Ok(Writer::push(self, channel, uv.into())?)
    }

    fn annotate(&mut self, annotation: &Annotation) -> Result<()> {
        Ok(Writer::annotate(self, annotation)?)
    }

    fn sync(&mut self) -> Result<()> {
        M::sync(self)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        M::finish(*self)
    }
}

pub(super) struct WriterThread {
    store: Box<dyn Store>,
    channels: usize,
    rate_hz: f64,
    folder: PathBuf,
    failure: Arc<Mutex<Option<String>>>,
    /// Samples of each channel given to the store.
    written: u64,
    waiting: VecDeque<Job>,
    waiting_values: usize,
    refusal: Option<anyhow::Error>,
    due_s: f64,
}

impl WriterThread {
    pub(super) fn new(
        store: Box<dyn Store>,
        source: &StreamInfo,
        folder: PathBuf,
        failure: Arc<Mutex<Option<String>>>,
    ) -> Self {
        Self {
            store,
            channels: source.labels.len(),
            rate_hz: source.rate_hz,
            folder,
            failure,
            written: 0,
            waiting: VecDeque::new(),
            waiting_values: 0,
            refusal: None,
            due_s: 0.0,
        }
    }

    pub(super) fn run(mut self, jobs: &Receiver<Job>) -> Result<()> {
        jobs.iter().for_each(|job| self.take(job, now_s()));
        self.finish()
    }

    fn take(&mut self, job: Job, now_s: f64) {
        let values = job.values();
        if values == 0 || self.waiting_values < MOST_WAITING_VALUES {
            self.waiting_values += values;
            self.waiting.push_back(job);
        }
        // Only another sample makes the writer try its record again.
        let due = now_s >= self.due_s && values > 0;
        if self.refusal.is_some() && !due {
            return;
        }
        let mut outcome = self.write_waiting();
        if due {
            self.due_s = now_s + PERIOD_S;
            outcome = outcome.and_then(|()| self.store.sync());
        }
        self.refusal = outcome.err();
        *lock(&self.failure) = self.refusal.as_ref().map(|error| format!("{error:#}"));
    }

    fn write_waiting(&mut self) -> Result<()> {
        while let Some(job) = self.waiting.pop_front() {
            self.waiting_values -= job.values();
            match job {
                Job::Samples { first, uv } => self.write_samples(first, &uv)?,
                Job::Annotation(annotation) => self.store.annotate(&annotation)?,
                // The recording holds all that is in a summary, so one that is not stored stops nothing.
                Job::Summary(summary) => _ = summary.save(&self.folder),
            }
        }
        Ok(())
    }

    /// Gives the store every sample even if it fails, so that the channels stay in step.
    fn write_samples(&mut self, first: u64, uv: &[f32]) -> Result<()> {
        let missing = first.saturating_sub(self.written);
        if missing > 0 {
            let gap = Entry::Gap(missing as f64 / self.rate_hz);
            self.store.annotate(&gap.at(self.written as f64 / self.rate_hz))?;
        }
        self.written += missing + (uv.len() / self.channels) as u64;
        let filler = std::iter::repeat_n(f32::NAN, missing as usize * self.channels);
        let values = filler.chain(uv.iter().copied()).zip((0..self.channels).cycle());
        let mut latest = Ok(());
        for (uv, channel) in values {
            latest = self.store.push(channel, uv);
        }
        latest
    }

    fn finish(mut self) -> Result<()> {
        self.write_waiting()?;
        self.store.annotate(&Entry::End.at(self.written as f64 / self.rate_hz))?;
        self.store.finish()
    }
}

impl Job {
    fn values(&self) -> usize {
        if let Self::Samples { uv, .. } = self { uv.len() } else { 0 }
    }
}

#[cfg(test)]
mod tests {
    use std::io;
    use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

    use sws_lab::{ReadOptions, Recording, StartTime};

    use super::*;

    #[derive(Clone, Default)]
    struct Disk {
        bytes: Arc<Mutex<Vec<u8>>>,
        full: Arc<AtomicBool>,
        syncs: Arc<AtomicU32>,
    }

    impl Write for Disk {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            if self.full.load(Relaxed) {
                Err(io::ErrorKind::StorageFull.into())
            } else {
                lock(&self.bytes).write(bytes)
            }
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    impl Medium for Disk {
        fn sync(writer: &mut Writer<Self>) -> Result<()> {
            writer.get_mut().syncs.fetch_add(1, Relaxed);
            Ok(())
        }

        fn finish(writer: Writer<Self>) -> Result<()> {
            Ok(writer.into_inner().map(drop)?)
        }
    }

    fn one_channel_on(disk: &Disk) -> WriterThread {
        let source = StreamInfo::new(100.0, ["EEG 1"]);
        let layout = super::super::layout(&source, StartTime::from_unix_s(1 << 30)).unwrap();
        let store = Box::new(Writer::new(disk.clone(), layout).unwrap());
        WriterThread::new(store, &source, PathBuf::new(), Arc::default())
    }

    fn samples(first: u64, count: usize) -> Job {
        Job::Samples { first, uv: vec![0.0; count] }
    }

    #[test]
    fn each_record_is_written_at_once_and_the_disk_is_synced_every_second() {
        let disk = Disk::default();
        let mut writer = one_channel_on(&disk);
        for tick in 0..40 {
            let (before, now_s) = (lock(&disk.bytes).len(), tick as f64 / 4.0);
            writer.take(Job::Annotation(Entry::Arousal.at(0.0)), now_s);
            assert_eq!(disk.syncs.load(Relaxed), (tick as u32).div_ceil(4));
            writer.take(samples(100 * tick, 100), now_s);
            assert!(lock(&disk.bytes).len() > before && writer.waiting_values == 0);
        }
    }

    #[test]
    fn what_waits_for_a_full_disk_is_bounded_but_keeps_every_annotation() {
        let disk = Disk::default();
        let mut writer = one_channel_on(&disk);
        writer.take(samples(0, 100), 0.0);
        disk.full.store(true, Relaxed);
        writer.take(samples(100, 100), 0.1);
        // 128 MB of zeros, which are never touched and so take no memory.
        for count in [16_000_000, 17_554_431, 1, 100] {
            writer.take(samples(200, count), 0.2);
        }
        writer.take(Job::Annotation(Entry::Arousal.at(0.0)), 0.3);
        let waiting: Vec<usize> = writer.waiting.iter().map(Job::values).collect();
        assert_eq!(waiting, [16_000_000, 17_554_431, 1, 0]);
    }

    #[test]
    fn a_disk_that_is_still_full_at_the_end_is_an_error() {
        let disk = Disk::default();
        let mut writer = one_channel_on(&disk);
        disk.full.store(true, Relaxed);
        writer.take(samples(0, 150), 0.0);
        assert!(writer.finish().unwrap_err().to_string().contains("storage"));
    }

    #[test]
    fn a_disk_that_is_full_for_a_while_is_reported_and_loses_nothing() {
        let source = StreamInfo::new(100.0, ["EEG 1", "EEG 2"]).full_scale_uv(10_000.0);
        let (disk, failure) = (Disk::default(), Arc::default());
        let layout = super::super::layout(&source, StartTime::from_unix_s(1 << 30)).unwrap();
        let store = Box::new(Writer::new(disk.clone(), layout).unwrap());
        let mut writer = WriterThread::new(store, &source, PathBuf::new(), Arc::clone(&failure));
        for block in 0..300 {
            disk.full.store((95..200).contains(&block), Relaxed);
            let uv = (10 * block..10 * block + 10).flat_map(|n| [n as f32, -(n as f32)]).collect();
            writer.take(Job::Samples { first: 10 * block, uv }, block as f64 / 10.0);
            writer.take(Job::Annotation(Entry::Arousal.at(0.0)), block as f64 / 10.0);
            match block {
                99..200 => {
                    assert!(lock(&failure).as_ref().is_some_and(|why| why.contains("storage")), "{block}")
                }
                ..99 | 212.. => assert_eq!(*lock(&failure), None),
                _ => {}
            }
        }
        writer.finish().unwrap();

        let recording = Recording::from_bytes(lock(&disk.bytes).clone(), &ReadOptions::default()).unwrap();
        let second = recording.read(1).unwrap();
        assert!(second[..3000].iter().enumerate().all(|(n, uv)| (uv + n as f64).abs() < 0.001));
        assert_eq!(recording.annotations().len(), 301);
    }
}
