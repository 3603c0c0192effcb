//! Reads the records of an EDF or BDF file, a piece at a time.

use std::io::SeekFrom;

use super::{
    Format, Scale, annotations,
    header::{Header, SignalHeader},
};
use crate::{
    Annotation, Channel, Error, ErrorKind, Result,
    input::{Input, Stream},
    limits,
    recording::{Contents, Decoder, Flow, Piece},
    text::quoted,
};

/// Records can be long, so they are decoded in pieces of this many samples.
const PIECE_SAMPLES: u64 = 8192;

#[derive(Debug)]
struct Records {
    header: Header,
    count: u64,
    /// For each record that follows a gap: its index, and the time missing so far in seconds.
    gaps: Vec<(u64, f64)>,
}

pub(crate) fn scan(input: &Input) -> Result<Contents> {
    let mut file = input.open()?;
    let header = Header::read(&mut file)?;
    let mut warnings = Vec::from_iter(header.start_warning.clone());
    let data_bytes = file.seek(SeekFrom::End(0))?.saturating_sub(header.bytes());
    let count = whole_records(&header, data_bytes, &mut warnings)?;
    let mut records = Records { header, count, gaps: Vec::new() };
    let channels = records.channels(&mut warnings)?;
    let annotations = records.read_annotations(&mut *file, &mut warnings)?;
    let missing_s = records.gaps.last().map_or(0.0, |gap| gap.1);
    if missing_s > 0.0 {
        let gaps = records.gaps.len();
        warnings
            .push(format!("the recording is discontinuous: {missing_s:.1} s are missing in {gaps} gap(s)"));
    }
    Ok(Contents {
        format: records.header.format_name(),
        duration_s: if channels.is_empty() {
            0.0
        } else {
            count as f64 * records.header.record_s + missing_s
        },
        channels,
        annotations,
        start: records.header.start,
        warnings,
        decoder: Box::new(records),
    })
}

/// The file's size decides, because a recorder that dies leaves the header's count behind or ahead.
fn whole_records(header: &Header, data_bytes: u64, warnings: &mut Vec<String>) -> Result<u64> {
    let (whole, spare_bytes) = (data_bytes / header.record_bytes, data_bytes % header.record_bytes);
    if whole == 0 {
        return Err(Error::format(format!(
            "the file is truncated or empty: its header claims records of {} bytes, and {data_bytes} bytes follow it",
            header.record_bytes
        )));
    }
    let fault = match header.claimed_records {
        None => "the file was not closed (its header has no record count)".to_owned(),
        Some(claimed) if claimed > whole => {
            format!("the file is truncated (its header claims {claimed} records)")
        }
        Some(claimed) if claimed < whole => {
            format!("the file was not closed (its header claims {claimed} records)")
        }
        Some(_) if spare_bytes > 0 => format!("the file is cut {spare_bytes} bytes into a record"),
        Some(_) => return Ok(whole),
    };
    warnings.push(format!("{fault}; reading the {whole} whole records that it holds"));
    Ok(whole)
}

/// Moves forward through a file without dropping what it has buffered.
struct Cursor<'a> {
    file: &'a mut dyn Stream,
    position: u64,
    bytes: Vec<u8>,
}

impl<'a> Cursor<'a> {
    fn new(file: &'a mut dyn Stream) -> Result<Self> {
        file.rewind()?;
        Ok(Self { file, position: 0, bytes: Vec::new() })
    }

    fn read(&mut self, start: u64, bytes: u64) -> Result<&[u8]> {
        self.file.seek_relative(start as i64 - self.position as i64)?;
        self.bytes.resize(bytes as usize, 0);
        self.file.read_exact(&mut self.bytes)?;
        self.position = start + bytes;
        Ok(&self.bytes)
    }
}

impl Records {
    fn ordinary_signals(&self) -> impl Iterator<Item = &SignalHeader> {
        self.header.signals.iter().filter(|signal| !signal.holds_annotations() && signal.samples_a_record > 0)
    }

    fn start_of(&self, record: u64, signal: &SignalHeader) -> u64 {
        self.header.bytes() + record * self.header.record_bytes + signal.offset_bytes
    }

    fn channels(&self, warnings: &mut Vec<String>) -> Result<Vec<Channel>> {
        let channel = |signal: &SignalHeader| {
            if self.header.record_s == 0.0 {
                return Err(Error::format(
                    "the header is damaged: it has signals, but its record duration is 0",
                ));
            }
            // Rounding undoes the binary error of durations such as 0.07 s.
            let exact_hz = signal.samples_a_record as f64 / self.header.record_s;
            let rate_hz =
                if (exact_hz / exact_hz.round() - 1.0).abs() < 1e-12 { exact_hz.round() } else { exact_hz };
            limits::check_rate(rate_hz)?;
            if signal.scale.is_none() {
                let label = quoted(&signal.label);
                warnings
                    .push(format!("channel {label} has no usable range; its values are the stored integers"));
            }
            let unit = if signal.scale.is_some() { &signal.unit } else { "counts" };
            let channel = Channel::new(&signal.label, rate_hz, signal.samples_a_record * self.count, unit);
            Ok(Channel { high_pass_hz: signal.high_pass_hz, ..channel })
        };
        self.ordinary_signals().map(channel).collect()
    }

