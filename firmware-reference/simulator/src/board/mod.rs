//! The virtual board: what outlives a restart of the firmware.

pub(crate) mod converter;
pub(crate) mod flash;
#[cfg(feature = "bluetooth")]
mod hci;
pub(crate) mod parts;
pub(crate) mod speaker;

use std::cell::{Cell, RefCell};
use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;

use embassy_futures::select::select;
use sws_device::board::Identity;
use sws_device::{Device, SerialProtocol, tasks};

use self::converter::Converter;
use self::flash::{FLASH_BYTES, Flash};
use self::parts::{Button, Gauge, Rtc, Uart, VirtualWatchdog, Wire};
use self::speaker::{Sound, VirtualSpeaker};
use crate::Frame;
use crate::executor::{Executor, Time};

const MODEL: &str = "slowwave simulator";
pub(crate) const BATTERY_VOLTS: f32 = 4.08;

#[derive(Clone)]
pub(crate) struct Board {
    pub(crate) serial: u64,
    pub(crate) time: Time,
    pub(crate) converter: Converter,
    pub(crate) flash: Flash,
    pub(crate) heard: Rc<RefCell<Vec<Sound>>>,
    pub(crate) gauge: Gauge,
    pub(crate) rtc: Rtc,
    pub(crate) watchdog: VirtualWatchdog,
    pub(crate) button: Button,
    pub(crate) uart: Wire,
    pub(crate) protocol: SerialProtocol,
    /// To a Bluetooth controller, if there is one.
    #[cfg(feature = "bluetooth")]
    pub(crate) hci: Option<Wire>,
    pub(crate) is_powered: Rc<Cell<bool>>,
}

/// A random serial number. Its low 16 bits give the Bluetooth name, which is always `slowwave-0001`.
fn new_serial() -> u64 {
    RandomState::new().hash_one(()) << 16 | 1
}

impl Board {
    pub(crate) fn new(signal: Box<dyn Iterator<Item = Frame>>, protocol: SerialProtocol) -> Self {
        let time = Time::default();
        Self {
            serial: new_serial(),
            converter: Converter::new(time.clone(), signal),
            flash: Flash::new(time.clone()),
            heard: Rc::default(),
            gauge: Gauge(Rc::new(Cell::new(Some(BATTERY_VOLTS)))),
            rtc: Rtc { time: time.clone(), origin_unix_s: Rc::default() },
            watchdog: VirtualWatchdog { time: time.clone(), fed_us: Rc::default() },
            button: Button::default(),
            uart: Wire::default(),
            protocol,
            #[cfg(feature = "bluetooth")]
            hci: None,
            is_powered: Rc::default(),
            time,
        }
    }

    /// Starts the firmware from reset.
    pub(crate) fn boot(&self) -> (Executor, Rc<Device>) {
        let device = Rc::new(Device::new());
        self.time.reboot();
        self.converter.attach(device.clone());
        self.flash.state.borrow_mut().power_cut = false;
        self.watchdog.fed_us.set(self.time.true_us());
        self.is_powered.set(true);

        let mut executor = Executor::new(self.time.clone());
        let parts = || (device.clone(), self.clone());
        executor.spawn(parts(), async |device, Board { time, converter, .. }| {
            tasks::acquire(device, &time, converter.clone(), converter.clone(), converter).await
        });
        executor.spawn(parts(), async |device, Board { time, heard, .. }| {
            tasks::sound(device, &time, VirtualSpeaker::new(time.clone(), heard)).await
        });
        executor.spawn(parts(), async |device, Board { time, uart, protocol, .. }| {
            let uart = Uart { time: time.clone(), wire: uart };
            tasks::serial(device, &time, uart.clone(), uart, protocol).await
        });
        executor.spawn(parts(), async |device, Board { time, rtc, serial, .. }| {
            tasks::control(device, &time, rtc, Identity::new(MODEL, serial)).await
        });
        executor.spawn(parts(), async |device, Board { time, gauge, watchdog, button, is_powered, .. }| {
            select(tasks::supervise(device, &time, gauge, watchdog), tasks::button(device, &time, button))
                .await;
            is_powered.set(false);
        });
        executor.spawn(parts(), async |device, Board { time, flash, .. }| {
            tasks::storage(device, &time, flash, 0..FLASH_BYTES as u32).await
        });
        #[cfg(feature = "bluetooth")]
        executor.spawn(parts(), async |device, Board { hci, serial, .. }| {
            if let Some(wire) = hci {
                tasks::bluetooth(device, hci::controller(wire), Identity::new(MODEL, serial)).await;
            }
        });
        (executor, device)
    }
}
