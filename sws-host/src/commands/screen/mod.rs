//! Sleep-apnea screening.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use sws_lab::results;
use sws_lab::screening::{self, Options, Screening};

use super::offline::args::{HypnogramArgs, ReadArgs};
use super::offline::console::print;

const REPORT: &str = "screening.html";
const RESULT: &str = "screening.json";

#[derive(clap::Subcommand)]
pub enum Command {
    /// Count apneas, hypopneas, desaturations and arousals in a night; no diagnosis
    Screen(Screen),
}

#[derive(clap::Args)]
pub struct Screen {
    /// A recording with any of EEG, airflow, effort and SpO2
    file: PathBuf,
    /// Print the indices, notes and events as JSON
    #[arg(long)]
    json: bool,
    /// The folder for screening.html and screening.json
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace those two files even if no screening wrote them
    #[arg(long, requires = "out")]
    force: bool,
    /// The airflow channel: its label, or '#2' for the second [default: found by its label]
    #[arg(long, value_name = "LABEL", help_heading = "Reading")]
    airflow: Option<String>,
    /// An effort belt; give it twice for chest and abdomen [default: found by its label]
    #[arg(long, value_name = "LABEL", help_heading = "Reading")]
    effort: Vec<String>,
    /// The oxygen saturation channel [default: found by its label]
    #[arg(long, value_name = "LABEL", help_heading = "Reading")]
    spo2: Option<String>,
    #[command(flatten, next_help_heading = "Reading")]
    read: ReadArgs,
    /// Count per hour of sleep by these stages
    #[arg(long, value_name = "FILE", help_heading = "Given stages")]
    hypnogram: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Given stages")]
    stages: HypnogramArgs,
}

impl Command {
    pub fn run(self) -> Result<()> {
        let Self::Screen(command) = self;
        if let Some(folder) = &command.out {
            command.check_folder(folder)?;
        }
        let night = command.screen()?;
        let json = serde_json::to_string_pretty(&night)? + "\n";
        if command.json {
            print(|out| out.write_all(json.as_bytes()))?;
        } else {
            print(|out| summarise(&night, out))?;
        }
        if let Some(folder) = &command.out {
            let title = command.file.file_name().unwrap_or_default().to_string_lossy();
            results::replace(folder, &[(RESULT, json), (REPORT, night.report(&title))])?;
            eprintln!("report: {}", folder.join(REPORT).display());
        } else if !command.json {
            eprintln!("note: --out DIR writes a page with the events over the signals");
        }
        Ok(())
    }
}

impl Screen {
    fn screen(&self) -> Result<Screening> {
        let recording = self.read.open(&self.file)?;
        let mut options = Options::default();
        (options.labels.eeg, options.labels.spo2) = (self.read.channel.clone(), self.spo2.clone());
        (options.labels.airflow, options.labels.effort) = (self.airflow.clone(), self.effort.clone());
        if let Some(path) = &self.hypnogram {
            options.hypnogram = Some(self.stages.read_from(path, recording.start())?);
        }
        Ok(screening::screen(&recording, &options).map_err(|error| error.in_file(&self.file))?)
    }

    fn check_folder(&self, folder: &Path) -> Result<()> {
        for (name, signature) in [(RESULT, "\"odi_4\":"), (REPORT, "<title>Screening of ")] {
            let path = folder.join(name);
            let is_output = |input: &PathBuf| input.canonicalize().ok() == path.canonicalize().ok();
            if path.exists() && self.hypnogram.iter().chain([&self.file]).any(is_output) {
                bail!("the results would overwrite {}; choose another --out", path.display());
            }
            if !self.force {
                results::check(&path, signature)?;
            }
        }
        Ok(())
    }
}

fn summarise(night: &Screening, out: &mut dyn Write) -> io::Result<()> {
    for (value, name) in night.figures() {
        writeln!(out, "{name:<36}{value}")?;
    }
    writeln!(out)?;
    for (kind, labels) in night.signals.by_kind() {
        writeln!(out, "{kind:<9}{}", labels.as_deref().unwrap_or("none").escape_debug())?;
    }
    writeln!(out)?;
    night.notes.iter().try_for_each(|note| writeln!(out, "{note}"))
}
