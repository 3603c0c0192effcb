//! `sws score`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use serde::Serializer;
use sws_lab::{Hypnogram, replay::read_onsets, score::Scorecard};

use super::args::{HypnogramArgs, ReadArgs};
use super::console::{print, progress_bar, warn};

#[derive(clap::Args)]
pub struct Score {
    /// Pairs of a recording and the folder of its replay. Beside NIGHT.edf stands NIGHT.hypnogram.csv
    #[arg(required = true, value_name = "NIGHT RUN_DIR")]
    paths: Vec<PathBuf>,
    /// The phase that the pulses were aimed at
    #[arg(long, visible_alias = "target-phase", value_name = "DEG", default_value_t = 45.0)]
    #[arg(allow_negative_numbers = true)]
    target: f64,
    /// The recordings were replayed with --invert
    #[arg(long)]
    invert: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The experts' stages, if they stand elsewhere; give it once for each night
    #[arg(long, value_name = "FILE")]
    hypnogram: Vec<PathBuf>,
    #[command(flatten)]
    stages: HypnogramArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Score {
    pub fn run(self) -> Result<()> {
        let (runs, unpaired) = self.paths.as_chunks();
        ensure!(unpaired.is_empty(), "each recording needs the folder of its replay after it");
        ensure!([0, runs.len()].contains(&self.hypnogram.len()), "give --hypnogram once for each night");
        ensure!(self.target.is_finite(), "--target must be a number of degrees, not {}", self.target);
        let mut card = Scorecard::new(self.target).invert(self.invert);
        let bar = progress_bar("scoring", runs.len() as u64);
        for (index, [night, run]) in runs.iter().enumerate() {
            let eeg = bar.suspend(|| self.read.eeg(&self.read.open(night)?))?;
            let beside = night.with_extension("hypnogram.csv");
            let expert = self.stages.read(self.hypnogram.get(index).unwrap_or(&beside), Some(&eeg))?;
            let doubts = expert.check_against(eeg.duration_s())?;
            bar.suspend(|| warn(&[expert.warnings(), &doubts].concat()));
            let scored = Hypnogram::read(run.join("hypnogram.csv"))?;
            for doubt in scored.check_against(eeg.duration_s())? {
                bar.suspend(|| warn(&[format!("in {}, {doubt}", run.display())]));
            }
            card.add_onsets(&eeg, &expert, &scored, &read_onsets(run.join("pulses.csv"))?)?;
            bar.inc(1);
        }
        bar.finish_and_clear();
        print(|out| {
            if !self.json {
                return card
                    .figures()
                    .iter()
                    .try_for_each(|(name, value)| writeln!(out, "{name:22}{value:10.3}"));
            }
            serde_json::Serializer::new(&mut *out).collect_map(card.figures())?;
            writeln!(out)
        })
    }
}
