#![doc = include_str!("../README.md")]

mod describe;
pub mod doctor;
mod error;
mod headband;
mod start;
mod sync;

pub use error::Error;
pub use headband::{Headband, address};
pub use start::{NightRequest, SettingsFile, Started};
pub use sync::{SyncOptions, SyncProgress};
