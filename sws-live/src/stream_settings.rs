//! The settings for a lab's own systems: an LSL source, and outputs beside the sound.

use anyhow::{Result, ensure};
use serde::Deserialize;

/// The `[lsl]` table, for a source that is a Lab Streaming Layer stream.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LslSettings {
    /// The true unit of the stream's EEG, such as `uV`, or `0.1 uV` for a converter's counts.
    pub unit: Option<String>,
    /// The names of the marker streams to record. Unset, all are.
    pub markers: Option<Vec<String>>,
    /// From the electrode to the moment that the sender stamps a sample with.
    pub delay_ms: f32,
}

/// The `[output]` table.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct OutputSettings {
    /// The name under which the night's events are published as an LSL stream.
    pub lsl_markers: Option<String>,
    /// The name under which the EEG is.
    pub lsl_eeg: Option<String>,
    /// The serial port that gets trigger codes.
    pub trigger_port: Option<String>,
    /// Its speed.
    pub trigger_baud: u32,
    /// How long a code lasts before a zero follows it. With 0, none does.
    pub trigger_ms: f32,
}

impl Default for OutputSettings {
    fn default() -> Self {
        Self { lsl_markers: None, lsl_eeg: None, trigger_port: None, trigger_baud: 115_200, trigger_ms: 10.0 }
    }
}

impl LslSettings {
    pub(crate) fn validate(&self) -> Result<()> {
        if let Some(unit) = &self.unit {
            ensure!(
                microvolts_per(unit).is_some(),
                "lsl.unit (--unit) is {unit:?}; use V, mV, uV or nV, or a multiple such as \"0.1 uV\""
            );
        }
        crate::settings::check("lsl.delay_ms", self.delay_ms, 0.0..=500.0)
    }
}

impl OutputSettings {
    pub(crate) fn validate(&self) -> Result<()> {
        let names = [
            ("lsl_markers", &self.lsl_markers),
            ("lsl_eeg", &self.lsl_eeg),
            ("trigger_port", &self.trigger_port),
        ];
        for (key, name) in names.into_iter().filter_map(|(key, name)| Some((key, name.as_ref()?))) {
            let is_plain = !name.trim().is_empty() && name.len() <= 200 && !name.contains(char::is_control);
            ensure!(is_plain, "output.{key} must be one line of 1 to 200 bytes");
        }
        ensure!(
            self.lsl_eeg.is_none() || self.lsl_eeg != self.lsl_markers,
            "output.lsl_markers and output.lsl_eeg need different names"
        );
        crate::settings::check("output.trigger_baud", self.trigger_baud as f32, 9600.0..=3e6)?;
        crate::settings::check("output.trigger_ms", self.trigger_ms, 0.0..=25.0)
    }
}

/// How many microvolts one of a unit such as `mV` or `0.1 uV` is. `None` if it is no voltage.
pub(crate) fn microvolts_per(unit: &str) -> Option<f64> {
    let (multiple, name) =
        unit.split_at(unit.rfind(|letter: char| letter.is_ascii_digit()).map_or(0, |at| at + 1));
    let multiple = if multiple.is_empty() { 1.0 } else { multiple.trim().parse().ok()? };
    Some(multiple * sws_lab::microvolts_per(name)?).filter(|uv| uv.is_finite() && *uv > 0.0)
}
