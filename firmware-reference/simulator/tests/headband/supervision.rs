//! The battery, the watchdog and a converter that fails.

use sws_ble_proto::{Command, EventKind, Fault, Message, Mode, Refusal};
use sws_simulator::{FlashFault, Headband};

use crate::support::*;

#[test]
fn an_empty_cell_ends_the_night_cleanly_and_a_dip_does_not() {
    let mut headband = in_deep_sleep();
    headband.request(clock_at(MIDNIGHT_UNIX_S)).unwrap();
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    for (volts, duration_s) in [(2.9, 1.5), (3.01, 40.0)] {
        headband.set_battery_volts(Some(volts));
        headband.run(seconds(duration_s));
    }
    assert_eq!(
        status(&mut headband).battery.map(|battery| (battery.millivolts, battery.percent)),
        Some((3010, 1))
    );
    headband.set_battery_volts(Some(2.99));
    headband.run(seconds(5.0));
    assert!(!headband.is_powered());

    headband.set_battery_volts(Some(4.2));
    headband.restart();
    let status = status(&mut headband);
    assert_eq!((status.mode, status.fault), (Mode::Idle, None));
    let kinds: Vec<_> = download_log(&mut headband).into_iter().map(|event| event.kind).collect();
    assert!(kinds.ends_with(&[EventKind::Fault(Fault::LowBattery), EventKind::NightEnded]), "{kinds:?}");
}

#[test]
fn a_missing_gauge_or_a_broken_flash_is_reported_and_the_night_goes_on() {
    for fault in [Fault::FuelGauge, Fault::Storage] {
        let mut headband = on_a_ramp();
        match fault {
            Fault::Storage => headband.set_flash_fault(Some(FlashFault::Broken)),
            _ => headband.set_battery_volts(None),
        }
        let recorded = Stream::start(&mut headband, Mode::Streaming).record(&mut headband, 20.0);
        assert!(recorded.len() > 4800);
        assert_eq!((status(&mut headband).fault, headband.watchdog_resets()), (Some(fault), 0));
    }
}

#[test]
fn the_watchdog_restarts_a_hung_processor_and_the_planned_pulse_never_plays() {
    let mut headband = in_deep_sleep();
    headband.request(clock_at(MIDNIGHT_UNIX_S)).unwrap();
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    run_until_a_pulse_is_planned(&mut headband);
    let before = headband.sounds().len();
    headband.stall(seconds(9.0));
    headband.run(seconds(10.0));
    assert_eq!((headband.watchdog_resets(), headband.sounds().len()), (1, before));
    assert_eq!(status(&mut headband).mode, Mode::Standalone);
}

#[test]
fn a_converter_that_dies_mutes_and_when_it_returns_the_stream_keeps_its_time_base() {
    let mut headband = on_a_ramp();
    let mut stream = Stream::start(&mut headband, Mode::Streaming);
    let mut recorded = stream.record(&mut headband, 5.0);
    headband
        .send(&sws_ble_proto::Message::Request(sws_ble_proto::Request { id: 1, command: stream.pulse(100) }));
    recorded.extend(stream.record(&mut headband, 0.1));
    headband.change_converter(|faults| faults.dout_stuck_at = Some(0));
    recorded.extend(stream.record(&mut headband, 60.0));
    assert_eq!(status(&mut headband).fault, Some(Fault::Converter));
    assert_eq!(headband.request(Command::CheckImpedance), Err(Refusal::Failed));

    headband.change_converter(|faults| faults.dout_stuck_at = None);
    recorded.extend(stream.record(&mut headband, 10.0));
    let (status, &(last, _)) = (status(&mut headband), recorded.last().unwrap());
    assert!(last > 18_000 && recorded.iter().all(|&(index, uv)| (uv - ramp_uv(index)).abs() < 0.1));
    assert_eq!(status.missed_samples as usize, last as usize + 1 - recorded.len());
    assert_eq!((status.fault, headband.sounds().len(), headband.watchdog_resets()), (None, 0, 0));
}

#[test]
fn each_virtual_headband_has_a_serial_number_of_its_own_that_outlasts_a_restart() {
    let serial = |headband: &mut Headband| {
        headband.request(Command::Hello { version: sws_ble_proto::VERSION }).unwrap();
        let info = |message| if let Message::Info(info) = message { Some(info.serial) } else { None };
        headband.receive().into_iter().find_map(info).unwrap()
    };
    let (mut first, mut second) = (on_a_ramp(), on_a_ramp());
    let before = serial(&mut first);
    first.restart();
    assert!(serial(&mut first) == before && serial(&mut second) != before);
    second.set_serial(0xAB);
    assert_eq!(serial(&mut second), "00000000000000AB");
}
