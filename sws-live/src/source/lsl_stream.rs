//! The way to Lab Streaming Layer, which is the same with and without that feature.

use std::time::Duration;

use super::{Source, SourceError, lsl};

/// A stream that [`lsl_streams`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LslStream {
    /// What [`Source::lsl`] takes: its name, with its source id or its host if another has that name too.
    pub name: String,
    /// Its type, such as `EEG` or `Markers`.
    pub kind: String,
    /// How many channels it has.
    pub channels: usize,
    /// Its nominal rate, which is 0 for markers.
    pub rate_hz: f64,
    /// The computer that sends it.
    pub host: String,
}

/// The LSL streams that answer within this time. It asks the whole local network, by broadcast and multicast.
///
/// # Errors
/// No socket can be opened, or the `lsl` feature is off.
pub fn lsl_streams(listening: Duration) -> std::io::Result<Vec<LslStream>> {
    lsl::streams(listening)
}

impl Source {
    /// The LSL stream `NAME`, `NAME@SOURCE_ID` or `NAME@HOST`, read as [`Settings::lsl`](crate::Settings::lsl)
    /// says. It is looked for on the whole local network once the session runs.
    ///
    /// # Errors
    /// The name is empty, or the `lsl` feature is off.
    pub fn lsl(name: &str) -> Result<Self, SourceError> {
        lsl::source(name)
    }
}
