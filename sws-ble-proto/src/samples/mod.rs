//! EEG on the link: packets that each decode alone, and the two ends that repair their loss.

mod packet;
mod receiver;
mod rice;
mod sender;

use serde::{Deserialize, Serialize};

pub use packet::{Header, MAX_FRAMES, SamplePacket};
pub use receiver::{ReceivedSample, Receiver, Slot};
pub use sender::Sender;

/// The first name of [`ReceivedSample`].
#[doc(no_inline)]
pub use receiver::ReceivedSample as Delivery;

/// Stream tags run from 0 to one less than this, and wrap.
pub const STREAM_TAGS: u8 = 32;

/// A run of consecutive samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Span {
    /// The stream's tag.
    pub stream: u8,
    /// The first sample's index.
    pub first: u32,
    /// How many samples.
    pub count: u32,
}

/// The full index nearest to `near` that ends in these 32 bits. Negative if that is before zero.
pub(crate) fn unwrap_index(index: u32, near: i64) -> i64 {
    near + i64::from(index.wrapping_sub(near as u32) as i32)
}

/// The low 24 bits of `bits` as two's complement.
pub(crate) fn sign_extend(bits: u32) -> i32 {
    (bits << 8) as i32 >> 8
}
