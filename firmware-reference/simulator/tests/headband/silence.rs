//! A stand-alone night says why it is silent.

use std::collections::BTreeMap;

use sws_ble_proto::{Command, DeviceEvent, EventKind, Mode, PolarityVerdict, PulseOutcome};
use sws_simulator::Headband;
use sws_stim::{PolarityAction, Reason, Stage};

use crate::support::*;

fn silence(headband: &mut Headband) -> Option<Reason> {
    status(headband).closed_loop.unwrap().silence.map(|code| code.reason().unwrap())
}

/// The samples of silence in the log, by cause.
fn totals(log: &[DeviceEvent]) -> BTreeMap<Reason, u32> {
    let mut totals = BTreeMap::new();
    for event in log {
        let EventKind::Silence { causes, .. } = &event.kind else { continue };
        for cause in causes {
            *totals.entry(cause.reason.reason().unwrap()).or_default() += u32::from(cause.samples);
        }
    }
    totals
}

#[test]
fn the_status_names_the_cause_in_a_stand_alone_night_only() {
    let mut headband = in_deep_sleep();
    assert_eq!(status(&mut headband).closed_loop, None);
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    headband.run(seconds(20.0));
    assert_eq!(silence(&mut headband), Some(Reason::GateShut));
    headband.change_electrodes(|board| board.electrode_kohm[0] = 200.0);
    headband.run(seconds(3.0));
    assert_eq!(silence(&mut headband), Some(Reason::BadSignal));
    headband.request(Command::SetPaused(true)).unwrap();
    headband.run(seconds(0.1));
    assert_eq!(silence(&mut headband), Some(Reason::Paused));
    headband.request(Command::SetMode(Mode::Streaming)).unwrap();
    assert_eq!(status(&mut headband).closed_loop, None);
}

#[test]
fn the_logs_totals_are_the_holds_that_were_sent_to_the_sample() {
    let (mut headband, mut night) = (in_deep_sleep(), on_the_bench());
    (night.closed_loop.limits.pulses_per_minute, night.closed_loop.limits.pulses_per_night) = (5, 12);
    set_settings(&mut headband, &night).unwrap();
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    for (paused, duration_s) in [(false, 40.0), (true, 12.0), (false, 200.0)] {
        headband.request(Command::SetPaused(paused)).unwrap();
        headband.run(seconds(duration_s));
    }
    let sent = events(&mut headband);
    let last_epoch = sent.iter().rfind(|event| matches!(event.kind, EventKind::Stage { .. }));
    let mut until = last_epoch.unwrap().sample + 1;
    let mut expected = BTreeMap::new();
    for event in sent.iter().rev() {
        let EventKind::Hold(code) = event.kind else { continue };
        if let Some(code) = code.filter(|_| event.sample < until) {
            *expected.entry(code.reason().unwrap()).or_default() += until - event.sample;
        }
        until = until.min(event.sample);
    }

    let log = download_log(&mut headband);
    assert_eq!(totals(&log), expected);
    assert!(expected[&Reason::Paused].abs_diff(3000) <= 1);
    assert!(expected.contains_key(&Reason::MinuteLimit) && expected.contains_key(&Reason::NightLimit));
    assert!(!log.iter().any(|event| matches!(event.kind, EventKind::Hold(_))), "they would fill the log");
}

#[test]
fn swapped_electrodes_are_named_in_the_status_and_the_log() {
    let mut headband = headband(sleeper(Stage::N3).map(|uv| [-uv; 8]));
    let mut night = on_the_bench();
    night.closed_loop.polarity = PolarityAction::Hold;
    set_settings(&mut headband, &night).unwrap();
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    while silence(&mut headband) != Some(Reason::Inverted) {
        assert!(headband.now() < seconds(1800.0), "the swap was never noticed");
        headband.run(seconds(31.0));
    }
    let polarity = status(&mut headband).closed_loop.unwrap().polarity;
    assert_eq!((polarity.verdict, polarity.turned_over), (PolarityVerdict::Inverted, false));
    let sounds = headband.sounds().len();
    headband.run(seconds(90.0));
    let log = download_log(&mut headband);
    assert_eq!(headband.sounds().len(), sounds);
    assert!(log.iter().any(|event| event.kind == EventKind::Polarity(polarity)));
    assert!(totals(&log)[&Reason::Inverted] > 7500);
    assert!(!pulses(&log, PulseOutcome::withheld_for(Reason::Inverted.into())).is_empty());
}

#[test]
fn a_short_gap_costs_no_pulse_and_a_long_one_silences() {
    for (gap_s, is_bridged) in [(0.012, true), (0.4, false)] {
        // An open-loop pulse is planned as far ahead as the latency.
        let (mut headband, mut night) = (in_deep_sleep(), on_the_bench());
        night.closed_loop.latency_ms = 500.0;
        night.closed_loop.protocol = sws_stim::Pattern::OPEN_LOOP;
        set_settings(&mut headband, &night).unwrap();
        headband.request(Command::SetMode(Mode::Standalone)).unwrap();
        while headband.sounds().len() < 2 {
            assert!(headband.now() < seconds(60.0), "the open loop brought no pulse");
            headband.run(seconds(0.01));
        }
        // The next is due 5 s after the last, and has been planned by then.
        let next_s = headband.sounds()[1].onset_s + 5.0;
        headband.run(seconds(next_s - 0.47) - headband.now());
        headband.stall(seconds(gap_s));
        headband.run(seconds(1.0));
        assert!(status(&mut headband).missed_samples > 0);
        assert_eq!(headband.sounds().len(), 2 + usize::from(is_bridged), "a gap of {gap_s} s");
        assert_eq!(silence(&mut headband) == Some(Reason::BadSignal), !is_bridged);
    }
}
