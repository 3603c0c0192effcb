//! `sws scan`.

use std::time::Duration;

use anyhow::{Result, ensure};
use sws_link::Address;
use sws_live::source::LslStream;
use sws_live::{Settings, Source};

use crate::commands::offline::console;

/// Enough EEG to know a ZMax's server from whatever else has its port.
const ZMAX_EXCERPT: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct Scan {
    /// How long to listen for headbands, and again for LSL streams
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..=60))]
    seconds: u8,
    /// Look only there, such as bluetooth,serial [default: everywhere]
    #[arg(long, value_name = "PLACES", value_delimiter = ',')]
    only: Vec<Place>,
    /// Where a ZMax's server is [default: this computer, port 8000]
    #[arg(long, value_name = "HOST:PORT")]
    zmax: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Place {
    /// Our headbands, and Muses
    Bluetooth,
    /// USB serial ports
    Serial,
    /// Lab Streaming Layer, by a broadcast on the local network
    Lsl,
    /// A ZMax's server
    Zmax,
}

/// A value for `--source`, and what it is.
type Row = (String, String);

impl Scan {
    pub fn run(self) -> Result<()> {
        let looks_at = |place| self.only.is_empty() || self.only.contains(&place);
        ensure!(self.zmax.is_none() || looks_at(Place::Zmax), "--zmax is given, but --only leaves zmax out");
        let listening = Duration::from_secs(self.seconds.into());
        let (mut rows, mut sought) = (Vec::new(), Vec::new());
        if looks_at(Place::Bluetooth) {
            rows.extend(over_bluetooth(listening));
            sought.extend(["headband", "Muse"]);
        }
        if looks_at(Place::Serial) {
            rows.extend(serial_ports());
            sought.push("USB serial port");
        }
        if looks_at(Place::Lsl) {
            rows.extend(lsl_streams(listening));
            sought.push("LSL stream");
        }
        if looks_at(Place::Zmax) {
            rows.extend(zmax(self.zmax.as_deref())?);
            sought.push("ZMax");
        }
        ensure!(!rows.is_empty(), "found no {}", sought.join(", no "));
        console::print(|out| rows.iter().try_for_each(|(source, what)| writeln!(out, "{source:<28} {what}")))
    }
}

fn over_bluetooth(duration: Duration) -> Vec<Row> {
    let found = sws_link::scan_all(duration).unwrap_or_else(|error| {
        console::warn(&[format!("{error}. {}", error.advice(&Address::Bluetooth(None)))]);
        Vec::new()
    });
    let row = |(address, nearby): (Address, sws_link::Nearby)| {
        let kind = if matches!(address, Address::Muse(_)) { "Muse" } else { "headband" };
        let signal = nearby.rssi_dbm.map_or("connected".to_owned(), |dbm| format!("{dbm} dBm"));
        (address.to_string(), format!("{kind} {}, {signal}", nearby.address))
    };
    found.into_iter().map(row).collect()
}

fn serial_ports() -> Vec<Row> {
    let ports = sws_link::serial_ports().unwrap_or_else(|error| {
        console::warn(&[format!("cannot list the serial ports: {error}")]);
        Vec::new()
    });
    let row = |port: sws_link::Port| {
        if port.may_be_cyton {
            return (Address::Cyton(port.path).to_string(), "probably a Cyton's dongle".to_owned());
        }
        (Address::Serial(port.path).to_string(), port.product.unwrap_or_default().escape_debug().to_string())
    };
    ports.into_iter().map(row).collect()
}

fn lsl_streams(listening: Duration) -> Vec<Row> {
    let streams = sws_live::source::lsl_streams(listening).unwrap_or_else(|error| {
        console::warn(&[format!("cannot look for LSL streams: {error}")]);
        Vec::new()
    });
    let row = |LslStream { name, kind, channels, rate_hz, host, .. }| {
        let rate = if rate_hz > 0.0 { format!("at {rate_hz} Hz") } else { "at no fixed rate".to_owned() };
        let what = format!("{}, {channels} ch {rate}, on {}", kind.escape_debug(), host.escape_debug());
        (format!("lsl:{}", name.escape_debug()), what)
    };
    streams.into_iter().map(row).collect()
}

/// Most people have no ZMax, so its absence is explained only if its server was named.
fn zmax(server: Option<&str>) -> Result<Option<Row>> {
    let name = server.map_or("zmax".to_owned(), |server| format!("zmax:{server}"));
    let outcome = Source::zmax(server)?.listen(&Settings::default(), ZMAX_EXCERPT);
    if let (Err(error), Some(_)) = (&outcome, server) {
        console::warn(&[format!("{name}: {error}")]);
    }
    Ok(outcome.ok().map(|excerpt| (name, excerpt.equipment)))
}
