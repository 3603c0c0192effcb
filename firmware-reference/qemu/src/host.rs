//! The host at the other end of the UART. It runs one night and prints what it is told, a line each.

use core::convert::Infallible;

use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::pipe::Pipe;
use embassy_sync::signal::Signal;
use embassy_time::Timer;
use semihosting::println;
use sws_ble_proto::{
    Ack, Acquisition, Command, Decoder, DeviceEvent, EventKind, Message, Mode, Request, uart,
};

use crate::time::{instructions, uncounted};

pub static TO_DEVICE: Pipe<CriticalSectionRawMutex, 64> = Pipe::new();
pub static INPUT_ENDED: Signal<CriticalSectionRawMutex, ()> = Signal::new();

#[embassy_executor::task]
pub async fn task(mode: Mode, channels: u8) {
    send(0, Command::SetAcquisition(Acquisition { channels, ..Acquisition::default() })).await;
    send(1, Command::SendSamples(mode == Mode::Streaming)).await;
    send(2, Command::SetMode(mode)).await;
    INPUT_ENDED.wait().await;
    // Lets the last pulse sound.
    Timer::after_secs(1).await;
    send(3, Command::SetMode(Mode::Idle)).await;
    Timer::after_secs(1).await;
    semihosting::process::exit(0);
}

async fn send(id: u16, command: Command) {
    let packet = Message::Request(Request { id, command }).to_packet().expect("the command is known");
    TO_DEVICE.write_all(&uart::frame(&packet).expect("a packet fits a frame")).await;
}

#[derive(Default)]
pub struct Listener {
    deframer: uart::Deframer,
    decoder: Decoder,
}

impl embedded_io_async::ErrorType for Listener {
    type Error = Infallible;
}

impl embedded_io_async::Write for Listener {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        // Decoding samples here would hold interrupts off for long. Their kind, after the frame's zero and
        // its COBS byte, has the top bit set.
        if !matches!(bytes, [0, _, 0x80..=0xFF, ..]) {
            let instructions = instructions();
            for &byte in bytes {
                uncounted(|| self.hear(byte, instructions));
            }
        }
        Ok(bytes.len())
    }

    async fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

impl Listener {
    fn hear(&mut self, byte: u8, instructions: u64) {
        let Some(packet) = self.deframer.push(byte) else { return };
        match packet.and_then(|packet| self.decoder.push(&packet)).expect("the UART is perfect") {
            Some(Message::Ack(Ack { id, result: Err(refusal) })) => {
                panic!("request {id} was refused: {refusal}")
            }
            Some(Message::Status(status)) => println!("progress {} {instructions}", status.next_sample),
            Some(Message::Event(DeviceEvent { sample, kind })) => match kind {
                EventKind::Stage { stage, .. } => println!("stage {sample} {}", u8::from(stage)),
                EventKind::Pulse { offset_us, outcome, .. } => {
                    println!("pulse {sample} {offset_us} {}", u8::from(outcome));
                }
                EventKind::Missed { samples } => println!("missed {sample} {samples}"),
                EventKind::Fault(fault) => panic!("the firmware reports {fault:?}"),
                _ => {}
            },
            _ => {}
        }
    }
}
