//! What a new file will hold, and the header that says so.

use std::ops::RangeInclusive;

use super::{FILE_FIELDS, Format, MONTHS, SIGNAL_FIELDS, Scale};
use crate::{Error, Result, StartTime, limits, text::quoted};

/// One signal of a new file.
#[derive(Clone, Debug)]
pub struct Signal {
    label: String,
    unit: String,
    rate_hz: f64,
    physical: RangeInclusive<f64>,
    digital: Option<RangeInclusive<i32>>,
    transducer: String,
    prefilter: String,
}

impl Signal {
    /// A signal whose `physical` range, in `unit`, spans all of the format's integers.
    ///
    /// The header has 16 characters for the label, 8 for the unit and 8 for each end of the range.
    pub fn new(
        label: impl Into<String>,
        unit: impl Into<String>,
        rate_hz: f64,
        physical: RangeInclusive<f64>,
    ) -> Self {
        let (transducer, prefilter) = Default::default();
        Self {
            label: label.into(),
            unit: unit.into(),
            rate_hz,
            physical,
            digital: None,
            transducer,
            prefilter,
        }
    }

    /// The integers that the ends of the physical range are stored as.
    #[must_use]
    pub fn digital_range(self, digital: RangeInclusive<i32>) -> Self {
        Self { digital: Some(digital), ..self }
    }

    /// What picked the signal up, such as `AgAgCl electrode`.
    #[must_use]
    pub fn transducer(self, transducer: impl Into<String>) -> Self {
        Self { transducer: transducer.into(), ..self }
    }

    /// How it was filtered, such as `HP:DC LP:65Hz`.
    #[must_use]
    pub fn prefilter(self, prefilter: impl Into<String>) -> Self {
        Self { prefilter: prefilter.into(), ..self }
    }
}

/// Everything about a new file but its samples and annotations.
#[derive(Clone, Debug)]
pub struct Layout {
    pub(super) format: Format,
    pub(super) record_s: f64,
    signals: Vec<Signal>,
    start: Option<StartTime>,
    patient_code: String,
    equipment: String,
    annotation_bytes: usize,
}

/// How one signal is stored.
#[derive(Clone, Copy, Debug)]
pub(super) struct Track {
    pub samples_a_record: usize,
    pub scale: Scale,
    pub digital: (i32, i32),
}

impl Track {
    pub fn nearest(&self, physical: f64) -> i32 {
        self.scale.digital(physical).clamp(self.digital.0, self.digital.1)
    }
}

/// As many digits as fit the header's 8 characters.
fn short(value: f64) -> Result<String> {
    let trim = |text: String| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
    };
    let fitting =
        (0..=6).rev().map(|decimals| trim(format!("{value:.decimals$}"))).find(|text| text.len() <= 8);
    let fitting = fitting.filter(|_| value.is_finite());
    fitting.ok_or_else(|| {
        Error::invalid(format!("{value} does not fit the 8 characters of an EDF header field"))
    })
}

/// A header holds printable ASCII only.
fn pad(text: &str, width: usize) -> impl Iterator<Item = u8> {
    let ascii = |letter| match letter {
        ' '..='~' => letter as u8,
        '\u{b5}' | '\u{3bc}' => b'u',
        _ => b'_',
    };
    text.chars().map(ascii).chain(std::iter::repeat(b' ')).take(width)
}

/// EDF+ splits its patient and recording fields at spaces, and writes X for what is not known.
fn subfield(text: &str) -> String {
    if text.is_empty() { "X".to_owned() } else { text.chars().take(50).collect::<String>().replace(' ', "_") }
}

impl Layout {
    /// A file with records of one second, each with room for 240 bytes of annotations.
    pub fn new(format: Format) -> Self {
        let (signals, start, patient_code, equipment) = Default::default();
        Self { format, record_s: 1.0, signals, start, patient_code, equipment, annotation_bytes: 240 }
    }

    /// Adds a signal. Signals are numbered from 0 in the order of these calls.
    #[must_use]
    pub fn signal(mut self, signal: Signal) -> Self {
        self.signals.push(signal);
        self
    }

    /// When the first sample was taken. EDF holds the years 1985 to 2084; any other is left out.
    #[must_use]
    pub fn start(self, start: StartTime) -> Self {
        Self { start: Some(start).filter(|start| (1985..=2084).contains(&start.year)), ..self }
    }

    /// The sleeper's code. There is no field for a name, on purpose.
    #[must_use]
    pub fn patient_code(self, code: impl Into<String>) -> Self {
        Self { patient_code: code.into(), ..self }
    }

    /// What made the recording.
    #[must_use]
    pub fn equipment(self, equipment: impl Into<String>) -> Self {
        Self { equipment: equipment.into(), ..self }
    }

