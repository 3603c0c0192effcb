//! What the monitor makes of bad signal and of arousals, whatever its stager says.

use std::f32::consts::TAU;

use sws_dsp::SampleRate;
use sws_stage::monitor::{Monitor, Observation};
use sws_stage::{Score, Stage, Stager};

const RATE_HZ: usize = 250;

/// Calls everything deep sleep, even what it was told is unusable.
struct AlwaysDeep;

impl Stager for AlwaysDeep {
    fn push(&mut self, _uv: f32) {}

    fn end_epoch(&mut self, _usable: bool) -> Score {
        Score::certain(Stage::N3)
    }
}

fn tones(time_s: f32, parts: &[(f32, f32)]) -> f32 {
    parts.iter().map(|(hz, uv)| uv * (TAU * hz * time_s).sin()).sum()
}

fn sleep_uv(time_s: f32) -> f32 {
    tones(time_s, &[(0.8, 60.0), (5.3, 8.0), (9.7, 3.0), (23.0, 1.5), (31.0, 1.0)])
}

fn observe(duration_s: usize, uv_at: impl Fn(f32) -> f32) -> Vec<Observation> {
    let mut monitor = Monitor::new(SampleRate::HZ_250, AlwaysDeep);
    (0..duration_s * RATE_HZ).map(|n| monitor.push(uv_at(n as f32 / RATE_HZ as f32))).collect()
}

#[test]
fn bad_signal_is_never_deep_sleep() {
    type Signal = fn(f32) -> f32;
    let faults: [(&str, Signal); 4] = [
        ("flat", |_| 12.0),
        ("railed", |_| 187_500.0),
        ("missing", |_| f32::NAN),
        ("moving", |time_s| tones(time_s, &[(1.1, 1500.0), (27.0, 200.0)])),
    ];
    for (name, fault) in faults {
        let night = observe(120, |t| if (62.0..80.0).contains(&t) { fault(t) } else { sleep_uv(t) });
        let stages: Vec<_> = night.iter().filter_map(|seen| Some(seen.epoch?.score.stage)).collect();
        assert_eq!(stages, [Stage::N3, Stage::N3, Stage::Unknown, Stage::N3], "{name}");
    }
}

#[test]
fn an_arousal_shows_within_a_second_at_any_gain() {
    for (gain, hz, uv) in [(0.5, 10.0, 15.0), (1.0, 25.0, 8.0), (2.0, 10.0, 15.0), (2.0, 25.0, 8.0)] {
        let aroused = |t: f32| if (60.0..65.0).contains(&t) { tones(t, &[(hz, uv)]) } else { 0.0 };
        let night = observe(75, |t| gain * (sleep_uv(t) + aroused(t)));
        let first = night.iter().position(|seen| seen.arousal).unwrap();
        assert!((60 * RATE_HZ..61 * RATE_HZ).contains(&first), "{hz} Hz at a gain of {gain}: sample {first}");
        assert!(!night[70 * RATE_HZ..].iter().any(|seen| seen.arousal));
    }
}

#[test]
fn a_spindle_is_no_arousal() {
    let spindle = |t: f32| tones(t, &[(13.5, 25.0)]) * (-(t - 60.0).powi(2) / 0.2).exp();
    assert!(!observe(70, |t| sleep_uv(t) + spindle(t)).iter().any(|seen| seen.arousal));
}

#[test]
fn alpha_that_comes_with_a_k_complex_is_no_arousal() {
    let burst = |t: f32| tones(t, &[(10.0, 20.0), (3.5, 30.0)]) * (-(t - 60.0).powi(2) / 0.5).exp();
    assert!(!observe(70, |t| sleep_uv(t) + burst(t)).iter().any(|seen| seen.arousal));
}

#[test]
fn alpha_and_beta_that_rise_together_are_an_arousal_though_neither_would_be_alone() {
    let aroused_by = |rhythms: &[(f32, f32)]| {
        let added = |t: f32| if t > 60.0 { tones(t, rhythms) } else { 0.0 };
        observe(65, |t| sleep_uv(t) + added(t)).iter().any(|seen| seen.arousal)
    };
    let (alpha, beta) = ((9.0, 7.0), (27.0, 2.6));
    assert!(!aroused_by(&[alpha]) && !aroused_by(&[beta]));
    assert!(aroused_by(&[alpha, beta]));
}
