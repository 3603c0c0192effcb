//! A recording of any supported format.

mod bad;
mod choice;
mod combine;
mod converter;
mod derivation;
mod eeg;
mod spacer;
mod start_time;
mod unit;

use std::{fmt, path::Path, sync::Arc};

pub(crate) use bad::CHANNEL_MARK;
pub use bad::marks_bad;
pub use choice::names_other_signal;
pub use derivation::NamedDerivation;
pub use eeg::{Chunk, Eeg};
pub(crate) use spacer::{Places, Spacer};
pub use start_time::StartTime;
pub use unit::microvolts_per;
pub(crate) use unit::split_unit;

use crate::{Decimal, Error, ErrorKind, Result, input::Input, limits, text::quoted};
use crate::{brainvision, edf, table, xdf};

/// One signal of a [`Recording`].
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Channel {
    /// Its name in the file.
    pub label: String,
    /// Samples a second.
    pub rate_hz: f64,
    /// How many samples the file holds. Gaps are not counted.
    pub samples: u64,
    /// The unit of its values; empty when the file does not say.
    pub unit: String,
    /// The corner of the recorder's high-pass filter, if the file names one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub high_pass_hz: Option<f64>,
    /// The file says that it is not EEG, whatever its label.
    #[serde(skip)]
    pub(crate) is_other_signal: bool,
}

impl Channel {
    pub(crate) fn new(label: impl Into<String>, rate_hz: f64, samples: u64, unit: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            rate_hz,
            samples,
            unit: unit.into(),
            high_pass_hz: None,
            is_other_signal: false,
        }
    }
}

/// A note on a moment or a stretch of a recording.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Annotation {
    /// Seconds from the first sample.
    pub onset_s: f64,
    /// How long it lasts, if it does.
    pub duration_s: Option<f64>,
    /// What it says.
    pub text: String,
}

impl Annotation {
    /// A note on a moment.
    pub fn new(onset_s: f64, text: impl Into<String>) -> Self {
        Self { onset_s, duration_s: None, text: text.into() }
    }

    /// Makes it a note on a stretch.
    #[must_use]
    pub fn lasting(self, duration_s: f64) -> Self {
        Self { duration_s: Some(duration_s), ..self }
    }
}

/// What the user knows and a file may not say.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The sample rate of a text file. EDF, BDF and BrainVision files state their own, which this must match.
    pub rate_hz: Option<f64>,
    /// The unit of the EEG (`V`, `mV`, `uV` or `nV`), in place of the file's.
    pub unit: Option<String>,
    /// The decimal mark of a text file whose lines, such as `12,5`, do not show it.
    pub decimal: Option<Decimal>,
}

impl ReadOptions {
    /// Sets the sample rate.
    #[must_use]
    pub fn rate_hz(self, rate_hz: f64) -> Self {
        Self { rate_hz: Some(rate_hz), ..self }
    }

    /// Sets the unit.
    #[must_use]
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }
}

/// The next stretch of a channel, in the channel's own unit.
#[derive(Clone, Copy)]
pub(crate) enum Piece<'a> {
    Values(&'a [f64]),
    Gap(u64),
}

impl Piece<'_> {
    pub fn samples(self) -> u64 {
        match self {
            Self::Values(values) => values.len() as u64,
            Self::Gap(samples) => samples,
        }
    }
}

/// Whether a pass over a channel should go on.
pub(crate) type Flow = std::ops::ControlFlow<()>;

/// A format's way of reading the values of a file that it has already looked through.
pub(crate) trait Decoder: fmt::Debug + Send + Sync {
    fn stream(&self, input: &Input, channel: usize, sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()>;

    /// The derivation to read when none is asked for, if the device has one that suits the loop.
    fn usual_derivation(&self) -> Option<&str> {
        None
    }
}

/// What a format finds on its first pass over a file.
#[derive(Debug)]
pub(crate) struct Contents {
    pub format: &'static str,
    pub channels: Vec<Channel>,
    pub annotations: Vec<Annotation>,
    pub start: Option<StartTime>,
    pub duration_s: f64,
    pub warnings: Vec<String>,
    pub decoder: Box<dyn Decoder>,
}

/// An opened recording. Its samples stay in the file until they are asked for, and clones are cheap.
#[derive(Clone, Debug)]
pub struct Recording {
    input: Input,
    options: ReadOptions,
    contents: Arc<Contents>,
}

impl Recording {
    /// Opens a file, whose format is known by its contents and not by its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &ReadOptions::default())
    }

