//! The kinds of device that are looked for over Bluetooth.

use sws_ble_proto::{gatt, muse};

use crate::{Address, Error};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Headband,
    Muse,
}

impl Kind {
    pub fn address(self, name: String) -> Address {
        match self {
            Self::Headband => Address::Bluetooth(Some(name)),
            Self::Muse => Address::Muse(Some(name)),
        }
    }
}

#[cfg_attr(not(feature = "bluetooth"), allow(dead_code))]
impl Kind {
    /// What advertises with these services and this name.
    pub fn of(services: &[u128], name: &str) -> Option<Self> {
        // Some clients know a Muse by its service and some by its name, so either will do.
        let is_muse =
            services.contains(&muse::SERVICE) || name.starts_with("Muse-") || name.starts_with("MuseS-");
        if services.contains(&gatt::SERVICE) { Some(Self::Headband) } else { is_muse.then_some(Self::Muse) }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Headband => "headband",
            Self::Muse => "Muse",
        }
    }

    pub fn ambiguous(self, names: Vec<String>) -> Error {
        match self {
            Self::Headband => Error::Ambiguous(names),
            Self::Muse => Error::SeveralMuses(names),
        }
    }
}
