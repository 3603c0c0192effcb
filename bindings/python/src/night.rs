//! Staging, replaying and scoring a whole night.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use serde_json::{Value, json};
use sws_lab::montage::ChannelHistory;
use sws_lab::night_log::Block;
use sws_lab::replay::{Replayer, RunInfo, drive_followed, read_onsets};
use sws_lab::score::{Onset, Scorecard};
use sws_lab::stimuli::Stimulus;
use sws_lab::{report, staging};
use sws_stage::Score;
use sws_stim::{Outcome, Pulse, Settings};

use crate::convert::{self, Array, from_json, lab_error, to_json};
use crate::eeg::Eeg;
use crate::montage::Channels;
use crate::parts::{Failure, Parts};

/// The stages, and their probabilities row after row.
type Scores<'py> = (Vec<&'static str>, Array<'py, f32>);

fn scores<'py>(py: Python<'py>, scores: &[Score]) -> Scores<'py> {
    let probabilities: Vec<f32> = scores.iter().flat_map(|score| score.probabilities).collect();
    (scores.iter().map(|score| score.stage.name()).collect(), probabilities.into_pyarray(py))
}

pub(crate) fn pulse_fields(pulse: &Pulse) -> Value {
    let (outcome, reason) = match pulse.outcome {
        Outcome::Played => ("played", None),
        Outcome::Sham => ("sham", None),
        Outcome::Withheld(reason) => ("withheld", Some(reason.name())),
    };
    json!({
        "time_s": pulse.onset_s,
        "outcome": outcome,
        "reason": reason,
        "level": pulse.level,
        "decided_at_sample": pulse.decided_at,
        "predicted_amplitude_uv": pulse.aim.map(|aim| aim.amplitude_uv),
        "expected_error_deg": pulse.aim.map(|aim| aim.expected_error_deg),
    })
}

/// The rows of `stimuli.csv`.
fn stimuli_rows(stimuli: &[Stimulus]) -> PyResult<String> {
    let row = |stimulus: &Stimulus| {
        json!({
            "time_s": stimulus.time_s,
            "outcome": stimulus.outcome(),
            "reason": stimulus.reason(),
            "level": stimulus.details.level,
            "cue": stimulus.details.cue,
            "position": stimulus.details.position,
            "block": stimulus.details.block.map(Block::name),
            "stage": stimulus.details.stage.map(|stage| stage.name()),
            "channel": stimulus.channel,
        })
    };
    to_json(&stimuli.iter().map(row).collect::<Vec<_>>())
}

#[pyfunction]
pub(crate) fn stage<'py>(py: Python<'py>, eeg: &Eeg, mut parts: Parts) -> PyResult<Scores<'py>> {
    let failure = Failure::default();
    let stager = parts.stager(&failure)?;
    Ok(scores(py, &failure.run(py, &eeg.0, |eeg| staging::stage(eeg, stager))?))
}

#[pyclass(frozen, module = "slowwave._native")]
pub(crate) struct Replay(sws_lab::replay::Replay);

#[pyfunction]
pub(crate) fn replay(
    py: Python<'_>,
    eeg: &Eeg,
    settings: &str,
    parts: Parts,
    channels: Option<&Channels>,
) -> PyResult<Replay> {
    let channels = channels.map_or_else(|| ChannelHistory::of_one(eeg.0.label()), |given| given.0.clone());
    let (settings, failure) = (from_json::<Settings>(settings)?, Failure::default());
    if !parts.are_built_in() {
        let mut closed_loop = parts.into_loop(convert::rate(eeg.0.rate_hz())?, settings, &failure)?;
        return failure.run(py, &eeg.0, |eeg| drive_followed(&mut closed_loop, eeg, channels)).map(Replay);
    }
    let mut replayer = Replayer::new(settings).models(parts.models()?).channels(channels);
    if let Some(hypnogram) = parts.hypnogram()? {
        replayer = replayer.hypnogram(hypnogram);
    }
    failure.run(py, &eeg.0, |eeg| replayer.run(eeg)).map(Replay)
}

