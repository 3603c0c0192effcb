//! `slowwave.training._staging`: the Rust code that training the stager calls.
//!
//! Tables cross flat, row after row. A row of NaN stands for an epoch that cannot be scored.

use std::path::PathBuf;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sws_dsp::SampleRate;
use sws_lab::staging::FeatureTable;
use sws_lab::{Hypnogram, HypnogramOptions, Recording};
use sws_stage::features::{COLUMNS, COUNT, FeatureExtractor, Features, MODEL_INPUTS};
use sws_stage::monitor::Monitor;
use sws_stage::{AnyStager, EPOCH_SAMPLES, ModelStager, Score, Stage, Stager};
use sws_stim::{Gate, GateSettings};

pub(super) type Input<'py> = PyReadonlyArray1<'py, f32>;
pub(super) type Output<'py, T = f32> = PyResult<Bound<'py, PyArray1<T>>>;

pub(super) fn value_error(error: impl ToString) -> PyErr {
    PyValueError::new_err(error.to_string())
}

fn rows<'a, const WIDTH: usize>(table: &'a Input<'_>) -> PyResult<&'a [[f32; WIDTH]]> {
    match table.as_slice()?.as_chunks() {
        (rows, []) => Ok(rows),
        _ => Err(value_error(format!("each row must have {WIDTH} values"))),
    }
}

/// Keeps what a stager would be given.
#[derive(Default)]
struct Tap(Vec<f32>);

impl Tap {
    fn whole_epochs(mut self) -> Vec<f32> {
        self.0.truncate(self.0.len() / EPOCH_SAMPLES * EPOCH_SAMPLES);
        self.0
    }
}

impl Stager for Tap {
    fn push(&mut self, uv: f32) {
        self.0.push(uv);
    }

    fn end_epoch(&mut self, usable: bool) -> Score {
        if !usable {
            self.0.iter_mut().rev().take(EPOCH_SAMPLES).for_each(|uv| *uv = f32::NAN);
        }
        Score::certain(Stage::Wake)
    }
}

/// Raw EEG as the loop hands it to its stager: a row of 3,000 samples for each whole epoch.
#[pyfunction]
fn clean<'py>(py: Python<'py>, eeg_uv: Input<'py>, rate_hz: f64) -> Output<'py> {
    let mut tap = Tap::default();
    let rate = SampleRate::from_hz(rate_hz).map_err(value_error)?;
    let mut monitor = Monitor::new(rate, &mut tap).without_arousals();
    eeg_uv.as_slice()?.iter().for_each(|&uv| _ = monitor.push(uv));
    Ok(tap.whole_epochs().into_pyarray(py))
}

/// A file's epochs, their stages, and the readers' warnings.
type Scored<'py> = (Bound<'py, PyArray1<f32>>, Vec<&'static str>, Vec<String>);

/// Reads a recording as [`clean`] would give it, with the stages in the file `hypnogram`.
#[pyfunction]
fn read_recording<'py>(
    py: Python<'py>,
    path: PathBuf,
    hypnogram: PathBuf,
    channel: Option<&str>,
    codes: Option<&str>,
) -> PyResult<Scored<'py>> {
    let recording = Recording::open(&path).map_err(value_error)?;
    let in_file = |error: sws_lab::Error| value_error(error.in_file(&path));
    let (eeg, mut tap) = (recording.eeg(channel).map_err(in_file)?, Tap::default());
    sws_lab::staging::stage(&eeg, &mut tap).map_err(in_file)?;
    let mut options = HypnogramOptions::default();
    (options.codes, options.start) =
        (codes.map(str::parse).transpose().map_err(value_error)?, recording.start());
    let hypnogram = Hypnogram::read_with(hypnogram, &options).map_err(value_error)?;
    let doubts = hypnogram.check_against(eeg.duration_s()).map_err(in_file)?;
    Ok((
        tap.whole_epochs().into_pyarray(py),
        names(&hypnogram),
        [eeg.warnings(), hypnogram.warnings(), &doubts, &[hypnogram.alignment(eeg.duration_s())]].concat(),
    ))
}

