//! The synthetic sleeper, and writing EEG to a file.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use sws_lab::Annotation;
use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::synthetic::{self, SleeperConfig};

use crate::convert::{self, Array, Samples, Start, lab_error, owned, value_error};

#[pyclass(module = "slowwave._native")]
pub(crate) struct Sleeper(Box<synthetic::Sleeper>);

#[pymethods]
impl Sleeper {
    #[new]
    fn new(
        duration_s: f64,
        rate_hz: f64,
        seed: u64,
        response: f64,
        hold: Option<&str>,
        artefacts: bool,
    ) -> PyResult<Self> {
        convert::rate(rate_hz)?;
        let config = SleeperConfig::default().duration_s(duration_s).rate_hz(rate_hz).seed(seed);
        let config = config.response(response).artefacts(artefacts);
        let hold = hold.map(str::parse).transpose().map_err(value_error)?;
        let sleeper = synthetic::Sleeper::new(hold.map_or(config, |stage| config.hold(stage)));
        Ok(Self(Box::new(sleeper.map_err(lab_error)?)))
    }

    fn take<'py>(&mut self, py: Python<'py>, samples: usize) -> PyResult<Array<'py, f32>> {
        let (samples, most) = (samples.min(self.0.size_hint().0), sws_lab::limits::SAMPLES_IN_MEMORY);
        if samples as u64 > most {
            return Err(value_error(format!("{samples} samples are more than the limit of {most}")));
        }
        Ok(py.detach(|| self.0.by_ref().take(samples).collect::<Vec<_>>()).into_pyarray(py))
    }

    fn hear(&mut self, onset_s: f64, level: f32) {
        self.0.hear(onset_s, level);
    }

    fn stages(&self) -> Vec<&'static str> {
        convert::stage_names(&self.0.hypnogram())
    }
}

/// Writes one channel as BDF+, or else as EDF+, over a range that just holds it. Its gaps are marked.
#[pyfunction]
pub(crate) fn write_eeg(
    py: Python<'_>,
    path: PathBuf,
    eeg_uv: Samples<'_>,
    rate_hz: f64,
    label: &str,
    start: Option<Start>,
    bdf: bool,
) -> PyResult<()> {
    let eeg_uv = owned(&eeg_uv);
    let write = || {
        let (low, high) =
            eeg_uv.iter().fold((0.0_f32, 1.0_f32), |(low, high), &uv| (low.min(uv), high.max(uv)));
        let signal = Signal::new(label, "uV", rate_hz, f64::from(low.floor())..=f64::from(high.ceil()));
        let mut layout = Layout::new(if bdf { Format::Bdf } else { Format::Edf }).signal(signal);
        if let Some(start) = convert::start_time(start) {
            layout = layout.start(start);
        }
        let marks = gap_marks(&eeg_uv, rate_hz);
        if !marks.is_empty() {
            // Marks that did not fit would lengthen the file.
            let marks_a_record = (marks.len() as f64 * rate_hz / eeg_uv.len() as f64).ceil() as usize;
            layout = layout.annotation_bytes(MARK_BYTES * (marks_a_record + 2));
        }
        let mut writer = Writer::create(path, layout)?;
        marks.iter().try_for_each(|mark| writer.annotate(mark))?;
        eeg_uv.iter().try_for_each(|&uv| writer.push(0, uv.into()))?;
        writer.finish()
    };
    py.detach(write).map_err(lab_error)
}

/// Room for one of [`gap_marks`] in a record.
const MARK_BYTES: usize = 48;

/// A mark on each run of NaN, and on what fills the last record of 1 s.
fn gap_marks(eeg_uv: &[f32], rate_hz: f64) -> Vec<Annotation> {
    let (mut marks, mut samples) = (Vec::new(), 0);
    for run in eeg_uv.chunk_by(|a, b| a.is_nan() == b.is_nan()) {
        if run[0].is_nan() {
            marks.push(
                Annotation::new(samples as f64 / rate_hz, "BAD_gap").lasting(run.len() as f64 / rate_hz),
            );
        }
        samples += run.len();
    }
    let end_s = samples as f64 / rate_hz;
    if end_s.fract() > 0.0 {
        marks.push(Annotation::new(end_s, "BAD_padding").lasting(end_s.ceil() - end_s));
    }
    marks
}
