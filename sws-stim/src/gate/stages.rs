//! The stages in which the gate may open.

use core::fmt;
use core::str::FromStr;

use sws_stage::Stage;

/// The stages that can be chosen. Each has the bit of its position.
const CHOICES: [Stage; 3] = [Stage::N3, Stage::N2, Stage::Rem];
/// The name of each set, at its bits less one.
const NAMES: [&str; 7] = ["N3", "N2", "N2,N3", "REM", "N3,REM", "N2,REM", "N2,N3,REM"];

/// One or more of N2, N3 and REM. Wake and N1 cannot be chosen.
///
/// ```
/// use sws_stim::{GateStages, Stage};
///
/// let stages: GateStages = "n3, n2".parse()?;
/// assert_eq!(stages.name(), "N2,N3");
/// assert!(stages.contains(Stage::N2) && !stages.contains(Stage::Rem));
/// assert!("W,N3".parse::<GateStages>().is_err());
/// # Ok::<(), sws_stim::UnknownStages>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct GateStages(u8);

impl GateStages {
    /// Deep sleep alone. The default.
    pub const N3: Self = Self(0b001);
    /// N2 and deep sleep.
    pub const N2_N3: Self = Self(0b011);
    /// REM alone.
    pub const REM: Self = Self(0b100);
    /// Every set that can be chosen. New ones are added at the end.
    pub const ALL: &'static [Self] = &[Self(1), Self(2), Self(3), Self(4), Self(5), Self(6), Self(7)];

    /// Whether `stage` is one of them.
    #[inline]
    pub fn contains(self, stage: Stage) -> bool {
        CHOICES.iter().enumerate().any(|(bit, choice)| *choice == stage && self.0 >> bit & 1 == 1)
    }

    /// The name used in files, flags and messages, such as `N2,N3`.
    pub fn name(self) -> &'static str {
        NAMES.get(usize::from(self.0).wrapping_sub(1)).unwrap_or(&"")
    }
}

impl Default for GateStages {
    fn default() -> Self {
        Self::N3
    }
}

impl fmt::Display for GateStages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for GateStages {
    type Err = UnknownStages;

    /// Takes names between commas, in any order and case.
    fn from_str(text: &str) -> Result<Self, UnknownStages> {
        text.split(',').map(str::trim).try_fold(Self(0), |set, name| {
            let name = if name.eq_ignore_ascii_case("R") { "REM" } else { name };
            let bit = CHOICES.iter().position(|choice| choice.name().eq_ignore_ascii_case(name));
            Ok(Self(set.0 | 1 << bit.ok_or(UnknownStages)?))
        })
    }
}

/// The text is not a list of stages in which the gate may open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct UnknownStages;

impl fmt::Display for UnknownStages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the gate's stages are one or more of N2, N3 and REM, such as N2,N3; never wake or N1")
    }
}

impl core::error::Error for UnknownStages {}

/// It is written as its name, and read from that or from a list of stages.
#[cfg(feature = "serde")]
mod serde_form {
    use core::fmt;

    use serde::de::{Error, SeqAccess, Visitor};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{GateStages, UnknownStages};

    impl Serialize for GateStages {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.serialize_str(self.name())
        }
    }

    impl<'de> Deserialize<'de> for GateStages {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            // A compact format does not say what it holds.
            if deserializer.is_human_readable() {
                deserializer.deserialize_any(NameOrList)
            } else {
                deserializer.deserialize_str(NameOrList)
            }
        }
    }

    struct NameOrList;

    impl<'de> Visitor<'de> for NameOrList {
        type Value = GateStages;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("stages such as \"N2,N3\"")
        }

        fn visit_str<E: Error>(self, text: &str) -> Result<GateStages, E> {
            text.parse().map_err(E::custom)
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<GateStages, A::Error> {
            let mut bits = 0;
            while let Some(GateStages(more)) = list.next_element()? {
                bits |= more;
            }
            if bits == 0 { Err(A::Error::custom(UnknownStages)) } else { Ok(GateStages(bits)) }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_name_lists_the_stages_of_its_set() {
        for &set in GateStages::ALL {
            assert_eq!(set.name().parse(), Ok(set));
            for stage in [Stage::Wake, Stage::N1, Stage::N2, Stage::N3, Stage::Rem, Stage::Unknown] {
                assert_eq!(set.contains(stage), set.name().split(',').any(|name| name == stage.name()));
            }
        }
        assert_eq!("r, N3,n3".parse::<GateStages>().map(GateStages::name), Ok("N3,REM"));
    }

    #[test]
    fn wake_and_what_is_no_stage_are_refused() {
        for text in ["", "W", "N1,N2", "N2,", "N4", "N2 N3", "?"] {
            assert_eq!(text.parse::<GateStages>(), Err(UnknownStages), "{text}");
        }
    }
}
