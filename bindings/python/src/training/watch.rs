//! `slowwave.training._watch`: the Rust code that training and measuring the fast watch call.
//!
//! Each function takes cleaned EEG at 100 Hz.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sws_dsp::quality::Quality;
use sws_stage::STAGING_RATE_HZ;
use sws_stage::watch::{INPUTS, Watch, WatchFeatures};

use super::staging::{Input, Output, value_error};

/// What the network reads: a row for each second, of NaN where there is no description.
#[pyfunction]
fn features<'py>(py: Python<'py>, eeg_uv: Input<'py>) -> Output<'py> {
    let mut features = WatchFeatures::new();
    let rows = seconds(&eeg_uv)?.flat_map(|second| {
        let described = second.iter().fold(None, |row, &uv| features.push(uv).or(row));
        described.unwrap_or([f32::NAN; INPUTS])
    });
    Ok(PyArray1::from_iter(py, rows))
}

/// For each second, a model file's probability of sleep, and then 1 if the watch agrees or else 0.
#[pyfunction]
fn judge<'py>(py: Python<'py>, model: &[u8], eeg_uv: Input<'py>) -> Output<'py> {
    let mut watch = Watch::from_bytes(model).map_err(value_error)?;
    let rows = seconds(&eeg_uv)?.flat_map(|second| {
        second.iter().for_each(|&uv| _ = watch.push(uv, Quality::Good));
        [watch.probability(), f32::from(watch.agrees())]
    });
    Ok(PyArray1::from_iter(py, rows))
}

fn seconds<'a>(eeg_uv: &'a Input<'_>) -> PyResult<impl Iterator<Item = &'a [f32]>> {
    Ok(eeg_uv.as_slice()?.chunks_exact(STAGING_RATE_HZ as usize))
}

pub(super) fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("INPUTS", INPUTS)?;
    module.add("BUILT_IN_MODEL", PyBytes::new(module.py(), Watch::built_in_bytes()))?;
    module.add_function(wrap_pyfunction!(features, module)?)?;
    module.add_function(wrap_pyfunction!(judge, module)?)
}
