//! The firmware on the virtual board, in virtual time.

use std::rc::Rc;
use std::time::Duration;

use ads1299::model::{Conditions, Faults};
use sws_ble_proto::{Command, Decoder, Message, Refusal, Request, uart};
use sws_device::board::WATCHDOG_TIMEOUT_MS;
use sws_device::{Device, SerialProtocol};

use crate::board::Board;
use crate::board::flash::PAGE_BYTES;
use crate::executor::Executor;
use crate::first_release::FirstRelease;
use crate::{FlashFault, Sound};

/// One sample of the 8 electrodes, in microvolts.
pub type Frame = [f32; 8];

const BOOT: Duration = Duration::from_millis(500);
const ANSWER_TIMEOUT_MS: u32 = 10_000;

/// A virtual headband. Nothing happens in it except during [`run`](Self::run) and the calls that say
/// that they take time.
pub struct Headband {
    pub(crate) board: Board,
    /// `None` while the power is off.
    firmware: Option<(Executor, Rc<Device>)>,
    watchdog_resets: u32,
    deframer: uart::Deframer,
    decoder: Decoder,
    received: Vec<Message>,
    next_id: u16,
    first_release: Option<FirstRelease>,
}

impl Headband {
    /// A headband that has just booted, with blank flash, no date, electrodes of 5 kΩ, and a serial number
    /// of its own.
    ///
    /// `signal` gives 250 frames a second, and zeros once it ends. Its first frame is the first sample
    /// of the first night or stream, and from then on it runs whether or not the device is sampling.
    pub fn new(signal: impl Iterator<Item = Frame> + 'static, protocol: SerialProtocol) -> Self {
        let mut headband = Self {
            board: Board::new(Box::new(signal), protocol),
            firmware: None,
            watchdog_resets: 0,
            deframer: uart::Deframer::new(),
            decoder: Decoder::new(),
            received: Vec::new(),
            next_id: 0,
            first_release: None,
        };
        headband.restart();
        headband
    }

    /// Lets time pass.
    pub fn run(&mut self, duration: Duration) {
        let time = self.board.time.clone();
        let end_us = time.true_us() + duration.as_micros() as u64;
        while let Some((executor, _)) = &mut self.firmware {
            let timeout_us = self.board.watchdog.fed_us.get() + u64::from(WATCHDOG_TIMEOUT_MS) * 1000;
            if !self.board.is_powered.get() || self.board.flash.state.borrow().power_cut {
                self.firmware = None;
            } else if time.true_us() >= timeout_us {
                self.watchdog_resets += 1;
                self.reset();
            } else if !executor.step(end_us.min(timeout_us)) && time.true_us() >= end_us {
                return;
            }
        }
        time.stall(end_us.saturating_sub(time.true_us()));
    }

    /// The time since the headband was made.
    pub fn now(&self) -> Duration {
        Duration::from_micros(self.board.time.true_us())
    }

    /// When the signal's first frame was at the electrodes, in seconds of [`now`](Self::now).
    pub fn signal_start_s(&self) -> Option<f64> {
        self.board.converter.chip().signal.start_s
    }

    /// Resets the processor, or switches the power back on, and lets it boot for half a second. The
    /// flash and the real-time clock keep what they hold.
    pub fn restart(&mut self) {
        if !self.is_powered() {
            // Nothing heard what was sent meanwhile.
            self.board.uart.to_device.change(|waiting| waiting.clear());
        }
        self.reset();
        self.run(BOOT);
    }

    /// Gives it this serial number, which takes a [restart](Self::restart).
    pub fn set_serial(&mut self, serial: u64) {
        self.board.serial = serial;
        self.restart();
    }

    fn reset(&mut self) {
        self.firmware = None;
        self.firmware = Some(self.board.boot());
    }

    /// False after a power cut, and after the firmware has stopped for an empty battery.
    pub fn is_powered(&self) -> bool {
        self.firmware.is_some()
    }

    /// Whether the firmware would light its LED for good contact.
    pub fn has_good_contact(&self) -> bool {
        self.firmware.as_ref().is_some_and(|(_, device)| device.has_good_contact())
    }

    /// How often the watchdog has reset the processor.
    pub fn watchdog_resets(&self) -> u32 {
        self.watchdog_resets
    }

    /// Every sound so far.
    pub fn sounds(&self) -> Vec<Sound> {
        self.board.heard.borrow().clone()
    }

    /// From now on its UART speaks as firmware 0.1.0 did, to test a host against: later commands are refused
    /// as unsupported, and later events and fields are left out. The loop stays today's.
    pub fn imitate_first_release(&mut self) {
        self.first_release = Some(FirstRelease::default());
    }

    /// Puts bytes on the UART.
    pub fn write(&mut self, bytes: &[u8]) {
        let filtered = self.first_release.as_mut().map(|release| release.filter_from_host(bytes));
        self.board.uart.to_device.change(|waiting| waiting.extend(filtered.as_deref().unwrap_or(bytes)));
    }

