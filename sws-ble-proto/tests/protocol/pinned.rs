//! The bytes of version 1, both ways. A round trip alone would miss a change made on both sides.

use sws_ble_proto::log::{self, LogChunk, LogEnd};
use sws_ble_proto::samples::{SamplePacket, Sender, Span};
use sws_ble_proto::*;

use crate::{hex, specification};

const STORED: &str =
    concat!(include_str!("../stored/wire-v1.txt"), include_str!("../stored/wire-v1-settings.txt"));
const ACQUISITION: Acquisition =
    Acquisition { rate_hz: 250, channels: 8, gain: 24, polarity: Polarity::ElectrodeMinusReference };
const SPAN: Span = Span { stream: 3, first: 1000, count: 10 };
const BATTERY: Battery = Battery { percent: 80, millivolts: 3900 };

pub fn all_stored() -> impl Iterator<Item = (&'static str, Vec<u8>)> {
    STORED.lines().filter_map(|line| line.split_once(": ")).map(|(name, bytes)| (name, hex(bytes)))
}

fn stored(name: &str) -> Vec<u8> {
    all_stored().find(|(known, _)| *known == name).unwrap().1
}

fn stimulation() -> Stimulation {
    Stimulation {
        estimator: name("pll"),
        target_phase_deg: 45.0,
        volume: 0.25,
        sham: true,
        ..Default::default()
    }
}

fn settings() -> Message {
    let mut settings = Settings::default();
    (settings.stream, settings.acquisition) = (3, ACQUISITION);
    (settings.microvolts_per_count, settings.stimulation) = (0.5, stimulation());
    Message::Settings(settings)
}

fn requests() -> Vec<(&'static str, Message)> {
    let next_change = Some(OffsetChange { at_unix_ms: 2000, utc_offset_minutes: 120 });
    let alarm = AlarmWindow {
        start_minute: 390,
        end_minute: 420,
        trigger: AlarmTrigger::RemEnd,
        snooze_minutes: 9,
        volume: 0.5,
        eog_channel: Some(1),
    };
    let requests = [
        ("hello", 1, Command::Hello { version: 1 }),
        ("set-mode", 2, Command::SetMode(Mode::Standalone)),
        ("send-samples", 3, Command::SendSamples(true)),
        ("set-acquisition", 4, Command::SetAcquisition(ACQUISITION)),
        ("set-stimulation", 5, Command::SetStimulation(stimulation())),
        ("set-volume", 6, Command::SetVolume(0.5)),
        ("set-paused", 7, Command::SetPaused(true)),
        ("check-impedance", 8, Command::CheckImpedance),
        ("pulse", 300, Command::Pulse { stream: 3, sample: 1000, offset_us: 2000, level: 0.25 }),
        ("cancel-pulses", 10, Command::CancelPulses),
        (
            "set-clock",
            11,
            Command::SetClock(WallClock { unix_ms: 1000, utc_offset_minutes: 60, next_change }),
        ),
        ("marker", 12, Command::Marker { code: 7 }),
        ("read-log", 13, Command::ReadLog { from: 5, count: 16 }),
        ("erase-log", 14, Command::EraseLog),
        ("set-alarm", 15, Command::SetAlarm(Some(alarm))),
        ("alarm-off", 16, Command::SetAlarm(None)),
        ("snooze-alarm", 17, Command::SnoozeAlarm),
        ("stop-alarm", 18, Command::StopAlarm),
        ("test-alarm", 19, Command::TestAlarm),
        ("forget-hosts", 20, Command::ForgetHosts),
    ];
    requests.map(|(name, id, command)| (name, Message::Request(Request { id, command }))).into()
}

