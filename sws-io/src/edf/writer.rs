//! Writes EDF+C and BDF+C a record at a time.

use std::{
    collections::VecDeque,
    fs::File,
    io::{self, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};

use super::{Layout, RECORD_COUNT_OFFSET, annotations, layout::Track};
use crate::{Annotation, Error, Result};

/// The most that a record's own time stamp takes of its annotation room.
const TIME_STAMP_BYTES: usize = 24;

/// A recording being written.
///
/// Each record goes to the operating system as soon as it is full, and then the header's count is brought up
/// to date. So if the program dies, the file opens in any reader and lacks only the unfinished record.
/// [`sync`](Self::sync) guards against a power cut too. After a failed write, such as on a full disk, the
/// samples are kept and the next call tries again.
///
/// ```
/// use sws_io::{Annotation, Recording, edf::{Format, Layout, Signal, Writer}};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("night.bdf");
/// let layout = Layout::new(Format::Bdf).signal(Signal::new("EEG Fpz", "uV", 250.0, -1000.0..=1000.0));
/// let mut writer = Writer::create(&path, layout)?;
/// writer.annotate(&Annotation::new(0.5, "Lights off"))?;
/// for n in 0..500 {
///     writer.push(0, 50.0 * f64::sin(n as f64 / 40.0))?;
/// }
/// writer.finish()?;
/// assert_eq!(Recording::open(&path)?.annotations()[0].text, "Lights off");
/// # Ok::<(), sws_io::Error>(())
/// ```
#[derive(Debug)]
pub struct Writer<W = File> {
    sink: W,
    append: Append<W>,
    path: Option<PathBuf>,
    layout: Layout,
    signals: Vec<Pending>,
    annotations: VecDeque<Vec<u8>>,
    records: u64,
    end: u64,
}

/// Puts a record at the given offset, which makes so many records in all.
type Append<W> = fn(&mut W, &[u8], u64, u64) -> io::Result<()>;

fn append_and_count(file: &mut File, record: &[u8], offset: u64, records: u64) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(record)?;
    file.seek(SeekFrom::Start(RECORD_COUNT_OFFSET))?;
    file.write_all(format!("{records:<8}").as_bytes())
}

/// A signal's samples that are not in the file yet.
#[derive(Debug)]
struct Pending {
    track: Track,
    samples: VecDeque<i32>,
    last: i32,
}

impl Pending {
    fn fills_a_record(&self) -> bool {
        self.samples.len() >= self.track.samples_a_record
    }
}

impl Writer {
    /// Starts a new file. It is an error if one is there already, so that no night is ever overwritten.
    pub fn create(path: impl AsRef<Path>, layout: Layout) -> Result<Self> {
        let path = path.as_ref();
        layout.compile()?;
        let file = File::create_new(path).map_err(|error| Error::io(path, error))?;
        let writer = Self::new(file, layout).map_err(|error| error.in_file(path))?;
        Ok(Self { append: append_and_count, path: Some(path.to_owned()), ..writer })
    }

    /// Waits until the records so far are on the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.sink.sync_data().map_err(|error| self.name_in(error))
    }

    /// Writes what is left and syncs. Each signal repeats its last sample to the end of the last record.
    pub fn finish(mut self) -> Result<()> {
        self.write_rest()?;
        self.sync()
    }
}

impl<W: Write> Writer<W> {
    /// Writes to a sink that cannot seek, such as an encrypting one. The header's record count stays -1,
    /// which means "not known", and a failed write may leave part of a record in the sink.
    pub fn new(mut sink: W, layout: Layout) -> Result<Self> {
        let (header, tracks) = layout.compile()?;
        sink.write_all(&header)?;
        let pending = |track: Track| Pending { track, samples: VecDeque::new(), last: track.nearest(0.0) };
        Ok(Self {
            sink,
            append: |sink, record, _, _| sink.write_all(record),
            path: None,
            layout,
            signals: tracks.into_iter().map(pending).collect(),
            annotations: VecDeque::new(),
            records: 0,
            end: header.len() as u64,
        })
    }

