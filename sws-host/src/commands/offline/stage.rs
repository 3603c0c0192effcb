//! `sws features`, `sws stage` and `sws hypnogram`: a row for each epoch.

use std::path::PathBuf;

use anyhow::Result;
use sws_lab::staging::{self, Stageable};
use sws_lab::{EPOCH_S, Eeg};

use super::args::{HypnogramArgs, ModelArgs, ReadArgs};
use super::console::{print, warn, with_progress};

#[derive(clap::Args)]
pub struct Features {
    /// A recording
    file: PathBuf,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(clap::Args)]
pub struct Stage {
    /// A recording, or a table from `sws features`
    file: PathBuf,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    models: ModelArgs,
}

#[derive(clap::Args)]
pub struct Hypnogram {
    /// Stages as EDF annotations, text, CSV, JSON or XML
    file: PathBuf,
    /// Print the night's sleep statistics as JSON instead
    #[arg(long)]
    statistics: bool,
    #[command(flatten)]
    stages: HypnogramArgs,
}

pub(super) fn warn_if_short(eeg: &Eeg) {
    if eeg.duration_s() < EPOCH_S {
        warn(&[format!("the recording lasts {:.1} s, less than one 30 s epoch", eeg.duration_s())]);
    }
}

impl Features {
    pub fn run(self) -> Result<()> {
        let eeg = self.read.eeg(&self.read.open(&self.file)?)?;
        warn_if_short(&eeg);
        let rows = with_progress("features", &eeg, staging::features)?;
        print(|out| staging::write_features(&rows, out))
    }
}

impl Stage {
    pub fn run(self) -> Result<()> {
        let models = self.models.load()?;
        let scores = match Stageable::open(&self.file, &self.read.options())? {
            Stageable::Table(table) => table.stage(models.stager())?,
            Stageable::Recording(recording) => {
                let eeg = self.read.eeg(&recording)?;
                warn_if_short(&eeg);
                with_progress("staging", &eeg, |eeg| staging::stage(eeg, models.stager()))?
            }
        };
        print(|out| staging::write_scores(&scores, out))
    }
}

impl Hypnogram {
    pub fn run(self) -> Result<()> {
        let hypnogram = self.stages.read(&self.file, None)?;
        warn(hypnogram.warnings());
        print(|out| {
            if !self.statistics {
                return hypnogram.write_csv(out);
            }
            serde_json::to_writer_pretty(&mut *out, &hypnogram.statistics())?;
            writeln!(out)
        })
    }
}
