//! The loop and the estimators, a chunk at a time.

use pyo3::prelude::*;
use serde_json::{Value, json};
use sws_dsp::SampleRate;
use sws_dsp::phase::{EstimatorKind, PhaseEstimator};
use sws_stage::StagerKind;
use sws_stim::sound::Burst;
use sws_stim::{Event, Pattern, Reason, Setting, Settings};

use crate::convert::{self, Samples, from_json, owned, to_json, value_error};
use crate::night::pulse_fields;
use crate::parts::{Failure, Loop, Parts};

/// The settings with every default filled in.
#[pyfunction]
pub(crate) fn checked_settings(settings: &str) -> PyResult<String> {
    let settings: Settings = from_json(settings)?;
    settings.validate().map_err(value_error)?;
    to_json(&settings)
}

/// The built-in estimators, stagers and protocols, the loop's settings, and the causes of silence.
#[pyfunction]
pub(crate) fn names() -> PyResult<String> {
    let settings = Setting::ALL.iter().map(|setting| (setting.key(), Vec::from_iter(setting.choices())));
    let reasons = Reason::ALL.iter().map(|reason| (reason.name(), reason.description(), reason.advice()));
    to_json(&json!({
        "estimators": EstimatorKind::ALL,
        "stagers": StagerKind::ALL,
        "protocols": Pattern::NAMED,
        "settings": Vec::from_iter(settings),
        "reasons": Vec::from_iter(reasons),
    }))
}

#[pyfunction]
pub(crate) fn burst(rate_hz: u32, level: f32, seed: u32) -> Vec<f32> {
    Burst::new(rate_hz, level, seed).collect()
}

#[pyclass(module = "slowwave._native")]
pub(crate) struct ClosedLoop {
    inner: Box<Loop>,
    failure: Failure,
}

/// The name of the event's Python class, and its fields. The lint fails once the loop has an event that is not
/// listed here.
#[deny(clippy::wildcard_enum_match_arm)]
fn described(event: Event, rate: SampleRate) -> Option<(&'static str, Value)> {
    Some(match event {
        Event::Pulse(pulse) => ("Pulse", pulse_fields(&pulse)),
        Event::Epoch(epoch) => {
            let (stage, probabilities) = (epoch.score.stage, epoch.score.probabilities);
            (
                "Epoch",
                json!({ "onset_s": epoch.onset_s() as f64, "stage": stage, "probabilities": probabilities }),
            )
        }
        Event::Quality { sample, quality, .. } => {
            ("QualityChange", json!({ "time_s": rate.seconds(sample), "quality": quality.name() }))
        }
        Event::Arousal { sample, .. } => ("Arousal", json!({ "time_s": rate.seconds(sample) })),
        Event::Gate { sample, open, .. } => {
            ("GateChange", json!({ "time_s": rate.seconds(sample), "open": open }))
        }
        Event::Silence { sample, reason, .. } => {
            ("Silence", json!({ "time_s": rate.seconds(sample), "reason": reason.name() }))
        }
        Event::Hold { sample, reason, .. } => {
            ("Hold", json!({ "time_s": rate.seconds(sample), "reason": reason.map(Reason::name) }))
        }
        Event::Polarity { sample, polarity, turned_over, .. } => {
            let (time_s, polarity) = (rate.seconds(sample), polarity.name());
            ("PolarityChange", json!({ "time_s": time_s, "polarity": polarity, "turned_over": turned_over }))
        }
        // What was foreseen reaches Python as the aim of its pulse.
        Event::SlowWave { .. } | Event::Target { .. } => return None,
        _ => return None,
    })
}

impl ClosedLoop {
    fn feed(&mut self, py: Python<'_>, samples: impl Iterator<Item = f32> + Send) -> PyResult<String> {
        let (rate, mut events) = (self.inner.rate(), Vec::new());
        py.detach(|| {
            samples.for_each(|uv| self.inner.push(uv, |event| events.extend(described(event, rate))))
        });
        self.failure.raise()?;
        to_json(&events)
    }
}

#[pymethods]
impl ClosedLoop {
    #[new]
    fn new(rate_hz: f64, settings: &str, parts: Parts) -> PyResult<Self> {
        let failure = Failure::default();
        let inner = Box::new(parts.into_loop(convert::rate(rate_hz)?, from_json(settings)?, &failure)?);
        failure.raise()?;
        Ok(Self { inner, failure })
    }

    fn push(&mut self, py: Python<'_>, eeg_uv: Samples<'_>) -> PyResult<String> {
        self.feed(py, owned(&eeg_uv).into_iter())
    }

    fn skip(&mut self, py: Python<'_>, samples: usize) -> PyResult<String> {
        self.feed(py, std::iter::repeat_n(f32::NAN, samples))
    }

    fn set_paused(&mut self, paused: bool) {
        self.inner.set_paused(paused);
    }

    fn set_lead_off(&mut self, lead_off: bool) {
        self.inner.set_lead_off(lead_off);
    }

    fn set_volume(&mut self, volume: f32) -> PyResult<()> {
        self.inner.set_volume(volume).map_err(value_error)
    }

    fn set_latency_ms(&mut self, latency_ms: f32) -> PyResult<()> {
        self.inner.set_latency_ms(latency_ms).map_err(value_error)?;
        self.failure.raise()
    }

    /// Samples so far, the stage, the quality, and why a pulse would be withheld.
    fn state(&self) -> (u64, &'static str, &'static str, Option<&'static str>) {
        let it = &self.inner;
        (it.samples(), it.stage().name(), it.quality().name(), it.hold().map(|reason| reason.name()))
    }

    fn silence(&self) -> Option<&'static str> {
        self.inner.silence().map(Reason::name)
    }

    fn polarity(&self) -> &'static str {
        self.inner.polarity().name()
    }
}

#[pyclass(module = "slowwave._native")]
pub(crate) struct Estimator(sws_lab::OwnedEstimator);

#[pymethods]
impl Estimator {
    #[new]
    fn new(rate_hz: f64, name: &str, parts: Parts) -> PyResult<Self> {
        let kind = name.parse().map_err(value_error)?;
        Ok(Self(parts.models()?.owned_estimator(kind, convert::rate(rate_hz)?)))
    }

    fn push(&mut self, py: Python<'_>, eeg_uv: Samples<'_>) {
        let eeg_uv = owned(&eeg_uv);
        py.detach(|| eeg_uv.into_iter().for_each(|uv| self.0.push(uv)));
    }

    fn forecast(&self, ahead_s: f32) -> Option<(f32, f32, f32, f32)> {
        self.0
            .forecast(ahead_s)
            .map(|it| (it.phase_deg, it.frequency_hz, it.amplitude_uv, it.expected_error_deg))
    }

    fn note_aim(&mut self, in_s: f32, phase_deg: f32) {
        self.0.note_aim(in_s, phase_deg);
    }

    fn usual_error_deg(&self, ahead_s: f32) -> Option<f32> {
        self.0.usual_error_deg(ahead_s)
    }

    fn reset(&mut self) {
        self.0.reset();
    }
}
