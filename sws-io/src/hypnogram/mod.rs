//! A night's stages.

mod check;
mod labels;
mod placement;
mod preamble;
mod read;
mod spans;
mod statistics;
mod table;
mod times;
mod xml;

use std::io;

pub use labels::StageCodes;
pub use placement::Placement;
pub use read::HypnogramOptions;
pub use statistics::SleepStatistics;
use sws_stage::Stage;

/// The length of an epoch.
pub const EPOCH_S: f64 = 30.0;

/// One stage for each 30 s from the start of a recording.
#[derive(Clone, Debug, Default)]
pub struct Hypnogram {
    stages: Vec<Stage>,
    warnings: Vec<String>,
    placement: Placement,
}

/// Hypnograms are equal when their stages are.
impl PartialEq for Hypnogram {
    fn eq(&self, other: &Self) -> bool {
        self.stages == other.stages
    }
}

impl Eq for Hypnogram {}

impl Hypnogram {
    /// A hypnogram of these stages.
    pub fn new(stages: Vec<Stage>) -> Self {
        Self { stages, ..Self::default() }
    }

    /// What was assumed about the file that it came from. Show these to the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The stage of each epoch.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// The stage so many seconds from the start; [`Stage::Unknown`] outside the hypnogram.
    pub fn stage_at(&self, time_s: f64) -> Stage {
        let stage = self.stages.get((time_s / EPOCH_S) as usize).filter(|_| time_s >= 0.0);
        stage.copied().unwrap_or(Stage::Unknown)
    }

    /// The time spent in a stage.
    pub fn minutes_in(&self, stage: Stage) -> f64 {
        minutes(self.stages.iter().filter(|&&own| own == stage).count())
    }

    /// Time asleep, latencies, efficiency and the like, taking the whole hypnogram as time in bed.
    pub fn statistics(&self) -> SleepStatistics {
        SleepStatistics::of(self)
    }

    /// Writes the columns `onset_s,stage`.
    pub fn write_csv(&self, mut out: impl io::Write) -> io::Result<()> {
        writeln!(out, "onset_s,stage")?;
        self.stages
            .iter()
            .enumerate()
            .try_for_each(|(epoch, stage)| writeln!(out, "{},{stage}", epoch as f64 * EPOCH_S))
    }
}

fn minutes(epochs: usize) -> f64 {
    epochs as f64 * EPOCH_S / 60.0
}
