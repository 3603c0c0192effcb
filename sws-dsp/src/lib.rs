#![doc = include_str!("../README.md")]
#![no_std]

pub mod envelope;
pub mod events;
pub mod filter;
pub mod front_end;
mod math;
pub mod model_file;
pub mod montage;
pub mod nn;
pub mod phase;
pub mod quality;
mod rate;
pub mod resample;
pub mod spectrum;
pub mod wavelet;

pub use rate::{RateError, SampleRate};
