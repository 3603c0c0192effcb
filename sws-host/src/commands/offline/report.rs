//! `sws report`.

use std::path::PathBuf;

use anyhow::Result;
use sws_lab::replay::LoggedNight;

use super::console::{print, warn};

#[derive(clap::Args)]
pub struct Report {
    /// A recording of `sws run`
    file: PathBuf,
    /// The folder for stimuli.csv, report.html and the other tables [default: the night's own]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace files in that folder even if they were not made from this night's log
    #[arg(long)]
    force: bool,
}

impl Report {
    pub fn run(self) -> Result<()> {
        let night = LoggedNight::open(&self.file)?;
        let folder = self.out.unwrap_or_else(|| self.file.with_extension(""));
        warn(night.warnings());
        if self.force {
            night.save_replacing(&folder)?;
        } else {
            night.save(&folder)?;
        }
        let is_blind = night.info().blind;
        if is_blind {
            eprintln!("note: a study night has no report of its own: it would show the arm");
        }
        let name = if is_blind { "stimuli.csv" } else { "report.html" };
        print(|out| writeln!(out, "{}", folder.join(name).display()))
    }
}
