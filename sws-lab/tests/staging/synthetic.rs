use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_lab::{Eeg, Hypnogram, staging};
use sws_stage::{AnyStager, ModelStager, SlowWaveSleepDetector, Stage, StagerKind};

use crate::support::{Run, altered, headband_uv};

fn sleeper(config: SleeperConfig) -> (Eeg, Hypnogram) {
    let sleeper = Sleeper::new(config).unwrap();
    let (rate_hz, truth) = (sleeper.rate_hz(), sleeper.hypnogram());
    (Eeg::from_samples(sleeper.collect(), rate_hz).unwrap(), truth)
}

fn first_cycle() -> (Eeg, Hypnogram) {
    sleeper(SleeperConfig::default().duration_s(6000.0))
}

#[test]
fn amplitude_changes_neither_deep_sleep_nor_the_pulses() {
    let (eeg, _) = first_cycle();
    let counts = |gain: f64| {
        let run = Run::of(&altered(&eeg, |_, uv| gain * uv));
        (run.stages.iter().filter(|&&stage| stage == Stage::N3).count(), run.pulse_times_s.len())
    };
    let (deep_epochs, pulses) = counts(1.0);
    assert!(deep_epochs > 30 && pulses > 100, "{deep_epochs} epochs of N3, {pulses} pulses");
    for gain in [0.5, 0.7, 1.4, 2.0] {
        let scaled = counts(gain);
        assert!(scaled.0.abs_diff(deep_epochs) <= 2, "{scaled:?} at {gain}, against {deep_epochs}");
        assert!(scaled.1.abs_diff(pulses) <= pulses / 5, "{scaled:?} at {gain}, against {pulses}");
    }
}

#[test]
fn offset_drift_and_hum_cost_next_to_nothing() {
    let (eeg, truth) = first_cycle();
    let plain = Run::of(&eeg).figures(&eeg, &truth);
    let worn = Run::of(&altered(&eeg, |time_s, uv| uv + headband_uv(time_s))).figures(&eeg, &truth);
    assert!(plain["kappa"] > 0.7, "{plain:?}");
    assert!(worn["kappa"] > plain["kappa"] - 0.05, "{worn:?} against {plain:?}");
    assert!(worn["mean_abs_error_deg"] < plain["mean_abs_error_deg"] + 2.0, "{worn:?} against {plain:?}");
}

#[test]
fn flat_or_railed_input_never_opens_the_gate() {
    let (deep, _) = sleeper(SleeperConfig::default().duration_s(600.0).hold(Stage::N3));
    assert!(Run::of(&deep).gate_opened);
    let faults: [fn(f64, f64) -> f64; 5] = [
        |_, _| 0.0,
        |_, _| 50_000.0,
        |_, uv| 187_500_f64.copysign(uv),
        |_, uv| (uv + 187_490.0).min(187_500.0),
        |time_s, uv| if time_s % 30.0 < 10.0 { 0.0 } else { uv },
    ];
    for (index, fault) in faults.into_iter().enumerate() {
        let run = Run::of(&altered(&deep, fault));
        assert!(!run.gate_opened && run.stages == [Stage::Unknown; 20], "fault {index}: {run:?}");
    }
}

#[test]
fn only_deep_sleep_opens_the_gate() {
    for stage in Stage::SCORED {
        let (eeg, _) = sleeper(SleeperConfig::default().duration_s(1200.0).hold(stage));
        assert_eq!(Run::of(&eeg).gate_opened, stage == Stage::N3, "{stage}");
    }
}

#[test]
fn no_stager_uses_anything_after_its_epoch() {
    let (eeg, _) = sleeper(SleeperConfig::default().duration_s(600.0).hold(Stage::N3));
    let other_ending = altered(&eeg, |time_s, uv| if time_s < 300.0 { uv } else { 0.0 });
    for &kind in StagerKind::ALL {
        let [one, other] =
            [&eeg, &other_ending].map(|eeg| staging::stage(eeg, AnyStager::new(kind)).unwrap());
        assert_eq!(one[..10], other[..10], "{kind}");
        assert_ne!(one[10..], other[10..], "{kind}");
    }
}

#[test]
fn the_sample_rate_hardly_changes_a_stage() {
    let stages_at = |rate_hz| {
        let (eeg, _) = sleeper(SleeperConfig::default().duration_s(3000.0).rate_hz(rate_hz));
        staging::stage(&eeg, ModelStager::default()).unwrap()
    };
    let usual = stages_at(250.0);
    for rate_hz in [100.0, 128.0, 500.0] {
        let same = stages_at(rate_hz).iter().zip(&usual).filter(|(a, b)| a.stage == b.stage).count();
        assert!(same >= 95, "{same} of 100 at {rate_hz} Hz");
    }
}

#[test]
fn the_detector_finds_deep_sleep_without_a_model() {
    let (eeg, truth) = first_cycle();
    let scores = staging::stage(&eeg, SlowWaveSleepDetector::new()).unwrap();
    let pairs = scores.iter().zip(truth.stages());
    let found: Vec<Stage> = pairs.filter(|(score, _)| score.stage == Stage::N3).map(|pair| *pair.1).collect();
    let deep = |stages: &[Stage]| stages.iter().filter(|&&stage| stage == Stage::N3).count();
    assert!(10 * deep(&found) >= 8 * deep(truth.stages()), "{found:?}");
    assert!(found.iter().all(|stage| matches!(stage, Stage::N2 | Stage::N3)), "{found:?}");
}
