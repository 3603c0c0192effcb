//! A stand-alone night on a derivation, and its fallback.

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{DeviceEvent, EventKind, MoveCause, PulseOutcome, Refusal};
use sws_simulator::Headband;
use sws_stim::{Derivation, Stage};

use crate::support::*;

fn night_alone(mut headband: Headband, night: &NightSettings) -> Vec<DeviceEvent> {
    set_settings(&mut headband, night).unwrap();
    headband.run(seconds(1.0));
    headband.restart();
    assert_eq!(get_settings(&mut headband), *night);
    headband.press_button(seconds(2.1));
    headband.run(seconds(240.0));
    headband.press_button(seconds(2.1));
    download_log(&mut headband)
}

fn played_s(log: &[DeviceEvent]) -> Vec<f64> {
    pulses(log, PulseOutcome::Played)
}

fn share_near(times_s: &[f64], others_s: &[f64]) -> f64 {
    let is_near = |time_s: &&f64| others_s.iter().any(|other_s| (*time_s - other_s).abs() < 0.03);
    times_s.iter().filter(is_near).count() as f64 / times_s.len() as f64
}

#[test]
fn a_derivation_takes_away_what_its_channels_share() {
    let plain_s = played_s(&night_alone(in_deep_sleep(), &on_the_bench()));
    let frames = sleeper(Stage::N3).enumerate().map(|(sample, uv)| {
        let shared_uv = 300.0 * (sample as f32 * 0.017).sin();
        std::array::from_fn(|channel| if channel == 2 { uv + shared_uv } else { shared_uv })
    });
    let mut night = on_the_bench();
    night.derivation = Derivation::new([2], [0, 3]).ok();
    let derived_s = played_s(&night_alone(headband(frames), &night));
    assert!(plain_s.len() > 20 && share_near(&plain_s, &derived_s) > 0.9, "{plain_s:?} {derived_s:?}");
}

#[test]
fn it_moves_to_the_fallback_when_the_channel_goes_flat_and_plays_on() {
    let frames = sleeper(Stage::N3).enumerate().map(|(sample, uv)| {
        std::array::from_fn(|channel| if channel == 1 || sample < 100 * 250 { uv } else { 0.0 })
    });
    let mut night = on_the_bench();
    night.fallback = Some(Derivation::single(1));
    let log = night_alone(headband(frames), &night);

    let moves: Vec<_> = log.iter().filter(|event| matches!(event.kind, EventKind::Channel { .. })).collect();
    let [moved] = moves[..] else { panic!("{moves:?}") };
    assert_eq!(moved.kind, EventKind::Channel { derivation: 1, cause: MoveCause::BadSignal });
    let moved_s = f64::from(moved.sample) / 250.0;
    assert!((90.0..103.0).contains(&moved_s), "{moved_s}");
    let later_s: Vec<f64> = played_s(&log).into_iter().filter(|time_s| *time_s > moved_s).collect();
    assert!(later_s.len() > 10 && later_s[0] > moved_s + 6.0, "{later_s:?}");
}

#[test]
fn a_channel_that_the_converter_lacks_is_refused() {
    let mut night = on_the_bench();
    night.fallback = Derivation::new([0], [8]).ok();
    let refusal = set_settings(&mut in_deep_sleep(), &night).unwrap_err();
    assert!(Refusal::setting_position(refusal).is_some());
}
