//! Where a device is, and what it speaks.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// Where a device is. It parses from and prints as `ble`, `ble:NAME`, `serial:PORT`, `cyton:PORT`, `muse` or
/// `muse:NAME`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Address {
    /// The headband with this name or Bluetooth address, or else the only one in range.
    Bluetooth(Option<String>),
    /// A headband on this serial port.
    Serial(String),
    /// An OpenBCI Cyton whose dongle is this serial port.
    Cyton(String),
    /// The Muse with this name or Bluetooth address, or else the only one in range.
    Muse(Option<String>),
}

impl Address {
    /// Whether the device is reached over Bluetooth.
    pub fn is_bluetooth(&self) -> bool {
        matches!(self, Self::Bluetooth(_) | Self::Muse(_))
    }
}

/// What is spoken on a byte stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// The messages of `sws-ble-proto`, framed for a UART.
    Native,
    /// The OpenBCI Cyton's commands and packets.
    Cyton,
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.split_once(':').filter(|(_, rest)| !rest.is_empty()) {
            None if text == "ble" => Ok(Self::Bluetooth(None)),
            Some(("ble", name)) => Ok(Self::Bluetooth(Some(name.to_owned()))),
            Some(("serial", port)) => Ok(Self::Serial(port.to_owned())),
            Some(("cyton", port)) => Ok(Self::Cyton(port.to_owned())),
            None if text == "muse" => Ok(Self::Muse(None)),
            Some(("muse", name)) => Ok(Self::Muse(Some(name.to_owned()))),
            _ => Err(Error::Address(text.to_owned())),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bluetooth(None) => f.write_str("ble"),
            Self::Bluetooth(Some(name)) => write!(f, "ble:{name}"),
            Self::Serial(port) => write!(f, "serial:{port}"),
            Self::Cyton(port) => write!(f, "cyton:{port}"),
            Self::Muse(None) => f.write_str("muse"),
            Self::Muse(Some(name)) => write!(f, "muse:{name}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_print_as_they_were_written() {
        let ours = ["ble", "ble:slowwave-1A2B", "ble:C0:11:22:33:44:55", "serial:COM3"];
        for text in ours.into_iter().chain(["cyton:/dev/ttyUSB0", "muse", "muse:MuseS-1A2B"]) {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "ble:", "serial", "cyton:", "muse:", "muse.edf", "/dev/ttyUSB0", "usb:1"] {
            assert_eq!(text.parse::<Address>(), Err(Error::Address(text.to_owned())));
        }
    }
}