fn events() -> Vec<(&'static str, Message)> {
    let (mode, acquisition) = (Mode::Standalone, ACQUISITION);
    let started = EventKind::NightStarted { mode, clock: None, acquisition, stimulation: stimulation() };
    let kinds = [
        ("night-ended", EventKind::NightEnded),
        ("stage", EventKind::Stage { epoch: 4, stage: Stage::N3, confidence_percent: 90 }),
        ("slow-wave", EventKind::SlowWave { amplitude_uv: 100, period_ms: 1000 }),
        ("pulse-event", EventKind::Pulse { offset_us: 2000, level: 0.25, outcome: PulseOutcome::Sham }),
        ("quality", EventKind::Quality(Quality::Artefact)),
        ("lead-off", EventKind::LeadOff { channels: 0b101 }),
        ("alarm", EventKind::Alarm(AlarmState::Ringing)),
        ("marker-event", EventKind::Marker { code: 7 }),
        ("battery", EventKind::Battery(BATTERY)),
        ("arousal", EventKind::Arousal),
        ("missed", EventKind::Missed { samples: 3 }),
        ("fault", EventKind::Fault(Fault::Restarted)),
    ];
    let later = kinds.map(|(name, kind)| (name, Message::Event(DeviceEvent { sample: 1000, kind })));
    [("night-started", Message::Event(DeviceEvent { sample: 0, kind: started }))]
        .into_iter()
        .chain(later)
        .collect()
}

fn others() -> Vec<(&'static str, Message)> {
    let mut info = Info::default();
    (info.model, info.serial, info.firmware, info.channels, info.boot_id) =
        (name("hb"), name("A1"), name("1.0"), 8, 5);
    let mut status = Status::default();
    (status.mode, status.battery, status.lead_off) = (Mode::Streaming, Some(BATTERY), 2);
    (status.impedance_kohm, status.next_sample, status.missed_samples) = ([5, u16::MAX].into(), 1000, 1);
    (status.late_pulses, status.log_end, status.alarm) = (2, 3, AlarmState::Armed);
    status.fault = Some(Fault::LowBattery);
    let mut data = log::Chunk::new();
    for kind in [EventKind::Arousal, EventKind::Marker { code: 7 }] {
        log::append(&mut data, &DeviceEvent { sample: 1000, kind }).unwrap();
    }
    vec![
        ("resend", Message::Resend(SPAN)),
        ("ping", Message::Ping { token: 128 }),
        ("ack", Message::Ack(Ack { id: 1, result: Ok(()) })),
        ("refusal", Message::Ack(Ack { id: 300, result: Err(Refusal::Late) })),
        ("pong", Message::Pong { token: 128, device_time_us: 1000 }),
        ("info", Message::Info(info)),
        ("settings", settings()),
        ("status", Message::Status(status)),
        ("gone", Message::Gone(SPAN)),
        ("log-chunk", Message::LogChunk(LogChunk { from: 5, sequence: 6, data })),
        ("log-end", Message::LogEnd(LogEnd { from: 7, more: false })),
    ]
}

/// What came after the first release.
fn settings_and_silence() -> Vec<(&'static str, Message)> {
    let request = |id, command| Message::Request(Request { id, command });
    let event = |sample, kind| Message::Event(DeviceEvent { sample, kind });
    let ceiling = TaggedSetting { number: 15, value: 0.05 };
    let channel = TaggedSetting { number: TaggedSetting::CHANNEL, value: 1.0 };
    let page =
        SettingsPage::new(22, [ceiling, TaggedSetting { number: 22, value: 0.0 }, channel].into_iter());
    let mut closed_loop = LoopStatus::default();
    (closed_loop.silence, closed_loop.polarity.verdict) = (Some(ReasonCode(11)), PolarityVerdict::Inverted);
    let mut status = Status::default();
    (status.mode, status.next_sample, status.closed_loop) = (Mode::Standalone, 1000, Some(closed_loop));
    let causes = [(1, 750), (2, 2500)].map(|(code, samples)| Silence { reason: ReasonCode(code), samples });
    let turned_over = PolarityCheck { verdict: PolarityVerdict::Inverted, turned_over: true };
    let outcome = PulseOutcome::withheld_for(ReasonCode(10));
    vec![
        ("get-settings", request(21, Command::GetSettings { from: 0 })),
        ("set-settings", request(22, Command::SetSettings([ceiling, channel].into()))),
        ("stream-on-channel", request(23, Command::StreamOnChannel(1))),
        ("test-alarm-at", request(24, Command::TestAlarmAt(0.25))),
        ("setting-refused", Message::Ack(Ack { id: 22, result: Err(Refusal::of_setting(1)) })),
        ("settings-page", Message::SettingsPage(page)),
        ("status-of-a-night", Message::Status(status)),
        ("setting", event(0, EventKind::Setting(ceiling))),
        ("hold", event(1000, EventKind::Hold(Some(ReasonCode(2))))),
        ("hold-ended", event(1000, EventKind::Hold(None))),
        ("silence", event(1000, EventKind::Silence { epoch: 4, causes: causes.into() })),
        ("polarity", event(1000, EventKind::Polarity(turned_over))),
        ("pulse-withheld", event(1000, EventKind::Pulse { offset_us: 2000, level: 0.0, outcome })),
        ("channel", event(1000, EventKind::Channel { derivation: 1, cause: MoveCause::Sweat })),
    ]
}

