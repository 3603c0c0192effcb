//! Judges a replay against the experts' stages and the EEG's true phase.
//!
//! ```
//! use sws_lab::{Eeg, score::TrueWave};
//!
//! let sine = (0..6000).map(|n| 50.0 * (n as f32 * 0.01 * std::f32::consts::TAU).sin());
//! let peak = TrueWave::of(&Eeg::from_samples(sine.collect(), 100.0)?)?.at(30.25);
//! assert!((peak.phase_deg - 90.0).abs() < 0.01 && (peak.amplitude_uv - 50.0).abs() < 0.01);
//! # Ok::<(), sws_lab::Error>(())
//! ```

mod wave;

use sws_stage::Stage;
use sws_stim::Settings;
pub use wave::{Hit, Onset, TrueWave};

use crate::{EPOCH_S, Eeg, Hypnogram, Result};

const SCORED: usize = Stage::SCORED.len();

/// A hit, and the phase that it was aimed at.
type Aimed = (Hit, f64);

/// How near a set of pulses came to a target phase.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Precision {
    /// The mean distance from the target.
    pub mean_abs_error_deg: f64,
    /// The circular mean of the error. Positive is late.
    pub bias_deg: f64,
    /// The circular standard deviation.
    pub circular_sd_deg: f64,
    /// The share of pulses within 45° of the target.
    pub within_45_deg: f64,
    /// The share of pulses on the positive half of the wave.
    pub in_up_state: f64,
    /// The median amplitude of the waves that were hit.
    pub median_amplitude_uv: f64,
}

impl Precision {
    /// `None` if there are no pulses.
    pub fn of(hits: &[Hit], target_deg: f64) -> Option<Self> {
        Self::of_aimed(&hits.iter().map(|&hit| (hit, target_deg)).collect::<Vec<_>>())
    }

    fn of_aimed(hits: &[Aimed]) -> Option<Self> {
        let last = hits.len().checked_sub(1)?;
        let error_deg =
            |(hit, target_deg): &Aimed| (hit.phase_deg - target_deg + 180.0).rem_euclid(360.0) - 180.0;
        let mean = |value: &dyn Fn(&Aimed) -> f64| hits.iter().map(value).sum::<f64>() / hits.len() as f64;
        let sine = mean(&|hit| error_deg(hit).to_radians().sin());
        let cosine = mean(&|hit| error_deg(hit).to_radians().cos());
        let mut amplitudes_uv: Vec<f64> = hits.iter().map(|(hit, _)| hit.amplitude_uv).collect();
        amplitudes_uv.sort_by(f64::total_cmp);
        Some(Self {
            mean_abs_error_deg: mean(&|hit| error_deg(hit).abs()),
            bias_deg: sine.atan2(cosine).to_degrees(),
            circular_sd_deg: (-2.0 * sine.hypot(cosine).ln()).max(0.0).sqrt().to_degrees(),
            within_45_deg: mean(&|hit| f64::from(error_deg(hit).abs() <= 45.0)),
            in_up_state: mean(&|(hit, _)| f64::from(hit.phase_deg > 0.0)),
            median_amplitude_uv: amplitudes_uv[last / 2].midpoint(amplitudes_uv[hits.len() / 2]),
        })
    }
}

/// Figures pooled over any number of nights.
#[derive(Clone, Debug)]
pub struct Scorecard {
    target_deg: f64,
    settings: Settings,
    /// The experts' stage by the run's, whose last column is `?`.
    counts: [[f64; SCORED + 1]; SCORED],
    pulses: usize,
    outside_n2_n3: usize,
    n3_hits: Vec<Aimed>,
}

impl Scorecard {
    /// An empty card for pulses that were aimed at this phase.
    pub fn new(target_deg: f64) -> Self {
        let (settings, counts) = Default::default();
        Self { target_deg, settings, counts, pulses: 0, outside_n2_n3: 0, n3_hits: Vec::new() }
    }

    /// Whether the EEG is upside down, and was replayed with [`invert`](sws_stim::Settings::invert).
    #[must_use]
    pub fn invert(mut self, invert: bool) -> Self {
        self.settings.invert = invert;
        self
    }

