//! The loop's settings one by one, for whatever lists, sends or stores them.

use core::fmt;

use sws_dsp::phase::EstimatorKind;

use crate::settings::TABLE;
use crate::{GateStages, PolarityAction, Settings, Sham, TargetEvent, WatchMode};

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
    pub(crate) number: u8,
    pub(crate) key: &'static str,
    pub(crate) description: &'static str,
    pub(crate) get: fn(&Settings) -> Value<'static>,
    pub(crate) set: fn(&mut Settings, Value<'_>) -> Option<()>,
    pub(crate) choice: fn(usize) -> Option<&'static str>,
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
pub(crate) trait Field: Sized {
    fn to_value(self) -> Value<'static>;
    fn from_value(value: Value<'_>) -> Option<Self>;
    fn choice(_index: usize) -> Option<&'static str> {
        None
    }
}

/// The function only tells the compiler the field's type.
pub(crate) fn choice_of<T: Field>(_field: fn(&Settings) -> T, index: usize) -> Option<&'static str> {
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
named_fields!(EstimatorKind, Sham, WatchMode, PolarityAction, GateStages, TargetEvent);
