//! One channel of EEG, in the unit and at a rate that the loop takes.

use std::{fmt, sync::Arc};

use sws_dsp::SampleRate;

use super::{
    Channel, Flow, Recording, StartTime,
    converter::{CHUNK_SAMPLES, Converter},
    unit::{self, SizeCheck},
};
use crate::{Error, ErrorKind, Result, limits, text::quoted};

pub(super) const LOWEST_RATE_HZ: f64 = 100.0;
const HIGHEST_RATE_HZ: f64 = 2000.0;

/// The next stretch of an [`Eeg`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Chunk<'a> {
    /// Consecutive samples in microvolts, all finite.
    Samples(&'a [f32]),
    /// So many samples are missing.
    Gap(u64),
}

/// One channel of EEG in microvolts at 100 to 2,000 Hz, in a file or in memory. Clones are cheap.
///
/// A file's channel that is faster than 2,000 Hz is averaged down by a whole factor.
#[derive(Clone)]
pub struct Eeg {
    label: String,
    rate_hz: f64,
    span: u64,
    warnings: Vec<String>,
    start: Option<StartTime>,
    high_pass_hz: Option<f64>,
    source: Source,
    watcher: Option<Arc<dyn Fn(f64) -> Result<()> + Send + Sync>>,
}

#[derive(Clone)]
enum Source {
    Memory { samples: Arc<Vec<f32>>, gaps: Arc<[(usize, usize)]> },
    File { recording: Recording, index: usize, microvolts_per_unit: f64, factor: u64 },
}

impl Eeg {
    /// EEG that is already in memory. Refuses an empty or non-finite signal, a rate outside 100 to 2,000 Hz,
    /// and a signal that is too small or too large to be in microvolts.
    pub fn from_samples(eeg_uv: Vec<f32>, rate_hz: f64) -> Result<Self> {
        if !(LOWEST_RATE_HZ..=HIGHEST_RATE_HZ).contains(&rate_hz) {
            let message = format!("the sample rate must be from 100 to 2000 Hz, not {rate_hz}");
            return Err(Error::new(ErrorKind::Rate, message));
        }
        if eeg_uv.is_empty() {
            return Err(Error::invalid("the EEG is empty"));
        }
        if let Some(index) = eeg_uv.iter().position(|sample| !sample.is_finite()) {
            return Err(Error::invalid(format!("sample {index} of the EEG is {}", eeg_uv[index])));
        }
        let mut size = SizeCheck::new(rate_hz);
        size.push(&eeg_uv);
        size.verdict()?;
        let span = eeg_uv.len() as u64;
        let source = Source::Memory { samples: Arc::new(eeg_uv), gaps: Arc::default() };
        Ok(Self {
            label: "EEG".to_owned(),
            rate_hz,
            span,
            warnings: Vec::new(),
            start: None,
            high_pass_hz: None,
            source,
            watcher: None,
        })
    }

    /// As [`from_samples`](Self::from_samples), but NaN stands for a missing sample.
    pub fn from_samples_with_gaps(mut eeg_uv: Vec<f32>, rate_hz: f64) -> Result<Self> {
        let mut held_uv = eeg_uv.iter().copied().find(|uv| !uv.is_nan()).unwrap_or_default();
        let (mut gaps, mut start) = (Vec::new(), 0);
        for run in eeg_uv.chunk_by_mut(|a, b| a.is_nan() == b.is_nan()) {
            if run[0].is_nan() {
                gaps.push((start, start + run.len()));
                run.fill(held_uv);
            }
            (held_uv, start) = (run[run.len() - 1], start + run.len());
        }
        let held = Self::from_samples(eeg_uv, rate_hz)?;
        Ok(Self { source: Source::Memory { samples: held.to_shared()?, gaps: gaps.into() }, ..held })
    }

    /// The same signal with this label and start, which a report shows.
    #[must_use]
    pub fn described(self, label: impl Into<String>, start: Option<StartTime>) -> Self {
        Self { label: label.into(), start, ..self }
    }

