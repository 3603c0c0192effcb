//! `sws replay`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use sws_lab::montage::Followed;
use sws_lab::night_log::NightLog;
use sws_lab::replay::{self, Replayer};
use sws_lab::{Eeg, Recording};
use sws_stim::Settings;

use super::args::{FallbackArgs, HypnogramArgs, LoopArgs, ModelArgs, ReadArgs};
use super::console::{warn, with_progress};
use super::stage::warn_if_short;
use super::summary::finish;

#[derive(clap::Args)]
pub struct Replay {
    /// A recording
    file: PathBuf,
    /// The folder for report.html, stimuli.csv, hypnogram.csv and the other tables
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace files in that folder even if no replay wrote them
    #[arg(long)]
    force: bool,
    #[command(flatten, next_help_heading = "Reading")]
    read: ReadArgs,
    #[command(flatten)]
    fallbacks: FallbackArgs,
    #[command(flatten, next_help_heading = "The loop")]
    closed_loop: LoopArgs,
    #[command(flatten)]
    models: ModelArgs,
    /// For a recording of `sws run`: ignore its stored settings, pauses and lost packets
    #[arg(long)]
    fresh: bool,
    /// Gate on these stages instead of the stager's
    #[arg(long, value_name = "FILE", help_heading = "Given stages", conflicts_with = "stager")]
    hypnogram: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Given stages")]
    stages: HypnogramArgs,
}

impl Replay {
    pub fn run(self) -> Result<()> {
        self.refuse_to_overwrite_input()?;
        let title = self.file.file_name().unwrap_or_default().to_string_lossy();
        if !self.force {
            replay::Replay::check_folder(&self.out, &title)?;
        }
        let (mut models, recording) = (self.models.load()?, self.read.open(&self.file)?);
        let log = NightLog::read(&recording).map_err(|error| error.in_file(&self.file))?;
        let stored = log.as_ref().filter(|_| !self.fresh);
        let mut settings = stored.map_or_else(Settings::default, NightLog::settings);
        self.closed_loop.apply(&mut settings)?;
        if let Some(log) = stored {
            models = models.of_night(log, &self.file)?;
            if log.header().models.phase_sha256.is_some() && self.closed_loop.estimator.is_some() {
                bail!("the night ran with a phase model, so --estimator needs --fresh");
            }
            eprintln!("note: repeating a live night with its stored settings; --fresh uses the defaults");
            eprintln!("note: a replay says what would happen; `sws report` says what did");
        }
        let Followed { eeg, history, .. } = self.follow(&recording, log.as_ref())?;

        let mut replayer = Replayer::new(settings).models(models).channels(history);
        if let Some(log) = log {
            replayer = replayer.live(log);
        }
        // The night's own changes of latency would undo the flag.
        if self.fresh || self.closed_loop.latency_ms.is_some() {
            replayer = replayer.undisturbed();
        }
        if let Some(path) = &self.hypnogram {
            replayer = replayer.hypnogram(self.stages.read(path, Some(&eeg))?);
        }
        warn_if_short(&eeg);
        let eeg = with_progress("reading", &eeg, Eeg::load)?;
        let mut replay = with_progress("replaying", &eeg, |eeg| replayer.run(eeg))?;
        replay.note_reading(&self.read.options(), self.read.channel.as_deref());
        finish(&replay, &eeg, &title, &self.out)
    }

    /// A live night keeps its derivations and its moves between them, unless others are asked for.
    fn follow(&self, recording: &Recording, log: Option<&NightLog>) -> Result<Followed> {
        let fallbacks = &self.fallbacks.fallbacks;
        let Some(log) = log.filter(|_| self.read.channel.is_none()) else {
            return self.read.follow(recording, fallbacks);
        };
        if fallbacks.is_empty() && !self.fresh {
            let followed = Followed::of_night(recording, log)?;
            warn(followed.eeg.warnings());
            return Ok(followed);
        }
        let fallbacks = if fallbacks.is_empty() { &log.header().fallbacks } else { fallbacks };
        ReadArgs { channel: Some(log.channel().to_owned()), ..self.read.clone() }.follow(recording, fallbacks)
    }

    fn refuse_to_overwrite_input(&self) -> Result<()> {
        let outputs = replay::Replay::FILES.iter().filter_map(|name| self.out.join(name).canonicalize().ok());
        let outputs: Vec<PathBuf> = outputs.collect();
        for input in self.hypnogram.iter().chain([&self.file]) {
            if input.canonicalize().is_ok_and(|input| outputs.contains(&input)) {
                bail!("the results would overwrite {}; choose another --out", input.display());
            }
        }
        Ok(())
    }
}
