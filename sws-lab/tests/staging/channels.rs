//! Derivations and fallbacks, on the synthetic sleeper.

use std::f32::consts::TAU;

use sws_lab::montage::Followed;
use sws_lab::replay::{Replay, Replayer};
use sws_lab::score::TrueWave;
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_lab::{Eeg, Hypnogram};
use sws_stim::{Relation, Stage};

const RATE_HZ: usize = 100;

fn sleep_uv(stage: Stage, seconds: usize, seed: u64) -> Vec<f32> {
    let config = SleeperConfig::default().duration_s(seconds as f64).rate_hz(RATE_HZ as f64);
    Sleeper::new(config.hold(stage).artefacts(false).seed(seed)).unwrap().collect()
}

/// Two frontal leads: mostly the same waves, and some of their own.
fn two_leads(seconds: usize) -> [Vec<f32>; 2] {
    let shared_uv = sleep_uv(Stage::N3, seconds, 1);
    [2, 3].map(|seed| {
        let own_uv = sleep_uv(Stage::N2, seconds, seed);
        shared_uv.iter().zip(own_uv).map(|(shared, own)| shared + 0.2 * own).collect()
    })
}

fn during(lead_uv: &mut [f32], from_s: usize, to_s: usize) -> &mut [f32] {
    &mut lead_uv[from_s * RATE_HZ..to_s * RATE_HZ]
}

fn add_sweat(lead_uv: &mut [f32]) {
    for (sample, uv) in lead_uv.iter_mut().enumerate() {
        let time_s = sample as f32 / RATE_HZ as f32;
        *uv += [0.23, 0.37, 0.52].map(|hz| 110.0 * (TAU * hz * time_s).sin()).iter().sum::<f32>();
    }
}

fn eeg(label: &str, uv: &[f32]) -> Eeg {
    Eeg::from_samples_with_gaps(uv.to_vec(), RATE_HZ as f64).unwrap().described(label, None)
}

fn follow(leads: &[Vec<f32>]) -> Followed {
    let eegs: Vec<Eeg> = ["F3", "F4", "Cz"].iter().zip(leads).map(|(label, uv)| eeg(label, uv)).collect();
    Followed::among(&eegs).unwrap()
}

fn moves(followed: &Followed) -> Vec<(f64, &str, &str)> {
    let moves = followed.history.moves.iter();
    moves.map(|(time_s, moved)| (*time_s, moved.label.as_str(), moved.cause.as_str())).collect()
}

fn replay(followed: &Followed) -> Replay {
    let stages = Hypnogram::new(vec![Stage::N3; followed.eeg.duration_s() as usize / 30]);
    Replayer::default().hypnogram(stages).channels(followed.history.clone()).run(&followed.eeg).unwrap()
}

fn errors_deg(replay: &Replay, clean_uv: &[f32]) -> Vec<f64> {
    let wave = TrueWave::of(&eeg("F3", clean_uv)).unwrap();
    let error_deg = |time_s| ((wave.at(time_s).phase_deg - 45.0 + 540.0) % 360.0 - 180.0).abs();
    replay.pulse_times_s().into_iter().map(error_deg).collect()
}

#[test]
fn sweat_on_one_lead_moves_the_loop_once_and_back_and_costs_few_pulses() {
    let clean = two_leads(1200);
    let mut leads = clean.clone();
    add_sweat(during(&mut leads[0], 200, 700));
    let (on_clean, followed) = (follow(&clean), follow(&leads));
    assert_eq!(moves(&on_clean), []);
    let [(away_s, "F4", "sweat"), (back_s, "F3", "recovered")] = moves(&followed)[..] else {
        panic!("{:?}", moves(&followed))
    };
    assert!((200.0..212.0).contains(&away_s) && (1000.0..1030.0).contains(&back_s), "{away_s} {back_s}");
    assert_eq!(followed.history.moves[0].1.relation, Relation::Same);
    assert!((followed.history.usable[0].1 - 0.58).abs() < 0.05 && followed.history.usable[1].1 > 0.97);

    let [before, after] = [on_clean, followed].map(|followed| errors_deg(&replay(&followed), &clean[0]));
    let mean = |errors: &[f64]| errors.iter().sum::<f64>() / errors.len() as f64;
    assert!(after.len() as f64 > 0.9 * before.len() as f64 && mean(&after) < mean(&before) + 3.0);
}

#[test]
fn each_kind_of_lost_lead_is_left_within_seconds() {
    for (uv, cause) in [(0.0, "flat"), (187_500.0, "railed"), (f32::NAN, "gap")] {
        let mut leads = two_leads(60);
        during(&mut leads[0], 30, 60).fill(uv);
        let followed = follow(&leads);
        assert!(
            matches!(moves(&followed)[..], [(30.0..33.0, "F4", found)] if found == cause),
            "{:?}",
            moves(&followed)
        );
    }
}

#[test]
fn what_spoils_every_lead_moves_nothing() {
    let mut leads = two_leads(400);
    for lead_uv in &mut leads {
        add_sweat(during(lead_uv, 100, 200));
        during(lead_uv, 250, 300).fill(f32::NAN);
    }
    assert_eq!(moves(&follow(&leads)), []);
}

#[test]
fn a_lead_that_fails_on_and_off_is_not_gone_back_to() {
    let mut leads = two_leads(1500);
    (1..12).for_each(|bout| during(&mut leads[0], 120 * bout, 120 * bout + 20).fill(0.0));
    assert_eq!(moves(&follow(&leads)).len(), 1);
}

#[test]
fn a_dead_fallback_is_passed_over_and_never_draws_the_loop() {
    let [mut first, third] = two_leads(400);
    let hiss_uv: Vec<f32> = (0..first.len()).map(|sample| (sample * sample % 1009) as f32 / 250.0).collect();
    assert_eq!(moves(&follow(&[first.clone(), hiss_uv.clone()])), []);
    add_sweat(during(&mut first, 200, 400));
    assert!(matches!(moves(&follow(&[first, hiss_uv, third]))[..], [(_, "Cz", "sweat")]));
}

#[test]
fn a_fallback_that_is_upside_down_gets_no_pulse() {
    let [mut first, second] = two_leads(500);
    during(&mut first, 300, 500).fill(0.0);
    let followed = follow(&[first, second.iter().map(|uv| -uv).collect()]);
    assert_eq!(followed.history.moves[0].1.relation, Relation::Opposite);
    let times_s = replay(&followed).pulse_times_s();
    assert!(times_s.len() > 20 && times_s.iter().all(|time_s| *time_s < 301.0));
}
