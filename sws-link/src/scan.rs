//! Looking for devices over Bluetooth.

use std::time::Duration;

use crate::{Address, Error};

/// A headband or a Muse in range.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Nearby {
    /// What to put after `ble:` or `muse:`.
    pub name: String,
    /// Its Bluetooth address, which does as well as the name. All zeros on macOS.
    pub address: String,
    /// The strength of its signal. `None` when this computer is connected to it already.
    pub rssi_dbm: Option<i16>,
}

/// Listens for headbands for `duration`, and gives them with the strongest signal first.
///
/// # Errors
/// Bluetooth is missing, switched off or forbidden, or the feature `bluetooth` is off.
pub fn scan(duration: Duration) -> Result<Vec<Nearby>, Error> {
    let found = scan_all(duration)?.into_iter();
    Ok(found
        .filter(|(address, _)| matches!(address, Address::Bluetooth(_)))
        .map(|(_, nearby)| nearby)
        .collect())
}

/// Like [`scan`], for Muses too. Each comes with the address that opens it.
///
/// # Errors
/// As [`scan`].
pub fn scan_all(duration: Duration) -> Result<Vec<(Address, Nearby)>, Error> {
    let found = crate::transport::bluetooth::scan(duration)?.into_iter();
    Ok(found.map(|(kind, nearby)| (kind.address(nearby.name.clone()), nearby)).collect())
}
