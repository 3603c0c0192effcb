//! One checked channel of EEG, and what can be said of it without a loop.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use sws_lab::score::TrueWave;
use sws_lab::{Error, ErrorKind, limits, polarity, staging};
use sws_stage::features::COLUMNS;

use crate::convert::{self, Array, Samples, Start, lab_error, owned, to_json};

#[pyclass(frozen, module = "slowwave._native")]
pub(crate) struct Eeg(pub sws_lab::Eeg);

#[pymethods]
impl Eeg {
    /// Refuses a wrong rate or unit and no samples. NaN stands for a gap.
    #[new]
    fn new(
        py: Python<'_>,
        eeg_uv: Samples<'_>,
        rate_hz: f64,
        label: String,
        start: Option<Start>,
        high_pass_hz: Option<f64>,
    ) -> PyResult<Self> {
        let eeg_uv = owned(&eeg_uv);
        let eeg = py.detach(|| sws_lab::Eeg::from_samples_with_gaps(eeg_uv, rate_hz)).map_err(lab_error)?;
        Ok(Self(eeg.described(label, convert::start_time(start)).with_high_pass_hz(high_pass_hz)))
    }

    /// The names of the columns, and the table row after row.
    fn features<'py>(&self, py: Python<'py>) -> PyResult<(Vec<&'static str>, Array<'py, f32>)> {
        let rows = py.detach(|| staging::features(&self.0)).map_err(lab_error)?;
        Ok((COLUMNS.to_vec(), rows.iter().flat_map(|row| row.values()).collect::<Vec<_>>().into_pyarray(py)))
    }

    /// The true phase and amplitude at each time.
    fn true_wave<'py>(
        &self,
        py: Python<'py>,
        times_s: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<(Array<'py, f64>, Array<'py, f64>)> {
        let times_s = owned(&times_s);
        let wave = py.detach(|| TrueWave::of(&self.0)).map_err(lab_error)?;
        let hits = times_s.into_iter().map(|time_s| wave.at(time_s));
        let (phase_deg, amplitude_uv): (Vec<_>, Vec<_>) =
            hits.map(|hit| (hit.phase_deg, hit.amplitude_uv)).unzip();
        Ok((phase_deg.into_pyarray(py), amplitude_uv.into_pyarray(py)))
    }

    fn polarity(&self, py: Python<'_>, stages: Vec<String>) -> PyResult<String> {
        let (rate, stages) = (convert::rate(self.0.rate_hz())?, convert::stages(&stages)?);
        py.detach(|| to_json(&polarity::check(&with_nan_gaps(&self.0).map_err(lab_error)?, rate, &stages)))
    }
}

pub(crate) fn with_nan_gaps(eeg: &sws_lab::Eeg) -> sws_lab::Result<Vec<f32>> {
    let (samples, most) = (eeg.samples(), limits::SAMPLES_IN_MEMORY);
    if samples > most {
        return Err(Error::new(
            ErrorKind::Limit,
            format!("{samples} samples are more than the limit of {most}"),
        ));
    }
    let mut eeg_uv = Vec::with_capacity(samples as usize);
    eeg.for_each(|uv| eeg_uv.push(uv))?;
    Ok(eeg_uv)
}
