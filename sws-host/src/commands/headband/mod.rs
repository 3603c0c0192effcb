//! Commands that talk to a headband outside a live night.

mod control;
mod doctor;
mod scan;
mod sync;

use std::path::PathBuf;

use anyhow::Result;
use sws_headband::Headband;
use sws_link::Address;
use sws_live::Settings;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the devices that a night can run on
    Scan(scan::Scan),
    /// Check Bluetooth, permissions, sound, electrodes and noise, and say how to fix what is wrong
    Doctor(doctor::Doctor),
    /// Download the nights that the headband ran alone
    Sync(sync::Sync),
    /// Start or end a night that the headband runs alone, set its alarm, or see its state
    Headband(control::Control),
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Scan(command) => command.run(),
            Self::Doctor(command) => command.run(),
            Self::Sync(command) => command.run(),
            Self::Headband(command) => command.run(),
        }
    }
}

#[derive(clap::Args)]
struct DeviceArgs {
    /// ble, ble:NAME, serial:PORT or cyton:PORT [default: as in the settings, or else ble]
    #[arg(long, global = true)]
    source: Option<Address>,
    /// The settings file [default: see `sws settings --path`]
    #[arg(long, global = true, value_name = "FILE")]
    settings: Option<PathBuf>,
}

impl DeviceArgs {
    fn settings(&self) -> Result<Settings> {
        Settings::load(self.settings.as_deref())
    }

    fn connect(&self, settings: &Settings) -> Result<Headband> {
        let address = sws_headband::address(self.source.as_ref(), settings)?;
        Ok(Headband::connect(&address)?)
    }
}
