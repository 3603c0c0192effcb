//! Why a device's own loop is silent.

use serde::{Deserialize, Serialize};

use super::PulseOutcome;

/// The most causes in one [`EventKind::Silence`](super::EventKind::Silence). An epoch with more has
/// several such events.
pub const MAX_SILENCES: usize = 8;

/// A cause of silence, as its position in `sws_stim::Reason::ALL`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ReasonCode(pub u8);

/// How long one cause kept the loop silent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Silence {
    /// The cause.
    pub reason: ReasonCode,
    /// For how many samples in all.
    pub samples: u16,
}

/// Where the loop of a stand-alone night stands.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LoopStatus {
    /// Why it is silent. With `None` it is free to play, and waits for a wave.
    pub silence: Option<ReasonCode>,
    /// Which way up the signal looks to it.
    pub polarity: PolarityCheck,
}

/// What the loop makes of the signal's polarity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PolarityCheck {
    /// How the signal looks, after the `invert` setting.
    pub verdict: PolarityVerdict,
    /// Whether the loop negates it by itself.
    pub turned_over: bool,
}

impl Default for PolarityCheck {
    fn default() -> Self {
        Self { verdict: PolarityVerdict::Unsure, turned_over: false }
    }
}

open_enum! {
    /// Which way up the signal looks.
    PolarityVerdict {
        /// There has been too little sleep to tell, or the check is off.
        Unsure = 0,
        /// Down-states are negative.
        Normal = 1,
        /// Down-states are positive.
        Inverted = 2,
    }
}

/// The code of the outcome that stands for the first reason.
const FIRST_REASON: u8 = 128;

impl PulseOutcome {
    /// Withheld for a reason that no named outcome covers.
    pub fn withheld_for(reason: ReasonCode) -> Self {
        FIRST_REASON.checked_add(reason.0).map_or(Self::Withheld, Self::Other)
    }

    /// The reason in an outcome from [`withheld_for`](Self::withheld_for).
    pub fn reason(self) -> Option<ReasonCode> {
        u8::from(self).checked_sub(FIRST_REASON).map(ReasonCode)
    }
}