    /// Also finds the gaps, since the records' times are kept among the annotations.
    fn read_annotations(
        &mut self,
        file: &mut dyn Stream,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Annotation>> {
        let holds_lists = |signal: &&SignalHeader| signal.holds_annotations() && signal.samples_a_record > 0;
        let signals: Vec<_> = self.header.signals.iter().filter(holds_lists).collect();
        if signals.is_empty() {
            return Ok(Vec::new());
        }
        let most_samples = self.ordinary_signals().map(|signal| signal.samples_a_record).max().unwrap_or(0);
        let mut timeline = Timeline::new(&self.header, most_samples);
        let (mut found, mut unreadable) = (Vec::new(), 0);
        let mut cursor = Cursor::new(file)?;
        for record in 0..self.count {
            for (index, signal) in signals.iter().enumerate() {
                let bytes = signal.samples_a_record * self.header.format.sample_bytes() as u64;
                let lists = annotations::parse(cursor.read(self.start_of(record, signal), bytes)?);
                if index == 0 {
                    timeline.place(record, lists.time_stamp_s)?;
                }
                unreadable += lists.unreadable;
                found.extend(lists.annotations);
            }
            if found.len() > limits::ANNOTATIONS {
                let message = format!("it has more annotations than the limit of {}", limits::ANNOTATIONS);
                return Err(Error::new(ErrorKind::Limit, message));
            }
        }
        if unreadable > 0 {
            warnings.push(format!("{unreadable} annotation(s) are damaged and were left out"));
        }
        found.iter_mut().for_each(|annotation| annotation.onset_s -= timeline.origin_s);
        found.sort_by(|a, b| a.onset_s.total_cmp(&b.onset_s));
        self.gaps = timeline.gaps;
        Ok(found)
    }
}

/// Places records in time by their stamps.
struct Timeline {
    record_s: f64,
    /// Half of the shortest sample period; `None` if records follow each other whatever their stamps say.
    tolerance_s: Option<f64>,
    origin_s: f64,
    gaps: Vec<(u64, f64)>,
}

impl Timeline {
    fn new(header: &Header, most_samples: u64) -> Self {
        let may_jump = header.is_discontinuous() && most_samples > 0;
        let tolerance_s = may_jump.then(|| header.record_s / most_samples as f64 / 2.0);
        Self { record_s: header.record_s, tolerance_s, origin_s: 0.0, gaps: Vec::new() }
    }

    fn place(&mut self, record: u64, stamp_s: Option<f64>) -> Result<()> {
        if record == 0 {
            self.origin_s = stamp_s.unwrap_or_default();
        }
        let Some(tolerance_s) = self.tolerance_s else { return Ok(()) };
        let fault = |what| Error::format(format!("record {} of this discontinuous file {what}", record + 1));
        let stamp_s = stamp_s.ok_or_else(|| fault("has no time stamp"))?;
        let missing_s = stamp_s - self.origin_s - record as f64 * self.record_s;
        let jump_s = missing_s - self.gaps.last().map_or(0.0, |gap| gap.1);
        if jump_s < -self.record_s / 2.0 {
            return Err(fault("begins before the one before it ends"));
        }
        if jump_s > tolerance_s {
            self.gaps.push((record, missing_s));
        }
        Ok(())
    }
}

fn decode(format: Format, bytes: &[u8], scale: Scale, values: &mut Vec<f64>) {
    values.clear();
    match format {
        Format::Edf => {
            values.extend(
                bytes.as_chunks().0.iter().map(|&pair| scale.physical(i16::from_le_bytes(pair).into())),
            );
        }
        Format::Bdf => {
            let digital = |&[low, middle, high]: &[u8; 3]| i32::from_le_bytes([0, low, middle, high]) >> 8;
            values.extend(bytes.as_chunks().0.iter().map(|triple| scale.physical(digital(triple))));
        }
    }
}

impl Decoder for Records {
    fn stream(&self, input: &Input, channel: usize, sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()> {
        let Some(signal) = self.ordinary_signals().nth(channel) else { return Ok(()) };
        let scale = signal.scale.unwrap_or(Scale { gain: 1.0, offset: 0.0 });
        let (format, samples) = (self.header.format, signal.samples_a_record);
        let width = format.sample_bytes() as u64;
        let mut file = input.open()?;
        let mut cursor = Cursor::new(&mut *file)?;
        let (mut gaps, mut skipped, mut values) = (self.gaps.iter().peekable(), 0, Vec::new());
        for record in 0..self.count {
            if let Some((_, missing_s)) = gaps.next_if(|gap| gap.0 == record) {
                let missing = (missing_s * samples as f64 / self.header.record_s).round() as u64;
                if missing > skipped && sink(Piece::Gap(missing - skipped)).is_break() {
                    return Ok(());
                }
                skipped = missing;
            }
            for first in (0..samples).step_by(PIECE_SAMPLES as usize) {
                let start = self.start_of(record, signal) + first * width;
                decode(
                    format,
                    cursor.read(start, PIECE_SAMPLES.min(samples - first) * width)?,
                    scale,
                    &mut values,
                );
                if sink(Piece::Values(&values)).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
