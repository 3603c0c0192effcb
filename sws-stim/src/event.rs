//! What the loop reports.

use sws_dsp::phase::Aim;
use sws_dsp::quality::Quality;
use sws_stage::monitor::{Epoch, Polarity};

use crate::Reason;

/// Something that happened at a sample, counted from 0 with missing samples included.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// An epoch ended and was scored.
    Epoch(Epoch),
    /// A pulse was decided. Sound it only if it [is audible](Pulse::is_audible).
    Pulse(Pulse),
    /// A slow wave worth a sound is about to reach the target phase.
    #[non_exhaustive]
    SlowWave {
        /// When it was foreseen.
        sample: u64,
        /// The wave.
        aim: Aim,
    },
    /// The signal's quality changed.
    #[non_exhaustive]
    Quality {
        /// When.
        sample: u64,
        /// What it is now.
        quality: Quality,
    },
    /// An arousal from sleep began.
    #[non_exhaustive]
    Arousal {
        /// When it was noticed.
        sample: u64,
    },
    /// The gate opened or shut, by the stages or by the fast watch.
    #[non_exhaustive]
    Gate {
        /// When.
        sample: u64,
        /// Whether it is open now.
        open: bool,
    },
    /// A pulse that is on its way to the ear should no longer play. Cancel it if you still can.
    #[non_exhaustive]
    Silence {
        /// When.
        sample: u64,
        /// Why.
        reason: Reason,
    },
    /// The cause of the loop's [silence](crate::ClosedLoop::silence) changed. The first comes with sample 0.
    #[non_exhaustive]
    Hold {
        /// When.
        sample: u64,
        /// Why it is silent from now on; `None` when it is free to play.
        reason: Option<Reason>,
    },
    /// The verdict on which way up the signal is changed.
    #[non_exhaustive]
    Polarity {
        /// When.
        sample: u64,
        /// How the signal looks, after the `invert` setting.
        polarity: Polarity,
        /// Whether the loop now negates it by itself before aiming.
        turned_over: bool,
    },
    /// A [`Target`](crate::Target) other than the slow wave foresaw an event worth a sound.
    #[non_exhaustive]
    Target {
        /// When it was foreseen.
        sample: u64,
        /// The event.
        aim: Aim,
    },
}

/// One pulse: played, sham or withheld.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Pulse {
    /// The last sample that the decision saw.
    pub decided_at: u64,
    /// When the sound should reach the ear, in seconds from the first sample.
    pub onset_s: f64,
    /// The same moment, in whole microseconds.
    pub onset_us: u64,
    /// Peak amplitude as a share of full scale: what it would have been for sham, and 0 if withheld.
    pub level: f32,
    /// What became of it.
    pub outcome: Outcome,
    /// The wave that it was aimed at. Open-loop, manual and follow-up pulses have none.
    pub aim: Option<Aim>,
    /// Whether it came from [`ClosedLoop::request_pulse`](crate::ClosedLoop::request_pulse).
    pub manual: bool,
}

impl Pulse {
    /// Whether to make the sound.
    pub fn is_audible(&self) -> bool {
        self.outcome == Outcome::Played
    }

    /// Whether it was played, or would have been but for sham.
    pub fn is_delivered(&self) -> bool {
        !matches!(self.outcome, Outcome::Withheld(_))
    }
}

/// What became of a pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
pub enum Outcome {
    /// It is to be sounded.
    Played,
    /// It passed every check, and stays silent because this is a sham night.
    Sham,
    /// It stays silent for this reason.
    Withheld(Reason),
}