#[test]
fn every_message_has_its_stored_bytes() {
    for (name, message) in [requests(), events(), others(), settings_and_silence()].concat() {
        assert_eq!(message.to_packet().unwrap()[..], stored(name), "{name}");
        assert_eq!(Decoder::new().push(&stored(name)), Ok(Some(message)), "{name}");
    }
}

#[test]
fn fields_that_a_later_version_appends_are_skipped() {
    for (name, message) in [requests(), events(), others(), settings_and_silence()].concat() {
        assert_eq!(Decoder::new().push(&[stored(name), hex("2a 2a")].concat()), Ok(Some(message)), "{name}");
    }
}

#[test]
fn messages_events_and_codes_of_a_later_version_are_skipped() {
    let read = |text| Decoder::new().push(&hex(text)).unwrap();
    assert_eq!(read("42 01 02 03"), None);
    assert_eq!(read("15 e8 07 63 01 02"), None);
    assert_eq!(
        read("01 05 63 01"),
        Some(Message::Request(Request { id: 5, command: Command::Unrecognised }))
    );
    assert_eq!(read("10 01 01 63"), Some(Message::Ack(Ack { id: 1, result: Err(Refusal::Other(0x63)) })));
    let chunk = hex("04 01 63 aa bb 02 02 0a");
    assert_eq!(
        log::events(&chunk).collect::<Vec<_>>(),
        [Ok(DeviceEvent { sample: 2, kind: EventKind::Arousal })]
    );
}

/// The first holds the counts that a careless sign extension gets wrong.
#[test]
fn sample_packets_have_their_stored_bytes() {
    let plain = vec![vec![8_323_072], vec![8_388_607], vec![-8_388_608], vec![-1]];
    for (name, channels) in [("plain-samples", plain), ("coded-samples", vec![vec![100, 102, 101, 98]])] {
        let mut sender = Sender::<2048>::new();
        sender.start(3, channels.len(), channels[0].len()).unwrap();
        for frame in 0..channels[0].len() {
            let counts: Vec<_> = channels.iter().map(|channel| channel[frame]).collect();
            sender.push(1000 + frame as u32, 4_000_000 + 4000 * frame as u32, &counts);
        }
        assert_eq!(sender.next_packet(244).unwrap()[..], stored(name));

        let (packet, mut read) = (SamplePacket::from_bytes(&stored(name)).unwrap(), Vec::new());
        packet.for_each_channel(|_, counts| read.push(counts.to_vec()));
        let header = packet.header();
        assert_eq!(
            (header.stream, header.index, header.device_time_us, read),
            (3, 1000, 4_000_000, channels)
        );
    }
}

#[test]
fn fragments_and_frames_have_their_stored_bytes() {
    let fragments: Vec<_> = settings().to_packets(20).unwrap().map(|packet| packet.to_vec()).collect();
    assert_eq!(fragments, [stored("first-fragment"), stored("last-fragment")]);
    let mut decoder = Decoder::new();
    assert_eq!([0, 1].map(|at| decoder.push(&fragments[at])), [Ok(None), Ok(Some(settings()))]);
    assert_eq!(uart::frame(&stored("hello")).unwrap()[..], stored("uart-hello"));
}

#[test]
fn the_specification_shows_the_stored_bytes() {
    let Some(page) = specification() else { return };
    let is_byte = |word: &str| word.len() == 2 && u8::from_str_radix(word, 16).is_ok();
    let quoted = page.split('`').filter(|text| text.len() > 6 && text.split(' ').all(is_byte));
    let examples: Vec<_> = quoted.collect();
    assert!(examples.len() > 40);
    for example in examples {
        assert!(all_stored().any(|(_, bytes)| bytes == hex(example)), "{example}");
    }
    for uuid in [gatt::SERVICE, gatt::FROM_HOST, gatt::TO_HOST] {
        assert!(page.replace('-', "").contains(&format!("{uuid:032x}")));
    }
}
