//! Whether a hypnogram belongs to a recording.

use sws_stage::Stage;

use super::{EPOCH_S, Hypnogram};
use crate::{Error, ErrorKind, Result};

/// How long a row may last in a list that does not say.
const ROW_LENGTHS_S: [f64; 9] = [1.0, 2.0, 4.0, 5.0, 6.0, 10.0, 15.0, 20.0, 60.0];

/// How a file's stages were placed in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Placement {
    /// By what the file or the user said.
    #[default]
    Stated,
    /// In a row, taking each to last 30 s.
    AssumedEpochs,
    /// From the first of its clock times, for want of the recording's.
    AssumedStart,
}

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
        let mut warnings = Vec::new();
        if self.placement == Placement::AssumedStart {
            let warning = "the hypnogram's times could not be placed against the recording's start, so \
                           its first stage was taken to begin with the recording";
            warnings.push(warning.to_owned());
        }
        let (given, epochs) = (self.stages.len(), (duration_s / EPOCH_S) as usize);
        let scored =
            self.stages.iter().rposition(|&stage| stage != Stage::Unknown).map_or(0, |last| last + 1);
        if given + 1 >= epochs && scored <= epochs + 1 {
            return Ok(warnings);
        }
        let lengths = format!("the hypnogram has {given} epochs and the recording {epochs}");
        let fits = |row_s: &f64| (given as f64 * row_s - duration_s).abs() <= 2.0 * EPOCH_S;
        let row_s =
            ROW_LENGTHS_S.into_iter().find(fits).filter(|_| self.placement == Placement::AssumedEpochs);
        match row_s {
            Some(row_s) if self.repeats_each_stage((EPOCH_S / row_s) as usize) => {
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

    /// Whether the stage changes often, and only ever after a multiple of so many rows.
    fn repeats_each_stage(&self, rows: usize) -> bool {
        const CONVINCING_RUNS: usize = 8;
        let runs: Vec<usize> = self.stages.chunk_by(PartialEq::eq).map(<[Stage]>::len).collect();
        let whole = runs.iter().rev().skip(1).all(|run| run.is_multiple_of(rows));
        rows > 1 && runs.len() >= CONVINCING_RUNS && whole
    }
}