/// Reads a feature table and its `stage` column.
#[pyfunction]
fn read_table<'py>(py: Python<'py>, path: PathBuf, codes: Option<&str>) -> PyResult<Scored<'py>> {
    let table = FeatureTable::open(&path).map_err(value_error)?;
    let mut options = HypnogramOptions::default().column("stage");
    options.codes = codes.map(str::parse).transpose().map_err(value_error)?;
    let hypnogram = Hypnogram::read_with(path, &options).map_err(value_error)?;
    let values = PyArray1::from_iter(py, table.rows().iter().flat_map(Features::values));
    Ok((values, names(&hypnogram), hypnogram.warnings().to_vec()))
}

fn names(hypnogram: &Hypnogram) -> Vec<&'static str> {
    hypnogram.stages().iter().map(|stage| stage.name()).collect()
}

/// The feature table of cleaned epochs.
#[pyfunction]
fn features<'py>(py: Python<'py>, epochs: Input<'py>) -> Output<'py> {
    let mut extractor = FeatureExtractor::new();
    let table = rows::<EPOCH_SAMPLES>(&epochs)?.iter().flat_map(|epoch| {
        epoch.iter().for_each(|&uv| extractor.push(uv));
        extractor.end_epoch().values()
    });
    Ok(PyArray1::from_iter(py, table))
}

/// What the network reads of each row of a feature table.
#[pyfunction]
fn model_inputs<'py>(py: Python<'py>, table: Input<'py>) -> Output<'py> {
    let inputs = |row: &[f32; COUNT]| Features::from_values(*row).model_inputs();
    let rows = rows(&table)?.iter().flat_map(|row| inputs(row).unwrap_or([f32::NAN; MODEL_INPUTS]));
    Ok(PyArray1::from_iter(py, rows))
}

/// The probabilities that a model file gives to each row of a feature table.
#[pyfunction]
fn score_table<'py>(py: Python<'py>, model: &[u8], table: Input<'py>) -> Output<'py> {
    let mut stager = ModelStager::from_bytes(model).map_err(value_error)?;
    let scores = rows(&table)?.iter().map(|row| stager.score_features(&Features::from_values(*row)));
    Ok(PyArray1::from_iter(py, scores.flat_map(|score| score.probabilities)))
}

/// The probabilities that a model file gives to each cleaned epoch.
#[pyfunction]
fn score_waveform<'py>(py: Python<'py>, model: &[u8], epochs: Input<'py>) -> Output<'py> {
    let mut stager = AnyStager::from_bytes(model).map_err(value_error)?;
    let probabilities = rows::<EPOCH_SAMPLES>(&epochs)?.iter().flat_map(|epoch| {
        epoch.iter().for_each(|&uv| stager.push(uv));
        stager.end_epoch(true).probabilities
    });
    Ok(PyArray1::from_iter(py, probabilities))
}

/// Whether the default gate is open during each epoch, given each epoch's probabilities and no fast watch.
#[pyfunction]
fn gate<'py>(py: Python<'py>, probabilities: Input<'py>) -> Output<'py, bool> {
    let mut gate = Gate::watched(GateSettings::default());
    let open = rows(&probabilities)?.iter().map(|row| {
        let was_open = gate.is_open();
        gate.push(&Score::from_probabilities(*row));
        was_open
    });
    Ok(PyArray1::from_iter(py, open))
}

pub(super) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("COLUMNS", COLUMNS)?;
    module.add("BUILT_IN_MODEL", PyBytes::new(module.py(), ModelStager::built_in_bytes()))?;
    module.add_function(wrap_pyfunction!(clean, module)?)?;
    module.add_function(wrap_pyfunction!(read_recording, module)?)?;
    module.add_function(wrap_pyfunction!(read_table, module)?)?;
    module.add_function(wrap_pyfunction!(features, module)?)?;
    module.add_function(wrap_pyfunction!(model_inputs, module)?)?;
    module.add_function(wrap_pyfunction!(score_table, module)?)?;
    module.add_function(wrap_pyfunction!(score_waveform, module)?)?;
    module.add_function(wrap_pyfunction!(gate, module)?)
}
