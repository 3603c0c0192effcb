//! The slowwave headband on an STM32WB5MMG: the chip's peripherals, handed to the tasks of `sws-device`.
//!
//! Sampling and sound run in an interrupt executor, and so pre-empt the closed loop, storage and the links
//! in thread mode. The core sleeps whenever both are idle. This image has not run on a board.

#![no_std]
#![no_main]

mod calendar;
mod clocks;
mod flash;
mod front_end;
mod pins;
mod power;
mod radio;
mod speaker;

use defmt_rtt as _;
use embassy_executor::{InterruptExecutor, Spawner};
use embassy_futures::select::select;
use embassy_stm32::exti::ExtiInput;
use embassy_stm32::gpio::{Input, Pull};
use embassy_stm32::i2c::{self, I2c};
use embassy_stm32::interrupt;
use embassy_stm32::interrupt::{InterruptExt, Priority};
use embassy_stm32::usart::{self, BufferedUart};
use futures_util::FutureExt;
use sws_device::board::{EmbassyClock, Identity};
use sws_device::{Device, SerialProtocol, tasks};

use pins::{Irqs, Pins};

static DEVICE: Device = Device::new();
static URGENT: InterruptExecutor = InterruptExecutor::new();

/// The LCD controller is unused, so its interrupt runs the urgent tasks.
#[interrupt]
unsafe fn LCD() {
    // SAFETY: this is the interrupt that the executor was started on.
    unsafe { URGENT.on_interrupt() }
}

#[embassy_executor::main]
async fn main(spawner: Spawner) {
    let pins = Pins::new(clocks::init());
    power::shut_down_if_asked();
    let watchdog = power::Watchdog::start(pins.watchdog);
    defmt::println!("slowwave {=str}", env!("CARGO_PKG_VERSION"));

    // Below the DMA, pin and timer interrupts that wake its tasks.
    interrupt::LCD.set_priority(Priority::P6);
    let urgent = URGENT.start(interrupt::LCD);
    urgent.spawn(front_end::task(pins.front_end).unwrap());
    urgent.spawn(speaker::task(pins.i2s, pins.amplifier).unwrap());

    spawner.spawn(control(pins.calendar).unwrap());
    spawner.spawn(flash::task(pins.flash).unwrap());
    spawner.spawn(serial(pins.serial).unwrap());
    spawner.spawn(radio::task(pins.radio).unwrap());
    supervise(pins.gauge, pins.button, watchdog).await;
    power::shut_down();
}

/// Not `async`: awaiting so large a future would leave a copy of it on the stack under every call.
#[embassy_executor::task]
fn control(pins: pins::Calendar) -> impl Future<Output = ()> {
    tasks::control(&DEVICE, &EmbassyClock, calendar::Calendar::new(pins), identity()).map(drop)
}

#[embassy_executor::task]
async fn serial(pins: pins::Serial) {
    let jumper = Input::new(pins.cyton_jumper, Pull::Up);
    embassy_time::Timer::after_millis(1).await;
    let protocol = if jumper.is_low() { SerialProtocol::Cyton } else { SerialProtocol::Native };
    drop(jumper);

    let (mut tx_buffer, mut rx_buffer) = ([0; 512], [0; 256]);
    let mut config = usart::Config::default();
    config.baudrate = 115_200;
    config.rx_pull = Pull::Up;
    let uart = BufferedUart::new(pins.uart, pins.rx, pins.tx, &mut tx_buffer, &mut rx_buffer, Irqs, config);
    let (tx, rx) = uart.expect("115200 baud is within reach of the clock").split();
    tasks::serial(&DEVICE, &EmbassyClock, rx, tx, protocol).await
}

/// Returns once the battery is empty and the night has been closed.
async fn supervise(gauge: pins::Gauge, button: pins::Button, watchdog: power::Watchdog) {
    let i2c =
        I2c::new(gauge.i2c, gauge.scl, gauge.sda, gauge.tx_dma, gauge.rx_dma, Irqs, i2c::Config::default());
    let button = ExtiInput::new(button.pin, button.line, Pull::Up, Irqs);
    select(
        tasks::supervise(&DEVICE, &EmbassyClock, i2c, watchdog),
        tasks::button(&DEVICE, &EmbassyClock, button),
    )
    .await;
}

fn identity() -> Identity {
    let [a, b, c, d, e, f, g, h, i, j, k, l] = embassy_stm32::uid::uid();
    Identity::new("slowwave WB5MMG", u64::from_le_bytes([a, b, c, d, e ^ i, f ^ j, g ^ k, h ^ l]))
}
