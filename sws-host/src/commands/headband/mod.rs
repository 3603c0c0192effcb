//! Commands that talk to a headband outside a live night.

mod control;
mod doctor;
mod scan;
mod sync;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use sws_ble_proto::Status;
use sws_link::{Address, Error, Event, Link, Options};
use sws_live::Settings;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List the headbands in range and the USB serial ports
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

    fn address(&self, settings: &Settings) -> Result<Address> {
        match &self.source {
            Some(address) => Ok(address.clone()),
            None => settings.source.as_deref().unwrap_or("ble").parse().context("the source in the settings"),
        }
    }

    /// Reaches a headband without disturbing what it is doing.
    fn connect(&self, settings: &Settings) -> Result<Headband> {
        let address = self.address(settings)?;
        anyhow::ensure!(
            !matches!(address, Address::Cyton(_)),
            "a Cyton has no nights, log or alarm of its own"
        );
        let opened = Link::open(&address, Options::default().without_samples());
        let mut link = opened.map_err(|error| anyhow!("{address}: {error}. {}", error.advice(&address)))?;
        // A link begins with these two.
        match [(); 2].map(|()| link.next(Duration::from_secs(10))) {
            [Some(Event::Settings(settings)), Some(Event::Status(status))] => {
                Ok(Headband { link, settings, status })
            }
            _ => Err(Error::NoAnswer.into()),
        }
    }
}

/// A headband, and its state when it was reached.
struct Headband {
    link: Link,
    settings: sws_ble_proto::Settings,
    status: Status,
}
