use serde::{Deserialize, Serialize};

use super::{LoopStatus, Name, WallClock};
use crate::{MAX_CHANNELS, VERSION};

/// What a device is. It does not change while the device runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Info {
    /// The device's [`VERSION`].
    pub version: u8,
    /// The product's name.
    pub model: Name,
    /// Tells this device from others of its model.
    pub serial: Name,
    /// The firmware's version.
    pub firmware: Name,
    /// How many channels the converter has.
    pub channels: u8,
    /// Differs after every restart, so that a host knows when the device's clock began again.
    pub boot_id: u32,
}

impl Default for Info {
    fn default() -> Self {
        let [model, serial, firmware] = Default::default();
        Self { version: VERSION, model, serial, firmware, channels: 0, boot_id: 0 }
    }
}

/// How a device is doing. Sent once a second and on every change of mode, so a lost one is harmless.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// What it is doing.
    pub mode: Mode,
    /// Whether pulses are held back.
    pub paused: bool,
    /// The battery, if the gauge answers.
    pub battery: Option<Battery>,
    /// A bit for each channel whose electrode is off. Bit 0 is the first channel.
    pub lead_off: u16,
    /// Each channel's impedance at the last check, or nothing before and during one. 65535 is open.
    pub impedance_kohm: heapless::Vec<u16, MAX_CHANNELS>,
    /// The index that the next sample will have.
    pub next_sample: u32,
    /// Samples that the device failed to read from its converter.
    pub missed_samples: u32,
    /// Pulses dropped because their moment had passed.
    pub late_pulses: u32,
    /// The number that the next chunk of the log will have.
    pub log_end: u32,
    /// The smart alarm.
    pub alarm: AlarmState,
    /// The device's date and time, once set.
    pub clock: Option<WallClock>,
    /// What is wrong, if anything.
    pub fault: Option<Fault>,
    /// Where the loop of a stand-alone night stands. `None` in other modes, and from the first firmware.
    // The codec reads and writes it, since the message may end before it.
    #[serde(skip)]
    pub closed_loop: Option<LoopStatus>,
}

impl Default for Status {
    fn default() -> Self {
        Self {
            mode: Mode::Idle,
            paused: false,
            battery: None,
            lead_off: 0,
            impedance_kohm: heapless::Vec::new(),
            next_sample: 0,
            missed_samples: 0,
            late_pulses: 0,
            log_end: 0,
            alarm: AlarmState::Off,
            clock: None,
            fault: None,
            closed_loop: None,
        }
    }
}

/// A reading of the fuel gauge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Battery {
    /// Charge, from 0 to 100.
    pub percent: u8,
    /// The cell's voltage.
    pub millivolts: u16,
}

open_enum! {
    /// What a device is doing.
    Mode {
        /// Not sampling.
        Idle = 0,
        /// Sampling, while the host decides. It goes on through a disconnection.
        Streaming = 1,
        /// Sampling, staging, stimulating and logging by itself.
        Standalone = 2,
    }
}

open_enum! {
    /// Where the smart alarm stands.
    AlarmState {
        /// No window is set.
        Off = 0,
        /// Waiting for the window, or for the trigger inside it.
        Armed = 1,
        /// Sounding.
        Ringing = 2,
        /// Quiet until the snooze ends.
        Snoozed = 3,
    }
}

open_enum! {
    /// Something wrong with a device.
    Fault {
        /// The converter does not answer, or sends bad frames.
        Converter = 0,
        /// The flash cannot be read or written.
        Storage = 1,
        /// The sound output failed.
        Sound = 2,
        /// The battery is too low to go on.
        LowBattery = 3,
        /// The radio did not start.
        Radio = 4,
        /// The watchdog or a panic restarted the device.
        Restarted = 5,
        /// The fuel gauge does not answer.
        FuelGauge = 6,
    }
}
