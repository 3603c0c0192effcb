use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sws_stim::{ClosedLoop, EstimatorKind, Event, SampleRate, Settings};

use crate::support::*;

#[test]
fn no_pulse_depends_on_a_sample_later_than_its_onset_less_the_latency() {
    let eeg = deep_sleep(150.0);
    for estimator in EstimatorKind::ALL.iter().copied() {
        let make =
            || deep_sleep_loop(|settings| (settings.estimator, settings.latency_ms) = (estimator, 150.0));
        let whole = played(&run(&mut make(), &eeg));
        assert!(whole.len() >= 3, "{estimator} played {}", whole.len());
        for (i, pulse) in whole.iter().enumerate().take(3) {
            let mut changed = eeg.clone();
            changed[sample(pulse.onset_s - 0.15 + 1e-9) + 1..].iter_mut().for_each(|uv| *uv = 40_000.0 - *uv);
            assert_eq!(played(&run(&mut make(), &changed))[..=i], whole[..=i]);
        }
    }
}

#[test]
fn an_epoch_is_scored_by_its_last_sample_at_any_rate() {
    for hz in [100.0, 128.0, 199.2, 250.0, 2000.0] {
        let mut closed_loop = ClosedLoop::new(SampleRate::from_hz(hz).unwrap(), Settings::default()).unwrap();
        let mut scored_at_s = Vec::new();
        for n in 0..(90.0 * hz).round() as u32 {
            closed_loop.push(0.0, |event| {
                scored_at_s.extend(matches!(event, Event::Epoch(_)).then_some(f64::from(n) / hz));
            });
        }
        assert_eq!(scored_at_s.len(), 3);
        assert!((1..).zip(scored_at_s).all(|(n, s)| (0.0..0.011).contains(&(30.0 * f64::from(n) - s))));
    }
}

#[test]
fn chunk_size_changes_nothing_even_in_a_gap() {
    let eeg = deep_sleep(200.0);
    let in_chunks = |size: usize| {
        let mut closed_loop = deep_sleep_loop(|_| {});
        let mut events: Vec<Event> =
            eeg[..30_000].chunks(size).flat_map(|chunk| run(&mut closed_loop, chunk)).collect();
        eeg[30_000..31_000]
            .chunks(size)
            .for_each(|lost| closed_loop.skip(lost.len() as u64, |event| events.push(event)));
        events.extend(eeg[31_000..].chunks(size).flat_map(|chunk| run(&mut closed_loop, chunk)));
        events
    };
    let whole = in_chunks(eeg.len());
    assert!(played(&whole).len() > 10);
    for size in [1, 4, 125, 7501] {
        assert_eq!(in_chunks(size), whole);
    }
}

#[test]
fn a_reversed_montage_gives_the_same_night_once_inverted() {
    let eeg = deep_sleep(150.0);
    let reversed: Vec<f32> = eeg.iter().map(|uv| -uv).collect();
    assert_eq!(
        run(&mut deep_sleep_loop(|settings| settings.invert = true), &reversed),
        run(&mut deep_sleep_loop(|_| {}), &eeg)
    );
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_loop_recovers_from_any_bits(bits in prop::collection::vec(any::<u32>(), 1..600), kind in 0..EstimatorKind::ALL.len()) {
        let mut settings = Settings::default();
        (settings.estimator, settings.gate.epochs) = (EstimatorKind::ALL[kind], 0);
        let mut closed_loop = ClosedLoop::new(RATE, settings).unwrap();
        let mut events = Vec::new();
        for uv in bits.into_iter().map(f32::from_bits).chain(deep_sleep(240.0)) {
            closed_loop.push(uv, |event| events.push(event));
        }
        let played = played(&events);
        prop_assert!(played.iter().all(|pulse| pulse.onset_s > 3.0 && (0.0..=0.25).contains(&pulse.level)));
        prop_assert!(played.len() > 3, "{:?}", events.last());
    }
}
