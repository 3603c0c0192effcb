#![doc = include_str!("../README.md")]

mod address;
mod advice;
mod cyton;
mod error;
mod event;
mod headband;
mod link;
mod muse;
mod options;
mod remote;
mod scan;
mod session;
#[cfg(test)]
mod tests;
mod timeline;
mod transport;
mod worker;

pub use address::{Address, Protocol};
pub use error::Error;
pub use event::{Description, LinkEvent, Samples, UNCHECKED_DEVICE};
pub use link::Link;
pub use options::Options;
pub use remote::Remote;
pub use scan::{Nearby, scan, scan_all};
pub use transport::serial::{Port, serial_ports};

/// The first name of [`LinkEvent`].
#[doc(no_inline)]
pub use event::LinkEvent as Event;
