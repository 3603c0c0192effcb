//! Stages and epoch features of a whole recording.
//!
//! ```
//! use sws_lab::synthetic::{Sleeper, SleeperConfig};
//! use sws_lab::{Eeg, Models, staging};
//!
//! let sleeper = Sleeper::new(SleeperConfig::default().duration_s(100.0))?;
//! let eeg = Eeg::from_samples(sleeper.collect(), 250.0)?;
//! let scores = staging::stage(&eeg, Models::default().stager())?;
//! assert_eq!(scores.len(), 3, "the last 10 s are not a whole epoch");
//! # Ok::<(), sws_lab::Error>(())
//! ```

mod table;

use std::{io, path::Path};

use sws_dsp::resample::Resampler;
use sws_io::Input;
use sws_stage::features::{COLUMNS, COUNT, FeatureExtractor, Features};
use sws_stage::{EPOCH_SAMPLES, Score, Stager, monitor::Monitor};
pub use table::FeatureTable;

use crate::{EPOCH_S, Eeg, ReadOptions, Recording, Result};

/// Scores every whole epoch exactly as the loop does. The samples are streamed, never held.
pub fn stage(eeg: &Eeg, stager: impl Stager) -> Result<Vec<Score>> {
    let (mut monitor, mut scores) = (Monitor::new(eeg.rate()?, stager).without_arousals(), Vec::new());
    eeg.for_each(|uv| {
        if let Some(epoch) = monitor.push(uv).epoch {
            scores.push(epoch.score);
        }
    })?;
    Ok(scores)
}

/// The features of every whole epoch, from the EEG at 100 Hz with no other filter.
///
/// A gap holds the value before it. An epoch that misses more than a fifth of its samples is all NaN.
pub fn features(eeg: &Eeg) -> Result<Vec<Features>> {
    let (mut resampler, mut extractor) = (Resampler::new(eeg.rate()?), FeatureExtractor::new());
    let (mut rows, mut held_uv, mut samples, mut missing) = (Vec::new(), 0.0, 0, 0);
    eeg.for_each(|uv| {
        held_uv = if uv.is_nan() { held_uv } else { uv };
        let Some(resampled_uv) = resampler.push(held_uv) else { return };
        extractor.push(resampled_uv);
        (samples, missing) = (samples + 1, missing + usize::from(uv.is_nan()));
        if samples == EPOCH_SAMPLES {
            let row = extractor.end_epoch();
            rows.push(if missing > EPOCH_SAMPLES / 5 {
                Features::from_values([f32::NAN; COUNT])
            } else {
                row
            });
            (samples, missing) = (0, 0);
        }
    })?;
    Ok(rows)
}

/// Writes a hypnogram: `onset_s,stage`, then the probability of each stage.
pub fn write_scores(scores: &[Score], mut out: impl io::Write) -> io::Result<()> {
    writeln!(out, "onset_s,stage,p_w,p_n1,p_n2,p_n3,p_rem")?;
    scores.iter().enumerate().try_for_each(|(epoch, score)| {
        let [w, n1, n2, n3, rem] = score.probabilities;
        writeln!(out, "{},{},{w:.3},{n1:.3},{n2:.3},{n3:.3},{rem:.3}", epoch as f64 * EPOCH_S, score.stage)
    })
}

/// Writes a feature table, with enough digits that it reads back exactly.
pub fn write_features(rows: &[Features], mut out: impl io::Write) -> io::Result<()> {
    writeln!(out, "{}", COLUMNS.join(","))?;
    rows.iter()
        .try_for_each(|row| writeln!(out, "{}", row.values().map(|value| format!("{value:?}")).join(",")))
}

/// A file that can be staged.
#[derive(Clone, Debug)]
pub enum Stageable {
    /// EEG.
    Recording(Recording),
    /// A row of features for each epoch.
    Table(FeatureTable),
}

impl Stageable {
    /// Opens a file, telling the two kinds apart by its contents.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let input = Input::at(path.as_ref())?;
        let opened = match FeatureTable::is_in(&input) {
            true => FeatureTable::from_input(&input).map(Self::Table),
            false => Recording::from_input(input, options).map(Self::Recording),
        };
        opened.map_err(|error| error.in_file(path))
    }
}
