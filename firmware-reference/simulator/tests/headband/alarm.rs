//! The smart alarm rings whatever else has failed.

use sws_ble_proto::{AlarmState, AlarmTrigger, AlarmWindow, Command, Mode, OffsetChange, Refusal, WallClock};
use sws_simulator::{FlashFault, Headband};
use sws_stim::Stage;

use crate::support::*;

/// From 23:58 to 00:02.
const WINDOW: AlarmWindow = AlarmWindow {
    start_minute: 1438,
    end_minute: 2,
    trigger: AlarmTrigger::RemEnd,
    snooze_minutes: 1,
    volume: 0.8,
    eog_channel: None,
};

/// Arms the alarm three minutes before midnight, and gives the time of its window's end.
fn arm(headband: &mut Headband, window: AlarmWindow) -> f64 {
    headband.request(clock_at(MIDNIGHT_UNIX_S - 180)).unwrap();
    let end_s = headband.now().as_secs_f64() + 180.0 + 60.0 * f64::from(window.end_minute);
    headband.request(Command::SetAlarm(Some(window))).unwrap();
    end_s
}

fn run_until(headband: &mut Headband, time_s: f64) {
    headband.run(seconds(time_s) - headband.now());
}

#[test]
fn it_rings_at_the_windows_end_whatever_has_happened() {
    type Mishap = fn(&mut Headband);
    let mishaps: [(&str, Mishap); 6] = [
        ("no night", |headband| headband.request(Command::SetMode(Mode::Idle)).unwrap()),
        ("a host that has gone", |_| {}),
        ("electrodes off", |headband| {
            headband.change_electrodes(|board| board.reference_kohm = f32::INFINITY)
        }),
        ("a dead converter", |headband| {
            headband.change_converter(|faults| faults.drdy_stuck_at = Some(true))
        }),
        ("a broken flash", |headband| headband.set_flash_fault(Some(FlashFault::Broken))),
        ("a restart", Headband::restart),
    ];
    for (name, mishap) in mishaps {
        let mut headband = in_deep_sleep();
        let end_s = arm(&mut headband, WINDOW);
        Stream::start(&mut headband, Mode::Streaming).record(&mut headband, 2.0);
        mishap(&mut headband);
        run_until(&mut headband, end_s + 10.0);
        let [ring] = headband.sounds()[..] else { panic!("{name}: {:?}", headband.sounds()) };
        assert!((ring.onset_s - end_s).abs() < 1.5 && ring.duration_s > 7.0, "{name}: {ring:?}");
    }
}

#[test]
fn it_rises_snoozes_outlives_a_restart_and_once_stopped_stays_stopped() {
    let mut headband = on_a_ramp();
    let end_s = arm(&mut headband, WINDOW);
    run_until(&mut headband, end_s + 5.0);
    assert!(headband.sounds()[0].peak < 0.1);
    headband.run(seconds(60.0));
    assert!((headband.sounds()[0].peak - 0.8).abs() < 0.06);

    headband.press_button(seconds(0.2));
    headband.run(seconds(55.0));
    assert_eq!((status(&mut headband).alarm, headband.sounds().len()), (AlarmState::Snoozed, 1));
    headband.run(seconds(10.0));
    assert_eq!((status(&mut headband).alarm, headband.sounds().len()), (AlarmState::Ringing, 2));
    headband.restart();
    headband.run(seconds(2.0));
    assert_eq!((status(&mut headband).alarm, headband.sounds().len()), (AlarmState::Ringing, 3));

    headband.press_button(seconds(2.1));
    headband.run(seconds(1.0));
    headband.restart();
    headband.run(seconds(120.0));
    assert_eq!((status(&mut headband).alarm, headband.sounds().len()), (AlarmState::Armed, 3));
}

#[test]
fn it_rings_early_in_light_sleep_from_its_own_stages_in_both_modes() {
    for mode in [Mode::Standalone, Mode::Streaming] {
        let mut headband = headband(sleeper(Stage::N2).map(|uv| [uv; 8]));
        let window =
            AlarmWindow { start_minute: 2, end_minute: 20, trigger: AlarmTrigger::LightSleep, ..WINDOW };
        let start_s = arm(&mut headband, window) - 18.0 * 60.0;
        headband.request(Command::SetMode(mode)).unwrap();
        run_until(&mut headband, start_s + 180.0);
        assert_eq!(status(&mut headband).alarm, AlarmState::Ringing);
        assert!(headband.sounds().last().unwrap().onset_s > start_s - 1.0);
    }
}

#[test]
fn it_follows_a_change_to_summer_time_that_skips_its_window() {
    let mut headband = on_a_ramp();
    let change = OffsetChange { at_unix_ms: (MIDNIGHT_UNIX_S + 3600) * 1000, utc_offset_minutes: 120 };
    let clock =
        WallClock { unix_ms: change.at_unix_ms - 60_000, utc_offset_minutes: 60, next_change: Some(change) };
    headband.request(Command::SetClock(clock)).unwrap();
    headband
        .request(Command::SetAlarm(Some(AlarmWindow { start_minute: 135, end_minute: 150, ..WINDOW })))
        .unwrap();
    headband.run(seconds(50.0));
    headband.restart();
    assert_eq!(status(&mut headband).alarm, AlarmState::Armed);
    headband.run(seconds(15.0));
    assert_eq!(status(&mut headband).alarm, AlarmState::Ringing);
}

#[test]
fn it_needs_the_date_and_a_real_window_but_can_be_tested_without() {
    let mut headband = on_a_ramp();
    assert_eq!(headband.request(Command::SetAlarm(Some(WINDOW))), Err(Refusal::ClockNotSet));
    assert_eq!(headband.request(clock_at(-1)), Err(Refusal::Invalid));
    headband.request(Command::TestAlarm).unwrap();
    headband.run(seconds(10.0));
    let [test] = headband.sounds()[..] else { panic!("{:?}", headband.sounds()) };
    assert!((3.5..5.5).contains(&test.duration_s), "{test:?}");

    headband.request(clock_at(MIDNIGHT_UNIX_S)).unwrap();
    for window in [AlarmWindow { end_minute: 1440, ..WINDOW }, AlarmWindow { eog_channel: Some(1), ..WINDOW }]
    {
        assert_eq!(headband.request(Command::SetAlarm(Some(window))), Err(Refusal::Invalid));
    }
}

#[test]
fn a_test_rings_at_the_volume_asked_for_and_the_next_at_its_own() {
    let mut headband = on_a_ramp();
    assert_eq!(headband.request(Command::TestAlarmAt(f32::NAN)), Err(Refusal::Invalid));
    for command in [Command::TestAlarmAt(0.1), Command::TestAlarm] {
        headband.request(command).unwrap();
        headband.run(seconds(10.0));
    }
    let [quiet, usual] = headband.sounds()[..] else { panic!("{:?}", headband.sounds()) };
    assert!((usual.peak / quiet.peak - 5.0).abs() < 0.5, "{quiet:?}, {usual:?}");
}
