//! Whether a hypnogram belongs to a recording.

use sws_stage::Stage;

use super::{EPOCH_S, Hypnogram};
use crate::{Error, ErrorKind, Result};

/// How long a row may last in a list that does not say.
const ROW_LENGTHS_S: [f64; 10] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 10.0, 15.0, 20.0, 60.0];

impl Hypnogram {
    /// What to warn of when these stages are used with a recording of this length, beyond
    /// [the file's own warnings](Self::warnings). Fails if they cannot have been read rightly.
    ///
    /// ```
    /// use sws_io::{Hypnogram, HypnogramOptions};
    ///
    /// let hypnogram = Hypnogram::from_bytes(*b"W\nN1\nN2\nN2\n", &HypnogramOptions::default())?;
    /// assert!(hypnogram.check_against(120.0)?.is_empty());
    /// assert!(hypnogram.check_against(3600.0)?[0].contains("belong together"));
    /// # Ok::<(), sws_io::Error>(())
    /// ```
    pub fn check_against(&self, duration_s: f64) -> Result<Vec<String>> {
        if let Some(shift_s) =
            self.placement.shift_s.filter(|&shift_s| shift_s >= duration_s || self.stages.is_empty())
        {
            return Err(Error::invalid(format!(
                "the hypnogram lies outside the recording: it begins at {shift_s:.0} s, and the recording lasts \
                 {duration_s:.0} s"
            )));
        }
        let mut warnings = self.placement.doubts();
        let (given, epochs) = (self.stages.len(), (duration_s / EPOCH_S) as usize);
        let scored =
            self.stages.iter().rposition(|&stage| stage != Stage::Unknown).map_or(0, |last| last + 1);
        if given + 1 >= epochs && scored <= epochs + 1 {
            return Ok(warnings);
        }
        let lengths = format!("the hypnogram has {given} epochs and the recording {epochs}");
        let fits = |row_s: &f64| (given as f64 * row_s - duration_s).abs() <= 2.0 * EPOCH_S;
        // Some programs write a stage for each sample.
        let sample_s = Some(1.0 / (given as f64 / duration_s).round()).filter(|&sample_s| sample_s < 1.0);
        let row_s = ROW_LENGTHS_S.into_iter().chain(sample_s).find(fits);
        match row_s.filter(|_| self.placement.has_assumed_epochs) {
            Some(row_s) if self.repeats_each_stage((EPOCH_S / row_s).round() as usize) => {
                let message = format!("{lengths}: it has a row for every {row_s} s; give --epoch-s {row_s}");
                return Err(Error::new(ErrorKind::Ambiguous, message));
            }
            Some(row_s) => warnings.push(format!(
                "{lengths}; check that they belong together, and give --epoch-s {row_s} if a row lasts {row_s} s"
            )),
            None => warnings.push(format!("{lengths}; check that they belong together")),
        }
        Ok(warnings)
    }

    /// A sentence on how these stages lie against a recording of this length. Show it to the user.
    pub fn alignment(&self, duration_s: f64) -> String {
        let (given, epochs) = (self.stages.len(), (duration_s / EPOCH_S) as usize);
        let method = self.placement.method();
        format!("the hypnogram's {given} epochs were lined up with the recording's {epochs} {method}")
    }

    /// Whether the stage changes often, and only ever after a multiple of so many rows.
    fn repeats_each_stage(&self, rows: usize) -> bool {
        const CONVINCING_RUNS: usize = 8;
        let runs: Vec<usize> = self.stages.chunk_by(PartialEq::eq).map(<[Stage]>::len).collect();
        let whole = runs.iter().rev().skip(1).all(|run| run.is_multiple_of(rows));
        rows > 1 && runs.len() >= CONVINCING_RUNS && whole
    }
}
