//! A night on firmware 0.1.0, which takes a [`Stimulation`] and has the rest built in.

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{Command, Stimulation};
use sws_stim::{PolarityAction, WatchMode};

use super::steps::Step;
use crate::Error;
use crate::describe::key_and_value;

/// How far ahead that firmware always aims.
const LATENCY_MS: f32 = 30.0;

/// The command that gives it these settings, if they ask for nothing but what it can be told or does anyway.
pub(super) fn step(wanted: &NightSettings, present: &Stimulation) -> Result<Step, Error> {
    let stimulation = wanted.to_stimulation(present);
    let mut it_does = NightSettings::from_stimulation(&stimulation).unwrap_or_default();
    let (asked, does) = (&wanted.closed_loop, &mut it_does.closed_loop);
    // The setting is the least that the loop aims ahead.
    does.latency_ms = asked.latency_ms.min(LATENCY_MS);
    // It has neither check. The default, `auto`, leaves both to the firmware.
    if asked.gate.watch == WatchMode::Off {
        does.gate.watch = WatchMode::Off;
    }
    if asked.polarity == PolarityAction::Off {
        does.polarity = PolarityAction::Off;
    }

    let mut lacking = wanted.changes_from(&it_does).map(key_and_value);
    let Some((key, value)) = lacking.next() else {
        let (command, undo) =
            (Command::SetStimulation(stimulation), Command::SetStimulation(present.clone()));
        return Ok(Step::untraced(command, undo));
    };
    let others: String = lacking.map(|(key, value)| format!(", nor {key} to {value}")).collect();
    Err(Error::setting(
        key,
        format!("this headband's firmware cannot set it to {value}{others}. Update the firmware"),
    ))
}
