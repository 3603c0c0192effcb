//! Derivations of channels that Python holds.

use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use sws_lab::montage::{ChannelHistory, Followed, NamedDerivation};

use crate::convert::{Array, Samples, lab_error, owned};
use crate::eeg::{Eeg, with_nan_gaps};

/// Which derivation a night follows when.
#[pyclass(frozen, module = "slowwave._native")]
pub(crate) struct Channels(pub ChannelHistory);

/// The samples of the derivation in use at each moment, and the moves between them.
#[pyfunction]
pub(crate) fn follow<'py>(
    py: Python<'py>,
    derivations: Vec<PyRef<'py, Eeg>>,
) -> PyResult<(Array<'py, f32>, Channels)> {
    let derivations: Vec<_> = derivations.iter().map(|eeg| eeg.0.clone()).collect();
    let followed = py.detach(|| Followed::among(&derivations)).map_err(lab_error)?;
    let eeg_uv = with_nan_gaps(&followed.eeg).map_err(lab_error)?;
    Ok((eeg_uv.into_pyarray(py), Channels(followed.history)))
}

/// The label of the derivation that `text` names, and the channels that it reads.
#[pyfunction]
pub(crate) fn derivation(text: &str, labels: Vec<String>) -> PyResult<(String, Vec<usize>)> {
    let named = NamedDerivation::parse(text, &labels).map_err(lab_error)?;
    Ok((named.label, named.derivation.channels().collect()))
}

/// Its samples, from those of its channels in that order.
#[pyfunction]
pub(crate) fn derive<'py>(
    py: Python<'py>,
    text: &str,
    labels: Vec<String>,
    channels_uv: Vec<Samples<'py>>,
) -> PyResult<Array<'py, f32>> {
    let derivation = NamedDerivation::parse(text, &labels).map_err(lab_error)?.derivation;
    let mut columns = vec![Vec::new(); labels.len()];
    derivation.channels().zip(&channels_uv).for_each(|(channel, uv)| columns[channel] = owned(uv));
    let samples = columns.iter().map(Vec::len).max().unwrap_or(0);
    if derivation.channels().any(|channel| columns[channel].len() != samples) {
        return Err(PyValueError::new_err("the channels of a derivation must be of one length"));
    }
    let derived_uv = (0..samples).map(|sample| derivation.apply(|channel| columns[channel][sample]));
    Ok(derived_uv.collect::<Vec<f32>>().into_pyarray(py))
}
