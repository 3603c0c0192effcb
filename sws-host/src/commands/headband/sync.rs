//! `sws sync`.

use std::path::PathBuf;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish};
use sws_ble_proto::Mode;
use sws_headband::{SyncOptions, SyncProgress};

use super::DeviceArgs;
use crate::commands::offline::console;

#[derive(clap::Args)]
pub struct Sync {
    #[command(flatten)]
    device: DeviceArgs,
    /// The folder for the nights [default: as in the settings]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Read the whole log, not only what is new
    #[arg(long)]
    all: bool,
    /// Once every night in it is saved, delete the headband's log
    #[arg(long)]
    erase: bool,
}

impl Sync {
    pub fn run(self) -> Result<()> {
        let settings = self.device.settings()?;
        let nights = self.out.unwrap_or_else(|| settings.nights_dir());
        let headband = self.device.connect(&settings)?;
        let mut options = SyncOptions::default();
        options.all = self.all;
        options.erase = self.erase;

        let bar = ProgressBar::new(headband.status().log_end.into()).with_finish(ProgressFinish::AndClear);
        let mut printed = Ok(());
        let new_nights = headband.sync(&nights, options, |progress| match progress {
            SyncProgress::Chunk(chunk) => bar.set_position(chunk.into()),
            SyncProgress::Saved { folder, warnings, .. } if printed.is_ok() => bar.suspend(|| {
                console::warn(warnings);
                printed = console::print(|out| writeln!(out, "{}", folder.display()));
            }),
            _ => {}
        })?;
        bar.finish_and_clear();

        eprintln!("{new_nights} new night{} in {}", if new_nights == 1 { "" } else { "s" }, nights.display());
        if headband.status().mode == Mode::Standalone {
            eprintln!("The night that is running will be downloaded once it has ended.");
        }
        if self.erase {
            eprintln!("The headband's log is erased.");
        }
        printed
    }
}
