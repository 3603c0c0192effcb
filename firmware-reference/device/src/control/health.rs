//! Faults, the battery, and the sign of life that feeds the watchdog.

use core::sync::atomic::Ordering::Relaxed;

use sws_ble_proto::{Battery, Fault};

use crate::Device;

/// The worst first.
const FAULTS: [Fault; 7] = [
    Fault::LowBattery,
    Fault::Converter,
    Fault::Sound,
    Fault::Storage,
    Fault::Radio,
    Fault::FuelGauge,
    Fault::Restarted,
];

pub(super) struct Health<'a> {
    device: &'a Device,
    present: [bool; FAULTS.len()],
    battery: Option<Battery>,
}

impl<'a> Health<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        Self { device, present: [false; FAULTS.len()], battery: None }
    }

    pub(super) fn worst_fault(&self) -> Option<Fault> {
        FAULTS.into_iter().find(|&fault| self.has(fault))
    }

    pub(super) fn has(&self, fault: Fault) -> bool {
        FAULTS.into_iter().zip(self.present).any(|entry| entry == (fault, true))
    }

    /// Notes whether a fault is present, and says whether it has just appeared.
    pub(super) fn set(&mut self, fault: Fault, present: bool) -> bool {
        let Some(index) = FAULTS.iter().position(|&known| known == fault) else { return false };
        let was_present = core::mem::replace(&mut self.present[index], present);
        present && !was_present
    }

    pub(super) fn has_sound_failed(&self) -> bool {
        self.device.sound.has_failed()
    }

    /// Lets the supervisor feed the watchdog, unless the sound task or the converter hangs.
    pub(super) fn signal_alive(&self, converter_hangs: bool) {
        if self.device.sound.take_response() && !converter_hangs {
            self.device.alive.store(true, Relaxed);
        }
    }

    pub(super) fn battery(&self) -> Option<Battery> {
        self.battery
    }

    /// Keeps a reading, and passes a new charge on to the Bluetooth battery service.
    pub(super) fn set_battery(&mut self, battery: Option<Battery>) {
        self.battery = battery;
        let Some(Battery { percent, .. }) = battery else { return };
        let links = &self.device.links;
        if links.battery_percent.swap(percent, Relaxed) != percent {
            links.battery_changed.signal(());
        }
    }
}
