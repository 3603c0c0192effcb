//! The host's session with the real firmware.

use std::sync::mpsc::channel;
use std::time::Duration;

use sws_ble_proto::{Acquisition, Command, EventKind, Mode, PulseOutcome, Refusal, log};
use sws_simulator::{Headband, SerialProtocol};

use super::harness::{Harness, gaps, shift_of, simulated};
use crate::session::RemoteCall;
use crate::{Error, LinkEvent, Options, Protocol};

fn harness(options: Options) -> Harness<Headband> {
    Harness::new(simulated(SerialProtocol::Native), Protocol::Native, options)
}

fn streaming(options: Options) -> Harness<Headband> {
    let mut harness = harness(options);
    harness.open().unwrap();
    harness.run_s(2.0);
    harness
}

fn mode(harness: &Harness<Headband>) -> Option<Mode> {
    harness
        .events
        .iter()
        .rev()
        .find_map(|event| if let LinkEvent::Status(status) = event { Some(status.mode) } else { None })
}

#[test]
fn at_ten_percent_loss_the_recording_is_whole_to_its_last_sample() {
    let mut harness = harness(Options::default().channels(4));
    harness.loss = 0.1;
    assert_eq!(harness.open().unwrap().channels, 4);
    harness.run_s(30.0);
    harness.close();
    assert!(gaps(&harness.live).len() > 30);
    assert_eq!((gaps(&harness.record), harness.losses()), (vec![], vec![]));
    assert_eq!(shift_of(&harness.record), shift_of(&harness.live));
    assert!(harness.record.last().unwrap().end_index() >= harness.live.last().unwrap().end_index());
    assert_eq!(mode(&harness), Some(Mode::Idle));
}

#[test]
fn a_quiet_link_is_lost_once_and_its_samples_keep_their_places() {
    for (quiet_s, is_repaired) in [(4.0, true), (30.0, false)] {
        let mut harness = streaming(Options::default());
        harness.loss = 1.0;
        harness.run_s(quiet_s);
        assert!(harness.request(Command::CancelPulses).is_err());
        harness.loss = 0.0;
        harness.run_s(5.0);
        assert_eq!((harness.losses(), harness.changes.len()), (vec![Error::NoAnswer], 3));
        assert!(gaps(&harness.live)[0] as f64 >= 250.0 * quiet_s);
        assert_eq!(gaps(&harness.record).is_empty(), is_repaired, "{:?}", gaps(&harness.record));
        assert_eq!(shift_of(&harness.record), shift_of(&harness.live));
    }
}

#[test]
fn after_a_restart_the_indices_go_on_by_the_time_that_passed() {
    let mut harness = streaming(Options::default());
    let (before, began) = (harness.live.len(), harness.device.now());
    harness.device.restart();
    harness.now_us += (harness.device.now() - began).as_micros() as u64;
    harness.run_s(8.0);
    assert_eq!((harness.losses().len(), gaps(&harness.live).len(), gaps(&harness.record).len()), (1, 1, 1));
    assert!((shift_of(&harness.live[..before]) - shift_of(&harness.live[before..])).abs() <= 2);
}

#[test]
fn another_headband_in_its_place_gives_nothing_and_gets_nothing_until_the_first_is_back() {
    let mut harness = streaming(Options::default());
    let mut other = simulated(SerialProtocol::Native);
    other.request(Command::SetMode(Mode::Streaming)).unwrap();
    other.request(Command::SendSamples(true)).unwrap();
    harness.loss = 1.0;
    harness.run_s(3.0);
    let first = std::mem::replace(&mut harness.device, other);
    let samples = harness.live.len();
    (harness.loss, harness.events) = (0.0, Vec::new());
    harness.run_s(5.0);
    assert_eq!(harness.request(Command::TestAlarm), Err(Error::Replaced));
    assert_eq!((harness.live.len(), harness.events.len(), harness.changes.len()), (samples, 0, 2));

    harness.device = first;
    harness.run_s(5.0);
    assert_eq!(harness.changes[2], harness.changes[0]);
    assert!(harness.live.len() > samples && harness.warnings().is_empty());
}

#[test]
fn microvolts_stay_the_same_when_the_gain_is_changed_under_the_link() {
    let mut harness = streaming(Options::default());
    let (before, acquisition) = (harness.live.len(), Acquisition { gain: 8, ..Acquisition::default() });
    let faster = Acquisition { rate_hz: 500, ..acquisition };
    assert_eq!(harness.request(Command::SetAcquisition(faster)), Err(Error::Refused(Refusal::Invalid)));
    harness.request(Command::SetAcquisition(acquisition)).unwrap();
    harness.run_s(6.0);
    assert_eq!(harness.losses(), [Error::Interrupted]);
    assert_eq!(harness.changes[0], harness.changes[2]);
    let after = &harness.live[before + 2..];
    assert!((shift_of(&harness.live[..before]) - shift_of(after)).abs() <= 2);
}

