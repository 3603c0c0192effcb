//! A settings file is honoured whole, or no night begins.

use sws_headband::{Error, NightRequest};
use sws_stim::{Pattern, Setting, Sham};

use crate::support::{Firmware, Fixture};

/// Every setting of the loop, away from its default.
const EVERYTHING: &str = r#"
channel = 3
[loop]
estimator = "pll"
target_phase_deg = 20
latency_ms = 60
invert = true
volume = 0.2
sham = "after-five"
polarity = "turn-over"
recorder_high_pass_hz = 0.3
gate = { epochs = 6, watch = "on", stages = ["N3", "N2"], from_h = 0.5, until_h = 4 }
[loop.protocol]
open_loop = true
pulses = 2
spacing_s = 0.9
within_up_state = true
rest_s = 3
block_on_s = 20
block_off_s = 10
[loop.limits]
max_level = 0.05
pulses_per_minute = 12
pulses_per_night = 10
arousal_pause_s = 30
arousal_gain = 0.5
fade_pulses = 2
[headband]
channels = 5
gain = 12
rate_hz = 250
eog_channel = 4
[alarm]
window = "06:30-07:00"
trigger = "light-sleep"
volume = 0.25
"#;

fn refused_key(fixture: &Fixture, settings: &str) -> String {
    let before = fixture.status();
    let error = fixture.start(settings).unwrap_err();
    assert_eq!(fixture.status(), before, "{settings} left a trace");
    let message = error.to_string();
    let Error::Setting { key, .. } = error else { panic!("{settings} gave {message}") };
    assert!(message.contains(&key));
    key
}

#[test]
fn it_aims_at_spindles_unless_a_phase_is_asked_for_too() {
    let fixture = Fixture::new(Firmware::Current);
    let spindles = "[loop]\ntarget_event = 'spindle'\n";
    let mut request = fixture.request(spindles);
    request.target_phase_deg = Some(0.0);
    let refusal = fixture.connect().start(&request).unwrap_err();
    assert!(refusal.to_string().contains("target_phase_deg does not apply"), "{refusal}");
    fixture.start(spindles).unwrap();
    let night = fixture.connect().night_settings().unwrap();
    assert_eq!(night.closed_loop.target_event, sws_stim::TargetEvent::Spindle);
}

#[test]
fn every_setting_in_the_file_reaches_the_headband() {
    let fixture = Fixture::new(Firmware::Current);
    let request = fixture.request(EVERYTHING);
    let wanted = request.file.as_ref().unwrap().settings().closed_loop;
    // Spindles go with no target phase, and have a test of their own.
    for setting in Setting::ALL.iter().filter(|setting| setting.key() != "target_event") {
        assert_ne!(setting.get(&wanted), setting.get(&Default::default()), "set {} above", setting.key());
    }
    assert!(fixture.connect().start(&request).unwrap().unused_keys.is_empty());

    let night = fixture.connect().night_settings().unwrap();
    assert_eq!((night.channel, night.closed_loop), (2, wanted));
    let status = fixture.status();
    let rows = [
        "Mode: running a night alone",
        "Sampling: 5 ch at 250 Hz, gain 12",
        "Channel: 3",
        "Stimulation: custom protocol, pll estimator, 20°, volume 0.05, sham",
        "Limits: level 0.05, 12 pulses a minute, 10 a night",
        "loop.invert = true",
        "loop.gate.epochs = 6",
        "Alarm: 06:30-07:00",
    ];
    assert!(rows.iter().all(|row| status.contains(row)), "{status}");
    let alarm = fixture.simulation.with(|device| {
        device.request(sws_ble_proto::Command::Hello { version: 1 }).unwrap();
        device.receive().into_iter().find_map(|message| match message {
            sws_ble_proto::Message::Settings(settings) => settings.alarm,
            _ => None,
        })
    });
    let alarm = alarm.flatten().unwrap();
    assert_eq!((alarm.volume, alarm.eog_channel), (0.25, Some(3)));
    assert_eq!(alarm.trigger, sws_ble_proto::AlarmTrigger::LightSleep);
}

#[test]
fn a_night_alone_obeys_the_limits_in_the_file() {
    let fixture = Fixture::new(Firmware::Current);
    let settings = "channel = 2\n[loop]\ninvert = true\ngate.epochs = 6\n\
                    limits = { max_level = 0.05, pulses_per_minute = 4, pulses_per_night = 10 }";
    fixture.start(settings).unwrap();
    fixture.sleep(20);
    let (sounds, start_s) =
        fixture.simulation.with(|device| (device.sounds(), device.signal_start_s())).unwrap();
    assert!((8..=10).contains(&sounds.len()), "{sounds:?}");
    assert!(sounds[0].onset_s > start_s.unwrap() + 6.0 * 30.0);
    assert!(sounds.iter().all(|sound| sound.peak <= 0.05));
    assert!(sounds.windows(5).all(|five| five[4].onset_s - five[0].onset_s > 59.99));
    assert!(fixture.status().contains("Sound: silent ("));
}