#[pymethods]
impl Replay {
    fn scores<'py>(&self, py: Python<'py>) -> Scores<'py> {
        scores(py, self.0.scores())
    }

    fn describe(&self) -> PyResult<String> {
        let silences = self.0.silences().iter();
        let silences = silences
            .map(|(span, reason)| json!({ "start_s": span.start, "end_s": span.end, "kind": reason }));
        let moves = self.0.channels().moves.iter();
        let moves = moves
            .map(|(time_s, moved)| json!({ "time_s": time_s, "channel": moved.label, "cause": moved.cause }));
        to_json(&json!({
            "derivations": self.0.channels().derivations,
            "moves": Vec::from_iter(moves),
            "silences": Vec::from_iter(silences),
            "deep_sleep_lost_min": self.0.lost_sleep().minutes(),
            "upside_down": self.0.onsets().iter().map(|onset| onset.upside_down).collect::<Vec<_>>(),
            "pulses": self.0.pulses().iter().map(pulse_fields).collect::<Vec<_>>(),
            "arousals_s": self.0.arousals_s(),
            "gate_spans_s": self.0.gate_spans_s().iter().map(|span| (span.start, span.end)).collect::<Vec<_>>(),
            "warnings": convert::warnings(self.0.warnings()),
        }))
    }

    fn stimuli(&self, eeg: &Eeg) -> PyResult<String> {
        stimuli_rows(&self.0.stimuli(&eeg.0))
    }

    fn report(&self, py: Python<'_>, eeg: &Eeg, title: &str) -> PyResult<String> {
        Failure::default().run(py, &eeg.0, |eeg| report::night(eeg, &self.0, title))
    }

    fn save(&self, py: Python<'_>, eeg: &Eeg, title: &str, folder: PathBuf, overwrite: bool) -> PyResult<()> {
        Failure::default().run(py, &eeg.0, |eeg| match overwrite {
            true => self.0.save_replacing(eeg, title, folder),
            false => self.0.save(eeg, title, folder),
        })
    }
}

#[pyclass(frozen, module = "slowwave._native")]
pub(crate) struct LoggedNight(sws_lab::replay::LoggedNight);

#[pymethods]
impl LoggedNight {
    #[new]
    fn new(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        py.detach(|| sws_lab::replay::LoggedNight::open(path)).map(Self).map_err(lab_error)
    }

    fn scores<'py>(&self, py: Python<'py>) -> Scores<'py> {
        scores(py, self.0.scores())
    }

    fn stimuli(&self) -> PyResult<String> {
        stimuli_rows(&self.0.stimuli())
    }

    fn channel(&self) -> String {
        self.0.info().channel
    }

    fn warnings(&self) -> Vec<String> {
        convert::warnings(self.0.warnings())
    }

    fn save(&self, py: Python<'_>, folder: PathBuf, overwrite: bool) -> PyResult<()> {
        py.detach(|| if overwrite { self.0.save_replacing(folder) } else { self.0.save(folder) })
            .map_err(lab_error)
    }
}

/// A folder's stored settings, which the first release did not write, and its pulses' onsets.
#[pyfunction]
pub(crate) fn read_run(folder: PathBuf) -> PyResult<(String, Vec<(f64, bool)>)> {
    let info = RunInfo::read(&folder).map_err(lab_error)?;
    let onsets = read_onsets(folder.join("pulses.csv")).map_err(lab_error)?;
    Ok((to_json(&info)?, onsets.iter().map(|onset| (onset.time_s, onset.upside_down)).collect()))
}

#[pyfunction]
pub(crate) fn check_replaceable(path: PathBuf, signature: &str) -> PyResult<()> {
    sws_lab::results::check(path, signature).map_err(lab_error)
}

#[pyfunction]
pub(crate) fn score(
    py: Python<'_>,
    eeg: &Eeg,
    expert: Vec<String>,
    scored: Vec<String>,
    onsets: Vec<(f64, bool)>,
    settings: &str,
) -> PyResult<Vec<(&'static str, f64)>> {
    let (expert, scored) = (convert::hypnogram(&expert)?, convert::hypnogram(&scored)?);
    let mut card = Scorecard::new(0.0).settings(from_json(settings)?);
    let onset = |(time_s, upside_down)| Onset::new(time_s).upside_down(upside_down);
    let onsets: Vec<Onset> = onsets.into_iter().map(onset).collect();
    py.detach(|| card.add_onsets(&eeg.0, &expert, &scored, &onsets)).map_err(lab_error)?;
    Ok(card.figures())
}
