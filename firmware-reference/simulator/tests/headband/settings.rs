//! Tagged settings: a stand-alone night obeys them, and a host of the first release does not inherit them.

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{Command, EventKind, Mode, PulseOutcome, Refusal, Stimulation, TaggedSetting};
use sws_simulator::{Headband, LATENCY_MS};
use sws_stim::{ClosedLoop, Event, Pattern, SampleRate, Sham, Stage};

use crate::support::*;

/// Differs from the default in all that a [`Stimulation`] cannot say.
fn unusual() -> NightSettings {
    let mut night = on_the_bench();
    night.channel = 1;
    let settings = &mut night.closed_loop;
    (settings.invert, settings.latency_ms, settings.volume) = (true, 80.0, 0.375);
    settings.protocol = Pattern::PAIRS;
    settings.protocol.rest_s = 1.5;
    let limits = &mut settings.limits;
    (limits.max_level, limits.pulses_per_minute, limits.pulses_per_night) = (0.05, 6, 20);
    (limits.arousal_pause_s, limits.arousal_gain, limits.fade_pulses) = (20.0, 0.5, 2);
    night
}

fn deep_sleep_uv() -> impl Iterator<Item = f32> {
    sleeper(Stage::N3).map(|uv| (uv / UV_PER_COUNT).round() * UV_PER_COUNT)
}

/// Deep sleep, upside down, on the second electrode alone.
fn wired_unusually() -> Headband {
    headband(deep_sleep_uv().map(|uv| std::array::from_fn(|channel| if channel == 1 { -uv } else { 0.0 })))
}

#[test]
fn a_night_begun_by_the_button_after_a_restart_obeys_every_setting() {
    let mut headband = wired_unusually();
    set_settings(&mut headband, &unusual()).unwrap();
    headband.run(seconds(1.0));
    headband.restart();
    assert_eq!(get_settings(&mut headband), unusual());
    headband.press_button(seconds(2.1));
    headband.run(seconds(400.0));
    headband.press_button(seconds(2.1));
    let log = download_log(&mut headband);

    let mut closed_loop = ClosedLoop::new(SampleRate::HZ_250, unusual().closed_loop).unwrap();
    let mut decided = Vec::new();
    for uv in deep_sleep_uv().take(log.last().unwrap().sample as usize + 1) {
        closed_loop.push(-uv, |event| match event {
            Event::Pulse(pulse) if pulse.is_audible() => decided.push((pulse.onset_us, pulse.level)),
            _ => {}
        });
    }
    let planned = log.iter().filter_map(|event| match event.kind {
        EventKind::Pulse { offset_us, level, outcome: PulseOutcome::Played | PulseOutcome::Cancelled } => {
            Some((u64::from(event.sample) * 4000 + u64::from(offset_us), level))
        }
        _ => None,
    });
    assert_eq!(planned.collect::<Vec<_>>(), decided);

    let sounds = headband.sounds();
    assert!(decided.len() == 20 && (15..=20).contains(&sounds.len()), "{sounds:?}");
    assert!(sounds.iter().all(|sound| sound.peak <= 0.05));
    assert!(sounds.windows(7).all(|seven| seven[6].onset_s - seven[0].onset_s > 59.99));
    let logged = log.iter().filter_map(|event| match event.kind {
        EventKind::Setting(setting) => Some(setting),
        _ => None,
    });
    assert!(logged.eq(unusual().tagged()));
}

#[test]
fn neither_a_restart_nor_the_volume_lifts_a_limit() {
    let mut headband = wired_unusually();
    headband.request(clock_at(MIDNIGHT_UNIX_S)).unwrap();
    set_settings(&mut headband, &unusual()).unwrap();
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    headband.request(Command::SetVolume(1.0)).unwrap();
    headband.run(seconds(150.0));
    headband.restart();
    headband.run(seconds(300.0));
    assert_eq!(status(&mut headband).mode, Mode::Standalone);
    assert!((7..=20).contains(&headband.sounds().len()), "{:?}", headband.sounds());
    assert!(headband.sounds().iter().all(|sound| sound.peak <= 0.05));
}

#[test]
fn a_latency_below_the_devices_own_is_raised_to_it() {
    let mut headband = in_deep_sleep();
    assert!(on_the_bench().closed_loop.latency_ms < LATENCY_MS);
    set_settings(&mut headband, &on_the_bench()).unwrap();
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    headband.run(seconds(60.0));
    assert!(headband.sounds().len() > 5);
    assert_eq!(status(&mut headband).late_pulses, 0);
}

#[test]
fn what_the_device_cannot_honour_is_pointed_at_and_changes_nothing() {
    let mut headband = on_a_ramp();
    set_settings(&mut headband, &unusual()).unwrap();
    let number = |key| sws_stim::Setting::with_key(key).unwrap().number();
    let quiet = TaggedSetting { number: number("volume"), value: 0.1 };
    let refused = [
        (number("limits.max_level"), 0.51),
        (number("limits.pulses_per_minute"), 121.0),
        (number("limits.pulses_per_night"), 20_001.0),
        (TaggedSetting::CHANNEL, 8.0),
        (127, 0.0),
    ];
    for (number, value) in refused {
        let command = Command::SetSettings([quiet, TaggedSetting { number, value }].into());
        assert_eq!(headband.request(command), Err(Refusal::of_setting(1)), "setting {number}");
    }
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    assert_eq!(headband.request(Command::SetSettings([quiet].into())), Err(Refusal::Busy));
    assert_eq!(headband.request(Command::StreamOnChannel(0)), Err(Refusal::Busy));
    assert_eq!(get_settings(&mut headband), unusual());
}

