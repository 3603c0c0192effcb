//! Where a night's pulses and its log go: one [`SoundOutput`], and any number of [`MarkerOutput`]s.
//!
//! ```
//! use sws_live::output::{Marker, MarkerOutput, OutputError};
//!
//! struct Printer;
//!
//! impl MarkerOutput for Printer {
//!     fn mark(&mut self, marker: &Marker) -> Result<(), OutputError> {
//!         println!("{:.3} {}", marker.time_s, marker.text());
//!         Ok(())
//!     }
//! }
//! # let (settings, eeg) = (sws_live::Settings::default(), sws_lab::Eeg::from_samples(vec![0.0; 250], 250.0)?);
//! # let session = sws_live::Session::new(settings, sws_live::Source::file(eeg));
//!
//! let session = session.marker_output("the terminal", Printer);
//! # Ok::<(), sws_lab::Error>(())
//! ```

pub(crate) mod configured;
mod dispatch;
#[cfg(feature = "lsl")]
mod lsl;
#[cfg(not(feature = "lsl"))]
#[path = "no_lsl.rs"]
mod lsl;
mod supervisor;
mod trigger_port;

use std::error::Error;
use std::time::{Duration, Instant};

pub use sws_lab::night_log::{DropReason, Entry};

pub(crate) use self::dispatch::{MarkerOutputs, MarkerSender};
pub(crate) use self::lsl::EegOutlet;
pub(crate) use self::supervisor::{Muted, Supervisor};

/// Makes the sound: a speaker, a transducer, or a stimulator of your own.
/// [`Session::sound_output`](crate::Session::sound_output) takes one.
///
/// It is called on the thread that runs the loop, so no method may block. After an error or a panic it
/// gets no more pulses, and the recording goes on, until the user chooses *Try again*.
pub trait SoundOutput: Send {
    /// Has `stimulus` reach the ear at its onset, or drops it: it must never sound late.
    ///
    /// Gives what became of it if that is known already, and otherwise `None` now and the answer from
    /// [`poll`](Self::poll). With no answer 5 s after the onset, it is logged as unconfirmed.
    fn play(&mut self, stimulus: &Stimulus) -> Result<Option<Playback>, OutputError>;

    /// Stops what is sounding and drops what waits, as at an arousal.
    fn cancel(&mut self);

    /// What became of an earlier stimulus, by its id. It is called many times a second until it gives
    /// `None`, so it is also the place to report a device that has gone.
    fn poll(&mut self, _now: Instant) -> Result<Option<(u64, Playback)>, OutputError> {
        Ok(None)
    }

    /// How long before its onset it needs a stimulus. The loop aims that much further ahead.
    fn lead(&mut self) -> Duration;

    /// Sounds the alarm at a level up to 1, or stops it for 0. Without this, the computer's speaker rings.
    fn ring(&mut self, _level: f32) -> Result<(), OutputError> {
        Err(OutputError::Unsupported)
    }

    /// Called at *Try again*, after it has failed.
    fn reopen(&mut self) -> Result<(), OutputError> {
        Ok(())
    }
}

/// A pulse that has passed the gate and the limits, on its way to a [`SoundOutput`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stimulus {
    /// Counts the night's stimuli from 0.
    pub id: u64,
    /// When it was given to the output.
    pub sent: Instant,
    /// When it should reach the ear.
    pub onset: Instant,
    /// The same moment as a fractional index of the source's samples, for a device that does both.
    pub onset_sample: f64,
    /// The peak amplitude, from 0 to 1 of full scale. It is 0 for sham, so it tells a study's arm: neither
    /// show it, nor let it change the timing or the answer.
    pub level: f32,
}

/// What a [`SoundOutput`] did with a [`Stimulus`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Playback {
    /// It reaches the ear at this time, by the output's own clock.
    Began(Instant),
    /// It did not sound.
    Dropped(DropReason),
    /// It may have sounded.
    Unknown,
}

/// Tells another system what happens in the night: a marker stream, or trigger codes on a port.
/// [`Session::marker_output`](crate::Session::marker_output) takes any number.
///
/// Each runs on a thread of its own, so it may block, and its failure is shown but stops nothing. It gets
/// the same calls in every arm of a study.
pub trait MarkerOutput: Send {
    /// Takes each entry of the night's log as it is made. A pulse's comes once it is known to have sounded.
    fn mark(&mut self, marker: &Marker) -> Result<(), OutputError>;

    /// Called [`lead`](Self::lead) before a stimulus, sham or not, is due at the ear. If the sound is
    /// dropped after all, the pulse's entry says so. Not called in a night that runs faster than real time.
    fn trigger(&mut self, _onset: &Onset) -> Result<(), OutputError> {
        Ok(())
    }

    /// How long a trigger takes to arrive.
    fn lead(&self) -> Duration {
        Duration::ZERO
    }
}

/// An entry of the night's log, and its time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Marker {
    /// What happened.
    pub entry: Entry,
    /// When, from the night's first sample. A stage has the time at which its epoch began.
    pub time_s: f64,
    /// The same moment by this computer's clock.
    pub at: Instant,
}

impl Marker {
    /// Its text in the recording, such as `pulse` or `Sleep stage N3`.
    pub fn text(&self) -> String {
        self.entry.at(self.time_s).text
    }
}

/// A stimulus that is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Onset {
    /// Its [`Stimulus::id`].
    pub id: u64,
    /// When it should reach the ear.
    pub at: Instant,
    /// Which cue of the playlist it is, from 1. `None` is pink noise.
    pub cue: Option<usize>,
    /// Whether the loop's own `sham` setting keeps it silent. A study's arm never shows here.
    pub sham: bool,
}

/// Why an output did not do what was asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OutputError {
    /// The device has failed or gone.
    #[error(transparent)]
    Failed(Box<dyn Error + Send + Sync>),
    /// This output cannot do that at all.
    #[error("the output cannot do that")]
    Unsupported,
}

impl OutputError {
    /// [`Failed`](Self::Failed), from an error or a text.
    pub fn failed(cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self::Failed(cause.into())
    }

    /// With all its causes.
    fn describe(self) -> String {
        format!("{:#}", anyhow::Error::from(self))
    }
}

impl From<std::io::Error> for OutputError {
    fn from(error: std::io::Error) -> Self {
        Self::failed(error)
    }
}

/// Calls an output, and takes its panic for a failure: the recording must outlive it.
fn guarded<T>(call: impl FnOnce() -> Result<T, OutputError>) -> Result<T, OutputError> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(call));
    outcome.unwrap_or_else(|_| Err(OutputError::failed("the output panicked")))
}
