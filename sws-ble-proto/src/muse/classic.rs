//! The packets of the Muses before the Athena: twelve samples of one channel in each.

use core::array;

use crate::Error;

pub(super) const SAMPLES: usize = 12;
const CHANNELS: usize = super::ELECTRODES.len();
const UV_PER_COUNT: f32 = 2000.0 / 4096.0;
const ZERO_COUNTS: f32 = 2048.0;
/// One channel may run this many packets ahead of another: 0.75 s.
const PENDING: usize = 16;

/// Twelve 12-bit counts, most significant bit first.
type Packed = [u8; 18];

/// The packets that have come with one counter.
#[derive(Clone, Copy, Debug, Default)]
struct Pending {
    counter: u16,
    channels: [Option<Packed>; CHANNELS],
}

/// Twelve samples of every channel.
pub(super) struct Joined {
    pub counter: u16,
    pub uv: [[f32; CHANNELS]; SAMPLES],
}

/// Joins the channels by their counter, whatever the order in which they arrive.
#[derive(Debug, Default)]
pub(super) struct Joiner {
    pending: [Pending; PENDING],
}

impl Joiner {
    /// Gives the samples that this packet completes. Those that lack a channel are never given.
    pub fn push(&mut self, channel: usize, packet: &[u8]) -> Result<Option<Joined>, Error> {
        let (counter, packed) = packet.split_first_chunk().ok_or(Error::Malformed)?;
        let counter = u16::from_be_bytes(*counter);
        let packed = Packed::try_from(packed).map_err(|_| Error::Malformed)?;

        let pending = &mut self.pending[usize::from(counter) % PENDING];
        if pending.counter != counter {
            *pending = Pending { counter, ..Pending::default() };
        }
        *pending.channels.get_mut(channel).ok_or(Error::OutOfRange)? = Some(packed);
        let [Some(tp9), Some(af7), Some(af8), Some(tp10)] = pending.channels else { return Ok(None) };

        self.forget_up_to(counter);
        let uv = array::from_fn(|sample| [tp9, af7, af8, tp10].map(|packed| microvolts(&packed, sample)));
        Ok(Some(Joined { counter, uv }))
    }

    /// Each channel comes in order, so what an earlier counter lacks by now is lost.
    fn forget_up_to(&mut self, counter: u16) {
        for pending in &mut self.pending {
            let ahead = usize::from(pending.counter.wrapping_sub(counter));
            if !(1..PENDING).contains(&ahead) {
                *pending = Pending::default();
            }
        }
    }
}

fn microvolts(packed: &Packed, sample: usize) -> f32 {
    let at = sample * 3 / 2;
    let word = u16::from_be_bytes([packed[at], packed[at + 1]]);
    let counts = if sample.is_multiple_of(2) { word >> 4 } else { word & 0x0FFF };
    (f32::from(counts) - ZERO_COUNTS) * UV_PER_COUNT
}

/// The charge in a packet of the battery's characteristic, where it follows a counter.
pub(super) fn battery_percent(packet: &[u8]) -> Result<f32, Error> {
    let [_, _, high, low, ..] = *packet else { return Err(Error::Malformed) };
    super::battery_percent(u16::from_be_bytes([high, low])).ok_or(Error::Malformed)
}