#[test]
fn a_host_of_the_first_release_sees_the_night_and_then_starts_its_own_with_only_what_it_was_shown() {
    let mut headband = on_a_ramp();
    let mut night = unusual();
    night.closed_loop.sham = Sham::AfterFive;
    set_settings(&mut headband, &night).unwrap();
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    let running = hello(&mut headband).0.stimulation;
    assert_eq!((running.channel, running.protocol.as_str(), running.volume), (1, "custom", 0.05));
    assert_eq!(headband.request(Command::SetStimulation(running)), Ok(()));
    assert_eq!(get_settings(&mut headband), night, "sending back what is in force changes nothing");
    headband.request(Command::SetMode(Mode::Idle)).unwrap();

    // As its `sws headband start` does.
    let shown = hello(&mut headband).0.stimulation;
    headband.request(Command::SetStimulation(shown)).unwrap();
    headband.request(Command::SetMode(Mode::Standalone)).unwrap();
    let mut expected = NightSettings::default();
    (expected.closed_loop.volume, expected.closed_loop.sham) = (0.05, Sham::Silent);
    assert_eq!(get_settings(&mut headband), expected);
}

#[test]
fn a_stream_is_not_touched_by_the_settings_of_stand_alone_nights() {
    let mut headband = on_a_ramp();
    set_settings(&mut headband, &unusual()).unwrap();
    headband.press_button(seconds(2.1));
    headband.press_button(seconds(2.1));
    headband.request(channels(1)).unwrap();
    headband.change_electrodes(|board| board.electrode_kohm[1] = f32::INFINITY);
    let mut stream = Stream::start(&mut headband, Mode::Streaming);
    stream.record(&mut headband, 3.0);
    headband.request(stream.pulse(50)).unwrap();
    stream.record(&mut headband, 1.0);
    assert!(matches!(headband.sounds()[..], [sound] if sound.peak > 0.15));
}

#[test]
fn a_streamed_night_is_guarded_by_the_hosts_channel_through_a_restart_and_until_another_host_comes() {
    let mut headband = on_a_ramp();
    headband.request(clock_at(MIDNIGHT_UNIX_S)).unwrap();
    assert_eq!(headband.request(Command::StreamOnChannel(1)), Err(Refusal::Invalid));
    headband.request(channels(2)).unwrap();
    headband.request(Command::StreamOnChannel(1)).unwrap();
    assert_eq!(headband.request(channels(1)), Err(Refusal::Invalid));
    headband.run(seconds(1.0));
    headband.restart();
    headband.request(Command::SendSamples(true)).unwrap();
    let mut stream = Stream::join(&mut headband);
    let mut pulse_with_off = |headband: &mut Headband, kohm: [f32; 2]| {
        headband.change_electrodes(|board| board.electrode_kohm[..2].copy_from_slice(&kohm));
        stream.record(headband, 3.0);
        headband.request(stream.pulse(50))
    };
    assert_eq!(pulse_with_off(&mut headband, [5.0, 200.0]), Err(Refusal::Unsafe));
    assert_eq!(pulse_with_off(&mut headband, [200.0, 5.0]), Ok(()));

    headband.request(Command::SetMode(Mode::Streaming)).unwrap();
    assert_eq!(pulse_with_off(&mut headband, [200.0, 5.0]), Err(Refusal::Unsafe));
    assert_eq!(pulse_with_off(&mut headband, [5.0, 200.0]), Ok(()));
}

#[test]
fn a_night_that_the_first_release_began_goes_on_with_its_settings_after_an_update() {
    let mut headband = on_a_ramp();
    headband.request(clock_at(MIDNIGHT_UNIX_S + 60)).unwrap();
    headband.load_flash(include_bytes!("../stored/flash-v1-in-a-night.bin"));
    let name = sws_ble_proto::name;
    let (estimator, protocol) = (name("pll"), name("pairs"));
    let stored =
        Stimulation { channel: 1, estimator, protocol, target_phase_deg: 30.0, volume: 0.375, sham: true };
    // The first boot reads version 1 and writes version 2, which the second reads.
    for _ in 0..2 {
        let (settings, status) = hello(&mut headband);
        assert_eq!((status.mode, status.paused), (Mode::Standalone, true));
        assert_eq!(status.clock.map(|clock| clock.utc_offset_minutes), Some(60));
        assert_eq!((settings.acquisition.channels, settings.acquisition.gain), (2, 12));
        assert_eq!(settings.stimulation, stored);
        assert_eq!(Some(get_settings(&mut headband)), NightSettings::from_stimulation(&stored));
        headband.run(seconds(1.0));
        headband.restart();
    }
}

#[test]
fn flash_written_by_version_2_is_still_read() {
    let mut headband = on_a_ramp();
    headband.load_flash(include_bytes!("../stored/flash-v2.bin"));
    assert_eq!(get_settings(&mut headband), unusual());
}
