//! The slow wave as it is known in hindsight.

use std::f64::consts::PI;

use sws_dsp::filter::{Cascade, InverseHighPass};
use sws_stim::Settings;

use crate::{Eeg, Error, Result};

const BAND_HZ: (f32, f32) = (0.5, 2.0);
/// As SciPy's `sosfiltfilt` pads two sections.
const PAD_SAMPLES: usize = 15;
/// The reach of the Hilbert transform. What it cannot resolve, below 0.1 Hz, the band-pass has removed.
const REACH_S: f64 = 20.0;

/// The slow wave at one moment.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Hit {
    /// From -180° to 180°: 0° at the rising zero crossing, 90° at the up-state peak.
    pub phase_deg: f64,
    /// Half the wave's height from trough to peak.
    pub amplitude_uv: f64,
}

/// When a pulse reached the ear, and which way up to read the EEG there.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Onset {
    /// Seconds from the first sample.
    pub time_s: f64,
    /// The loop turned the signal over, after the `invert` setting. That includes the pulses from before it
    /// could tell, which then count as having landed on the down-state.
    pub upside_down: bool,
}

impl Onset {
    /// A pulse on EEG that is the right way up.
    pub fn new(time_s: f64) -> Self {
        Self { time_s, upside_down: false }
    }

    /// Says whether the EEG was upside down.
    #[must_use]
    pub fn upside_down(self, upside_down: bool) -> Self {
        Self { upside_down, ..self }
    }

    pub(crate) fn on(self, wave: &TrueWave) -> Hit {
        let mut hit = wave.at(self.time_s);
        if self.upside_down {
            hit.phase_deg -= 180_f64.copysign(hit.phase_deg);
        }
        hit
    }
}

/// The analytic signal of the EEG's 0.5–2 Hz band, filtered forward and backward so that it has no delay.
#[derive(Clone, Debug)]
pub struct TrueWave {
    band_uv: Vec<f32>,
    rate_hz: f64,
    /// The Hilbert transform's weights at lags 1, 3, 5 and so on; it has none at even lags.
    weights: Vec<f64>,
}

impl TrueWave {
    /// Filters the whole EEG.
    pub fn of(eeg: &Eeg) -> Result<Self> {
        Self::of_samples(&eeg.to_shared()?, eeg)
    }

    fn of_samples(eeg_uv: &[f32], eeg: &Eeg) -> Result<Self> {
        let filter =
            Cascade::band_pass(eeg.rate_hz() as f32, BAND_HZ.0, BAND_HZ.1).map_err(Error::invalid)?;
        let taps = (REACH_S * eeg.rate_hz() / 2.0) as usize;
        let weight = |tap: usize| {
            let taper = 0.5 + 0.5 * (PI * tap as f64 / taps as f64).cos();
            2.0 / (PI * (2 * tap + 1) as f64) * taper
        };
        let weights = (0..taps).map(weight).collect();
        Ok(Self { band_uv: both_ways(eeg_uv, &filter), rate_hz: eeg.rate_hz(), weights })
    }

    /// The wave that a loop with these settings aims at in this EEG: upright, and as before the recorder's
    /// high-pass.
    pub fn aimed_at(eeg: &Eeg, settings: &Settings) -> Result<Self> {
        let wave = if settings.recorder_high_pass_hz > 0.0 {
            let mut restore = InverseHighPass::new(eeg.rate()?, settings.recorder_high_pass_hz);
            let restored_uv: Vec<f32> = eeg.to_shared()?.iter().map(|&uv| restore.push(uv)).collect();
            Self::of_samples(&restored_uv, eeg)?
        } else {
            Self::of(eeg)?
        };
        Ok(if settings.invert { wave.inverted() } else { wave })
    }

    /// The wave of the EEG turned upside down.
    #[must_use]
    pub fn inverted(mut self) -> Self {
        self.band_uv.iter_mut().for_each(|uv| *uv = -*uv);
        self
    }

    /// How long the EEG lasts.
    pub fn duration_s(&self) -> f64 {
        self.band_uv.len() as f64 / self.rate_hz
    }

    /// The wave so many seconds from the first sample; outside the EEG, the wave at its nearer end.
    pub fn at(&self, time_s: f64) -> Hit {
        let position = (time_s * self.rate_hz).clamp(0.0, self.band_uv.len().saturating_sub(1) as f64);
        let (index, fraction) = (position as usize, position.fract());
        let between =
            |value: &dyn Fn(usize) -> f64| value(index) * (1.0 - fraction) + value(index + 1) * fraction;
        let (sine, cosine) = (between(&|index| self.value(index)), -between(&|index| self.hilbert(index)));
        Hit { phase_deg: sine.atan2(cosine).to_degrees(), amplitude_uv: sine.hypot(cosine) }
    }

    fn value(&self, index: usize) -> f64 {
        self.band_uv.get(index).map_or(0.0, |&uv| uv.into())
    }

    fn hilbert(&self, index: usize) -> f64 {
        let pair = |lag: usize| self.value(index.wrapping_sub(lag)) - self.value(index + lag);
        self.weights.iter().enumerate().map(|(tap, weight)| weight * pair(2 * tap + 1)).sum()
    }
}

fn both_ways(eeg_uv: &[f32], filter: &Cascade<2, f64>) -> Vec<f32> {
    let Some(last) = eeg_uv.len().checked_sub(1) else { return Vec::new() };
    let pad = PAD_SAMPLES.min(last);
    let turned = |edge: usize, inner: usize| eeg_uv[edge] + (eeg_uv[edge] - eeg_uv[inner]);
    let mut padded = Vec::with_capacity(eeg_uv.len() + 2 * pad);
    padded.extend((1..=pad).rev().map(|lag| turned(0, lag)));
    padded.extend_from_slice(eeg_uv);
    padded.extend((1..=pad).map(|lag| turned(last, last - lag)));
    for _ in 0..2 {
        let mut filter = *filter;
        padded.iter_mut().for_each(|uv| *uv = filter.push(f64::from(*uv)) as f32);
        padded.reverse();
    }
    padded.truncate(pad + eeg_uv.len());
    padded.drain(..pad);
    padded
}
