//! The ways that bytes get to a device and back.

#[cfg(feature = "bluetooth")]
pub(crate) mod bluetooth;
#[cfg(not(feature = "bluetooth"))]
#[path = "no_bluetooth.rs"]
pub(crate) mod bluetooth;
mod kind;
pub(crate) mod serial;
pub(crate) mod stream;

use std::time::Duration;

pub(crate) use self::kind::Kind;
use crate::Error;
use crate::worker::Incoming;

pub(crate) trait Transport: Send + Sync {
    /// Connects, and from then on gives `incoming` what arrives. It may block.
    fn connect(&self, incoming: Incoming) -> Result<Box<dyn Outgoing>, Error>;

    /// After this long, an attempt to connect is left behind and another begun.
    fn time_to_connect(&self) -> Duration;
}

/// The sending half of a connection. Dropping it disconnects. Both may block.
pub(crate) trait Outgoing {
    fn packet_len(&self) -> usize;

    /// What connecting found out about the device. The session receives it as if the device had sent it.
    fn introduction(&self) -> Option<Vec<u8>> {
        None
    }

    fn send(&mut self, packet: &[u8]) -> Result<(), Error>;
}
