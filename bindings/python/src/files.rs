//! Recordings and hypnograms.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use serde_json::json;
use sws_io::Placement;
use sws_lab::{Hypnogram, HypnogramOptions, ReadOptions, screening};

use crate::convert::{self, Array, Start, lab_error, to_json, value_error};
use crate::eeg::with_nan_gaps;

/// Microvolts with NaN in the gaps, the rate, the label, the high-pass, and the warnings about this channel alone.
type EegFields<'py> = (Array<'py, f32>, f64, String, Option<f64>, Vec<String>);

#[pyclass(frozen, module = "slowwave._native")]
pub(crate) struct Recording(sws_lab::Recording);

#[pymethods]
impl Recording {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        rate_hz: Option<f64>,
        unit: Option<String>,
        decimal: Option<&str>,
    ) -> PyResult<Self> {
        let mut options = ReadOptions::default();
        (options.rate_hz, options.unit) = (rate_hz, unit);
        options.decimal = decimal.map(str::parse).transpose().map_err(value_error)?;
        py.detach(|| sws_lab::Recording::open_with(path, &options)).map(Self).map_err(lab_error)
    }

    fn describe(&self) -> PyResult<String> {
        let start = self.0.start().map(|it| (it.year, it.month, it.day, it.hour, it.minute, it.second));
        to_json(&json!({
            "format": self.0.format(),
            "channels": self.0.channels(),
            "annotations": self.0.annotations(),
            "duration_s": self.0.duration_s(),
            "start": start,
            "warnings": convert::warnings(self.0.warnings()),
        }))
    }

    fn values<'py>(&self, py: Python<'py>, channel: &str) -> PyResult<Array<'py, f64>> {
        let values = py.detach(|| self.0.read(self.0.find(channel)?)).map_err(lab_error)?;
        Ok(values.into_pyarray(py))
    }

    fn eeg<'py>(&self, py: Python<'py>, channel: Option<&str>) -> PyResult<EegFields<'py>> {
        let eeg = self.0.eeg(channel).map_err(lab_error)?;
        let eeg_uv = py.detach(|| with_nan_gaps(&eeg)).map_err(lab_error)?;
        let warnings = convert::warnings(eeg.warnings().iter().filter(|it| !self.0.warnings().contains(it)));
        Ok((eeg_uv.into_pyarray(py), eeg.rate_hz(), eeg.label().to_owned(), eeg.high_pass_hz(), warnings))
    }

    /// What the loop followed in the run whose results are in `folder`, with its rate and label.
    fn eeg_of_run<'py>(&self, py: Python<'py>, folder: PathBuf) -> PyResult<(Array<'py, f32>, f64, String)> {
        let read = || {
            let eeg = match sws_lab::replay::RunInfo::read(folder)? {
                Some(info) => info.eeg(&self.0)?,
                None => self.0.eeg(None)?,
            };
            with_nan_gaps(&eeg).map(|eeg_uv| (eeg_uv, eeg))
        };
        let (eeg_uv, eeg) = py.detach(read).map_err(lab_error)?;
        Ok((eeg_uv.into_pyarray(py), eeg.rate_hz(), eeg.label().to_owned()))
    }

    /// `labels` are those of the EEG, the airflow and the SpO2. Gives the figures, and their page.
    fn screen(
        &self,
        py: Python<'_>,
        labels: [Option<String>; 3],
        effort: Vec<String>,
        stages: Option<Vec<String>>,
        title: &str,
    ) -> PyResult<(String, String)> {
        let mut options = screening::Options::default();
        [options.labels.eeg, options.labels.airflow, options.labels.spo2] = labels;
        options.labels.effort = effort;
        options.hypnogram = stages.as_deref().map(convert::hypnogram).transpose()?;
        py.detach(|| {
            let night = screening::screen(&self.0, &options).map_err(lab_error)?;
            Ok((to_json(&night)?, night.report(title)))
        })
    }
}

/// The stages, their placement as JSON, and the warnings.
type Stages = (Vec<&'static str>, String, Vec<String>);

#[pyfunction]
pub(crate) fn read_hypnogram(
    py: Python<'_>,
    path: PathBuf,
    codes: Option<&str>,
    column: Option<String>,
    epoch_s: Option<f64>,
    start: Option<Start>,
) -> PyResult<Stages> {
    let mut options = HypnogramOptions::default();
    options.codes = codes.map(str::parse).transpose().map_err(value_error)?;
    (options.column, options.epoch_s, options.start) = (column, epoch_s, convert::start_time(start));
    let hypnogram = py.detach(|| Hypnogram::read_with(path, &options)).map_err(lab_error)?;
    let placement = to_json(&hypnogram.placement())?;
    Ok((convert::stage_names(&hypnogram), placement, convert::warnings(hypnogram.warnings())))
}

/// The placement, as JSON, of stages that begin at this moment.
#[pyfunction]
pub(crate) fn placement_at(start: Start) -> PyResult<String> {
    to_json(&convert::start_time(Some(start)).map(Placement::at).unwrap_or_default())
}

/// Stages as they lie in a recording, the warnings, and a sentence on how they were lined up.
#[pyfunction]
pub(crate) fn line_up(
    stages: Vec<String>,
    placement: Option<&str>,
    start: Option<Start>,
    duration_s: f64,
) -> PyResult<(Vec<&'static str>, Vec<String>, String)> {
    let placement = placement.map(convert::from_json).transpose()?.unwrap_or_default();
    let hypnogram = convert::hypnogram(&stages)?.placed(placement).lined_up_with(convert::start_time(start));
    let doubts = hypnogram.check_against(duration_s).map_err(lab_error)?;
    let warnings = convert::warnings(hypnogram.warnings().iter().chain(&doubts));
    Ok((convert::stage_names(&hypnogram), warnings, hypnogram.alignment(duration_s)))
}

#[pyfunction]
pub(crate) fn sleep_statistics(stages: Vec<String>) -> PyResult<String> {
    to_json(&convert::hypnogram(&stages)?.statistics())
}

#[pyfunction]
pub(crate) fn marks_bad(text: &str) -> bool {
    sws_io::marks_bad(text)
}

#[pyfunction]
pub(crate) fn names_other_signal(label: &str) -> bool {
    sws_io::names_other_signal(label)
}