    /// Judges the nights that are added from here on by the target, polarity and high-pass in these settings.
    #[must_use]
    pub fn settings(self, settings: Settings) -> Self {
        Self { target_deg: settings.target_phase_deg.into(), settings, ..self }
    }

    /// Adds a night. An epoch that the experts scored and the run did not counts as wrong.
    /// The experts' stages are lined up with the EEG; [`Hypnogram::check_against`] gives any doubts of that.
    pub fn add(
        &mut self,
        eeg: &Eeg,
        expert: &Hypnogram,
        scored: &Hypnogram,
        pulse_times_s: &[f64],
    ) -> Result<()> {
        let onsets: Vec<Onset> = pulse_times_s.iter().copied().map(Onset::new).collect();
        self.add_onsets(eeg, expert, scored, &onsets)
    }

    /// As [`add`](Self::add), for a night in which the loop may have turned the signal over.
    pub fn add_onsets(
        &mut self,
        eeg: &Eeg,
        expert: &Hypnogram,
        scored: &Hypnogram,
        onsets: &[Onset],
    ) -> Result<()> {
        let expert = expert.lined_up_with(eeg.start());
        expert.check_against(eeg.duration_s())?;
        let wave = TrueWave::aimed_at(eeg, &self.settings)?;
        for (epoch, stage) in expert.stages().iter().enumerate() {
            let called = scored.stages().get(epoch).and_then(|stage| stage.index());
            if let Some(truth) = stage.index() {
                self.counts[truth][called.unwrap_or(SCORED)] += 1.0;
            }
        }
        let end_s = wave.duration_s().min(expert.stages().len() as f64 * EPOCH_S);
        for onset in onsets.iter().filter(|onset| onset.time_s < end_s) {
            self.pulses += 1;
            match expert.stage_at(onset.time_s) {
                Stage::N3 => self.n3_hits.push((onset.on(&wave), self.target_deg)),
                Stage::Wake | Stage::N1 | Stage::Rem => self.outside_n2_n3 += 1,
                Stage::N2 | Stage::Unknown => {}
            }
        }
        Ok(())
    }

    /// Each figure with its name. Those of phase are for pulses in the experts' N3, and absent without any.
    /// Kappa is NaN when both scorers only ever give one and the same stage.
    pub fn figures(&self) -> Vec<(&'static str, f64)> {
        const N3: usize = Stage::N3 as usize;
        let right = |stage: usize| self.counts[stage][stage];
        let truly = |stage: usize| self.counts[stage].iter().sum::<f64>();
        let called = |stage: usize| self.counts.iter().map(|row| row[stage]).sum::<f64>();
        let total = |value: &dyn Fn(usize) -> f64| (0..SCORED).map(value).sum::<f64>();
        let epochs = total(&truly);
        let accuracy = total(&right) / epochs;
        let chance = total(&|stage| truly(stage) * called(stage)) / (epochs * epochs);
        let f1 = |stage: usize| 2.0 * right(stage) / (truly(stage) + called(stage)).max(1.0);
        let mut figures = vec![
            ("epochs", epochs),
            ("accuracy", accuracy),
            ("kappa", (accuracy - chance) / (1.0 - chance)),
            ("macro_f1", total(&f1) / SCORED as f64),
            ("n3_precision", right(N3) / called(N3).max(1.0)),
            ("n3_recall", right(N3) / truly(N3).max(1.0)),
            ("pulses", self.pulses as f64),
        ];
        if self.pulses > 0 {
            figures.push(("outside_n2_n3", self.outside_n2_n3 as f64 / self.pulses as f64));
        }
        if let Some(precision) = Precision::of_aimed(&self.n3_hits) {
            figures.extend([
                ("pulses_per_n3_min", self.n3_hits.len() as f64 / (truly(N3) * EPOCH_S / 60.0)),
                ("mean_abs_error_deg", precision.mean_abs_error_deg),
                ("bias_deg", precision.bias_deg),
                ("circular_sd_deg", precision.circular_sd_deg),
                ("within_45_deg", precision.within_45_deg),
                ("in_up_state", precision.in_up_state),
                ("median_amplitude_uv", precision.median_amplitude_uv),
            ]);
        }
        figures
    }
}
