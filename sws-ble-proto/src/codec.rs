//! Messages to packets and back, in fragments where a packet is too short.

use serde::{Serialize, de::DeserializeOwned};

use crate::samples::SamplePacket;
use crate::{CRC_32, DeviceEvent, Error, EventKind, MAX_PACKET_LEN, MIN_PACKET_LEN, Message, Packet, Status};

/// A packet's first byte.
mod kind {
    pub const REQUEST: u8 = 0x01;
    pub const RESEND: u8 = 0x02;
    pub const PING: u8 = 0x03;
    pub const ACK: u8 = 0x10;
    pub const PONG: u8 = 0x11;
    pub const INFO: u8 = 0x12;
    pub const SETTINGS: u8 = 0x13;
    pub const STATUS: u8 = 0x14;
    pub const EVENT: u8 = 0x15;
    pub const GONE: u8 = 0x16;
    pub const LOG_CHUNK: u8 = 0x17;
    pub const LOG_END: u8 = 0x18;
    pub const SETTINGS_PAGE: u8 = 0x19;
    pub const FRAGMENT: u8 = 0x7F;
    pub const FIRST_SAMPLES: u8 = 0x80;
}

const FRAGMENT_HEADER_LEN: usize = 4;

impl Message {
    /// The message as one packet, however long. For links that carry [`MAX_PACKET_LEN`], such as a UART.
    ///
    /// # Errors
    /// [`Error::Malformed`] for an `Unrecognised` command or event, which cannot be sent.
    pub fn to_packet(&self) -> Result<Packet, Error> {
        match self {
            Self::Request(body) => write(kind::REQUEST, body),
            Self::Resend(body) => write(kind::RESEND, body),
            Self::Ping { token } => write(kind::PING, token),
            Self::Ack(body) => write(kind::ACK, body),
            Self::Pong { token, device_time_us } => write(kind::PONG, &(token, device_time_us)),
            Self::Info(body) => write(kind::INFO, body),
            Self::Settings(body) => write(kind::SETTINGS, body),
            Self::Status(body) if body.closed_loop.is_none() => write(kind::STATUS, body),
            Self::Status(body) => write(kind::STATUS, &(body, body.closed_loop)),
            Self::Event(body) => write(kind::EVENT, body),
            Self::Samples(samples) => Packet::from_slice(samples.as_bytes()).map_err(|_| Error::TooLong),
            Self::Gone(body) => write(kind::GONE, body),
            Self::LogChunk(body) => write(kind::LOG_CHUNK, body),
            Self::LogEnd(body) => write(kind::LOG_END, body),
            Self::SettingsPage(body) => write(kind::SETTINGS_PAGE, body),
        }
    }

    /// The message as packets of at most `packet_len` bytes, which is held to at least [`MIN_PACKET_LEN`].
    ///
    /// # Errors
    /// As [`Message::to_packet`].
    pub fn to_packets(&self, packet_len: usize) -> Result<Packets, Error> {
        Ok(Packets { whole: self.to_packet()?, packet_len: packet_len.max(MIN_PACKET_LEN), sent: 0 })
    }
}

fn write(kind: u8, body: &impl Serialize) -> Result<Packet, Error> {
    let mut bytes = [kind; MAX_PACKET_LEN];
    let body_len = postcard::to_slice(body, &mut bytes[1..]).map_err(|_| Error::Malformed)?.len();
    Packet::from_slice(&bytes[..=body_len]).map_err(|_| Error::TooLong)
}

/// Bytes after the known fields belong to a later version, and are ignored.
pub(crate) fn read<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    postcard::from_bytes(body).map_err(|_| Error::Malformed)
}

/// The first firmware's status ends before the loop's.
fn read_status(body: &[u8]) -> Result<Status, Error> {
    let (status, rest) = postcard::take_from_bytes(body).map_err(|_| Error::Malformed)?;
    Ok(Status { closed_loop: read(rest).unwrap_or(None), ..status })
}