    /// The length of a record, which must hold a whole number of each signal's samples.
    #[must_use]
    pub fn record_s(self, record_s: f64) -> Self {
        Self { record_s, ..self }
    }

    /// The room for annotations in each record. One annotation takes its text's bytes and about 30 more,
    /// and 24 bytes are kept for the record's time.
    #[must_use]
    pub fn annotation_bytes(self, annotation_bytes: usize) -> Self {
        Self { annotation_bytes: annotation_bytes.clamp(48, 1 << 20), ..self }
    }

    /// The annotation signal's size, in whole samples.
    pub(super) fn annotation_room(&self) -> usize {
        self.annotation_bytes.next_multiple_of(self.format.sample_bytes())
    }

    /// The header, with a record count of -1, and how each signal is stored.
    pub(super) fn compile(&self) -> Result<(Vec<u8>, Vec<Track>)> {
        if !(1..9999).contains(&self.signals.len()) {
            return Err(Error::invalid("a file needs from 1 to 9998 signals"));
        }
        if self.record_s <= 0.0 || short(self.record_s)?.parse() != Ok(self.record_s) {
            return Err(Error::invalid(format!("a record cannot last {} s", self.record_s)));
        }
        let described: Result<Vec<_>> = self.signals.iter().map(|signal| self.describe(signal)).collect();
        let (mut rows, tracks): (Vec<_>, Vec<_>) = described?.into_iter().unzip();
        let room = self.annotation_room() / self.format.sample_bytes();
        let label = format!("{} Annotations", self.format.name());
        rows.push(self.describe(&Signal::new(label, "", room as f64 / self.record_s, -1.0..=1.0))?.0);

        let mut header = self.format.version().to_vec();
        for (text, width) in self.file_fields(rows.len())?.iter().zip(&FILE_FIELDS[1..]) {
            header.extend(pad(text, *width));
        }
        for (field, width) in SIGNAL_FIELDS.into_iter().enumerate() {
            header.extend(rows.iter().flat_map(|row| pad(&row[field], width)));
        }
        Ok((header, tracks))
    }

    /// All but the version.
    fn file_fields(&self, signals: usize) -> Result<[String; 9]> {
        let (long_date, date, time) = match self.start {
            Some(StartTime { year, month, day, hour, minute, second }) => (
                format!("{day:02}-{}-{year}", MONTHS.get(usize::from(month).wrapping_sub(1)).unwrap_or(&"X")),
                format!("{day:02}.{month:02}.{:02}", year % 100),
                format!("{hour:02}.{minute:02}.{second:02}"),
            ),
            None => ("X".to_owned(), "01.01.85".to_owned(), "00.00.00".to_owned()),
        };
        Ok([
            format!("{} X X X", subfield(&self.patient_code)),
            format!("Startdate {long_date} X X {}", subfield(&self.equipment)),
            date,
            time,
            ((1 + signals) * super::BLOCK_BYTES).to_string(),
            format!("{}+C", self.format.name()),
            "-1".to_owned(),
            short(self.record_s)?,
            signals.to_string(),
        ])
    }

    fn describe(&self, signal: &Signal) -> Result<([String; 10], Track)> {
        let fault = |what: &str| Error::invalid(format!("signal {} {what}", quoted(&signal.label)));
        let samples = signal.rate_hz * self.record_s;
        if !(1.0..=limits::RATE_HZ).contains(&samples.round()) || (samples - samples.round()).abs() > 1e-6 {
            return Err(fault(&format!(
                "would have {samples} samples a record, which must be a whole number"
            )));
        }
        let widest = self.format.digital_range();
        let digital = signal.digital.clone().map_or(widest, RangeInclusive::into_inner);
        if digital.0 < widest.0 || digital.1 > widest.1 || digital.0 >= digital.1 {
            return Err(fault("has a digital range that is empty or too wide for the format"));
        }
        let (low, high) = (short(*signal.physical.start())?, short(*signal.physical.end())?);
        // Readers see the range as it is printed, so samples are scaled by that too.
        let printed = low.parse().ok().zip(high.parse().ok());
        let scale =
            printed.and_then(|physical| Scale::between((digital.0.into(), digital.1.into()), physical));
        let scale = scale.ok_or_else(|| fault("has an empty physical range"))?;
        let samples_a_record = samples.round() as usize;
        let Signal { label, transducer, unit, prefilter, .. } = signal.clone();
        let (least, most, samples) =
            (digital.0.to_string(), digital.1.to_string(), samples_a_record.to_string());
        let row = [label, transducer, unit, low, high, least, most, prefilter, samples, String::new()];
        Ok((row, Track { samples_a_record, scale, digital }))
    }
}
