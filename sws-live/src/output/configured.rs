//! The marker outputs that the settings ask for.

use anyhow::{Result, ensure};

use super::trigger_port::{MOST_CUES, TriggerPort};
use super::{MarkerOutput, lsl};
use crate::Settings;

/// Each with its name. One that does not open is an error: a night without it would be of no use to the lab.
pub(crate) fn open(settings: &Settings, real_time: bool) -> Result<Vec<(String, Box<dyn MarkerOutput>)>> {
    let mut outputs: Vec<(String, Box<dyn MarkerOutput>)> = Vec::new();
    if let Some(path) = &settings.output.trigger_port {
        ensure!(real_time, "output.trigger_port needs a night in real time");
        ensure!(
            settings.sound.cues.len() <= MOST_CUES,
            "output.trigger_port has codes for {MOST_CUES} cues at most"
        );
        outputs
            .push((format!("the trigger port {path}"), Box::new(TriggerPort::open(path, &settings.output)?)));
    }
    if let Some(name) = &settings.output.lsl_markers {
        outputs.push((format!("the LSL stream {name:?}"), lsl::marker_outlet(name)?));
    }
    Ok(outputs)
}
