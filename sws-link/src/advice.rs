//! What a user can do about an error.

use crate::{Address, Error};

const PAIRING_STEPS: &str = if cfg!(target_os = "linux") {
    "Press its button once, and try again within two minutes. If it was paired with this computer before, first \
     run `bluetoothctl remove ADDRESS` with the address from `sws scan`"
} else if cfg!(windows) {
    "Press its button once. Within two minutes open Settings, Bluetooth & devices, Add device, Bluetooth, and \
     choose it. If it is listed there from before, remove it first"
} else {
    "Press its button once, try again within two minutes, and accept the system's request to pair. If it is \
     listed in the system's Bluetooth settings from before, forget it there first"
};

impl Error {
    /// What the user can do about this error from the device at `address`, without a final full stop.
    pub fn advice(&self, address: &Address) -> &'static str {
        let linux = cfg!(target_os = "linux");
        match (self, address) {
            (Self::NoBluetooth(_), Address::Muse(_)) if cfg!(not(feature = "bluetooth")) => {
                "Build it with that feature"
            }
            (Self::NoBluetooth(_), _) if cfg!(not(feature = "bluetooth")) => {
                "Build it with that feature, or use a cable with --source serial:PORT"
            }
            (Self::NoBluetooth(_), _) if linux => {
                "Install BlueZ, and start it: sudo systemctl start bluetooth"
            }
            (Self::NoAdapter | Self::NoBluetooth(_), Address::Muse(_)) => "Plug in a Bluetooth LE adapter",
            (Self::NoAdapter | Self::NoBluetooth(_), _) => {
                "Plug in a Bluetooth LE adapter, or use a cable with --source serial:PORT"
            }
            (Self::AdapterOff, _) if linux => "Switch it on: rfkill unblock bluetooth; bluetoothctl power on",
            (Self::AdapterOff, _) => "Switch it on in the system's settings",
            (Self::Permission(_), _) if linux && address.is_bluetooth() => {
                "Run sudo usermod -aG bluetooth $USER, and log in again"
            }
            (Self::Permission(_), _) if linux => {
                "Run sudo usermod -aG dialout $USER (uucp on Arch), and log in again"
            }
            (Self::Permission(_), _) => "Allow this terminal to use it in the system's privacy settings",
            (Self::NotFound(_), Address::Bluetooth(_)) => {
                "Charge the headband, bring it near, and disconnect it from any phone; `sws scan` lists those in range"
            }
            (Self::NotFound(_), Address::Muse(_)) => {
                "Switch it on, bring it near, and close the Muse app; `sws scan` lists those in range"
            }
            (Self::NotFound(_), _) => "Plug it in; `sws scan` lists the ports",
            (Self::InUse(_), _) => "Close the other program, such as another sws or the OpenBCI GUI",
            (Self::Ambiguous(_) | Self::SeveralMuses(_), _) => {
                "Name it with --source, or as source in the settings"
            }
            (Self::NotPaired(_), _) => PAIRING_STEPS,
            (Self::Standalone, _) => "Run `sws headband stop`, or hold its button",
            (Self::Version(_), _) => "Update the older of sws and the firmware",
            (Self::Unsupported(_), _) => "Change the [headband] table of the settings",
            (_, Address::Muse(_)) => "Charge the Muse, restart it, and bring it nearer",
            (Self::Refused(_) | Self::NoSamples, _) => {
                "Charge it and restart it; `sws headband status` shows its faults"
            }
            (_, Address::Cyton(_)) => {
                "Check the board's battery, and bring it near the dongle. For a slowwave headband use serial:PORT"
            }
            (_, Address::Serial(_)) => "Check the port and the cable. For a Cyton use cyton:PORT",
            _ => "Bring the headband nearer, or restart it",
        }
    }
}
