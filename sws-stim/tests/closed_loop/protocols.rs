use approx::assert_abs_diff_eq;
use sws_stim::Stage::{N2, N3, Wake};
use sws_stim::{Outcome, Pattern, PatternPlayer, Pulse, Reason, Settings, Sham};

use crate::support::*;

fn night(change: impl FnOnce(&mut Settings)) -> Vec<Pulse> {
    pulses(&run(&mut deep_sleep_loop(change), &deep_sleep(300.0)))
}

fn played_with(protocol: Pattern) -> Vec<Pulse> {
    night(|settings| settings.protocol = protocol).into_iter().filter(Pulse::is_audible).collect()
}

#[test]
fn the_gate_needs_three_consecutive_deep_epochs_and_shuts_on_wake() {
    let stages = &[N3, N3, N2, N3, N3, N3, N3, N3, Wake];
    let events = run(
        &mut loop_with(Settings::default(), stages, PatternPlayer::new(Pattern::default())),
        &deep_sleep(360.0),
    );
    assert!(played(&events).len() > 5);
    assert!(played(&events).iter().all(|pulse| (179.9..270.1).contains(&pulse.onset_s)));
    assert!(pulses(&events).iter().any(|pulse| pulse.outcome == Outcome::Withheld(Reason::GateShut)));
}

#[test]
fn continuous_pulses_land_on_the_target_through_a_latency() {
    for (target_deg, latency_ms) in [(45.0, 0.0), (90.0, 150.0), (270.0, 50.0)] {
        let mut pulses =
            night(|settings| (settings.target_phase_deg, settings.latency_ms) = (target_deg, latency_ms));
        pulses.retain(Pulse::is_audible);
        assert!(pulses.len() > 20);
        assert!(gaps_s(&pulses).iter().all(|gap_s| *gap_s >= 0.5));
        let mean_deg = pulses.iter().map(true_phase_deg).sum::<f64>() / pulses.len() as f64;
        assert_abs_diff_eq!(mean_deg, f64::from(target_deg), epsilon = 20.0);
    }
}

#[test]
fn off_blocks_are_logged_and_silent() {
    let pulses = night(|settings| settings.protocol = Pattern::BLOCKS);
    let in_on_block = |pulse: &Pulse| (pulse.onset_s - 89.992) % 12.0 < 6.0;
    let with = |outcome| pulses.iter().filter(move |pulse| pulse.outcome == outcome);
    assert!(with(Outcome::Played).count() > 5 && with(Outcome::Played).all(in_on_block));
    assert!(with(Outcome::Withheld(Reason::Rest)).filter(|pulse| !in_on_block(pulse)).count() > 5);
}

#[test]
fn pairs_are_two_pulses_and_a_rest() {
    let gaps_s = gaps_s(&played_with(Pattern::PAIRS));
    assert!(gaps_s.len() > 10);
    for gaps_s in gaps_s.chunks_exact(2) {
        assert_abs_diff_eq!(gaps_s[0], 1.075, epsilon = 1e-5);
        assert!(gaps_s[1] >= 2.5);
    }
}

#[test]
fn a_train_ends_with_the_up_state() {
    let mut long = Pattern::TRAIN;
    long.pulses = 8;
    let pulses = played_with(long);
    let trains = pulses.iter().filter(|pulse| pulse.aim.is_some()).count();
    assert!(trains > 5 && (2 * trains..=5 * trains).contains(&pulses.len()));
    assert!(pulses.iter().all(|pulse| true_phase_deg(pulse) < 200.0));
}

#[test]
fn open_loop_keeps_time_and_ignores_phase() {
    let pulses = played_with(Pattern::OPEN_LOOP);
    assert!(pulses.len() > 40);
    gaps_s(&pulses).iter().for_each(|gap_s| assert_abs_diff_eq!(*gap_s, 5.0, epsilon = 1e-5));
}

#[test]
fn sham_decides_identically() {
    let real = night(|_| {});
    for (sham, audible) in [(Sham::Silent, 0), (Sham::AfterFive, 5)] {
        let pulses = night(|settings| settings.sham = sham);
        assert_eq!(pulses.iter().filter(|pulse| pulse.is_audible()).count(), audible);
        assert!(pulses.iter().filter(|pulse| pulse.is_delivered()).take(audible).all(Pulse::is_audible));
        let decisions = |pulses: &[Pulse]| -> Vec<_> {
            pulses.iter().map(|pulse| (pulse.onset_us, pulse.level, pulse.is_delivered())).collect()
        };
        assert_eq!(decisions(&pulses), decisions(&real));
    }
}

#[test]
fn an_unknown_name_lists_the_known_ones() {
    let error = "bursts".parse::<Pattern>().unwrap_err();
    assert_eq!(error.to_string(), "the protocols are continuous, blocks, pairs, train, open-loop");
}
