//! Commands for a blinded study.

mod show;

use std::path::PathBuf;

use anyhow::{Result, bail};
use indicatif::{ProgressBar, ProgressFinish};
use sws_lab::study::{Design, Study};
use sws_lab::synthetic::SleeperConfig;

use super::offline::args::{FallbackArgs, LoopArgs, ModelArgs};
use super::offline::console::{print, warn};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run a double-blind crossover study: each participant has one night with sound and one without
    #[command(subcommand)]
    Study(Step),
}

#[derive(clap::Subcommand)]
pub enum Step {
    /// Draw and seal the allocation, in a new study folder
    New(New),
    /// Show which nights are recorded. It never shows an arm
    Status {
        /// The study's folder
        dir: PathBuf,
    },
    /// End the blind for good, and show the allocation
    Unblind {
        /// The study's folder
        dir: PathBuf,
        /// Unblind only this participant, as after an adverse event
        #[arg(long, value_name = "CODE")]
        participant: Option<String>,
        /// Unblind everyone although some nights are not recorded
        #[arg(long, conflicts_with = "participant")]
        incomplete: bool,
    },
    /// Compare stimulation with sham, and write report.html and nights.csv in the study's folder
    Report {
        /// The study's folder
        dir: PathBuf,
        /// Print every figure as JSON
        #[arg(long)]
        json: bool,
        /// Replace those two files even if no study wrote them
        #[arg(long)]
        force: bool,
    },
    /// Make a study and record all its nights on synthetic sleepers, to try the other steps
    Rehearse(Rehearse),
}

#[derive(clap::Args)]
#[command(mut_arg("sham", |sham| sham.hide(true)), mut_arg("sham_after_five", |sham| sham.hide(true)))]
pub struct New {
    /// The folder to make it in
    dir: PathBuf,
    /// How many participants, coded P01, P02 and so on; or their codes, such as A1,A2,B1
    #[arg(long, value_name = "COUNT|CODES", required = true, value_delimiter = ',')]
    participants: Vec<String>,
    /// The report's title [default: the folder's name]
    #[arg(long)]
    name: Option<String>,
    /// Whoever knows this can draw the allocation again [default: random, and sealed until unblinding]
    #[arg(long)]
    seed: Option<u64>,
    /// The channel or derivation of every night, such as F3-M2 [default: each bedroom's own]
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true)]
    channel: Option<String>,
    #[command(flatten)]
    fallbacks: FallbackArgs,
    #[command(flatten)]
    settings: LoopArgs,
    #[command(flatten)]
    models: ModelArgs,
}

#[derive(clap::Args)]
pub struct Rehearse {
    /// The folder to make it in
    dir: PathBuf,
    /// How many synthetic sleepers
    #[arg(long, value_name = "COUNT", default_value_t = 12)]
    participants: usize,
    /// How long each night lasts
    #[arg(long, default_value_t = 3.0)]
    hours: f64,
    /// How much a sound enlarges their slow waves, from 0 (not at all) to 2
    #[arg(long, default_value_t = 1.0)]
    response: f64,
    /// The same seed gives the same study
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    models: ModelArgs,
}

impl Command {
    pub fn run(self) -> Result<()> {
        let Self::Study(step) = self;
        match step {
            Step::New(new) => new.run(),
            Step::Status { dir } => show::status(&Study::open(dir)?),
            Step::Unblind { dir, participant, incomplete } => {
                unblind(&Study::open(dir)?, participant.as_deref(), incomplete)
            }
            Step::Report { dir, json, force } => report(&Study::open(dir)?, json, force),
            Step::Rehearse(rehearse) => rehearse.run(),
        }
    }
}

impl New {
    fn run(self) -> Result<()> {
        let codes = match self.participants.as_slice() {
            [count] if let Ok(count) = count.parse() => Design::numbered(count)?,
            codes => codes.iter().map(|code| code.trim().to_owned()).collect(),
        };
        let folder_name =
            || self.dir.file_name().map_or("Study".into(), |name| name.to_string_lossy().into_owned());
        let mut design = Design::new(self.name.unwrap_or_else(folder_name), codes);
        (design.channel, design.fallbacks) = (self.channel, self.fallbacks.fallbacks);
        self.settings.apply(&mut design.settings)?;
        let study = Study::create_with_models(&self.dir, design, self.seed, &self.models.load()?)?;
        show::status(&study)?;
        let (dir, first) = (self.dir.display(), &study.design().participants[0]);
        eprintln!(
            "The allocation is sealed. First night: sws run --study {dir} --participant {first} --night 1"
        );
        Ok(())
    }
}

impl Rehearse {
    fn run(self) -> Result<()> {
        let sleeper = SleeperConfig::default().duration_s(self.hours * 3600.0).response(self.response);
        let models = self.models.load()?;
        let bar = night_counter(self.participants);
        let study =
            Study::rehearse_with_models(&self.dir, self.participants, sleeper, self.seed, &models, |_| {
                bar.inc(1)
            })?;
        drop(bar);
        show::status(&study)?;
        eprintln!("Every night is synthetic. Next: sws study unblind {}", self.dir.display());
        Ok(())
    }
}

fn unblind(study: &Study, participant: Option<&str>, incomplete: bool) -> Result<()> {
    if let Some(participant) = participant {
        study.unblind_participant(participant)?;
        return show::allocation(study);
    }
    let mut missing = 0;
    for night in study.nights() {
        missing += usize::from(show::recordings(&night)? == 0);
    }
    if missing > 0 && !incomplete && study.seed()?.is_none() {
        bail!(
            "{missing} of the nights have no recording, and none can begin after unblinding; --incomplete goes ahead"
        );
    }
    study.unblind()?;
    show::allocation(study)
}

fn report(study: &Study, json: bool, force: bool) -> Result<()> {
    let bar = night_counter(study.design().participants.len());
    let results = study.results(|_| bar.inc(1))?;
    drop(bar);
    warn(&results.notes);
    let page = if force { results.save_replacing(study.dir())? } else { results.save(study.dir())? };
    eprintln!("Wrote {} and nights.csv beside it.", page.display());
    if json {
        return print(|out| writeln!(out, "{}", serde_json::to_string_pretty(&results)?));
    }
    show::comparisons(&results)
}

fn night_counter(participants: usize) -> ProgressBar {
    ProgressBar::new(2 * participants as u64).with_finish(ProgressFinish::AndClear)
}