    /// Opens a file that does not state its rate or unit.
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::from_input(Input::at(path.as_ref())?, options).map_err(|error| error.in_file(path))
    }

    /// Reads a file that is already in memory.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>, options: &ReadOptions) -> Result<Self> {
        Self::from_input(Input::Bytes(bytes.into()), options)
    }

    /// Reads a file that another reader may have looked at already.
    pub fn from_input(input: Input, options: &ReadOptions) -> Result<Self> {
        options.rate_hz.map(limits::check_rate).transpose()?;
        options.unit.as_deref().map(unit::microvolts_per_chosen).transpose()?;
        let (contents, input) = match input.as_edf()? {
            Some(edf) => (edf::scan(&edf)?, edf),
            None if let Some(xdf) = input.inflated_if(xdf::is_in)? => (xdf::scan(&xdf, options)?, xdf),
            None if let Some(header) = brainvision::header_of(&input)? => {
                (brainvision::scan(&header)?, input)
            }
            None if crate::muse::is_in(&input) => (crate::muse::scan(&input)?, input),
            None => (table::scan(&input, options)?, input),
        };
        limits::check_duration(contents.duration_s)?;
        Ok(Self { input, options: options.clone(), contents: Arc::new(contents) })
    }

    /// The name of the file's format, such as `EDF+C` or `OpenBCI GUI`.
    pub fn format(&self) -> &str {
        self.contents.format
    }

    /// The signals, in the file's order.
    pub fn channels(&self) -> &[Channel] {
        &self.contents.channels
    }

    /// The annotations, in order of onset.
    pub fn annotations(&self) -> &[Annotation] {
        &self.contents.annotations
    }

    /// When the recording began, if the file says.
    pub fn start(&self) -> Option<StartTime> {
        self.contents.start
    }

    /// From the first sample to the end of the last, gaps included.
    pub fn duration_s(&self) -> f64 {
        self.contents.duration_s
    }

    /// What was wrong with the file, or assumed about it. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        &self.contents.warnings
    }

    /// The index of the channel with this label. Case, an `EEG ` prefix and a unit in brackets do not matter,
    /// and `#2` is the second channel whatever its label.
    pub fn find(&self, label: &str) -> Result<usize> {
        let error = match derivation::matching(&self.labels(), label).as_slice() {
            [] => self.missing(&format!("no channel {}", quoted(label))),
            &[index] => return Ok(index),
            several => {
                let numbers: Vec<_> = several.iter().map(|index| format!("'#{}'", index + 1)).collect();
                let message =
                    format!("several channels are called {}; choose {}", quoted(label), numbers.join(" or "));
                Error::new(ErrorKind::Ambiguous, message)
            }
        };
        Err(self.input.name_in(error))
    }

    fn missing(&self, what: &str) -> Error {
        let labels: Vec<_> = self.channels().iter().map(|channel| quoted(&channel.label)).collect();
        let has = if labels.is_empty() { "only annotations".to_owned() } else { labels.join(", ") };
        self.input.name_in(Error::new(ErrorKind::Channel, format!("there is {what}; the file has {has}")))
    }

    fn channel(&self, index: usize) -> Result<&Channel> {
        self.channels().get(index).ok_or_else(|| self.missing(&format!("no channel at index {index}")))
    }

    /// All of a channel, in its own unit. Gaps are NaN, so value `n` is always at `n / rate_hz` seconds.
    pub fn read(&self, index: usize) -> Result<Vec<f64>> {
        self.collect(index, Self::stream)
    }

    fn collect(
        &self,
        index: usize,
        stream: impl Fn(&Self, usize, &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()>,
    ) -> Result<Vec<f64>> {
        let span = (self.duration_s() * self.channel(index)?.rate_hz).round() as u64;
        let mut values = limits::room_for(span).map_err(|error| self.input.name_in(error))?;
        stream(self, index, &mut |piece| {
            match piece {
                Piece::Values(more) => values.extend_from_slice(more),
                Piece::Gap(samples) => values.resize(values.len() + samples as usize, f64::NAN),
            }
            Flow::Continue(())
        })?;
        Ok(values)
    }

    /// Up to `count` of a channel's first values, in its own unit.
    pub fn first(&self, index: usize, count: usize) -> Result<Vec<f64>> {
        self.channel(index)?;
        let mut values = Vec::new();
        self.stream(index, &mut |piece| {
            if let Piece::Values(more) = piece {
                values.extend(more.iter().take(count - values.len()));
            }
            if values.len() < count { Flow::Continue(()) } else { Flow::Break(()) }
        })?;
        Ok(values)
    }

    /// A channel as EEG in microvolts: the one labelled so, or else the first that looks like EEG.
    ///
    /// `F3-M2` and `F3,F4-M1,M2` are derivations: the mean of the channels before the minus, less the mean of
    /// those after it. A channel that has the whole text as its label wins. A derivation is held in memory.
    /// What an annotation [marks as bad](marks_bad) is a gap in it.
    pub fn eeg(&self, label: Option<&str>) -> Result<Eeg> {
        self.derive(&self.derivation(label)?)
    }

    fn stream(&self, index: usize, sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()> {
        self.contents.decoder.stream(&self.input, index, sink).map_err(|error| self.input.name_in(error))
    }
}
