//! Signal quality, arousals and stages from one raw channel.

mod arousal;
mod polarity;

use sws_dsp::SampleRate;
use sws_dsp::quality::{Quality, QualityMonitor};

pub use self::arousal::ArousalDetector;
pub use self::polarity::{Polarity, PolarityMonitor};
use crate::{EPOCH_S, EPOCH_SAMPLES, ModelStager, Score, Stage, Stager};

/// An epoch with more than this of flat, railed or missing signal is not scored.
const MOST_FAULTY_SAMPLES: usize = EPOCH_SAMPLES / 5;
/// With more movement and muscle than this, an epoch is wake or nothing: artefact can pass for deep sleep.
const MOST_RESTLESS_SAMPLES: usize = EPOCH_SAMPLES / 3;

/// One scored epoch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Epoch {
    /// Counted from 0 at the first sample.
    pub index: u32,
    /// Its stage and the probability of each.
    pub score: Score,
}

impl Epoch {
    /// The epoch at `index` with this score.
    pub const fn new(index: u32, score: Score) -> Self {
        Self { index, score }
    }

    /// When the epoch began, from the first sample.
    pub const fn onset_s(&self) -> u64 {
        self.index as u64 * EPOCH_S as u64
    }
}

/// What [`Monitor`] knows after one sample.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// The state of the signal.
    pub quality: Quality,
    /// Whether the EEG looks aroused at this moment.
    pub arousal: bool,
    /// The epoch that this sample completed.
    pub epoch: Option<Epoch>,
    /// The EEG as the stager got it, when a sample of that was due.
    pub clean_uv: Option<f32>,
    /// The raw sample, with short gaps and steps of offset bridged.
    pub bridged_uv: f32,
    /// Whether the signal has been bridged so lately, and for so long, that its phase is in doubt.
    pub bridging: bool,
}

/// Watches raw EEG at any rate: cleans it, judges it, and scores every 30 s with a [`Stager`].
///
/// ```
/// use sws_dsp::SampleRate;
/// use sws_stage::monitor::Monitor;
/// use sws_stage::{ModelStager, Stage};
///
/// let mut monitor = Monitor::new(SampleRate::HZ_250, ModelStager::default());
/// let flat_epoch = (0..7500).find_map(|_| monitor.push(0.0).epoch);
/// assert_eq!(flat_epoch.map(|epoch| epoch.score.stage), Some(Stage::Unknown));
/// ```
#[derive(Clone, Debug)]
pub struct Monitor<S = ModelStager<'static>> {
    quality: QualityMonitor,
    arousals: Option<ArousalDetector>,
    stager: S,
    aroused: bool,
    index: u32,
    tally: Tally,
}

/// Counts of this epoch's 100 Hz samples.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    all: usize,
    faulty: usize,
    restless: usize,
}

impl<S: Stager> Monitor<S> {
    /// A monitor for microvolts at `rate`, with any offset and hum.
    pub fn new(rate: SampleRate, stager: S) -> Self {
        let (quality, arousals) = (QualityMonitor::new(rate).with_bridging(), Some(ArousalDetector::new()));
        Self { quality, arousals, stager, aroused: false, index: 0, tally: Tally::default() }
    }

    /// The same stages for less work, where no sound is played: [`Observation::arousal`] stays false.
    ///
    /// ```
    /// use sws_dsp::SampleRate;
    /// use sws_stage::{ModelStager, monitor::Monitor};
    ///
    /// let eeg_uv = |n: u32| (n as f32 * 1.4).sin() * if n < 2000 { 2.0 } else { 10.0 };
    /// let mut whole = Monitor::new(SampleRate::HZ_100, ModelStager::default());
    /// let mut light = whole.clone().without_arousals();
    /// let seen: Vec<_> = (0..3000).map(eeg_uv).map(|uv| (whole.push(uv), light.push(uv))).collect();
    /// assert!(seen.iter().any(|(whole, _)| whole.arousal));
    /// assert!(seen.iter().all(|(whole, light)| whole.epoch == light.epoch && !light.arousal));
    /// ```
    #[must_use]
    pub fn without_arousals(self) -> Self {
        Self { arousals: None, aroused: false, ..self }
    }

    /// Takes one sample. Give NaN for each one that is missing, so that epochs keep their place in time.
    /// Short gaps are [bridged](QualityMonitor::with_bridging).
    #[inline]
    pub fn push(&mut self, uv: f32) -> Observation {
        let assessment = self.quality.push(uv);
        let epoch = assessment.clean_uv.and_then(|uv| self.push_clean(uv, assessment.quality));
        Observation {
            quality: assessment.quality,
            arousal: self.aroused,
            epoch,
            clean_uv: assessment.clean_uv,
            bridged_uv: assessment.bridged_uv,
            bridging: assessment.bridging,
        }
    }

    /// The quality monitor, to tell it of lead-off or the converter's range.
    pub fn quality_mut(&mut self) -> &mut QualityMonitor {
        &mut self.quality
    }

    /// The stager.
    pub fn stager(&self) -> &S {
        &self.stager
    }

    #[inline]
    fn push_clean(&mut self, uv: f32, quality: Quality) -> Option<Epoch> {
        self.stager.push(uv);
        if let Some(arousals) = &mut self.arousals {
            self.aroused = arousals.push(uv, quality);
        }
        self.tally.all += 1;
        self.tally.faulty += usize::from(quality.is_equipment_fault());
        self.tally.restless += usize::from(!quality.is_good());
        (self.tally.all == EPOCH_SAMPLES).then(|| self.end_epoch())
    }

    #[cold]
    fn end_epoch(&mut self) -> Epoch {
        let tally = core::mem::take(&mut self.tally);
        let usable = tally.faulty <= MOST_FAULTY_SAMPLES;
        let score = self.stager.end_epoch(usable);
        let believable = usable && (score.stage == Stage::Wake || tally.restless <= MOST_RESTLESS_SAMPLES);
        let epoch = Epoch::new(self.index, if believable { score } else { Score::UNKNOWN });
        self.index = self.index.saturating_add(1);
        epoch
    }
}