fn parse(packet: &[u8]) -> Result<Option<Message>, Error> {
    let (&kind, body) = packet.split_first().ok_or(Error::Malformed)?;
    Ok(Some(match kind {
        kind::REQUEST => Message::Request(read(body)?),
        kind::RESEND => Message::Resend(read(body)?),
        kind::PING => Message::Ping { token: read(body)? },
        kind::ACK => Message::Ack(read(body)?),
        kind::PONG => read(body).map(|(token, device_time_us)| Message::Pong { token, device_time_us })?,
        kind::INFO => Message::Info(read(body)?),
        kind::SETTINGS => Message::Settings(read(body)?),
        kind::STATUS => Message::Status(read_status(body)?),
        kind::EVENT => match read(body)? {
            DeviceEvent { kind: EventKind::Unrecognised, .. } => return Ok(None),
            event => Message::Event(event),
        },
        kind::GONE => Message::Gone(read(body)?),
        kind::LOG_CHUNK => Message::LogChunk(read(body)?),
        kind::LOG_END => Message::LogEnd(read(body)?),
        kind::SETTINGS_PAGE => Message::SettingsPage(read(body)?),
        kind::FIRST_SAMPLES.. => Message::Samples(SamplePacket::from_bytes(packet)?),
        _ => return Ok(None),
    }))
}

/// Ties fragments to their message, and checks it once it is whole again.
fn fragment_tag(whole: &[u8]) -> [u8; 2] {
    (CRC_32.checksum(whole) as u16).to_le_bytes()
}

/// The packets of one message, to be sent in order. From [`Message::to_packets`].
#[derive(Clone, Debug)]
pub struct Packets {
    whole: Packet,
    packet_len: usize,
    sent: usize,
}

impl Iterator for Packets {
    type Item = Packet;

    fn next(&mut self) -> Option<Packet> {
        let index = self.sent;
        self.sent = self.sent.saturating_add(1);
        if self.whole.len() <= self.packet_len {
            return (index == 0).then(|| self.whole.clone());
        }
        let mut pieces = self.whole.chunks(self.packet_len - FRAGMENT_HEADER_LEN);
        let last = pieces.len() - 1;
        let piece = pieces.nth(index)?;
        let [low, high] = fragment_tag(&self.whole);
        let header = [kind::FRAGMENT, (index << 4 | last) as u8, low, high];
        Some(header.iter().chain(piece).copied().collect())
    }
}

/// Turns the packets of one direction of one link into messages.
#[derive(Debug, Default)]
pub struct Decoder {
    partial: Packet,
    /// The position and tag that the next fragment must have.
    awaited: Option<(u8, [u8; 2])>,
}

impl Decoder {
    /// A decoder with no fragment in hand.
    pub const fn new() -> Self {
        Self { partial: Packet::new(), awaited: None }
    }

    /// Reads one packet. `None` means a fragment that completes nothing, or a message from a later version.
    ///
    /// # Errors
    /// The packet is damaged. The decoder stays usable.
    pub fn push(&mut self, packet: &[u8]) -> Result<Option<Message>, Error> {
        match *packet {
            [kind::FRAGMENT, position, low, high, ref piece @ ..] => {
                self.reassemble(position, [low, high], piece)
            }
            [kind::FRAGMENT, ..] => Err(Error::Malformed),
            _ => parse(packet),
        }
    }

    fn reassemble(&mut self, position: u8, tag: [u8; 2], piece: &[u8]) -> Result<Option<Message>, Error> {
        let (index, last) = (position >> 4, position & 0x0F);
        let awaited = self.awaited.take();
        if index == 0 {
            self.partial.clear();
        } else if awaited != Some((position, tag)) {
            return Ok(None);
        }
        self.partial.extend_from_slice(piece).map_err(|_| Error::TooLong)?;
        if index < last {
            self.awaited = Some((position + 0x10, tag));
            Ok(None)
        } else if fragment_tag(&self.partial) == tag {
            parse(&self.partial)
        } else {
            Err(Error::Checksum)
        }
    }
}
