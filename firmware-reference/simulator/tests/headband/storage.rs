//! The settings and the log, through power cuts and a full flash.

use sws_ble_proto::{Command, DeviceEvent, EventKind, Fault, Message, Mode, Refusal, Request};
use sws_simulator::{FlashFault, Headband};

use crate::support::*;

const PAGE_BYTES: usize = 4096;
const SETTINGS_BYTES: usize = 4 * PAGE_BYTES;

/// Whether a page has room for a few more items, and no more.
fn ends_a_page_soon(flash: &[u8]) -> bool {
    let room = |page: &[u8]| PAGE_BYTES - page.iter().rposition(|&byte| byte != 0xFF).unwrap_or(0);
    flash.chunks(PAGE_BYTES).any(|page| (100..220).contains(&room(page)))
}

fn markers(log: &[DeviceEvent]) -> Vec<u16> {
    let code =
        |event: &DeviceEvent| if let EventKind::Marker { code } = event.kind { Some(code) } else { None };
    log.iter().filter_map(code).collect()
}

/// A night of markers, sent without waiting for answers.
fn mark_a_night(headband: &mut Headband, codes: std::ops::Range<u16>) {
    let modes = [Mode::Streaming, Mode::Idle].map(Command::SetMode);
    let marks = codes.map(|code| Command::Marker { code });
    for command in modes[..1].iter().cloned().chain(marks).chain(modes[1..].to_vec()) {
        // A repeated id would be taken for a resent request.
        let id = headband.now().as_millis() as u16;
        headband.send(&Message::Request(Request { id, command }));
        headband.run(seconds(0.001));
    }
    headband.run(seconds(0.5));
}

#[test]
fn a_power_cut_at_any_write_keeps_the_old_or_the_new_and_the_flash_goes_on_working() {
    let mut headband = on_a_ramp();
    // Both rings are left near the end of a page, and the settings have been all the way round.
    let mut marked = 0;
    while !ends_a_page_soon(headband.flash().get(SETTINGS_BYTES..).unwrap_or_default()) {
        mark_a_night(&mut headband, marked..marked + 2);
        marked += 2;
    }
    for round in 0.. {
        if round > 500 && ends_a_page_soon(&headband.flash()[..SETTINGS_BYTES]) {
            break;
        }
        headband.request(channels(2 + (round % 2) as u8)).unwrap();
        headband.run(seconds(0.05));
    }
    let (image, before) = (headband.flash(), hello(&mut headband).0.acquisition.channels);
    let (mut newest, mut longest) = (before, marked);
    for steps in 0.. {
        headband.load_flash(&image);
        headband.set_flash_fault(Some(FlashFault::PowerCutAfter(steps)));
        for count in 4..=7 {
            headband
                .send(&Message::Request(Request { id: 1000 + u16::from(count), command: channels(count) }));
            headband.run(seconds(0.05));
        }
        mark_a_night(&mut headband, marked..marked + 30);
        let was_cut = !headband.is_powered();
        headband.set_flash_fault(None);
        headband.restart();

        let kept = hello(&mut headband).0.acquisition.channels;
        assert!(kept == newest || kept == newest.max(3) + 1, "{kept} channels, cut after {steps}");
        newest = kept;
        headband.request(channels(8)).unwrap();
        mark_a_night(&mut headband, 9000..9001);
        headband.restart();
        let ((settings, status), kept) = (hello(&mut headband), markers(&download_log(&mut headband)));
        assert_eq!((settings.acquisition.channels, status.fault), (8, None), "cut after {steps}");
        let length = kept.len() as u16 - 1;
        assert!(length >= longest && kept.into_iter().eq((0..length).chain([9000])), "cut after {steps}");
        longest = length;
        if !was_cut {
            break;
        }
    }
    assert_eq!((newest, longest), (7, marked + 30));
}

#[test]
fn the_last_seven_nights_outlast_any_amount_of_detail_and_erasing_empties_the_log() {
    let mut headband = on_a_ramp();
    // Each is as large in the log as a night of 5,000 pulses and all the detail that is kept.
    for night in 0..10 {
        headband.request(clock_at(MIDNIGHT_UNIX_S + night * 86_400)).unwrap();
        mark_a_night(&mut headband, 0..25_000);
        mark_a_night(&mut headband, 0..13_000);
        headband.run(seconds(5.0));
        headband.read();
    }
    let log = download_log(&mut headband);
    let mut days: Vec<_> = (log.iter())
        .filter_map(|event| match event.kind {
            EventKind::NightStarted { clock, .. } => Some((clock?.unix_ms / 1000 - MIDNIGHT_UNIX_S) / 86_400),
            _ => None,
        })
        .collect();
    assert!(days[0] > 0, "the flash should have filled");
    assert_eq!(days.split_off(days.len() - 14), [3, 3, 4, 4, 5, 5, 6, 6, 7, 7, 8, 8, 9, 9]);
    assert!(!log.iter().any(|event| event.kind == EventKind::Fault(Fault::Storage)));

    let end = status(&mut headband).log_end;
    headband.request(Command::SetMode(Mode::Streaming)).unwrap();
    assert_eq!(headband.request(Command::EraseLog), Err(Refusal::Busy));
    headband.request(Command::SetMode(Mode::Idle)).unwrap();
    headband.request(Command::EraseLog).unwrap();
    headband.run(seconds(20.0));
    assert_eq!((download_log(&mut headband), headband.watchdog_resets()), (vec![], 0));
    assert!(status(&mut headband).log_end > end && headband.flash().len() < 2 << 20);
}

#[test]
fn flash_that_holds_something_else_needs_no_formatting() {
    let mut headband = on_a_ramp();
    let noise = (0..1_u32 << 21).map(|n| (n.wrapping_mul(n).wrapping_mul(2_654_435_761) >> 20) as u8);
    headband.load_flash(&noise.collect::<Vec<_>>());
    headband.run(seconds(5.0));
    headband.request(channels(3)).unwrap();
    mark_a_night(&mut headband, 0..5);
    headband.restart();
    assert_eq!(hello(&mut headband).0.acquisition.channels, 3);
    assert_eq!(markers(&download_log(&mut headband)), [0, 1, 2, 3, 4]);
}

#[test]
fn flash_written_by_version_1_is_still_read() {
    let mut headband = on_a_ramp();
    headband.load_flash(include_bytes!("../stored/flash-v1.bin"));
    let settings = hello(&mut headband).0;
    assert_eq!((settings.acquisition.channels, settings.stimulation.volume), (3, 0.125));
    assert_eq!(settings.alarm.map(|alarm| (alarm.start_minute, alarm.end_minute)), Some((390, 420)));
    assert_eq!(markers(&download_log(&mut headband)), [7, 8, 9]);
}
