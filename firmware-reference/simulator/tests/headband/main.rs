//! The firmware as its hosts and its wearer meet it.

mod alarm;
mod contact;
mod cyton;
mod endurance;
mod montage;
mod night;
#[cfg(feature = "bluetooth")]
mod radio;
mod settings;
mod silence;
mod storage;
mod streaming;
mod supervision;
mod support;
