//! Reads a table of epoch features.

use std::path::Path;

use sws_io::Input;
use sws_stage::features::{COLUMNS, COUNT, Features};
use sws_stage::{AnyStager, Score};

use crate::text::Columns;
use crate::{EPOCH_S, Error, Result, limits};

/// A row of [`Features`] for each epoch. Columns are found by name, and others, such as `stage`, are ignored.
#[derive(Clone, Debug)]
pub struct FeatureTable {
    rows: Vec<Features>,
}

impl FeatureTable {
    /// Reads a CSV file, which may be gzipped.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_input(&Input::at(path.as_ref())?).map_err(|error| error.in_file(path))
    }

    pub(super) fn is_in(input: &Input) -> bool {
        Columns::open(input).is_ok_and(|table| COLUMNS.iter().any(|name| table.find(name).is_ok()))
    }

    pub(super) fn from_input(input: &Input) -> Result<Self> {
        let mut rows = Vec::new();
        Columns::open(input)?.for_each(COLUMNS, |values: [f64; COUNT]| {
            rows.push(Features::from_values(values.map(|value| value as f32)));
            limits::check_duration(rows.len() as f64 * EPOCH_S)
        })?;
        if rows.is_empty() { Err(Error::format("the feature table has no rows")) } else { Ok(Self { rows }) }
    }

    /// The epochs, in order. An empty cell is NaN.
    pub fn rows(&self) -> &[Features] {
        &self.rows
    }

    /// Scores each row from it and those before it.
    pub fn stage(&self, mut stager: AnyStager<'_>) -> Result<Vec<Score>> {
        let scores: Option<_> = self.rows.iter().map(|row| stager.score_features(row)).collect();
        scores.ok_or_else(|| {
            Error::invalid(format!("the {} stager needs the EEG itself, not a feature table", stager.kind()))
        })
    }
}
