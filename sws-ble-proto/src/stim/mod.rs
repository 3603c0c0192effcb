//! Between the wire's types and those of the closed loop, `sws-stim`. Devices and hosts share it.
//!
//! Settings and reasons are not listed here. They come from [`sws_stim::Setting::ALL`] and
//! [`sws_stim::Reason::ALL`], so one that is added there crosses the wire with no change to this crate.
//!
//! ```
//! use sws_ble_proto::stim::NightSettings;
//!
//! let mut wanted = NightSettings::default();
//! wanted.closed_loop.limits.max_level = 0.05;
//! let sent: Vec<_> = wanted.changes_from(&NightSettings::default()).collect();
//! assert_eq!(sent.len(), 1);
//! assert_eq!(NightSettings::default().with(&sent), Ok(wanted));
//! ```

mod codes;
mod settings;

pub use settings::NightSettings;