    /// The sink, to flush it.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.sink
    }

    /// Writes what is left, as [`finish`](Writer::finish) does, and gives the sink back.
    pub fn into_inner(mut self) -> Result<W> {
        self.write_rest()?;
        Ok(self.sink)
    }

    /// Adds a sample in the signal's unit. It is clipped to the signal's range; NaN repeats the last sample.
    pub fn push(&mut self, signal: usize, physical: f64) -> Result<()> {
        let pending = self.pending(signal)?;
        let digital = if physical.is_nan() { pending.last } else { pending.track.nearest(physical) };
        self.push_digital(signal, digital)
    }

    /// Adds a sample as it will be stored, clipped to the signal's digital range.
    pub fn push_digital(&mut self, signal: usize, digital: i32) -> Result<()> {
        let pending = self.pending(signal)?;
        pending.last = digital.clamp(pending.track.digital.0, pending.track.digital.1);
        pending.samples.push_back(pending.last);
        while self.signals.iter().all(Pending::fills_a_record) {
            self.write_record()?;
        }
        Ok(())
    }

    /// Exactly the value that [`Recording`](crate::Recording) will read for a finite sample that is pushed.
    pub fn quantize(&self, signal: usize, physical: f64) -> Option<f64> {
        self.signals.get(signal).map(|Pending { track, .. }| track.scale.physical(track.nearest(physical)))
    }

    /// Adds an annotation, at any onset. It is stored in the next record that has room.
    pub fn annotate(&mut self, annotation: &Annotation) -> Result<()> {
        let list = annotations::encode(annotation)?;
        let room = self.layout.annotation_room() - TIME_STAMP_BYTES;
        if list.len() > room {
            return Err(Error::invalid(format!(
                "an annotation of {} bytes exceeds the room of {room}",
                list.len()
            )));
        }
        self.annotations.push_back(list);
        Ok(())
    }

    /// How many records are in the file.
    pub fn records(&self) -> u64 {
        self.records
    }

    fn write_rest(&mut self) -> Result<()> {
        while !self.annotations.is_empty() || self.signals.iter().any(|pending| !pending.samples.is_empty()) {
            self.write_record()?;
        }
        Ok(())
    }

    fn name_in(&self, error: io::Error) -> Error {
        match &self.path {
            Some(path) => Error::io(path, error),
            None => error.into(),
        }
    }

    fn pending(&mut self, signal: usize) -> Result<&mut Pending> {
        self.signals.get_mut(signal).ok_or_else(|| Error::invalid(format!("the file has no signal {signal}")))
    }

    fn write_record(&mut self) -> Result<()> {
        let (record, annotations) = self.next_record();
        (self.append)(&mut self.sink, &record, self.end, self.records + 1)
            .map_err(|error| self.name_in(error))?;
        for pending in &mut self.signals {
            pending.samples.drain(..pending.track.samples_a_record.min(pending.samples.len()));
        }
        self.annotations.drain(..annotations);
        self.records += 1;
        self.end += record.len() as u64;
        Ok(())
    }

    /// The record's bytes, and how many of the waiting annotations are in it.
    fn next_record(&self) -> (Vec<u8>, usize) {
        let mut record = Vec::new();
        for Pending { track, samples, last } in &self.signals {
            for sample in samples.iter().chain(std::iter::repeat(last)).take(track.samples_a_record) {
                record.extend_from_slice(&sample.to_le_bytes()[..self.layout.format.sample_bytes()]);
            }
        }
        let end = record.len() + self.layout.annotation_room();
        record.extend(annotations::time_stamp(self.records as f64 * self.layout.record_s));
        let mut taken = 0;
        while let Some(list) = self.annotations.get(taken).filter(|list| record.len() + list.len() <= end) {
            record.extend_from_slice(list);
            taken += 1;
        }
        record.resize(end, 0);
        (record, taken)
    }
}
