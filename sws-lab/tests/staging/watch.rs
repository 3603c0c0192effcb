//! The fast watch in the loop, on the synthetic sleeper.

use std::f64::consts::TAU;

use sws_dsp::phase::Estimator;
use sws_dsp::quality::Quality;
use sws_lab::Hypnogram;
use sws_lab::replay::HypnogramStager;
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_stage::watch::Watch;
use sws_stage::{ModelError, ModelStager, Stage, Stager};
use sws_stim::{ClosedLoop, Event, PatternPlayer, Reason, SampleRate, Settings, WatchMode};

const RATE: SampleRate = SampleRate::HZ_100;
const WAKES_AT_S: f64 = 301.0;

fn held(stage: Stage, duration_s: f64) -> Sleeper {
    let config = SleeperConfig::default().rate_hz(100.0).duration_s(duration_s).artefacts(false);
    Sleeper::new(config.hold(stage)).unwrap()
}

/// Deep sleep, and then a minute of wake in a rocking chair.
fn waking() -> Vec<f32> {
    let rocking_uv = |n: usize| (80.0 * (TAU * 0.8 * n as f64 / 100.0).sin()) as f32;
    let awake = held(Stage::Wake, 60.0).enumerate().map(|(n, uv)| 0.5 * uv + rocking_uv(n));
    held(Stage::N3, WAKES_AT_S).chain(awake).collect()
}

/// When the last pulse was played, and whether the watch was named as a cause of silence.
fn outcome(stager: impl Stager, change: impl FnOnce(&mut Settings)) -> (f64, bool) {
    let mut settings = Settings::default();
    settings.limits.arousal_pause_s = 5.0;
    change(&mut settings);
    let (estimator, protocol) =
        (Estimator::new(settings.estimator, RATE), PatternPlayer::new(settings.protocol));
    let mut closed_loop = ClosedLoop::with_parts(RATE, settings, estimator, stager, protocol).unwrap();
    let (mut last_pulse_s, mut named) = (0.0, false);
    // Waking activity is filtered down, so that the arousal detector leaves the watch to act alone.
    let mut smooth_uv = 0.0;
    for (n, uv) in waking().into_iter().enumerate() {
        smooth_uv += if n as f64 > 100.0 * WAKES_AT_S { 0.4 } else { 1.0 } * (uv - smooth_uv);
        closed_loop.push(smooth_uv, |event| match event {
            Event::Pulse(pulse) if pulse.is_audible() => last_pulse_s = pulse.onset_s,
            Event::Hold { reason: Some(Reason::NotAsleep), .. } => named = true,
            _ => {}
        });
    }
    (last_pulse_s, named)
}

fn always_deep() -> HypnogramStager {
    HypnogramStager::new(&Hypnogram::new(vec![Stage::N3; 20]))
}

#[test]
fn it_stops_the_sound_within_seconds_of_waking_and_says_so() {
    let outcomes = [
        outcome(ModelStager::default(), |_| {}),
        outcome(always_deep(), |settings| settings.gate.watch = WatchMode::On),
        outcome(always_deep(), |settings| (settings.gate.watch, settings.gate.epochs) = (WatchMode::On, 0)),
    ];
    for (last_pulse_s, named) in outcomes {
        assert!((WAKES_AT_S - 40.0..WAKES_AT_S + 10.0).contains(&last_pulse_s) && named, "{outcomes:?}");
    }
}

#[test]
fn it_is_off_with_given_stages_or_an_open_gate_or_when_told() {
    let outcomes = [
        outcome(always_deep(), |_| {}),
        outcome(ModelStager::default(), |settings| settings.gate.epochs = 0),
    ];
    for (last_pulse_s, named) in outcomes {
        assert!(last_pulse_s > WAKES_AT_S + 10.0 && !named, "{outcomes:?}");
    }
    let (_, named) = outcome(ModelStager::default(), |settings| settings.gate.watch = WatchMode::Off);
    assert!(!named);
}

#[test]
fn gain_and_polarity_change_no_verdict() {
    let verdicts = |gain: f32| -> Vec<bool> {
        let mut watch = Watch::default();
        waking().into_iter().map(|uv| watch.push(gain * uv, Quality::Good)).collect()
    };
    let plain = verdicts(1.0);
    assert!(plain.contains(&true));
    assert!([-1.0, 0.25, 8.0].into_iter().all(|gain| verdicts(gain) == plain));
}

#[test]
fn it_never_agrees_through_a_fault_and_comes_back_after_any() {
    let faults =
        [(0.0, Quality::Good), (f32::NAN, Quality::Good), (3e30, Quality::Good), (1.0, Quality::Gap)];
    for (factor, quality) in faults {
        let (mut watch, eeg) = (Watch::default(), held(Stage::N3, 100.0).collect::<Vec<_>>());
        let mut run = |part: &[f32], factor: f32, quality: Quality| -> Vec<bool> {
            part.iter().map(|uv| watch.push(factor * uv, quality)).collect()
        };
        assert_eq!(run(&eeg[..4000], 1.0, Quality::Good).last(), Some(&true));
        assert!(!run(&eeg[4000..6000], factor, quality)[300..].contains(&true), "{factor} {quality}");
        assert_eq!(run(&eeg[6000..], 1.0, Quality::Good).last(), Some(&true), "{factor} {quality}");
    }
}

#[test]
fn a_model_of_another_kind_is_refused() {
    assert!(Watch::from_bytes(Watch::built_in_bytes()).is_ok());
    assert!(matches!(Watch::from_bytes(ModelStager::built_in_bytes()), Err(ModelError::Kind(_))));
}

/// The pulses after deep sleep gains tones of these frequencies and one size, and whether sweat was named.
fn under_tones(tones_hz: &[f64], size_uv: f64) -> (usize, bool) {
    let mut closed_loop = ClosedLoop::new(RATE, Settings::default()).unwrap();
    let (mut pulses, mut named) = (0, false);
    for (n, uv) in held(Stage::N3, 480.0).enumerate() {
        let since_s = (n as f64 / 100.0 - 300.0).max(0.0);
        let added_uv: f64 = tones_hz.iter().map(|hz| size_uv * (TAU * hz * since_s).sin()).sum();
        closed_loop.push(uv + added_uv as f32, |event| match event {
            Event::Pulse(pulse) if pulse.is_audible() && since_s > 10.0 => pulses += 1,
            Event::Hold { reason: Some(Reason::Sweat), .. } => named = true,
            _ => {}
        });
    }
    (pulses, named)
}

#[test]
fn sweat_in_deep_sleep_stops_the_sound_and_is_named_but_breathing_is_not() {
    assert_eq!(under_tones(&[0.27, 0.38, 0.61], 110.0), (0, true));
    assert!(matches!(under_tones(&[0.25], 50.0), (10.., false)));
}
