//! Parses and checks the header of an EDF or BDF file.

use std::io::Read;

use super::{BLOCK_BYTES, FILE_FIELDS, Format, MONTHS, SIGNAL_FIELDS, Scale, prefilter};
use crate::{Error, ErrorKind, Result, StartTime, limits, text::decode, text::quoted};

#[derive(Debug)]
pub(super) struct Header {
    pub format: Format,
    pub reserved: String,
    pub start: Option<StartTime>,
    pub start_warning: Option<String>,
    /// `None` while the recorder has not closed the file.
    pub claimed_records: Option<u64>,
    pub record_s: f64,
    pub record_bytes: u64,
    pub signals: Vec<SignalHeader>,
}

#[derive(Debug)]
pub(super) struct SignalHeader {
    pub label: String,
    pub unit: String,
    pub high_pass_hz: Option<f64>,
    /// `None` if the ranges are unusable.
    pub scale: Option<Scale>,
    pub samples_a_record: u64,
    /// Where its samples begin within a record.
    pub offset_bytes: u64,
}

impl SignalHeader {
    pub fn holds_annotations(&self) -> bool {
        ["EDF Annotations", "BDF Annotations"].iter().any(|label| label.eq_ignore_ascii_case(&self.label))
    }
}

/// Cuts out entry `index` of each field, where every field is repeated `entries` times.
fn fields(bytes: &[u8], widths: [usize; 10], index: usize, entries: usize) -> [String; 10] {
    let mut start = 0;
    widths.map(|width| {
        let field = &bytes[start + index * width..][..width];
        start += entries * width;
        decode(field).replace(char::is_control, " ").trim().to_owned()
    })
}

/// Some exporters write their locale's decimal comma.
fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}

fn damaged(what: &str, field: &str) -> Error {
    Error::format(format!("the header is damaged: its {what} is {}", quoted(field)))
}

fn count(what: &str, field: &str) -> Result<u64> {
    let whole = number(field).filter(|value| (0.0..1e9).contains(value) && value.fract() == 0.0);
    whole.map(|value| value as u64).ok_or_else(|| damaged(what, field))
}

fn three_numbers(field: &str) -> Option<[u8; 3]> {
    let numbers: Option<Vec<u8>> =
        field.split(['.', ':', '/', '-']).map(|part| part.trim().parse().ok()).collect();
    numbers?.try_into().ok()
}

/// The midnight before the start, from the date field or else from EDF+'s `Startdate 09-MAR-2024`.
fn start_date(recording: &str, date: &str) -> Option<StartTime> {
    let in_field = three_numbers(date).and_then(|[day, month, year]| {
        let century = if year < 85 { 2000 } else { 1900 };
        StartTime::new(century + u16::from(year), month, day, 0, 0, 0)
    });
    in_field.or_else(|| {
        let mut parts = recording.strip_prefix("Startdate ")?.split(['-', ' ']);
        let (day, month, year) = (parts.next()?, parts.next()?, parts.next()?);
        let month = MONTHS.iter().position(|name| name.eq_ignore_ascii_case(month))? as u8 + 1;
        StartTime::new(year.parse().ok()?, month, day.parse().ok()?, 0, 0, 0)
    })
}

/// The start, and a warning if part of it could not be read. Its time of day alone can line up a hypnogram.
fn start_time(recording: &str, date: &str, time: &str) -> (Option<StartTime>, Option<String>) {
    // Some recorders round up to second 60, or to hour 24.
    let clock =
        three_numbers(time).filter(|&[hour, minute, second]| hour <= 24 && minute <= 60 && second <= 60);
    let Some([hour, minute, second]) = clock.map(|clock| clock.map(u32::from)) else {
        return (None, (!time.is_empty()).then(|| format!("the start time {} cannot be read", quoted(time))));
    };
    let time_of_day_s = 3600 * hour + 60 * minute + second;
    match start_date(recording, date) {
        // The first of January 1985 at midnight is what anonymisers write.
        Some(day) if time_of_day_s == 0 && day.year == 1985 && recording.starts_with("Startdate X") => {
            (None, None)
        }
        Some(day) => (day.plus_s(time_of_day_s), None),
        None if time_of_day_s == 0 => (None, None),
        None => (
            StartTime::new(1985, 1, 1, 0, 0, 0).and_then(|day| day.plus_s(time_of_day_s)),
            Some(format!("the start date {} cannot be read; taking 1 January 1985", quoted(date))),
        ),
    }
}

