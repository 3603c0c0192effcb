//! Looking for headbands over Bluetooth.

use std::time::Duration;

use crate::Error;

/// A headband in range.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Nearby {
    /// What to put after `ble:`.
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
    crate::transport::bluetooth::scan(duration)
}
