//! What a Muse 2, S or S Athena sends and takes over Bluetooth LE.
//!
//! Its maker documents none of this. The facts are from muse-lsl and OpenMuse, and the Athena's were checked
//! on real captures.
//!
//! ```
//! use sws_ble_proto::muse::{Characteristic, Decoded, Decoder};
//!
//! // Packet 7 of each channel, with twelve samples of 2,049 counts.
//! let mut packet = vec![0, 7];
//! packet.extend([0x80, 0x18, 0x01].repeat(6));
//!
//! let (mut decoder, mut tp9_uv) = (Decoder::default(), Vec::new());
//! for characteristic in Characteristic::CLASSIC_EEG {
//!     decoder.push(characteristic, &packet, 0, |decoded| {
//!         if let Decoded::Sample { uv, .. } = decoded {
//!             tp9_uv.push(uv[0]);
//!         }
//!     })?;
//! }
//! assert_eq!(tp9_uv, [0.48828125; 12]);
//! # Ok::<(), sws_ble_proto::Error>(())
//! ```

mod athena;
mod classic;
mod control;
mod counter;
mod decoder;
mod gatt;

pub use control::{Command, Replies, Reply};
pub use decoder::{Decoded, Decoder};
pub use gatt::{Characteristic, Layout, SERVICE};

/// Samples a second.
pub const RATE_HZ: u16 = 256;
/// The electrodes, in the order of a sample. Each is measured against a reference near Fpz.
pub const ELECTRODES: [&str; 4] = ["TP9", "AF7", "AF8", "TP10"];
/// The derivations whose down-states are negative, best first.
///
/// Slow waves are largest at the reference, so TP9 and TP10 show them upside down, and AF7 and AF8 hardly at
/// all. That is reasoned from where the electrodes lie, and was not measured on a sleeper.
pub const DERIVATIONS: [&str; 4] = ["AF7-TP10", "AF8-TP9", "-TP9", "-TP10"];

/// The battery's charge, if the word can be one.
fn battery_percent(word: u16) -> Option<f32> {
    Some(f32::from(word) / 512.0).filter(|percent| *percent <= 100.0)
}
