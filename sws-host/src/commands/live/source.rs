//! From `--source` to something that gives EEG.

use anyhow::{Context, Result, ensure};
use sws_lab::Eeg;
use sws_lab::montage::high_pass_notice;
use sws_lab::study::Study;
use sws_lab::synthetic::SleeperConfig;
use sws_link::{Address, Link};
use sws_live::{Settings, Source};
use sws_simulator::{Headband, SerialProtocol, Simulation};

use super::set;
use crate::commands::offline::args::{FallbackArgs, ReadArgs};
use crate::commands::offline::console::warn;
use crate::commands::simulate::faults::FaultFlags;
use crate::commands::simulate::signal::{self, Frames};

/// The values of `--source` that are devices.
pub const DEVICES: &str =
    "ble, ble:NAME, serial:PORT, cyton:PORT, lsl:NAME, muse, muse:NAME, zmax, zmax:HOST:PORT";
const OTHER_SOURCES: &str = "virtual, virtual:FILE, stdin or a recording";

#[derive(clap::Args)]
#[command(next_help_heading = "Source")]
pub struct SourceFlags {
    #[arg(long, value_name = "SOURCE", help = format!("{DEVICES}, {OTHER_SOURCES} [default: ble]"))]
    source: Option<String>,
    /// Play a recording or the virtual headband so many times faster, without sound
    #[arg(long, value_name = "FACTOR")]
    speed: Option<f64>,
    #[command(flatten)]
    faults: FaultFlags,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    fallbacks: FallbackArgs,
}

impl SourceFlags {
    pub fn open(mut self, settings: &mut Settings, study: Option<&Study>) -> Result<Source> {
        set(&mut settings.source, self.source.take());
        set(&mut settings.channel, self.read.channel.take());
        if !self.fallbacks.fallbacks.is_empty() {
            settings.fallbacks = std::mem::take(&mut self.fallbacks.fallbacks);
        }
        if let Some(study) = study {
            settings.take_channels_of(study)?;
        }
        let name = settings.source.clone().unwrap_or_else(|| "ble".to_owned());
        let is_virtual = name == "virtual" || name.starts_with("virtual:");
        ensure!(is_virtual || self.faults.is_empty(), "--fault is for --source virtual or virtual:FILE");
        if let Some(stream) = name.strip_prefix("lsl:") {
            ensure!(self.speed.is_none(), "--speed is for a recording or the virtual headband");
            let is_for_a_file = self.read.rate.is_some() || self.read.decimal.is_some();
            ensure!(
                !is_for_a_file,
                "--rate and --decimal are for a recording; an LSL stream states its rate"
            );
            set(&mut settings.lsl.unit, self.read.unit.take());
            return Ok(Source::lsl(stream)?);
        }
        if let Ok(address) = name.parse::<Address>() {
            ensure!(self.speed.is_none(), "--speed is for a recording or the virtual headband");
            ensure!(self.read.rate.is_none(), "a headband's rate is set by headband.rate_hz in the settings");
            // With the alarm set, a session would otherwise wait for the headband all night.
            let can_reach = cfg!(feature = "bluetooth") || !address.is_bluetooth();
            ensure!(
                can_reach,
                "the source {name} needs the `bluetooth` feature, which this program was built without"
            );
            return Ok(Source::link(name, move |options| Ok(Link::open(&address, options)?)));
        }
        if let Some(source) = from_another_program(&name) {
            ensure!(self.speed.is_none(), "--speed is for a recording or the virtual headband");
            ensure!(self.read.rate.is_none(), "--rate is for a recording; {name} has its own");
            ensure!(self.read.unit.is_none(), "--unit is for a recording; {name} has its own");
            ensure!(self.read.decimal.is_none(), "--decimal is for a recording");
            return source;
        }
        let speed = self.speed.unwrap_or(1.0);
        if name == "virtual" {
            return virtual_headband(signal::synthetic(SleeperConfig::default())?, speed, &self.faults);
        }
        if let Some(path) = name.strip_prefix("virtual:") {
            ensure!(
                settings.fallbacks.is_empty(),
                "virtual:FILE plays one channel; for fallbacks use --source FILE"
            );
            return virtual_headband(signal::of_eeg(&self.read(path, settings)?)?, speed, &self.faults);
        }
        let kinds = format!("{DEVICES}, {OTHER_SOURCES}");
        std::fs::metadata(&name).with_context(|| format!("the source {name:?} is not {kinds}"))?;
        let mut derivations = vec![self.read(&name, settings)?];
        warn(high_pass_notice(&derivations[0], &settings.closed_loop).as_slice());
        for fallback in std::mem::take(&mut settings.fallbacks) {
            derivations.push(self.read.open(name.as_ref())?.eeg(Some(&fallback))?);
        }
        Source::files(derivations).speed(speed)
    }

    /// The channel then belongs to the file, and not to whatever plays it.
    fn read(&mut self, path: &str, settings: &mut Settings) -> Result<Eeg> {
        self.read.channel = settings.channel.take();
        self.read.eeg(&self.read.open(path.as_ref())?)
    }
}

/// The source with this name, if it is one that another program serves.
pub fn from_another_program(name: &str) -> Option<Result<Source>> {
    let source = match name.split_once(':') {
        None if name == "stdin" => return Some(Source::feed(std::io::stdin()).map_err(Into::into)),
        None if name == "zmax" => Source::zmax(None),
        Some(("zmax", server)) => Source::zmax(Some(server)),
        Some(("lsl", stream)) => Source::lsl(stream),
        _ => return None,
    };
    Some(source.map_err(Into::into))
}

/// The firmware on a thread of this process, reached through its serial port as a real one would be.
fn virtual_headband(frames: Frames, speed: f64, faults: &FaultFlags) -> Result<Source> {
    let options = faults.apply(sws_simulator::Options::default().speed(speed));
    let simulation = Simulation::start(options, || Headband::new(frames, SerialProtocol::Native))?;
    let connect = move |options| {
        let port = simulation.terminal().to_string_lossy().into_owned();
        Ok(Link::open(&Address::Serial(port), options)?)
    };
    Source::link("the virtual headband", connect).speed(speed)
}
