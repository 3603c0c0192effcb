//! Where EEG comes from: a recording, a headband, a Cyton, an LSL stream, or an [`EegSource`] of your own.
//!
//! A source only opens its device and hands over samples. The session runs it on a thread of its own,
//! reconnects it, counts and marks the samples that it loses, and measures its latency. If the device does not
//! count its samples, a [`Timeline`] finds the lost ones by their times.
//!
//! ```
//! use std::time::{Duration, Instant};
//!
//! use sws_live::source::{EegSource, Samples, Sink, SourceError, StreamInfo};
//! use sws_live::{Settings, Source};
//!
//! struct FlatLine;
//!
//! impl EegSource for FlatLine {
//!     fn connect(&mut self, _: &Settings) -> Result<StreamInfo, SourceError> {
//!         Ok(StreamInfo::new(250.0, ["Fp1", "Fp2"]))
//!     }
//!
//!     fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
//!         let mut taken = Instant::now();
//!         while sink.wait_until(taken) {
//!             sink.push(Samples::new(vec![0.0, 0.0], taken))?;
//!             taken += Duration::from_millis(4);
//!         }
//!         Ok(())
//!     }
//! }
//!
//! let source = Source::new("a flat line", FlatLine);
//! ```

mod block;
mod continuity;
mod derivations;
mod driver;
mod feed;
mod file;
mod info;
mod link;
mod listen;
#[cfg(feature = "lsl")]
mod lsl;
#[cfg(not(feature = "lsl"))]
#[path = "no_lsl.rs"]
mod lsl;
mod lsl_stream;
mod messenger;
mod sink;
mod timeline;
mod zmax;

use std::error::Error;

use anyhow::ensure;
use sws_lab::Eeg;
use sws_link::{Link, Options};

pub(crate) use self::block::Block;
pub use self::block::Samples;
pub(crate) use self::driver::SourceThread;
use self::file::FileSource;
pub use self::info::StreamInfo;
pub(crate) use self::link::Headband;
use self::link::LinkSource;
pub use self::listen::Excerpt;
#[cfg(feature = "lsl")]
pub(crate) use self::lsl::clock_offset_s as lsl_clock_offset_s;
pub use self::lsl_stream::{LslStream, lsl_streams};
pub use self::sink::Sink;
pub(crate) use self::sink::SourceMessage;
pub use self::timeline::Timeline;
use crate::Settings;

/// An amplifier, or any other stream of EEG. [`Source::new`] takes one.
pub trait EegSource: Send {
    /// Opens the stream and describes it.
    ///
    /// After [`SourceError::Disconnected`] it is called again every second, and must then describe the
    /// same rate, channels and range. The clock tells how many samples were lost meanwhile. If the very
    /// first call fails, the session ends, unless the alarm is set.
    fn connect(&mut self, settings: &Settings) -> Result<StreamInfo, SourceError>;

    /// Gives samples to `sink` as they come, while it [is open](Sink::is_open). Look at that every second or
    /// sooner. Returning `Ok` while it is open means that the stream is over, and ends the session.
    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError>;
}

/// Why a source gives no samples.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SourceError {
    /// The device is out of reach. The sound stops, and the session connects again.
    #[error(transparent)]
    Disconnected(Box<dyn Error + Send + Sync>),
    /// Trying again cannot help. The session closes the night, and fails with this cause.
    #[error(transparent)]
    Fatal(Box<dyn Error + Send + Sync>),
}

impl SourceError {
    /// [`Disconnected`](Self::Disconnected), from an error or a text.
    pub fn disconnected(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self::Disconnected(cause.into())
    }

    /// [`Fatal`](Self::Fatal), from an error or a text.
    pub fn fatal(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self::Fatal(cause.into())
    }
}

/// A port or socket that fails may work again.
impl From<std::io::Error> for SourceError {
    fn from(error: std::io::Error) -> Self {
        Self::disconnected(error)
    }
}

/// Where a night's EEG comes from.
pub struct Source {
    pub(crate) name: String,
    speed: f64,
    is_file: bool,
    inner: Box<dyn EegSource>,
}

impl Source {
    /// A source of your own. `name` is shown, and never stored.
    pub fn new(name: impl Into<String>, source: impl EegSource + 'static) -> Self {
        Self { name: name.into(), speed: 1.0, is_file: false, inner: Box::new(source) }
    }

    /// A recording's channel, played as if it were live. Its night starts by itself, and the session ends with it.
    pub fn file(eeg: Eeg) -> Self {
        Self { is_file: true, ..Self::new("a recording", FileSource(vec![eeg])) }
    }

    /// As [`file`](Self::file), for several derivations of one recording. The first is followed, and the
    /// others are its fallbacks.
    pub fn files(derivations: Vec<Eeg>) -> Self {
        Self { is_file: true, ..Self::new("a recording", FileSource(derivations)) }
    }

    /// A headband or a Cyton, which `connect` opens. `name` is shown, and never stored.
    pub fn link(
        name: impl Into<String>,
        connect: impl FnMut(Options) -> anyhow::Result<Link> + Send + 'static,
    ) -> Self {
        Self::new(name, LinkSource::new(Box::new(connect)))
    }

    /// Says that it runs so many times faster than real time. At any speed but 1 there is no sound.
    pub fn speed(self, speed: f64) -> anyhow::Result<Self> {
        ensure!((0.01..=1e6).contains(&speed), "the speed must be from 0.01 to 1000000, not {speed}");
        Ok(Self { speed, ..self })
    }

    pub(crate) fn is_file(&self) -> bool {
        self.is_file
    }

    pub(crate) fn is_real_time(&self) -> bool {
        self.speed == 1.0
    }
}
