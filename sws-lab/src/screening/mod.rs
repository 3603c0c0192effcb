//! Home sleep-apnea screening of a recording, from whichever of EEG, airflow, effort and SpO2 it has.
//!
//! The rules are those of [`sws_stage::screening`]. The result is no diagnosis.
//!
//! ```
//! use sws_lab::{ReadOptions, Recording, screening};
//!
//! // An hour of SpO2 that dips every three minutes.
//! let rows = (0..3600).map(|second| if (100..120).contains(&(second % 180)) { "93\n" } else { "97\n" });
//! let mut options = ReadOptions::default();
//! options.rate_hz = Some(1.0);
//! let recording = Recording::from_bytes(format!("SpO2\n{}", rows.collect::<String>()).into_bytes(), &options)?;
//!
//! let night = screening::screen(&recording, &screening::Options::default())?;
//! assert_eq!(night.odi, Some(20.0));
//! assert!(night.report("an hour").contains("no diagnosis"));
//! # Ok::<(), sws_lab::Error>(())
//! ```

mod channels;
mod events;
mod indices;
mod notes;
mod report;
mod rhythm;
mod signals;

use serde::Serialize;
pub use sws_stage::screening::Severity;

pub use self::channels::Labels;
pub use self::events::{Event, EventKind};
use self::signals::Signals;
use crate::{Hypnogram, Recording, Result};

/// What the user knows about a recording.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The channels to use. Those left out are found by their labels.
    pub labels: Labels,
    /// Stages to count sleep by, in place of staging the EEG.
    pub hypnogram: Option<Hypnogram>,
}

/// What the indices are per hour of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum TimeBase {
    /// Sleep, by the hypnogram given.
    Hypnogram,
    /// Sleep, staged from the EEG.
    Eeg,
    /// The recording, awake or asleep.
    Recording,
}

/// What the apneas and hypopneas were found in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AhiSource {
    /// Airflow.
    Airflow,
    /// Effort belts, standing in for airflow.
    Effort,
    /// Neither: each 3 % desaturation stands for one event.
    Oximetry,
}

/// One night's indices and events. An index is `None` when no usable signal gives it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Screening {
    /// Apneas and hypopneas an hour.
    pub ahi: Option<f64>,
    /// Desaturations of 3 % or more an hour.
    pub odi: Option<f64>,
    /// Desaturations of 4 % or more an hour.
    pub odi_4: Option<f64>,
    /// Arousals an hour.
    pub arousal_index: Option<f64>,
    /// The class of [`ahi`](Self::ahi).
    pub severity: Option<Severity>,
    /// Time with SpO2 under 90 %.
    pub under_90_minutes: Option<f64>,
    /// That time as a share of the time with usable SpO2.
    pub under_90_percent: Option<f64>,
    /// The lowest SpO2 outside dropouts.
    pub lowest_spo2_percent: Option<f64>,
    /// What [`ahi`](Self::ahi) rests on.
    pub ahi_source: Option<AhiSource>,
    /// What the indices are per hour of.
    pub time_base: TimeBase,
    /// How much of that there was, before dropouts are taken out.
    pub hours: f64,
    /// The channels that were used.
    pub signals: Labels,
    /// What was estimated or left out, in sentences. Show these with the indices.
    pub notes: Vec<String>,
    /// What was counted, and the dropouts, in order of onset.
    pub events: Vec<Event>,
    #[serde(skip)]
    traces: Signals,
}

/// Screens a night. Fails if it has none of the four signals, or if none of them is usable.
pub fn screen(recording: &Recording, options: &Options) -> Result<Screening> {
    let signals = Signals::read(recording, options)?;
    indices::of(signals)
}
