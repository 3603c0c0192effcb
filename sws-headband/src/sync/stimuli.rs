//! A downloaded night's `stimuli.csv`.

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{EventKind, PulseOutcome};
use sws_lab::night_log::{Delivery, DropReason};
use sws_lab::stimuli::{Stimulus, place_by_time};
use sws_stim::{Outcome, Reason};

use super::night::Night;
use crate::describe::outcome_name;
use crate::headband::known_settings;

/// Every pulse in the log, in order. Without the night's settings, positions and the channel stay empty.
pub fn of(night: &Night) -> Vec<Stimulus> {
    let mut stimuli = Vec::new();
    for event in &night.events {
        if let EventKind::Pulse { level, outcome, .. } = event.kind {
            let mut stimulus = Stimulus::new(night.time_s(event), delivery(outcome, level));
            stimulus.details.level = Some(level);
            stimuli.push(stimulus);
        }
    }
    // A pulse is logged once it has sounded, which can be after a later one was withheld.
    stimuli.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));

    let settings = settings(night);
    place_by_time(&mut stimuli, &settings.unwrap_or_default().closed_loop.protocol, &night.hypnogram());
    for stimulus in &mut stimuli {
        match &settings {
            Some(settings) => {
                stimulus.channel = channel_label(settings, uses_fallback(night, stimulus.time_s))
            }
            None => stimulus.details.position = None,
        }
    }
    stimuli
}

fn settings(night: &Night) -> Option<NightSettings> {
    let logged: Vec<_> = night.settings().collect();
    if logged.is_empty() {
        return NightSettings::from_stimulation(night.stimulation.as_ref()?);
    }
    known_settings(&logged)
}

fn uses_fallback(night: &Night, time_s: f64) -> bool {
    let last_move = night.events.iter().rev().find_map(|event| match event.kind {
        EventKind::Channel { derivation, .. } if night.time_s(event) <= time_s => Some(derivation),
        _ => None,
    });
    last_move.is_some_and(|derivation| derivation > 0)
}

/// As a streamed night's recording names it.
fn channel_label(settings: &NightSettings, uses_fallback: bool) -> String {
    let label = |channel: usize| format!("EEG {}", channel + 1);
    match if uses_fallback { settings.fallback } else { settings.derivation } {
        Some(derivation) => derivation.display(label).to_string(),
        None => label(settings.channel.into()),
    }
}

/// In the words of a live night's log. Some codes serve both the loop and the output, and only a pulse that
/// the loop let through has a level.
fn delivery(outcome: PulseOutcome, level: f32) -> Delivery {
    let withheld = |reason| Delivery::from(Outcome::Withheld(reason));
    match outcome {
        PulseOutcome::Played => Delivery::Played,
        PulseOutcome::Sham => Delivery::Sham,
        PulseOutcome::Cancelled => DropReason::Cancelled.into(),
        PulseOutcome::Late if level > 0.0 => DropReason::Late.into(),
        PulseOutcome::Withheld if level > 0.0 => DropReason::Busy.into(),
        PulseOutcome::Withheld => withheld(Reason::Rest),
        PulseOutcome::WrongStage => withheld(Reason::GateShut),
        PulseOutcome::PoorSignal => withheld(Reason::BadSignal),
        PulseOutcome::Aroused => withheld(Reason::Arousal),
        other => Delivery::Withheld(outcome_name(other)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reason_keeps_its_name_unless_the_wire_has_one_code_for_several() {
        for &reason in Reason::ALL {
            let expected = match reason {
                Reason::Overlap | Reason::MinuteLimit | Reason::NightLimit => "limited",
                Reason::Early => "rest",
                _ => reason.name(),
            };
            assert_eq!(delivery(Outcome::Withheld(reason).into(), 0.0).words(), ("withheld", Some(expected)));
        }
        assert_eq!(delivery(PulseOutcome::Late, 0.2).words(), ("dropped", Some("late")));
        assert_eq!(delivery(PulseOutcome::Cancelled, 0.2).words(), ("dropped", Some("cancelled")));
    }
}