    /// With this label, and what is known of the channels that it was made of.
    pub(super) fn made_of(mut self, label: &str, parts: &[Self]) -> Self {
        for warning in parts.iter().flat_map(|part| &part.warnings) {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
        self.high_pass_hz = parts.iter().filter_map(Self::high_pass_hz).max_by(f64::total_cmp);
        self.described(label, parts.first().and_then(Self::start))
    }

    /// The same signal, known to have passed through a high-pass filter with this corner.
    #[must_use]
    pub fn with_high_pass_hz(self, high_pass_hz: Option<f64>) -> Self {
        Self { high_pass_hz, ..self }
    }

    pub(super) fn from_channel(recording: &Recording, index: usize) -> Result<Self> {
        let Channel { label, rate_hz, unit, high_pass_hz, .. } = recording.channel(index)?;
        let name = quoted(label);
        let mut warnings = recording.warnings().to_vec();
        let microvolts_per_unit = match recording.options.unit.as_ref().unwrap_or(unit).as_str() {
            "" => {
                warnings.push(format!("channel {name} has no unit; taking it as microvolts (--unit says otherwise)"));
                1.0
            }
            unit => unit::microvolts_per(unit).ok_or_else(|| {
                let message = format!(
                    "channel {name} has the unit {}, which is not a voltage; choose an EEG channel (--channel) \
                     or state its true unit (--unit)",
                    quoted(unit)
                );
                Error::new(ErrorKind::Unit, message)
            })?,
        };
        if let Some(given_hz) =
            recording.options.rate_hz.filter(|given_hz| (given_hz / rate_hz - 1.0).abs() > 1e-6)
        {
            let message = format!("the file says that channel {name} is at {rate_hz} Hz, not {given_hz} Hz");
            return Err(Error::new(ErrorKind::Rate, message));
        }
        if *rate_hz < LOWEST_RATE_HZ {
            let message =
                format!("channel {name} has a sample rate of {rate_hz} Hz; EEG needs at least 100 Hz");
            return Err(Error::new(ErrorKind::Rate, message));
        }
        let factor = (rate_hz / HIGHEST_RATE_HZ).ceil() as u64;
        let span = recording.bad_spans(index)?.length.div_ceil(factor);
        warnings.extend(recording.bad_span_warning(index));
        let source = Source::File { recording: recording.clone(), index, microvolts_per_unit, factor };
        Ok(Self {
            label: label.clone(),
            rate_hz: rate_hz / factor as f64,
            span,
            warnings,
            start: recording.start(),
            high_pass_hz: *high_pass_hz,
            source,
            watcher: None,
        })
    }

    /// The channel's label.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// Samples a second.
    pub fn rate_hz(&self) -> f64 {
        self.rate_hz
    }

    /// How many samples it spans, gaps included.
    pub fn samples(&self) -> u64 {
        self.span
    }

    /// How long it lasts, gaps included.
    pub fn duration_s(&self) -> f64 {
        self.span as f64 / self.rate_hz
    }

    /// What was wrong with the file or the channel, or assumed about them. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// When the recording began, if its file says.
    pub fn start(&self) -> Option<StartTime> {
        self.start
    }

    /// The corner of the recorder's high-pass filter, if its file names one.
    pub fn high_pass_hz(&self) -> Option<f64> {
        self.high_pass_hz
    }

    /// The rate as the loop takes it.
    pub fn rate(&self) -> Result<SampleRate> {
        SampleRate::from_hz(self.rate_hz).map_err(|error| Error::new(ErrorKind::Rate, error))
    }

    /// The same signal, calling `watcher` with the share that is done, from 0 to 1, during every pass over
    /// it. An error from `watcher` ends the pass.
    #[must_use]
    pub fn watched(&self, watcher: impl Fn(f64) -> Result<()> + Send + Sync + 'static) -> Self {
        Self { watcher: Some(Arc::new(watcher)), ..self.clone() }
    }

    /// Hands the signal to `sink` from start to end, in constant memory.
    ///
    /// A file's signal that is not the size of EEG gives an [`ErrorKind::Unit`] error after its last chunk.
    pub fn stream(&self, mut sink: impl FnMut(Chunk<'_>) -> Result<()>) -> Result<()> {
        let mut done = 0;
        let mut sink = |chunk: Chunk<'_>| {
            sink(chunk)?;
            done += match chunk {
                Chunk::Samples(samples) => samples.len() as u64,
                Chunk::Gap(missing) => missing,
            };
            self.watcher.as_ref().map_or(Ok(()), |watcher| watcher(done as f64 / self.span as f64))
        };
        match &self.source {
            Source::Memory { samples, gaps } => {
                let mut from = 0;
                for &(start, end) in gaps.iter().chain([&(samples.len(), samples.len())]) {
                    samples[from..start]
                        .chunks(CHUNK_SAMPLES)
                        .try_for_each(|chunk| sink(Chunk::Samples(chunk)))?;
                    if end > start {
                        sink(Chunk::Gap((end - start) as u64))?;
                    }
                    from = end;
                }
                Ok(())
            }
            Source::File { recording, index, microvolts_per_unit, factor } => {
                let mut converter = Converter::new(*microvolts_per_unit, *factor, self.rate_hz, &mut sink);
                let mut outcome = Ok(());
                recording.stream_good(*index, &mut |piece| {
                    outcome = converter.push(piece);
                    if outcome.is_ok() { Flow::Continue(()) } else { Flow::Break(()) }
                })?;
                outcome?;
                converter.flush()?;
                converter.size.verdict().map_err(|error| recording.input.name_in(error))
            }
        }
    }

    /// Hands over one sample at a time, with NaN for each that is missing.
    pub fn for_each(&self, mut take: impl FnMut(f32)) -> Result<()> {
        self.stream(|chunk| {
            match chunk {
                Chunk::Samples(samples) => samples.iter().for_each(|&uv| take(uv)),
                Chunk::Gap(missing) => (0..missing).for_each(|_| take(f32::NAN)),
            }
            Ok(())
        })
    }

    /// The same signal held in memory, so that later passes do not read the file again.
    pub fn load(&self) -> Result<Self> {
        if let Source::Memory { .. } = self.source {
            return Ok(self.clone());
        }
        let (mut samples, mut gaps) = (limits::room_for::<f32>(self.span)?, Vec::new());
        self.stream(|chunk| {
            match chunk {
                Chunk::Samples(more) => samples.extend_from_slice(more),
                Chunk::Gap(missing) => {
                    let (start, end) = (samples.len(), samples.len() + missing as usize);
                    gaps.push((start, end));
                    samples.resize(end, samples.last().copied().unwrap_or_default());
                }
            }
            Ok(())
        })?;
        // A gap at the very start has no earlier value to hold.
        if let Some(&(0, end)) = gaps.first() {
            let first = samples.get(end).copied().unwrap_or_default();
            samples[..end].fill(first);
        }
        Ok(Self { source: Source::Memory { samples: Arc::new(samples), gaps: gaps.into() }, ..self.clone() })
    }

    /// Every sample, shared with this `Eeg` if it is in memory. A gap holds the last value before it.
    pub fn to_shared(&self) -> Result<Arc<Vec<f32>>> {
        match &self.source {
            Source::Memory { samples, .. } => Ok(samples.clone()),
            Source::File { .. } => self.load()?.to_shared(),
        }
    }

    /// Every sample. A gap holds the last value before it.
    pub fn to_vec(&self) -> Result<Vec<f32>> {
        self.to_shared().map(Arc::unwrap_or_clone)
    }
}

impl fmt::Debug for Eeg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Eeg({:?}, {} samples at {} Hz)", self.label, self.span, self.rate_hz)
    }
}
