//! What a link tells its user.

use std::time::{Duration, Instant};

use sws_ble_proto::{Command, EventKind, Polarity, Settings, Status};

use crate::Error;

/// What comes from a [`Link`](crate::Link).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum LinkEvent {
    /// Samples for a closed loop, as soon as they come.
    Live(Samples),
    /// The same stream for a recording, up to 1 s later, with resent samples in their places.
    Record(Samples),
    /// How a headband is doing, once a second.
    Status(Status),
    /// A headband's settings in force, at opening and after a change.
    Settings(Settings),
    /// Each channel's kilohms, after [`Remote::check_impedance`](crate::Remote::check_impedance).
    /// Infinity is an electrode that is off.
    Impedance(Vec<f32>),
    /// Something happened in a headband.
    Device {
        /// The sample at which it happened: the link's index, or the device's on a link without samples.
        index: u64,
        /// What happened.
        kind: EventKind,
    },
    /// A command that nobody waits for was refused or not answered.
    Failed {
        /// The command.
        command: Command,
        /// Why.
        error: Error,
    },
    /// The link is down. It keeps trying, and says nothing more of it until `Reconnected`.
    Lost(Error),
    /// The link is up again.
    Reconnected(Description),
    /// Something for the user to know, in a sentence. The link goes on.
    Warning(String),
    /// The charge of a Muse's battery, in percent. A headband's is in its `Status`.
    Battery(f32),
}

/// Consecutive samples of every channel.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Samples {
    /// Counts from the link's first sample, lost ones included.
    pub first_index: u64,
    /// How many channels are interleaved.
    pub channels: usize,
    /// Interleaved. Electrode minus reference, whatever the device's montage.
    pub microvolts: Vec<f32>,
    /// When the first was taken.
    pub first_time: Instant,
    /// From one to the next by this computer's clock, which is not quite the nominal rate's.
    pub period: Duration,
}

impl Samples {
    /// The index that follows the last of these.
    pub fn end_index(&self) -> u64 {
        self.first_index + (self.microvolts.len() / self.channels) as u64
    }

    /// The microvolts of one channel, counted from 0. Empty for a channel that is not there.
    pub fn channel(&self, channel: usize) -> impl Iterator<Item = f32> {
        self.microvolts.chunks_exact(self.channels).filter_map(move |sample| sample.get(channel).copied())
    }
}

/// A device and its stream.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The product's name.
    pub model: String,
    /// Tells a headband from others of its model. Empty for a Cyton.
    pub serial: String,
    /// The firmware's version.
    pub firmware: String,
    /// The nominal rate.
    pub rate_hz: f64,
    /// How many channels are sent.
    pub channels: usize,
    /// Each channel's electrode, such as `TP9`. Empty where the user places them.
    pub electrodes: &'static [&'static str],
    /// What to make of those for down-states that are negative, such as `AF7-TP10`, best first.
    pub derivations: &'static [&'static str],
    /// Where the converter clips.
    pub full_scale_uv: f32,
    /// Which way up the hardware measures. [`Samples`] have been put right already.
    pub polarity: Polarity,
    /// Whether it can play pulses and an alarm.
    pub has_speaker: bool,
}

/// The [warning](LinkEvent::Warning) after a reconnection to a device without a serial number.
pub const UNCHECKED_DEVICE: &str =
    "the device has no serial number, so it cannot be told whether the same one has come back";

/// The count at which a 24-bit converter clips.
pub(crate) const FULL_SCALE_COUNTS: f32 = 8_388_607.0;

/// A device's text without the characters that a terminal would act on.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ").trim().to_owned()
}
