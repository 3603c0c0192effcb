//! Enums whose variants have names in files, flags and messages.

use core::fmt;

/// Declares an enum from one list of its variants and their names, so that `ALL`, `name`, `Display`,
/// `FromStr` and serde cannot disagree.
macro_rules! named_enum {
    (
        $(#[$attribute:meta])*
        pub enum $kind:ident {
            $($(#[$variant_attribute:meta])* $variant:ident = $name:literal,)*
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[non_exhaustive]
        pub enum $kind {
            $($(#[$variant_attribute])* #[cfg_attr(feature = "serde", serde(rename = $name))] $variant,)*
        }

        impl $kind {
            /// Every one of them. New ones are added at the end.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// The name used in files, flags and messages.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl core::fmt::Display for $kind {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(self.name())
            }
        }

        impl core::str::FromStr for $kind {
            type Err = $crate::UnknownName;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let found = Self::ALL.iter().find(|each| each.name() == text);
                found.copied().ok_or($crate::UnknownName { names: &[$($name),*] })
            }
        }
    };
}

pub(crate) use named_enum;

/// The text is not one of the names that a type has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct UnknownName {
    pub(crate) names: &'static [&'static str],
}

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("expected one of:")?;
        self.names.iter().try_for_each(|name| write!(f, " {name}"))
    }
}

impl core::error::Error for UnknownName {}
