//! The estimator and the stager of a loop: built in, from a model file, or written in Python.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use numpy::IntoPyArray;
use pyo3::prelude::*;
use sws_dsp::SampleRate;
use sws_dsp::phase::{Forecast, PhaseEstimator};
use sws_lab::replay::HypnogramStager;
use sws_lab::{Eeg, Error, Hypnogram, Models, OwnedEstimator, OwnedStager};
use sws_stage::{Score, Stager, StagerKind};
use sws_stim::{ClosedLoop, PatternPlayer, Settings};

use crate::convert::{self, lab_error, value_error};

/// A Python estimator gets its samples when it is asked for a forecast, or once this many are waiting.
const MOST_WAITING_SAMPLES: usize = 4096;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Holds an exception from a Python part, which the Rust traits cannot carry, until it can be raised.
#[derive(Clone, Default)]
pub(crate) struct Failure(Arc<Mutex<Option<PyErr>>>);

impl Failure {
    /// Calls into Python unless an exception is waiting. No answer means no pulse and no stage.
    fn guard<T>(&self, call: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if locked(&self.0).is_some() {
            return None;
        }
        Python::attach(call).map_err(|error| *locked(&self.0) = Some(error)).ok()
    }

    pub fn raise(&self) -> PyResult<()> {
        locked(&self.0).take().map_or(Ok(()), Err)
    }

    /// Does `work` on the EEG without the GIL. Ctrl-C or an exception from a Python part ends it early.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        eeg: &Eeg,
        work: impl FnOnce(&Eeg) -> sws_lab::Result<T> + Send,
    ) -> PyResult<T> {
        // Taking the GIL can cost 5 ms when other threads want it.
        const SIGNAL_INTERVAL: Duration = Duration::from_millis(250);
        let (failure, checked) = (self.clone(), Mutex::new(Instant::now()));
        let watched = eeg.watched(move |_| {
            if locked(&checked).elapsed() > SIGNAL_INTERVAL {
                failure.guard(|py| py.check_signals());
                *locked(&checked) = Instant::now();
            }
            if locked(&failure.0).is_some() { Err(Error::invalid("interrupted")) } else { Ok(()) }
        });
        let result = py.detach(|| work(&watched));
        self.raise()?;
        result.map_err(lab_error)
    }
}

/// What a loop is made of, as Python's `Parts` gives it.
#[derive(FromPyObject)]
pub(crate) struct Parts {
    stager_name: String,
    model_files: Vec<Vec<u8>>,
    stages: Option<Vec<String>>,
    own_estimator: Option<Py<PyAny>>,
    own_stager: Option<Py<PyAny>>,
}

pub(crate) type Loop = ClosedLoop<ChosenEstimator, ChosenStager>;

impl Parts {
    pub fn are_built_in(&self) -> bool {
        self.own_estimator.is_none() && self.own_stager.is_none()
    }

    pub fn hypnogram(&self) -> PyResult<Option<Hypnogram>> {
        self.stages.as_deref().map(convert::hypnogram).transpose()
    }

    pub fn models(&self) -> PyResult<Models> {
        let kind: StagerKind = self.stager_name.parse().map_err(value_error)?;
        let mut files = self.model_files.iter().map(Vec::as_slice);
        files.try_fold(Models::default().stager_kind(kind), Models::with_bytes).map_err(lab_error)
    }

    pub fn stager(&mut self, failure: &Failure) -> PyResult<ChosenStager> {
        Ok(match (self.own_stager.take(), self.hypnogram()?) {
            (_, Some(given)) => ChosenStager::Given(HypnogramStager::new(&given)),
            (Some(score), _) => {
                ChosenStager::Python { score, epoch_uv: Vec::new(), failure: failure.clone() }
            }
            (None, None) => ChosenStager::Ours(Box::new(self.models()?.owned_stager())),
        })
    }

    pub fn into_loop(mut self, rate: SampleRate, settings: Settings, failure: &Failure) -> PyResult<Loop> {
        let estimator = match self.own_estimator.take() {
            Some(object) => {
                ChosenEstimator::Python { object, waiting_uv: Mutex::default(), failure: failure.clone() }
            }
            None => ChosenEstimator::Ours(Box::new(self.models()?.owned_estimator(settings.estimator, rate))),
        };
        let protocol = PatternPlayer::new(settings.protocol);
        ClosedLoop::with_parts(rate, settings, estimator, self.stager(failure)?, protocol)
            .map_err(value_error)
    }
}

