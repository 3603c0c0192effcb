#![doc = include_str!("../README.md")]

mod board;
mod executor;
mod fault;
mod first_release;
mod headband;
mod simulation;
mod terminal;

pub use ads1299::model::{Conditions, Faults};
pub use board::flash::FlashFault;
pub use board::speaker::Sound;
pub use fault::{ParseFaultError, ScheduledFault};
pub use headband::{Frame, Headband};
pub use simulation::{Options, Simulation};
pub use sws_device::{LATENCY_MS, SAMPLE_RATE_HZ, SerialProtocol};
