//! Values and errors on their way across.

use std::fmt::Display;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use sws_dsp::SampleRate;
use sws_lab::{ErrorKind, Hypnogram, StartTime};
use sws_stage::Stage;

pub(crate) type Samples<'py> = PyReadonlyArray1<'py, f32>;
/// Year, month, day, hour, minute and second.
pub(crate) type Start = (u16, u8, u8, u8, u8, u8);
pub(crate) type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// The library's messages name command-line options, which are keyword arguments here.
const KEYWORDS: &[(&str, &str)] = &[
    ("--rate", "rate_hz="),
    ("--unit", "unit="),
    ("--channel", "channel="),
    ("--decimal", "decimal="),
    ("--invert", "invert=True"),
    ("--force", "overwrite=True"),
    ("--stage-codes", "codes="),
    ("--stage-column", "column="),
    ("--epoch-s", "epoch_s="),
];

pub(crate) fn with_keywords(message: &str) -> String {
    KEYWORDS.iter().fold(message.to_owned(), |message, (option, keyword)| message.replace(option, keyword))
}

pub(crate) fn value_error(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

pub(crate) fn lab_error(error: sws_lab::Error) -> PyErr {
    let message = with_keywords(&error.to_string());
    match error.kind() {
        ErrorKind::Io(kind) => std::io::Error::new(kind, message).into(),
        _ => value_error(message),
    }
}

/// A copy, because another thread may write to the array once the GIL is released.
pub(crate) fn owned<T: numpy::Element + Copy>(array: &PyReadonlyArray1<'_, T>) -> Vec<T> {
    array.as_slice().map_or_else(|_| array.as_array().to_vec(), <[T]>::to_vec)
}

pub(crate) fn rate(rate_hz: f64) -> PyResult<SampleRate> {
    SampleRate::from_hz(rate_hz).map_err(value_error)
}

pub(crate) fn stages(names: &[String]) -> PyResult<Vec<Stage>> {
    let parse = |name: &String| name.parse().map_err(|error| value_error(format!("{error}, not {name:?}")));
    names.iter().map(parse).collect()
}

pub(crate) fn hypnogram(names: &[String]) -> PyResult<Hypnogram> {
    stages(names).map(Hypnogram::new)
}

pub(crate) fn stage_names(hypnogram: &Hypnogram) -> Vec<&'static str> {
    hypnogram.stages().iter().map(|stage| stage.name()).collect()
}

pub(crate) fn start_time(start: Option<Start>) -> Option<StartTime> {
    start.and_then(|(year, month, day, hour, minute, second)| {
        StartTime::new(year, month, day, hour, minute, second)
    })
}

pub(crate) fn warnings<'a>(all: impl IntoIterator<Item = &'a String>) -> Vec<String> {
    all.into_iter().map(|warning| with_keywords(warning)).collect()
}

/// Small records cross as JSON, so that their fields are declared once, where serde derives them.
pub(crate) fn to_json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(value_error)
}

pub(crate) fn from_json<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    let value: serde_json::Value = serde_json::from_str(json).map_err(value_error)?;
    serde_path_to_error::deserialize(value).map_err(value_error)
}