fn read_part(file: &mut dyn Read, bytes: usize) -> Result<Vec<u8>> {
    let mut part = Vec::new();
    if file.take(bytes as u64).read_to_end(&mut part)? < bytes {
        return Err(Error::format("the file is truncated: it ends inside its header"));
    }
    Ok(part)
}

impl Header {
    pub fn read(file: &mut dyn Read) -> Result<Self> {
        let first = read_part(file, BLOCK_BYTES)?;
        let format = Format::of(&first).ok_or_else(|| Error::format("this is not an EDF or BDF file"))?;
        let [_, _, recording, date, time, _, reserved, records, duration, signals] =
            fields(&first, FILE_FIELDS, 0, 1);
        let signal_count = count("number of signals", &signals)? as usize;
        let rest = read_part(file, signal_count * BLOCK_BYTES).map_err(|error| match error.kind() {
            ErrorKind::Format => Error::format(format!(
                "the file is truncated or damaged: its header claims {signal_count} signals and ends before them"
            )),
            _ => error,
        })?;
        let (start, start_warning) = start_time(&recording, &date, &time);
        let mut header = Self {
            format,
            reserved,
            start,
            start_warning,
            claimed_records: match records.as_str() {
                "-1" | "" => None,
                records => Some(count("number of records", records)?),
            },
            record_s: number(&duration)
                .filter(|s| *s >= 0.0)
                .ok_or_else(|| damaged("record duration", &duration))?,
            record_bytes: 0,
            signals: Vec::new(),
        };
        for index in 0..signal_count {
            header.add_signal(fields(&rest, SIGNAL_FIELDS, index, signal_count))?;
        }
        match header.record_bytes {
            0 => Err(Error::format("the header lists no signal that has samples")),
            1..=limits::RECORD_BYTES => Ok(header),
            bytes => Err(Error::new(
                ErrorKind::Limit,
                format!("the header claims records of {bytes} bytes; the limit is {}", limits::RECORD_BYTES),
            )),
        }
    }

    fn add_signal(&mut self, fields: [String; 10]) -> Result<()> {
        let [label, _, unit, physical_min, physical_max, digital_min, digital_max, filters, samples, _] =
            fields;
        let range = |low: &str, high: &str| number(low).zip(number(high));
        let ranges = range(&digital_min, &digital_max).zip(range(&physical_min, &physical_max));
        let samples_a_record = count(&format!("sample count for {}", quoted(&label)), &samples)?;
        let scale = ranges.and_then(|(digital, physical)| Scale::between(digital, physical));
        self.signals.push(SignalHeader {
            label,
            unit,
            high_pass_hz: prefilter::high_pass_hz(&filters),
            scale,
            samples_a_record,
            offset_bytes: self.record_bytes,
        });
        self.record_bytes += samples_a_record * self.format.sample_bytes() as u64;
        Ok(())
    }

    pub fn bytes(&self) -> u64 {
        ((1 + self.signals.len()) * BLOCK_BYTES) as u64
    }

    /// Whether records may have time between them.
    pub fn is_discontinuous(&self) -> bool {
        self.reserved.get(3..5) == Some("+D")
    }

    pub fn format_name(&self) -> &'static str {
        match (self.format, self.reserved.get(3..5)) {
            (Format::Edf, Some("+C")) => "EDF+C",
            (Format::Edf, Some("+D")) => "EDF+D",
            (Format::Bdf, Some("+C")) => "BDF+C",
            (Format::Bdf, Some("+D")) => "BDF+D",
            (format, _) => format.name(),
        }
    }
}