pub(crate) enum ChosenEstimator {
    Ours(Box<OwnedEstimator>),
    Python { object: Py<PyAny>, waiting_uv: Mutex<Vec<f32>>, failure: Failure },
}

fn hand_over(py: Python<'_>, object: &Py<PyAny>, waiting_uv: &Mutex<Vec<f32>>) -> PyResult<()> {
    let eeg_uv = std::mem::take(&mut *locked(waiting_uv));
    if !eeg_uv.is_empty() {
        object.call_method1(py, "push", (eeg_uv.into_pyarray(py),))?;
    }
    Ok(())
}

impl PhaseEstimator for ChosenEstimator {
    fn push(&mut self, uv: f32) {
        match self {
            Self::Ours(estimator) => estimator.push(uv),
            Self::Python { object, waiting_uv, failure } => {
                locked(waiting_uv).push(uv);
                if locked(waiting_uv).len() >= MOST_WAITING_SAMPLES {
                    failure.guard(|py| hand_over(py, object, waiting_uv));
                }
            }
        }
    }

    fn follow(&mut self, uv: f32) {
        match self {
            Self::Ours(estimator) => estimator.follow(uv),
            Self::Python { .. } => self.push(uv),
        }
    }

    fn forecast(&self, ahead_s: f32) -> Option<Forecast> {
        match self {
            Self::Ours(estimator) => estimator.forecast(ahead_s),
            Self::Python { object, waiting_uv, failure } => {
                let (phase_deg, frequency_hz, amplitude_uv, expected_error_deg) = failure.guard(|py| {
                    hand_over(py, object, waiting_uv)?;
                    object.call_method1(py, "forecast", (ahead_s,))?.extract::<Option<_>>(py)
                })??;
                Some(Forecast::new(phase_deg, frequency_hz, amplitude_uv, expected_error_deg))
            }
        }
    }

    fn note_aim(&mut self, in_s: f32, phase_deg: f32) {
        match self {
            Self::Ours(estimator) => estimator.note_aim(in_s, phase_deg),
            Self::Python { object, waiting_uv, failure } => {
                failure.guard(|py| {
                    hand_over(py, object, waiting_uv)?;
                    object.call_method1(py, "note_aim", (in_s, phase_deg)).map(drop)
                });
            }
        }
    }

    fn reset(&mut self) {
        match self {
            Self::Ours(estimator) => estimator.reset(),
            Self::Python { object, waiting_uv, failure } => {
                failure.guard(|py| {
                    hand_over(py, object, waiting_uv)?;
                    object.call_method0(py, "reset").map(drop)
                });
            }
        }
    }

    fn usual_error_deg(&self, ahead_s: f32) -> Option<f32> {
        match self {
            Self::Ours(estimator) => estimator.usual_error_deg(ahead_s),
            Self::Python { object, failure, .. } => {
                failure.guard(|py| object.call_method1(py, "usual_error_deg", (ahead_s,))?.extract(py))?
            }
        }
    }
}

pub(crate) enum ChosenStager {
    Ours(Box<OwnedStager>),
    Given(HypnogramStager),
    Python { score: Py<PyAny>, epoch_uv: Vec<f32>, failure: Failure },
}

impl Stager for ChosenStager {
    fn push(&mut self, uv: f32) {
        match self {
            Self::Ours(stager) => stager.push(uv),
            Self::Given(stager) => stager.push(uv),
            Self::Python { epoch_uv, .. } => epoch_uv.push(uv),
        }
    }

    fn end_epoch(&mut self, usable: bool) -> Score {
        match self {
            Self::Ours(stager) => stager.end_epoch(usable),
            Self::Given(stager) => stager.end_epoch(usable),
            Self::Python { score, epoch_uv, failure } => {
                let epoch_uv = std::mem::take(epoch_uv);
                let weights = usable
                    .then(|| failure.guard(|py| score.call1(py, (epoch_uv.into_pyarray(py),))?.extract(py)));
                weights.flatten().map_or(Score::UNKNOWN, Score::from_probabilities)
            }
        }
    }

    fn is_built_in(&self) -> bool {
        match self {
            Self::Ours(stager) => stager.is_built_in(),
            Self::Given(_) | Self::Python { .. } => false,
        }
    }
}
