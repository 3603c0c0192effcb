//! A stager and an estimator that keep their model file alive, and so need no lifetime.

use std::fmt;

use self_cell::self_cell;
use sws_dsp::SampleRate;
use sws_dsp::phase::{Estimator, EstimatorKind, Forecast, PhaseEstimator};
use sws_stage::{AnyStager, Score, Stager};
use sws_stim::{ClosedLoop, PatternPlayer, Settings};

use super::Models;
use crate::{Error, Result};

self_cell!(
    struct StagerCell {
        owner: Models,
        #[covariant]
        dependent: AnyStager,
    }
);

self_cell!(
    struct EstimatorCell {
        owner: Models,
        #[covariant]
        dependent: Estimator,
    }
);

/// The stager of [`Models::owned_stager`].
pub struct OwnedStager(StagerCell);

/// The estimator of [`Models::owned_estimator`].
pub struct OwnedEstimator(EstimatorCell);

impl Models {
    /// As [`stager`](Self::stager), but it can outlive `self`.
    pub fn owned_stager(&self) -> OwnedStager {
        OwnedStager(StagerCell::new(self.clone(), Self::stager))
    }

    /// As [`estimator`](Self::estimator), but it can outlive `self`.
    pub fn owned_estimator(&self, kind: EstimatorKind, rate: SampleRate) -> OwnedEstimator {
        OwnedEstimator(EstimatorCell::new(self.clone(), |models| models.estimator(kind, rate)))
    }

    /// As [`closed_loop`](Self::closed_loop), but it can be stored, returned or sent to another thread.
    ///
    /// ```
    /// use sws_lab::Models;
    /// use sws_stim::{SampleRate, Settings};
    ///
    /// let mut closed_loop = Models::default().owned_loop(SampleRate::HZ_250, Settings::default())?;
    /// std::thread::spawn(move || closed_loop.push(12.5, |event| println!("{event:?}")));
    /// # Ok::<(), sws_lab::Error>(())
    /// ```
    pub fn owned_loop(
        &self,
        rate: SampleRate,
        settings: Settings,
    ) -> Result<ClosedLoop<OwnedEstimator, OwnedStager>> {
        let estimator = self.owned_estimator(settings.estimator, rate);
        let protocol = PatternPlayer::new(settings.protocol);
        ClosedLoop::with_parts(rate, settings, estimator, self.owned_stager(), protocol)
            .map_err(Error::invalid)
    }
}

#[deny(clippy::missing_trait_methods)]
impl Stager for OwnedStager {
    fn push(&mut self, uv: f32) {
        self.0.with_dependent_mut(|_, stager| stager.push(uv));
    }

    fn end_epoch(&mut self, usable: bool) -> Score {
        self.0.with_dependent_mut(|_, stager| stager.end_epoch(usable))
    }

    fn is_built_in(&self) -> bool {
        self.0.borrow_dependent().is_built_in()
    }
}

#[deny(clippy::missing_trait_methods)]
impl PhaseEstimator for OwnedEstimator {
    fn push(&mut self, uv: f32) {
        self.0.with_dependent_mut(|_, estimator| estimator.push(uv));
    }

    fn follow(&mut self, uv: f32) {
        self.0.with_dependent_mut(|_, estimator| estimator.follow(uv));
    }

    fn forecast(&self, ahead_s: f32) -> Option<Forecast> {
        self.0.borrow_dependent().forecast(ahead_s)
    }

    fn note_aim(&mut self, in_s: f32, phase_deg: f32) {
        self.0.with_dependent_mut(|_, estimator| estimator.note_aim(in_s, phase_deg));
    }

    fn reset(&mut self) {
        self.0.with_dependent_mut(|_, estimator| estimator.reset());
    }

    fn usual_error_deg(&self, ahead_s: f32) -> Option<f32> {
        self.0.borrow_dependent().usual_error_deg(ahead_s)
    }
}

impl fmt::Debug for OwnedStager {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedStager").field(self.0.borrow_owner()).finish()
    }
}

impl fmt::Debug for OwnedEstimator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedEstimator").field(self.0.borrow_owner()).finish()
    }
}
