//! The virtual headband.

pub mod faults;
mod resample;
pub mod signal;

use std::io::Write;
use std::net::TcpStream;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use sws_ble_proto::{Command as DeviceCommand, WallClock};
use sws_lab::synthetic::SleeperConfig;
use sws_simulator::{Headband, Options, SerialProtocol, Simulation};
use sws_stage::Stage;

use self::faults::FaultFlags;
use super::offline::args::ReadArgs;

/// Long enough to start or end a night.
const LONG_PRESS: Duration = Duration::from_millis(2100);

#[derive(clap::Subcommand)]
pub enum Command {
    /// Serve the headband's firmware on a virtual board, and print the path of its serial port
    Simulate(Simulate),
}

#[derive(clap::Args)]
pub struct Simulate {
    /// A recording to play on channel 1, over and over [default: a synthetic sleeper on every channel]
    file: Option<PathBuf>,
    /// Speak the OpenBCI Cyton's protocol on the serial port
    #[arg(long)]
    cyton: bool,
    /// Also serve Bluetooth, through the HCI controller that listens at this TCP address
    #[arg(long, value_name = "HOST:PORT")]
    hci: Option<String>,
    /// How many times faster than real time to run
    #[arg(long, default_value_t = 1.0, value_name = "FACTOR")]
    speed: f64,
    /// Begin with a finished stand-alone night of this length in the log
    #[arg(long, value_name = "MINUTES", conflicts_with = "cyton")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1440))]
    slept: Option<u16>,
    /// Begin a stand-alone night at once
    #[arg(long, conflicts_with = "cyton")]
    standalone: bool,
    /// Which synthetic sleeper
    #[arg(long, default_value_t = 0, conflicts_with = "file")]
    seed: u64,
    /// Keep the synthetic sleeper in one stage: W, N1, N2, N3 or REM
    #[arg(long, conflicts_with = "file")]
    stage: Option<Stage>,
    #[command(flatten)]
    faults: FaultFlags,
    #[command(flatten)]
    read: ReadArgs,
}

impl Command {
    pub fn run(self) -> Result<()> {
        let Self::Simulate(args) = self;
        let frames = match &args.file {
            Some(path) => signal::of_eeg(&args.read.eeg(&args.read.open(path)?)?)?,
            None => {
                let config = SleeperConfig::default().seed(args.seed);
                signal::synthetic(args.stage.map_or(config, |stage| config.hold(stage)))?
            }
        };
        let mut options = args.faults.apply(Options::default().speed(args.speed));
        if let Some(address) = &args.hci {
            let stream = TcpStream::connect(address);
            options = options.controller(stream.with_context(|| format!("no HCI controller at {address}"))?);
        }
        let simulation = Simulation::start(options, move || args.prepare(frames))?;
        writeln!(std::io::stdout(), "{}", simulation.terminal().display())?;
        eprintln!("The virtual headband is running. Press Ctrl-C to stop it.");
        Ok(simulation.wait()?)
    }
}

impl Simulate {
    fn prepare(&self, frames: signal::Frames) -> Headband {
        let protocol = if self.cyton { SerialProtocol::Cyton } else { SerialProtocol::Native };
        let mut headband = Headband::new(frames, protocol);
        let slept = Duration::from_mins(self.slept.unwrap_or(0).into());
        if self.standalone || !slept.is_zero() {
            let began =
                (SystemTime::now() - slept).duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
            let clock =
                WallClock { unix_ms: began.as_millis() as i64, utc_offset_minutes: 0, next_change: None };
            // A night without a date is still a night.
            let _ = headband.request(DeviceCommand::SetClock(clock));
            headband.run(Duration::from_secs(1));
            // The restart ends this conversation, so that the UART is quiet until a real host speaks.
            headband.restart();
            headband.read();
        }
        if !slept.is_zero() {
            headband.press_button(LONG_PRESS);
            headband.run(slept);
            headband.press_button(LONG_PRESS);
            headband.run(Duration::from_secs(1));
        }
        if self.hci.is_some() {
            headband.attach_controller();
        }
        if self.standalone {
            headband.press_button(LONG_PRESS);
        }
        headband
    }
}