#[test]
fn a_fresh_host_scales_by_the_gain_that_the_device_has() {
    let mut first = streaming(Options::default().gain(8));
    first.run_s(1.0);
    let mut second = Harness::new(first.device, Protocol::Native, Options::default());
    assert!((second.open().unwrap().full_scale_uv - 562_500.0).abs() < 1.0);
    second.run_s(2.0);
    assert!(shift_of(&second.live) >= 750);
}

#[test]
fn settings_that_the_device_lacks_are_named() {
    let refusal = harness(Options::default().rate_hz(500)).open().unwrap_err();
    assert!(refusal.to_string().contains("500 Hz"), "{refusal}");
}

#[test]
fn twenty_commands_a_second_cost_no_sample_and_run_once_each() {
    let mut harness = streaming(Options::default());
    for code in 0..100 {
        harness.call(RemoteCall::Command(Command::Marker { code }, None));
        harness.run_s(0.05);
    }
    let codes = harness.events.iter().filter_map(|event| match event {
        LinkEvent::Device { kind: EventKind::Marker { code }, .. } => Some(*code),
        _ => None,
    });
    assert_eq!(codes.collect::<Vec<_>>(), Vec::from_iter(0..100));
    assert_eq!((gaps(&harness.live), shift_of(&harness.live)), (vec![], shift_of(&harness.record)));
}

#[test]
fn a_pulse_sounds_at_its_sample_and_a_late_one_not_at_all() {
    let mut harness = streaming(Options::default());
    let (now, offset) = (harness.live.last().unwrap().end_index(), Duration::from_millis(1));
    harness.call(RemoteCall::Pulse { index: now - 5, offset, level: 0.2 });
    harness.call(RemoteCall::Pulse { index: now + 100, offset, level: 0.2 });
    harness.run_s(2.0);
    let is_late =
        |event: &LinkEvent| matches!(event, LinkEvent::Failed { error: Error::Refused(Refusal::Late), .. });
    assert_eq!(harness.events.iter().filter(|event| is_late(event)).count(), 1);
    let played = harness.events.iter().filter_map(|event| match event {
        LinkEvent::Device { index, kind: EventKind::Pulse { outcome: PulseOutcome::Played, .. } } => {
            Some(*index)
        }
        _ => None,
    });
    assert_eq!((played.collect::<Vec<_>>(), harness.device.sounds().len()), (vec![now + 100], 1));
}

#[test]
fn an_impedance_check_gives_each_electrode() {
    let mut harness = streaming(Options::default().channels(3));
    harness
        .device
        .change_electrodes(|board| board.electrode_kohm[1..3].copy_from_slice(&[51.0, f32::INFINITY]));
    harness.run_s(1.0);
    let kohm = harness.impedance_kohm();
    assert!(kohm[0] < 20.0 && (kohm[1] - kohm[0] - 46.0).abs() < 3.0 && kohm[2].is_infinite(), "{kohm:?}");
}

#[test]
fn a_night_alone_is_not_ended_by_a_link() {
    for (options, refusal) in
        [(Options::default(), Some(Error::Standalone)), (Options::default().without_samples(), None)]
    {
        let mut harness = harness(options);
        harness.device.request(Command::SetMode(Mode::Standalone)).unwrap();
        assert_eq!(harness.open().err(), refusal);
        harness.close();
        assert_eq!(harness.device.request(Command::EraseLog), Err(Refusal::Busy));
    }
}

#[test]
fn a_download_gets_every_event_once_through_loss_and_a_reconnection() {
    let mut harness = harness(Options::default().without_samples());
    harness.device.request(Command::SetMode(Mode::Standalone)).unwrap();
    harness.device.run(Duration::from_secs(1));
    for code in 0..1000 {
        harness.device.request(Command::Marker { code }).unwrap();
    }
    harness.device.request(Command::SetMode(Mode::Idle)).unwrap();
    harness.open().unwrap();
    let (chunks, arrived) = channel();
    harness.call(RemoteCall::ReadLog { from: 0, chunks });
    for (loss, seconds) in [(0.2, 0.1), (1.0, 3.0), (0.2, 30.0)] {
        harness.loss = loss;
        harness.run_s(seconds);
    }
    let answers: Vec<_> = arrived.try_iter().map(Result::unwrap).collect();
    let events = answers.iter().flatten().flat_map(|chunk| log::events(&chunk.data));
    let codes = events.filter_map(|event| {
        if let EventKind::Marker { code } = event.unwrap().kind { Some(code) } else { None }
    });
    assert_eq!(codes.collect::<Vec<_>>(), Vec::from_iter(0..1000));
    assert_eq!((answers.last(), harness.losses().is_empty()), (Some(&None), false));
}
