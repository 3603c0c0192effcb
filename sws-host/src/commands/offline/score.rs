//! `sws score`.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde::Serializer;
use sws_lab::replay::{RunInfo, read_onsets};
use sws_lab::{Eeg, Hypnogram, Recording, score::Scorecard};
use sws_stim::Settings;

use super::args::{HypnogramArgs, ReadArgs};
use super::console::{print, progress_bar, warn};

#[derive(clap::Args)]
pub struct Score {
    /// Pairs of a recording and the folder of its replay. Beside NIGHT.edf stands NIGHT.hypnogram.csv
    #[arg(required = true, value_name = "NIGHT RUN_DIR")]
    paths: Vec<PathBuf>,
    /// The phase that the pulses were aimed at [default: as stored in the folder, or 45]
    #[arg(long, visible_alias = "target-phase", value_name = "DEG")]
    #[arg(allow_negative_numbers = true)]
    target: Option<f32>,
    /// The recordings were replayed with --invert [default: as stored in the folder]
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
        if let Some(target) = self.target {
            ensure!(target.is_finite(), "--target must be a number of degrees, not {target}");
        }
        let mut card = Scorecard::new(Settings::default().target_phase_deg.into());
        let bar = progress_bar("scoring", runs.len() as u64);
        for (index, [night, run]) in runs.iter().enumerate() {
            let stored = RunInfo::read(run)?;
            let eeg = bar.suspend(|| self.eeg(night, stored.as_ref()))?;
            card = card.settings(bar.suspend(|| self.settings(run, stored.as_ref())));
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

    /// The EEG as the run read it, but for what the flags say.
    fn eeg(&self, night: &Path, stored: Option<&RunInfo>) -> Result<Eeg> {
        let Some(stored) = stored else { return self.read.eeg(&self.read.open(night)?) };
        let recording = Recording::open_with(night, &stored.read_options(self.read.options()))?;
        if self.read.channel.is_some() {
            return self.read.eeg(&recording);
        }
        let eeg = stored.eeg(&recording)?;
        warn(eeg.warnings());
        Ok(eeg)
    }

    /// The run's settings, but for what the flags say.
    fn settings(&self, run: &Path, stored: Option<&RunInfo>) -> Settings {
        let mut settings = stored.map_or_else(Settings::default, |stored| stored.settings);
        let (run, own_deg) = (run.display(), settings.target_phase_deg);
        let mut doubts = Vec::new();
        if let Some(target) = self.target.filter(|target| (target - own_deg) % 360.0 != 0.0) {
            doubts.push(format!("{run} was aimed at {own_deg}°, and is judged against {target}°"));
        }
        if self.invert && !settings.invert {
            doubts.push(format!("{run} was made without --invert, and is judged with it"));
        }
        if stored.is_some() {
            warn(&doubts);
        }
        settings.target_phase_deg = self.target.unwrap_or(own_deg);
        settings.invert |= self.invert;
        settings
    }
}
