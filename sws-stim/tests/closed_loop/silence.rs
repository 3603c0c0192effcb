//! The loop says why it is silent.

use sws_stim::{Event, Pattern, Reason};

use crate::support::*;

/// Each change of the cause of silence, at the nearest second.
fn causes(events: &[Event]) -> Vec<(u64, Option<Reason>)> {
    let cause = |event: &Event| match *event {
        Event::Hold { sample, reason, .. } => Some(((sample + 125) / 250, reason)),
        _ => None,
    };
    events.iter().filter_map(cause).collect()
}

#[test]
fn every_hold_is_reported_from_the_first_sample() {
    let (mut closed_loop, mut eeg) = (deep_sleep_loop(|_| {}), deep_sleep(170.0));
    eeg[sample(100.0)..sample(102.0)].fill(f32::NAN);
    let mut events = run(&mut closed_loop, &eeg[..sample(150.0)]);
    closed_loop.set_paused(true);
    events.extend(run(&mut closed_loop, &eeg[sample(150.0)..]));
    let expected = [
        (0, Some(Reason::BadSignal)),
        (3, Some(Reason::GateShut)),
        (90, None),
        (100, Some(Reason::BadSignal)),
        (105, None),
        (150, Some(Reason::Paused)),
    ];
    assert_eq!(causes(&events), expected);
}

#[test]
fn limits_are_reported_while_they_leave_no_room() {
    let mut closed_loop = deep_sleep_loop(|settings| {
        settings.protocol = Pattern::OPEN_LOOP;
        (settings.limits.pulses_per_minute, settings.limits.pulses_per_night) = (3, 5);
    });
    let causes = causes(&run(&mut closed_loop, &deep_sleep(200.0)));
    assert_eq!(causes[2..5], [(90, None), (100, Some(Reason::MinuteLimit)), (150, None)]);
    assert_eq!(causes.last(), Some(&(160, Some(Reason::NightLimit))));
}

#[test]
fn off_blocks_are_reported_as_rest() {
    let mut closed_loop = deep_sleep_loop(|settings| settings.protocol = Pattern::BLOCKS);
    let causes = causes(&run(&mut closed_loop, &deep_sleep(110.0)));
    assert_eq!(causes[2..], [(90, None), (96, Some(Reason::Rest)), (102, None), (108, Some(Reason::Rest))]);
}
