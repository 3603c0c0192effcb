use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use sws_stim::{Event, Polarity, PolarityAction, Pulse, Reason};

use crate::support::*;

/// Ten minutes of deep sleep whose down-states are sharper than its up-states, times `sign`.
fn sharp_troughs(sign: f32) -> Vec<f32> {
    let harmonic_uv = |n: usize| (30.0 * (2.0 * TAU * 0.9 * n as f64 / 250.0).cos()) as f32;
    deep_sleep(600.0).iter().enumerate().map(|(n, uv)| sign * (uv + harmonic_uv(n))).collect()
}

fn night(sign: f32, action: PolarityAction) -> (TestLoop, Vec<Event>) {
    let mut closed_loop = deep_sleep_loop(|settings| settings.polarity = action);
    let events = run(&mut closed_loop, &sharp_troughs(sign));
    (closed_loop, events)
}

/// When each verdict came, what it was, and whether the signal was turned over.
fn verdicts(events: &[Event]) -> Vec<(f64, Polarity, bool)> {
    let verdict = |event: &Event| match *event {
        Event::Polarity { sample, polarity, turned_over, .. } => {
            Some((RATE.seconds(sample), polarity, turned_over))
        }
        _ => None,
    };
    events.iter().filter_map(verdict).collect()
}

#[test]
fn a_right_signal_loses_nothing_to_the_check() {
    let unchecked = played(&night(1.0, PolarityAction::Off).1);
    for action in [PolarityAction::Hold, PolarityAction::TurnOver] {
        let (_, events) = night(1.0, action);
        assert!(matches!(verdicts(&events)[..], [(_, Polarity::Normal, false)]));
        assert_eq!(played(&events), unchecked);
    }
}

#[test]
fn an_inverted_signal_is_held_and_named() {
    let (closed_loop, events) = night(-1.0, PolarityAction::Hold);
    let [(at_s, Polarity::Inverted, false)] = verdicts(&events)[..] else {
        panic!("{:?}", verdicts(&events))
    };
    assert!(at_s < 400.0);
    assert!(played(&events).iter().all(|pulse| pulse.onset_s < at_s + 0.1));
    assert_eq!(closed_loop.silence(), Some(Reason::Inverted));
}

#[test]
fn turning_over_brings_the_pulses_back_to_the_rising_slope() {
    let (_, events) = night(-1.0, PolarityAction::TurnOver);
    let [(at_s, Polarity::Inverted, true)] = verdicts(&events)[..] else { panic!("{:?}", verdicts(&events)) };
    let after: Vec<Pulse> = played(&events).into_iter().filter(|pulse| pulse.onset_s > at_s).collect();
    assert!(after.len() > 20);
    after.iter().for_each(|pulse| assert_abs_diff_eq!(true_phase_deg(pulse), 45.0, epsilon = 40.0));
}

#[test]
fn with_a_stager_of_ones_own_the_check_is_off_unless_asked_for() {
    let (closed_loop, events) = night(-1.0, PolarityAction::Auto);
    assert_eq!((closed_loop.polarity(), closed_loop.silence()), (Polarity::Unsure, None));
    assert_eq!(verdicts(&events), []);
}

#[test]
fn the_hold_ends_once_the_electrodes_are_put_right() {
    let (mut closed_loop, _) = night(-1.0, PolarityAction::Hold);
    let events = run(&mut closed_loop, &sharp_troughs(1.0));
    assert_ne!(closed_loop.polarity(), Polarity::Inverted);
    assert!(!played(&events).is_empty());
}

#[test]
fn symmetric_waves_give_no_verdict() {
    let mut closed_loop = deep_sleep_loop(|settings| settings.polarity = PolarityAction::Hold);
    assert_eq!(verdicts(&run(&mut closed_loop, &deep_sleep(1800.0))), []);
}
