use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use sws_stim::{Event, PolarityAction, Pulse, Quality, Reason, Relation, Settings};

use crate::support::*;

/// Three minutes on one derivation, and three on another that has this gain and an offset of its own.
fn with_a_change(gain: f32, relation: Relation, action: PolarityAction) -> (TestLoop, Vec<Pulse>) {
    let mut closed_loop = deep_sleep_loop(|settings| settings.polarity = action);
    let eeg = deep_sleep(360.0);
    let (first, second) = eeg.split_at(sample(180.0));
    run(&mut closed_loop, first);
    closed_loop.change_channel(relation, |_| {});
    let second: Vec<f32> = second.iter().map(|uv| gain * uv - 70_000.0).collect();
    let pulses = played(&run(&mut closed_loop, &second));
    (closed_loop, pulses)
}

fn assert_on_target(pulses: &[Pulse]) {
    assert!(pulses.len() > 20, "{} pulses", pulses.len());
    pulses.iter().for_each(|pulse| assert_abs_diff_eq!(true_phase_deg(pulse), 45.0, epsilon = 25.0));
}

#[test]
fn after_a_change_it_waits_and_then_hits_the_wave() {
    let (_, pulses) = with_a_change(0.6, Relation::Same, PolarityAction::Auto);
    assert!(pulses[0].onset_s >= 186.0);
    assert_on_target(&pulses);
}

#[test]
fn a_derivation_that_is_the_other_way_up_gets_no_pulse_until_the_loop_goes_back() {
    for action in [PolarityAction::Auto, PolarityAction::Hold] {
        let (mut closed_loop, pulses) = with_a_change(-1.0, Relation::Opposite, action);
        assert_eq!((pulses.len(), closed_loop.silence()), (0, Some(Reason::Inverted)));

        let mut events = Vec::new();
        closed_loop.change_channel(Relation::Opposite, |event| events.push(event));
        assert!(matches!(events[..], [Event::Polarity { .. }]));
        assert_on_target(&played(&run(&mut closed_loop, &deep_sleep(180.0))));
    }
}

#[test]
fn it_is_turned_over_or_left_alone_if_the_settings_say_so() {
    assert_on_target(&with_a_change(-1.0, Relation::Opposite, PolarityAction::TurnOver).1);
    assert_ne!(with_a_change(-1.0, Relation::Opposite, PolarityAction::Off).1, []);
}

fn mean_phase_deg(eeg: &[f32], corner_hz: f32) -> f64 {
    let mut closed_loop = deep_sleep_loop(|settings| settings.recorder_high_pass_hz = corner_hz);
    let pulses = played(&run(&mut closed_loop, eeg));
    assert!(pulses.len() > 20);
    pulses.iter().map(true_phase_deg).sum::<f64>() / pulses.len() as f64
}

#[test]
fn the_recorders_high_pass_is_undone() {
    let eeg = deep_sleep(400.0);
    let mut slow_uv = f64::from(eeg[0]);
    let high_pass = |uv: &f32| {
        slow_uv += (f64::from(*uv) - slow_uv) * TAU * 0.5 / 250.0;
        (f64::from(*uv) - slow_uv + 800.0) as f32
    };
    let filtered: Vec<f32> = eeg.iter().map(high_pass).collect();
    let unfiltered_deg = mean_phase_deg(&eeg, 0.0);
    assert_abs_diff_eq!(mean_phase_deg(&filtered, 0.0), unfiltered_deg - 29.0, epsilon = 3.0);
    assert_abs_diff_eq!(mean_phase_deg(&filtered, 0.5), unfiltered_deg, epsilon = 3.0);
}

#[test]
fn a_flat_signal_is_still_flat_behind_a_high_pass() {
    let mut closed_loop = deep_sleep_loop(|settings| settings.recorder_high_pass_hz = 0.5);
    run(&mut closed_loop, &deep_sleep(100.0));
    run(&mut closed_loop, &[20_020.0; 500]);
    assert!(matches!(closed_loop.quality(), Quality::Flat | Quality::Railed));
}

#[test]
fn a_corner_out_of_range_is_refused() {
    for corner_hz in [-0.1, 2.5, f32::NAN] {
        let mut settings = Settings::default();
        settings.recorder_high_pass_hz = corner_hz;
        assert_eq!(settings.validate().unwrap_err().setting, "recorder_high_pass_hz");
    }
}
