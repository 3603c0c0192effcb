//! What became of a pulse. The words are stored, so they never change.

use serde::de::{DeserializeOwned, IntoDeserializer, value};
use serde::{Deserialize, Serialize};
use sws_stim::{Outcome, Reason};

/// What became of a pulse: the loop's [`Outcome`], and then the output's answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Delivery {
    /// It sounded; or, in a blind night, it went to the output, which may have been silent.
    Played,
    /// It was silent, in a night known to be sham.
    Sham,
    /// It would have sounded, had there been an output.
    Muted,
    /// The loop withheld it, for the [`Reason`] of this name.
    Withheld(String),
    /// The output did not play it, for the [`DropReason`] of this name.
    Dropped(String),
    /// The output never said whether it played.
    Unconfirmed,
}

/// Why an output did not play a pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DropReason {
    /// It could not have reached the ear in time.
    Late,
    /// The time stamps of the output or the source could not be trusted.
    Untimed,
    /// The sound before it was still playing, or too many were waiting.
    Busy,
    /// It was called off before its onset.
    Cancelled,
    /// The device would not play it.
    Refused,
}

impl Delivery {
    /// Whether it sounded, or would have but for sham or muting.
    pub fn is_delivered(&self) -> bool {
        matches!(self, Self::Played | Self::Sham | Self::Muted)
    }

    /// One word for it, and the reason if it has one.
    pub fn words(&self) -> (&'static str, Option<&str>) {
        match self {
            Self::Played => ("played", None),
            Self::Sham => ("sham", None),
            Self::Muted => ("muted", None),
            Self::Withheld(reason) => ("withheld", Some(reason)),
            Self::Dropped(reason) => ("dropped", Some(reason)),
            Self::Unconfirmed => ("unconfirmed", None),
        }
    }

    /// Why it was withheld, if it was and this release knows the reason.
    pub fn withheld_for(&self) -> Option<Reason> {
        if let Self::Withheld(name) = self { from_name(name) } else { None }
    }

    /// Why it was dropped, if it was and this release knows the reason.
    pub fn dropped_for(&self) -> Option<DropReason> {
        if let Self::Dropped(name) = self { from_name(name) } else { None }
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let (word, reason) = text.split_once(": ").unwrap_or((text, ""));
        let (withheld, dropped) = (Self::Withheld(reason.to_owned()), Self::Dropped(reason.to_owned()));
        [Self::Sham, Self::Muted, withheld, dropped, Self::Unconfirmed]
            .into_iter()
            .find(|delivery| delivery.words().0 == word)
    }
}

impl From<Outcome> for Delivery {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Played => Self::Played,
            Outcome::Sham => Self::Sham,
            Outcome::Withheld(reason) => Self::Withheld(name_of(reason)),
        }
    }
}

impl From<DropReason> for Delivery {
    fn from(reason: DropReason) -> Self {
        Self::Dropped(name_of(reason))
    }
}

/// The name that serde gives a variant without fields.
fn name_of(variant: impl Serialize) -> String {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(name)) => name,
        _ => unreachable!("a variant without fields serialises as its name"),
    }
}

/// The variant without fields that serde knows by this name.
pub(super) fn from_name<T: DeserializeOwned>(name: &str) -> Option<T> {
    T::deserialize(IntoDeserializer::<value::Error>::into_deserializer(name)).ok()
}
