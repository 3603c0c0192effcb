//! `sws scan`.

use std::time::Duration;

use anyhow::{Result, ensure};
use sws_link::Address;

use crate::commands::offline::console;

#[derive(clap::Args)]
pub struct Scan {
    /// How long to listen for headbands
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..=60))]
    seconds: u8,
}

impl Scan {
    pub fn run(self) -> Result<()> {
        let mut rows = Vec::new();
        match sws_link::scan(Duration::from_secs(self.seconds.into())) {
            Ok(headbands) => rows.extend(headbands.into_iter().map(|nearby| {
                let signal = nearby.rssi_dbm.map_or("connected".to_owned(), |dbm| format!("{dbm} dBm"));
                (Address::Bluetooth(Some(nearby.name)), format!("headband {}, {signal}", nearby.address))
            })),
            Err(error) => console::warn(&[format!("{error}. {}", error.advice(&Address::Bluetooth(None)))]),
        }
        match sws_link::serial_ports() {
            Ok(ports) => rows.extend(ports.into_iter().map(|port| match port.may_be_cyton {
                true => (Address::Cyton(port.path), "probably a Cyton's dongle".to_owned()),
                false => {
                    (Address::Serial(port.path), port.product.unwrap_or_default().escape_debug().to_string())
                }
            })),
            Err(error) => console::warn(&[format!("cannot list the serial ports: {error}")]),
        }
        ensure!(!rows.is_empty(), "found no headband and no USB serial port");
        console::print(|out| {
            rows.iter().try_for_each(|(address, what)| writeln!(out, "{:<28} {what}", address.to_string()))
        })
    }
}
