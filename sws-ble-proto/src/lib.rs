#![doc = include_str!("../README.md")]
#![no_std]
#![forbid(unsafe_code)]

pub mod clock;
mod codec;
pub mod cyton;
mod error;
pub mod gatt;
pub mod log;
mod message;
pub mod muse;
pub mod samples;
#[cfg(feature = "stim")]
pub mod stim;
pub mod uart;
pub mod zmax;

pub use codec::{Decoder, Packets};
pub use error::Error;
pub use heapless;
pub use message::*;

/// The first name of [`DeviceEvent`].
#[doc(no_inline)]
pub use message::DeviceEvent as Event;

/// The version of the protocol that this crate speaks.
pub const VERSION: u8 = 1;
/// The most channels in one stream.
pub const MAX_CHANNELS: usize = 16;
/// The reference headband's ceiling on a pulse's level, which no host can raise.
pub const MAX_PULSE_LEVEL: f32 = 0.5;
/// The packet size that every link must carry: an ATT MTU of 23, less ATT's own 3 bytes.
pub const MIN_PACKET_LEN: usize = 20;
/// The longest packet: an ATT MTU of 247, less ATT's own 3 bytes.
pub const MAX_PACKET_LEN: usize = 244;

/// One notification, one write or one UART frame's content.
pub type Packet = heapless::Vec<u8, MAX_PACKET_LEN>;

/// The longest packet that a link with this ATT MTU carries.
pub fn packet_len_for_mtu(att_mtu: u16) -> usize {
    usize::from(att_mtu).saturating_sub(3).clamp(MIN_PACKET_LEN, MAX_PACKET_LEN)
}

const CRC_32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
