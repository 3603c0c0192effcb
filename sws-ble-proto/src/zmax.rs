//! The lines that a Hypnodyne ZMax's server, HDServer, sends over TCP.
//!
//! The facts are from the open clients Dreamento and somnio. They were not checked on a capture. A line has no
//! counter and no time, so a loss shows only against the host's clock.
//!
//! ```
//! use sws_ble_proto::zmax::{Line, LineReader};
//!
//! let text = format!("DEBUG hello\r\nD.06-80-00-C0-00{}\r\n", "-00".repeat(35));
//! let mut reader = LineReader::default();
//! let lines: Vec<Line> = text.bytes().filter_map(|byte| reader.push(byte)).collect();
//! assert!(matches!(lines[..], [Line::Other, Line::Sample(sample)] if sample.uv == [988.0, 0.0]));
//! ```

/// The server's port.
pub const PORT: u16 = 8000;
/// What a client sends first.
pub const GREETING: &[u8] = b"HELLO\n";
/// Samples a second.
pub const RATE_HZ: u16 = 256;
/// Where the converter clips.
pub const FULL_SCALE_UV: f32 = 1976.0;
/// The electrodes, left then right. Each is measured against Fpz.
pub const ELECTRODES: [&str; 2] = ["F7", "F8"];
/// The derivations whose down-states are negative, best first.
///
/// Slow waves are larger at the reference than at either electrode, so both show them upside down. That is
/// reasoned from where the electrodes lie, and was not measured on a sleeper.
pub const DERIVATIONS: [&str; 3] = ["-F7,F8", "-F7", "-F8"];

const MAX_LINE_LEN: usize = 256;
const PACKET_LEN: usize = 40;
/// Two digits for each byte, and a hyphen between bytes.
const PACKET_TEXT_LEN: usize = 3 * PACKET_LEN - 1;
const SAMPLE_TYPES: core::ops::RangeInclusive<u8> = 1..=11;

/// Where each word of a packet begins.
mod field {
    pub const RIGHT_EEG: usize = 1;
    pub const LEFT_EEG: usize = 3;
    pub const BATTERY: usize = 23;
}

/// What a line holds.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Line {
    /// One sample.
    Sample(Sample),
    /// It is as long as a sample, and cannot be read.
    DamagedSample,
    /// The USB dongle was pulled out.
    DongleRemoved,
    /// Anything else, such as the server's own log.
    Other,
}

/// One sample of both channels.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The [`ELECTRODES`].
    pub uv: [f32; 2],
    /// The battery's voltage.
    pub battery_v: f32,
}

/// Finds lines in the server's byte stream. [The module](self) has an example.
#[derive(Debug, Default)]
pub struct LineReader {
    text: heapless::Vec<u8, MAX_LINE_LEN>,
}

impl LineReader {
    /// Takes the next byte, and gives the line that it ends. One of 256 bytes or more is [`Line::Other`].
    pub fn push(&mut self, byte: u8) -> Option<Line> {
        if byte == b'\n' {
            let line = if self.text.is_full() { Line::Other } else { parse(&self.text) };
            self.text.clear();
            return Some(line);
        }
        if byte != b'\r' {
            let _ = self.text.push(byte);
        }
        None
    }
}

fn parse(line: &[u8]) -> Line {
    if line.starts_with(b"_DONGLE_REMOVED") {
        return Line::DongleRemoved;
    }
    let is_data = line.starts_with(b"D") && !line.starts_with(b"DEBUG");
    let mut parts = line.split(|&byte| byte == b'.');
    let (Some(_), Some(text), None) = (parts.next(), parts.next(), parts.next()) else { return Line::Other };
    if !is_data || text.len() < PACKET_TEXT_LEN {
        return Line::Other;
    }
    match packet(text) {
        Some(packet) if SAMPLE_TYPES.contains(&packet[0]) => Line::Sample(sample(&packet)),
        Some(_) => Line::Other,
        None => Line::DamagedSample,
    }
}

/// The first 40 bytes of a text such as `06-80-1F`.
fn packet(text: &[u8]) -> Option<[u8; PACKET_LEN]> {
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    let mut pairs = text.split(|&byte| byte == b'-');
    let mut packet = [0; PACKET_LEN];
    for byte in &mut packet {
        let &[high, low] = pairs.next()? else { return None };
        *byte = digit(high)? << 4 | digit(low)?;
    }
    Some(packet)
}

fn sample(packet: &[u8; PACKET_LEN]) -> Sample {
    let word = |at: usize| f32::from(u16::from_be_bytes([packet[at], packet[at + 1]]));
    let microvolts = |at: usize| (word(at) - 32_768.0) * (FULL_SCALE_UV / 32_768.0);
    Sample {
        uv: [field::LEFT_EEG, field::RIGHT_EEG].map(microvolts),
        battery_v: word(field::BATTERY) * 6.6 / 1024.0,
    }
}