#[test]
fn what_the_headband_cannot_do_is_named_and_nothing_changes() {
    let fixture = Fixture::new(Firmware::Current);
    let cases = [
        ("channel = 2\n[headband]\ngain = 12\n[loop.limits]\nmax_level = 0.6", "loop.limits.max_level"),
        ("channel = 9", "channel"),
        ("channel = 'F3'", "channel"),
        ("channel = 3\n[headband]\nchannels = 2", "channel"),
        ("[headband]\nchannels = 9", "headband.channels"),
        ("[headband]\ngain = 5", "headband.gain"),
        ("[headband]\nrate_hz = 500", "headband.rate_hz"),
        ("[headband]\neog_channel = 12", "headband.eog_channel"),
        ("[sound]\nlevel_db_spl = 50", "sound.level_db_spl"),
        ("[sound]\nmax_db_spl = 50", "sound.max_db_spl"),
        ("[sound]\nabove_threshold_db = 12", "sound.above_threshold_db"),
        ("[sound]\ncues = ['one.wav']", "sound.cues"),
        ("stager = 'cnn'", "stager"),
        ("models = ['mine.swsm']", "models"),
    ];
    for (settings, key) in cases {
        assert_eq!(refused_key(&fixture, settings), key);
    }
}

#[test]
fn the_first_firmware_runs_what_it_does_anyway_and_the_rest_is_named() {
    let fixture = Fixture::new(Firmware::First);
    let cases = [
        ("[loop.limits]\nmax_level = 0.05", "loop.limits.max_level"),
        ("[loop.limits]\npulses_per_night = 10", "loop.limits.pulses_per_night"),
        ("[loop.gate]\nepochs = 6", "loop.gate.epochs"),
        ("[loop.gate]\nwatch = 'on'", "loop.gate.watch"),
        ("[loop]\npolarity = 'hold'", "loop.polarity"),
        ("[loop]\ninvert = true", "loop.invert"),
        ("[loop]\nlatency_ms = 31", "loop.latency_ms"),
        ("[loop]\nsham = 'after-five'", "loop.sham"),
        ("[loop.protocol]\nrest_s = 4", "loop.protocol.rest_s"),
        ("channel = 9\n[loop]\nvolume = 0.1", "channel"),
    ];
    for (settings, key) in cases {
        assert_eq!(refused_key(&fixture, settings), key);
    }

    let settings = "channel = 2\n[loop]\nprotocol = 'pairs'\nvolume = 0.125\nlatency_ms = 30\npolarity = 'off'\n\
                    gate = { epochs = 3, watch = 'off' }\nlimits = { max_level = 0.5, pulses_per_night = 5000 }";
    fixture.start(settings).unwrap();
    let status = fixture.status();
    assert!(status.contains("running a night alone") && status.contains("Channel: 2"), "{status}");
    assert!(status.contains("pairs protocol, default estimator, 45°, volume 0.125\n"), "{status}");
    fixture.stop();
    fixture.start("[headband]\nchannels = 1").unwrap();
    assert!(fixture.status().contains("Sampling: 1 ch"));
}

#[test]
fn flags_win_over_the_file_and_the_file_over_what_the_headband_kept() {
    let fixture = Fixture::new(Firmware::Current);
    let night_after = |request: &NightRequest| {
        let started = fixture.connect().start(request).unwrap();
        fixture.stop();
        assert_eq!(fixture.connect().night_settings().unwrap(), started.settings);
        started.settings.closed_loop
    };
    let mut request = fixture.request("[loop]\nvolume = 0.1\ngate.epochs = 0\nlimits.max_level = 0.125");
    (request.volume, request.sham, request.protocol) = (Some(0.4), Some(Sham::Silent), Some(Pattern::TRAIN));
    let first = night_after(&request);
    assert_eq!((first.volume, first.sham, first.gate.epochs), (0.4, Sham::Silent, 0));
    assert_eq!(night_after(&NightRequest::default()), first, "with no file, everything is kept");

    let second = night_after(&fixture.request("[loop]\nprotocol = 'continuous'"));
    assert_eq!((second.protocol, second.sham), (Pattern::CONTINUOUS, Sham::Silent));
    assert_eq!((second.gate.epochs, second.limits.max_level), (3, 0.5));
    assert_eq!(second.volume, 0.125, "leaving the ceiling out makes nothing louder");

    let third = night_after(&fixture.request("[loop]\nvolume = 0.25\nsham = 'off'"));
    assert_eq!(third, sws_stim::Settings::default());
}

#[test]
fn a_muted_night_is_silent_and_keys_for_the_computer_are_listed() {
    let fixture = Fixture::new(Firmware::Current);
    let mut request = fixture.request("[sound]\nmute = true\nbuffer_ms = 20\n[alarm]\nvolume = 0.2");
    request.sham = Some(Sham::Off);
    let started = fixture.connect().start(&request).unwrap();
    assert_eq!(started.settings.closed_loop.sham, Sham::Silent);
    assert_eq!(started.unused_keys, ["alarm.volume", "sound.buffer_ms"]);
    assert!(matches!(fixture.connect().start(&request), Err(Error::InNight)));
}

#[test]
fn a_derivation_and_a_fallback_reach_the_headband_or_are_refused_by_name() {
    let fixture = Fixture::new(Firmware::Current);
    let refusals = [
        ("channel = \"F3-M2\"", "channel"),
        ("channel = \"1-9\"", "channel"),
        ("channel = \"1-4\"\nheadband.channels = 3", "channel"),
        ("fallbacks = [\"2\", \"3\"]", "fallbacks"),
        ("fallbacks = [\"1\"]", "fallbacks"),
    ];
    for (settings, key) in refusals {
        assert_eq!(refused_key(&fixture, settings), key, "{settings}");
    }
    fixture.start("channel = \"1,2-4\"\nfallbacks = [\"3-4\"]").unwrap();
    let status = fixture.status();
    assert!(status.contains("Channel: #1,#2-#4") && status.contains("fallbacks = #3-#4"), "{status}");
}
