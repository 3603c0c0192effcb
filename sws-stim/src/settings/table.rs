//! The loop's settings one by one, for whatever lists, sends or stores them.

use core::fmt;

use sws_dsp::phase::EstimatorKind;

use super::{PolarityAction, Settings, Sham};
use crate::WatchMode;

/// Each row is a setting's number, its field in [`Settings`], and what it does.
macro_rules! table {
    ($($number:literal $first:ident $(.$second:ident)? $description:literal,)*) => {
        &[$(Setting {
            number: $number,
            key: concat!(stringify!($first) $(, ".", stringify!($second))?),
            description: $description,
            get: |settings| settings.$first$(.$second)?.to_value(),
            set: |settings, value| Field::from_value(value).map(|new| settings.$first$(.$second)? = new),
            choice: |index| choice_of(|settings| settings.$first$(.$second)?, index),
        },)*]
    };
}

/// The numbers are sent and stored, so a number is never changed or used again. They stay below 128.
const TABLE: &[Setting] = table![
    1 estimator "How the phase is predicted",
    2 target_phase_deg "Where a sound starts: 0 is the rising zero crossing, 90 the up-state peak",
    3 latency_ms "The delay from a sample at the electrode to a sound at the ear",
    4 invert "Negate the EEG, for a recorder whose down-states are positive",
    5 volume "The peak level of a pulse, from 0 to 1 of full scale",
    6 sham "Decide and log every pulse, but play none, or only the first five",
    7 protocol.open_loop "Start each group of pulses when the rest ends, whatever the phase",
    8 protocol.pulses "Pulses in a group",
    9 protocol.spacing_s "From one pulse of a group to the next",
    10 protocol.within_up_state "Cut a group short so that it ends with the up-state",
    11 protocol.rest_s "The least time from one group to the next",
    12 protocol.block_on_s "The length of an on block",
    13 protocol.block_off_s "The length of an off block; 0 for no blocks",
    14 gate.epochs "Epochs of deep sleep in a row that open the gate; 0 leaves it open even in wake",
    15 limits.max_level "The ceiling on a pulse's level, whatever the volume",
    16 limits.pulses_per_minute "The most pulses in any 60 s",
    17 limits.pulses_per_night "The most pulses in a night",
    18 limits.arousal_pause_s "Silence after the last sign of an arousal",
    19 limits.arousal_gain "What an arousal soon after a pulse multiplies the level by",
    20 limits.fade_pulses "Pulses over which the level rises and falls",
    21 gate.watch "Whether the last seconds must look like sleep before any pulse",
    22 polarity "What to do when the signal looks upside down",
];

/// One of the loop's [`Settings`].
///
/// ```
/// use sws_stim::{Setting, Settings, Value};
///
/// let mut settings = Settings::default();
/// let ceiling = Setting::with_key("limits.max_level").unwrap();
/// ceiling.set(&mut settings, Value::Number(0.05))?;
/// assert_eq!(settings.limits.max_level, 0.05);
/// assert!(ceiling.set(&mut settings, Value::Name("loud")).is_err());
/// # Ok::<(), sws_stim::ValueError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    number: u8,
    key: &'static str,
    description: &'static str,
    get: fn(&Settings) -> Value<'static>,
    set: fn(&mut Settings, Value<'_>) -> Option<()>,
    choice: fn(usize) -> Option<&'static str>,
}

impl Setting {
    /// Every setting of the loop.
    pub const ALL: &'static [Self] = TABLE;

    /// The setting with this [`number`](Self::number).
    pub fn with_number(number: u8) -> Option<&'static Self> {
        Self::ALL.iter().find(|setting| setting.number == number)
    }

    /// The setting with this [`key`](Self::key).
    pub fn with_key(key: &str) -> Option<&'static Self> {
        Self::ALL.iter().find(|setting| setting.key == key)
    }

    /// A number from 1 to 127 that stands for it in every release.
    pub const fn number(&self) -> u8 {
        self.number
    }

    /// Its path in [`Settings`] and in their serde form, such as `limits.max_level`.
    pub const fn key(&self) -> &'static str {
        self.key
    }

    /// What it does, in a line.
    pub const fn description(&self) -> &'static str {
        self.description
    }

    /// The names that it can take, if it takes a [`Value::Name`]. New ones are added at the end.
    pub fn choices(&self) -> impl Iterator<Item = &'static str> + use<> {
        (0..).map_while(self.choice)
    }

    /// Its value in `settings`.
    pub fn get(&self, settings: &Settings) -> Value<'static> {
        (self.get)(settings)
    }

    /// Changes it. Ranges depend on other settings, so call [`Settings::validate`] after the last change.
    pub fn set(&self, settings: &mut Settings, value: Value<'_>) -> Result<(), ValueError> {
        (self.set)(settings, value).ok_or(ValueError { setting: self.key })
    }
}

/// The value of a [`Setting`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Value<'a> {
    /// On or off.
    Flag(bool),
    /// A whole number.
    Count(u32),
    /// A quantity, in the unit that the key ends with.
    Number(f32),
    /// One of a few choices.
    Name(&'a str),
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => flag.fmt(f),
            Self::Count(count) => count.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Name(name) => name.fmt(f),
        }
    }
}

/// A [`Value`] of the wrong kind, a count too large, or a name that the setting does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ValueError {
    /// The setting's key.
    pub setting: &'static str,
}

impl fmt::Display for ValueError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} cannot take that value", self.setting)
    }
}

impl core::error::Error for ValueError {}

/// A type that a setting can have.
trait Field: Sized {
    fn to_value(self) -> Value<'static>;
    fn from_value(value: Value<'_>) -> Option<Self>;
    fn choice(_index: usize) -> Option<&'static str> {
        None
    }
}

/// The function only tells the compiler the field's type.
fn choice_of<T: Field>(_field: fn(&Settings) -> T, index: usize) -> Option<&'static str> {
    T::choice(index)
}

macro_rules! plain_fields {
    ($($field:ty: $kind:ident),*) => {$(
        impl Field for $field {
            fn to_value(self) -> Value<'static> {
                Value::$kind(self.into())
            }

            fn from_value(value: Value<'_>) -> Option<Self> {
                let Value::$kind(inner) = value else { return None };
                inner.try_into().ok()
            }
        }
    )*};
}

macro_rules! named_fields {
    ($($field:ty),*) => {$(
        impl Field for $field {
            fn to_value(self) -> Value<'static> {
                Value::Name(self.name())
            }

            fn from_value(value: Value<'_>) -> Option<Self> {
                let Value::Name(name) = value else { return None };
                name.parse().ok()
            }

            fn choice(index: usize) -> Option<&'static str> {
                Self::ALL.get(index).map(|choice| choice.name())
            }
        }
    )*};
}

plain_fields!(bool: Flag, u8: Count, u32: Count, f32: Number);
named_fields!(EstimatorKind, Sham, WatchMode, PolarityAction);
