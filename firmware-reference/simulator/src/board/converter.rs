//! The model of the ADS1299 on the simulation's clock, with a signal on its electrodes.

use std::cell::RefMut;
use std::convert::Infallible;
use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;

use ads1299::Variant;
use ads1299::model::{Chip, Model, Moment, Signal, Violation};
use embedded_hal::digital::{self, InputPin};
use embedded_hal::spi::{self, Operation};
use embedded_hal_async::delay::DelayNs;
use embedded_hal_async::digital::Wait;
use sws_device::{CONVERTER_DELAY_US, Device, SAMPLE_RATE_HZ};

use crate::Frame;
use crate::executor::Time;

pub(crate) const ELECTRODE_KOHM: f32 = 5.0;

/// Starts with the first sample that the device keeps, and runs on from then whether or not it listens.
pub(crate) struct Tape {
    signal: Box<dyn Iterator<Item = Frame>>,
    device: Option<Rc<Device>>,
    frame: Frame,
    frame_s: Option<f64>,
    /// When the first frame was at the electrodes.
    pub(crate) start_s: Option<f64>,
}

impl Signal for Tape {
    fn microvolts(&mut self, channel: usize, at: Moment) -> f32 {
        let frames = match self.frame_s {
            Some(frame_s) => ((at.time_s - frame_s) * f64::from(SAMPLE_RATE_HZ) + 0.5) as usize,
            None => self.device.as_ref().is_some_and(|device| device.is_recording()).into(),
        };
        if let Some(skipped) = frames.checked_sub(1) {
            self.frame = self.signal.nth(skipped).unwrap_or_default();
            self.frame_s = Some(at.time_s);
            self.start_s.get_or_insert(at.time_s - CONVERTER_DELAY_US as f64 / 1e6);
        }
        self.frame[channel]
    }
}

/// The chip's bus and DRDY pin, and the delay that its driver uses.
#[derive(Clone)]
pub(crate) struct Converter {
    time: Time,
    model: Rc<Model<Tape>>,
}

impl Converter {
    pub(crate) fn new(time: Time, signal: Box<dyn Iterator<Item = Frame>>) -> Self {
        let tape = Tape { signal, device: None, frame: Frame::default(), frame_s: None, start_s: None };
        let mut chip = Chip::new(Variant::Channels8, tape);
        chip.conditions.electrode_kohm.fill(ELECTRODE_KOHM);
        chip.conditions.reference_kohm = ELECTRODE_KOHM;
        Self { time, model: Rc::new(Model::new(chip)) }
    }

    pub(crate) fn attach(&self, device: Rc<Device>) {
        self.chip().signal.device = Some(device);
    }

    /// The chip, brought up to the present.
    pub(crate) fn chip(&self) -> RefMut<'_, Chip<Tape>> {
        let mut chip = self.model.chip();
        chip.advance_to_ns(self.time.true_us() * 1000);
        chip
    }

    async fn until_ready_is(&self, ready: bool) -> Result<(), Infallible> {
        poll_fn(|_| {
            let chip = self.chip();
            match chip.next_conversion_ns() {
                _ if chip.is_data_ready() == ready => return Poll::Ready(Ok(())),
                Some(next_ns) => _ = self.time.poll_until(next_ns.div_ceil(1000)),
                None => {}
            }
            Poll::Pending
        })
        .await
    }
}

impl spi::ErrorType for Converter {
    type Error = Violation;
}

impl embedded_hal_async::spi::SpiDevice for Converter {
    async fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Violation> {
        drop(self.chip());
        let result = spi::SpiDevice::transaction(&mut self.model.spi(), operations);
        self.time.stall(self.model.chip().now_ns().div_ceil(1000) - self.time.true_us());
        result
    }
}

impl DelayNs for Converter {
    async fn delay_ns(&mut self, ns: u32) {
        self.time.sleep_us(ns.div_ceil(1000).into()).await;
    }
}

impl digital::ErrorType for Converter {
    type Error = Infallible;
}

impl InputPin for Converter {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        Ok(!self.chip().is_data_ready())
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        Ok(self.chip().is_data_ready())
    }
}

impl Wait for Converter {
    async fn wait_for_high(&mut self) -> Result<(), Infallible> {
        self.until_ready_is(false).await
    }

    async fn wait_for_low(&mut self) -> Result<(), Infallible> {
        self.until_ready_is(true).await
    }

    async fn wait_for_rising_edge(&mut self) -> Result<(), Infallible> {
        self.wait_for_low().await?;
        self.wait_for_high().await
    }

    async fn wait_for_falling_edge(&mut self) -> Result<(), Infallible> {
        self.wait_for_high().await?;
        self.wait_for_low().await
    }

    async fn wait_for_any_edge(&mut self) -> Result<(), Infallible> {
        let is_ready = self.chip().is_data_ready();
        self.until_ready_is(!is_ready).await
    }
}