    /// Takes the bytes that the UART has sent.
    pub fn read(&mut self) -> Vec<u8> {
        let bytes = self.board.uart.to_host.take();
        match &mut self.first_release {
            Some(release) => release.filter_to_host(&bytes),
            None => bytes,
        }
    }

    /// Puts a message on the UART. One that cannot be encoded is dropped.
    pub fn send(&mut self, message: &Message) {
        self.write(&message.to_packet().and_then(|packet| uart::frame(&packet)).unwrap_or_default());
    }

    /// Takes the messages that the UART has sent.
    pub fn receive(&mut self) -> Vec<Message> {
        self.decode();
        std::mem::take(&mut self.received)
    }

    /// Sends a command and runs until its answer. No answer within 10 s is [`Refusal::Failed`].
    pub fn request(&mut self, command: Command) -> Result<(), Refusal> {
        // Counting down keeps clear of the numbers of a host on the same UART.
        self.next_id = self.next_id.wrapping_sub(1);
        let id = self.next_id;
        self.send(&Message::Request(Request { id, command }));
        for _ in 0..ANSWER_TIMEOUT_MS {
            let known = self.received.len();
            self.run(Duration::from_millis(1));
            self.decode();
            for message in &self.received[known..] {
                if let Message::Ack(ack) = message
                    && ack.id == id
                {
                    return ack.result;
                }
            }
        }
        Err(Refusal::Failed)
    }

    fn decode(&mut self) {
        for byte in self.read() {
            if let Some(Ok(packet)) = self.deframer.push(byte) {
                self.received.extend(self.decoder.push(&packet).ok().flatten());
            }
        }
    }

    /// Connects a Bluetooth controller, which takes a restart.
    #[cfg(feature = "bluetooth")]
    pub fn attach_controller(&mut self) {
        self.board.hci = Some(Default::default());
        self.restart();
    }

    /// Gives the firmware bytes from its controller, and takes those that it has for it. Each HCI packet
    /// follows its type byte, as on a UART.
    #[cfg(feature = "bluetooth")]
    pub fn exchange_hci(&mut self, from_controller: &[u8]) -> Vec<u8> {
        let Some(wire) = &self.board.hci else { return Vec::new() };
        if !from_controller.is_empty() {
            wire.to_device.change(|waiting| waiting.extend(from_controller));
        }
        wire.to_host.take()
    }

    /// Holds the button down for `duration`, which passes, and lets go.
    pub fn press_button(&mut self, duration: Duration) {
        self.board.button.0.change(|pressed| *pressed = true);
        self.run(duration);
        self.board.button.0.change(|pressed| *pressed = false);
        self.run(Duration::from_millis(1));
    }

    /// Changes impedances, noise, or the converter's clock.
    pub fn change_electrodes(&mut self, change: impl FnOnce(&mut Conditions)) {
        change(&mut self.board.converter.chip().conditions);
    }

    /// Breaks or mends the converter.
    pub fn change_converter(&mut self, change: impl FnOnce(&mut Faults)) {
        change(&mut self.board.converter.chip().faults);
    }

    /// Breaks or mends the flash.
    pub fn set_flash_fault(&mut self, fault: Option<FlashFault>) {
        self.board.flash.state.borrow_mut().fault = fault;
    }

    /// Sets the cell's voltage, or with `None` removes the fuel gauge.
    pub fn set_battery_volts(&mut self, volts: Option<f32>) {
        self.board.gauge.0.set(volts);
    }

    /// Stops the whole processor for `duration`, which passes.
    pub fn stall(&mut self, duration: Duration) {
        self.board.time.stall(duration.as_micros() as u64);
    }

    /// Makes the real-time clock forget the date, as it does when the cell is taken out.
    pub fn clear_date(&mut self) {
        self.board.rtc.origin_unix_s.set(None);
    }

    /// What the flash holds, without the blank bytes at its end.
    pub fn flash(&self) -> Vec<u8> {
        let bytes = &self.board.flash.state.borrow().bytes;
        let blank_pages = bytes.rchunks(PAGE_BYTES).take_while(|page| *page == [0xFF; PAGE_BYTES]).count();
        let bytes = &bytes[..bytes.len() - blank_pages * PAGE_BYTES];
        bytes[..bytes.iter().rposition(|&byte| byte != 0xFF).map_or(0, |last| last + 1)].to_vec()
    }

    /// Replaces what the flash holds, up to its 2 MiB, and [restarts](Self::restart).
    pub fn load_flash(&mut self, image: &[u8]) {
        {
            let bytes = &mut self.board.flash.state.borrow_mut().bytes;
            let length = image.len().min(bytes.len());
            bytes.fill(0xFF);
            bytes[..length].copy_from_slice(&image[..length]);
        }
        self.restart();
    }
}
