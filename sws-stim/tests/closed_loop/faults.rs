//! Small faults that the loop carries on through.

use std::f32::consts::TAU;

use approx::assert_abs_diff_eq;
use sws_stim::{Event, Quality};

use crate::support::*;

/// How many pulses are played, and their mean phase.
fn outcome(eeg: &[f32]) -> (f64, f64) {
    let played = played(&run(&mut deep_sleep_loop(|_| {}), eeg));
    let count = played.len() as f64;
    (count, played.iter().map(true_phase_deg).sum::<f64>() / count)
}

#[test]
fn lost_samples_and_packets_cost_few_pulses_and_no_phase_even_with_hum() {
    for (hum_uv, lost, every) in [(0.0, 1, 97), (0.0, 10, 487), (200.0, 1, 97), (200.0, 10, 487)] {
        let mut eeg = deep_sleep(600.0);
        eeg.iter_mut().enumerate().for_each(|(n, uv)| *uv += hum_uv * (TAU * (n % 5) as f32 / 5.0).sin());
        let (count, phase_deg) = outcome(&eeg);
        eeg.chunks_exact_mut(every).skip(5).for_each(|chunk| chunk[..lost].fill(f32::NAN));

        let (lossy_count, lossy_phase_deg) = outcome(&eeg);
        assert!(lossy_count > 0.85 * count, "{lossy_count} of {count} with {hum_uv} µV of hum");
        assert_abs_diff_eq!(lossy_phase_deg, phase_deg, epsilon = 3.0);
        let events = run(&mut deep_sleep_loop(|_| {}), &eeg);
        let is_alarm = |event: &Event| match event {
            Event::Quality { sample, .. } => *sample > 250,
            Event::Arousal { .. } => true,
            _ => false,
        };
        assert_eq!(events.into_iter().find(is_alarm), None);
    }
}

#[test]
fn a_link_that_loses_a_third_of_its_samples_is_not_bridged() {
    let mut eeg = deep_sleep(200.0);
    eeg[sample(100.0)..].chunks_mut(30).for_each(|chunk| chunk[..10].fill(f32::NAN));
    let mut closed_loop = deep_sleep_loop(|_| {});
    assert!(played(&run(&mut closed_loop, &eeg)).iter().all(|pulse| pulse.onset_s < 102.0));
    assert_eq!(closed_loop.quality(), Quality::Gap);
}

#[test]
fn a_step_of_offset_pauses_the_sound_for_seconds_and_spoils_no_phase() {
    for (step_uv, lost_s) in [(400.0, 0.0), (-9000.0, 0.0), (9000.0, 0.1), (9000.0, 1.0)] {
        let mut eeg = deep_sleep(160.0);
        eeg[sample(130.0)..].iter_mut().for_each(|uv| *uv += step_uv);
        eeg[sample(130.0 - lost_s)..sample(130.0)].fill(f32::NAN);
        let events = run(&mut deep_sleep_loop(|_| {}), &eeg);

        let after: Vec<_> = played(&events).into_iter().filter(|pulse| pulse.onset_s > 130.0).collect();
        assert!((133.0..142.0).contains(&after[0].onset_s), "{step_uv} µV: {}", after[0].onset_s);
        after.iter().for_each(|pulse| assert_abs_diff_eq!(true_phase_deg(pulse), 45.0, epsilon = 25.0));
        assert!(!events.iter().any(|event| matches!(event, Event::Arousal { .. })));
    }
}

#[test]
fn a_flat_signal_is_flat_through_lost_samples() {
    let eeg: Vec<f32> = (0..1000).map(|n| if n % 40 == 7 { f32::NAN } else { 5000.0 }).collect();
    let mut closed_loop = deep_sleep_loop(|_| {});
    run(&mut closed_loop, &eeg);
    assert_eq!(closed_loop.quality(), Quality::Flat);
}
