//! An Athena's notifications: frames that hold blocks of every sensor.

use crate::Error;

/// The length, a counter of 2 bytes, and a clock of 6.
const FRAME_HEADER_LEN: usize = 9;
/// The tag, a sequence number, and a time offset of 3 bytes.
const BLOCK_HEADER_LEN: usize = 5;
const EEG_VALUES: usize = 16;
const EEG_BITS: usize = 14;
const UV_PER_COUNT: f32 = 1450.0 / 16_383.0;
const ZERO_COUNTS: f32 = 8192.0;

pub(super) struct Frame<'a> {
    /// The device's clock.
    pub time_ms: u64,
    unread: &'a [u8],
}

pub(super) enum Block {
    /// `uv` has all channels of a sample together.
    Eeg {
        sequence: u8,
        channels: usize,
        uv: [f32; EEG_VALUES],
    },
    Battery(f32),
    Optics,
    Other,
}

impl<'a> Frame<'a> {
    /// Takes the next frame off the front of a notification.
    pub fn take(notification: &mut &'a [u8]) -> Result<Self, Error> {
        let len = notification.first().ok_or(Error::Malformed)?;
        let frame = notification.split_off(..usize::from(*len)).ok_or(Error::Malformed)?;
        let (header, unread) = frame.split_first_chunk::<FRAME_HEADER_LEN>().ok_or(Error::Malformed)?;
        let [_, _, _, a, b, c, d, e, f] = *header;
        Ok(Self { time_ms: u64::from_le_bytes([a, b, c, d, e, f, 0, 0]), unread })
    }

    /// The next block. One with an unknown tag is an error, since only the tag tells where it ends.
    pub fn next_block(&mut self) -> Result<Option<Block>, Error> {
        if self.unread.is_empty() {
            return Ok(None);
        }
        let Some(&[tag, sequence, ..]) = self.unread.split_off(..BLOCK_HEADER_LEN) else {
            return Err(Error::Malformed);
        };
        let len = match tag {
            0x11 | 0x12 => EEG_VALUES * EEG_BITS / 8,
            0x34 => 30,
            0x35 | 0x36 => 40,
            0x47 => 36, // Accelerometer and gyroscope.
            0x53 => 24, // Drive and reference levels.
            0x88 => self.unread.len(),
            0x98 => 20,
            _ => return Err(Error::Malformed),
        };
        let payload = self.unread.split_off(..len).ok_or(Error::Malformed)?;
        Ok(Some(match (tag, payload) {
            (0x11, _) => Block::Eeg { sequence, channels: 4, uv: microvolts(payload) },
            (0x12, _) => Block::Eeg { sequence, channels: 8, uv: microvolts(payload) },
            (0x34..=0x36, _) => Block::Optics,
            (0x88 | 0x98, &[low, high, ..]) => {
                super::battery_percent(u16::from_le_bytes([low, high])).map_or(Block::Other, Block::Battery)
            }
            _ => Block::Other,
        }))
    }
}

/// Unpacks 14-bit counts, least significant bit first.
fn microvolts(payload: &[u8]) -> [f32; EEG_VALUES] {
    core::array::from_fn(|value| {
        let (first_byte, shift) = (value * EEG_BITS / 8, value * EEG_BITS % 8);
        let byte = |offset: usize| payload.get(first_byte + offset).copied().unwrap_or(0);
        let counts = u32::from_le_bytes([byte(0), byte(1), byte(2), 0]) >> shift & ((1 << EEG_BITS) - 1);
        (counts as f32 - ZERO_COUNTS) * UV_PER_COUNT
    })
}
