use std::time::Duration;

use sws_ble_proto::log::{self, Download};
use sws_ble_proto::samples::{ReceivedSample, Receiver, Slot};
use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{
    Acquisition, Command, DeviceEvent, EventKind, Message, Mode, PulseOutcome, Refusal, Settings, Status,
    WallClock,
};
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_simulator::{Frame, Headband, SerialProtocol};
use sws_stim::Stage;

pub const UV_PER_COUNT: f32 = 4.5e6 / 24.0 / 8_388_608.0;
/// 2027-03-27, at midnight in UTC.
pub const MIDNIGHT_UNIX_S: i64 = 1_806_105_600;

pub fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

/// Rises and falls by 1 µV a sample, so that a sample out of place shows.
pub fn ramp_uv(index: u64) -> f32 {
    (index % 2000).abs_diff(1000) as f32 - 500.0
}

pub fn headband(signal: impl Iterator<Item = Frame> + 'static) -> Headband {
    Headband::new(signal, SerialProtocol::Native)
}

pub fn on_a_ramp() -> Headband {
    headband((0..).map(|index| [ramp_uv(index); 8]))
}

pub fn sleeper(stage: Stage) -> Sleeper {
    Sleeper::new(SleeperConfig::default().seed(3).hold(stage).artefacts(false)).unwrap()
}

pub fn in_deep_sleep() -> Headband {
    headband(sleeper(Stage::N3).map(|uv| [uv; 8]))
}

pub fn clock_at(unix_s: i64) -> Command {
    Command::SetClock(WallClock { unix_ms: unix_s * 1000, utc_offset_minutes: 0, next_change: None })
}

pub fn channels(channels: u8) -> Command {
    Command::SetAcquisition(Acquisition { channels, ..Acquisition::default() })
}

/// What a new host is told. Messages that were waiting are dropped.
pub fn hello(headband: &mut Headband) -> (Settings, Status) {
    headband.request(Command::Hello { version: sws_ble_proto::VERSION }).unwrap();
    let (mut settings, mut status) = (None, None);
    for message in headband.receive() {
        match message {
            Message::Settings(new) => settings = Some(new),
            Message::Status(new) => status = Some(new),
            _ => {}
        }
    }
    (settings.unwrap(), status.unwrap())
}

pub fn status(headband: &mut Headband) -> Status {
    hello(headband).1
}

/// With the gate always open, so that pulses do not wait for the stager.
pub fn on_the_bench() -> NightSettings {
    let mut night = NightSettings::default();
    night.closed_loop.gate.epochs = 0;
    night
}

pub fn set_settings(headband: &mut Headband, night: &NightSettings) -> Result<(), Refusal> {
    headband.request(Command::SetSettings(night.changes_from(&NightSettings::default()).collect()))
}

/// Messages that were waiting are dropped.
pub fn get_settings(headband: &mut Headband) -> NightSettings {
    headband.request(Command::GetSettings { from: 0 }).unwrap();
    let page = |message| if let Message::SettingsPage(page) = message { Some(page) } else { None };
    let page = headband.receive().into_iter().find_map(page).unwrap();
    assert_eq!((page.more, page.settings.len()), (false, NightSettings::default().tagged().count()));
    NightSettings::default().with(&page.settings).unwrap()
}

/// The events that have been sent live.
pub fn events(headband: &mut Headband) -> Vec<DeviceEvent> {
    let event = |message| if let Message::Event(event) = message { Some(event) } else { None };
    headband.receive().into_iter().filter_map(event).collect()
}

pub fn download_log(headband: &mut Headband) -> Vec<DeviceEvent> {
    let (mut download, mut events) = (Download::new(0), Vec::new());
    headband.receive();
    headband.request(download.request()).unwrap();
    for _ in 0..100_000 {
        for message in headband.receive() {
            match message {
                Message::LogChunk(chunk) if download.accept(&chunk) => {
                    events.extend(log::events(&chunk.data).map(Result::unwrap));
                }
                Message::LogEnd(end) if download.is_complete(&end) => return events,
                Message::LogEnd(_) => headband.request(download.request()).unwrap(),
                _ => {}
            }
        }
        headband.run(seconds(0.05));
    }
    panic!("the log never ended");
}

/// The onsets, in samples, of the pulses with this outcome.
pub fn pulses(events: &[DeviceEvent], wanted: PulseOutcome) -> Vec<f64> {
    let onset = |event: &DeviceEvent| match event.kind {
        EventKind::Pulse { offset_us, outcome, .. } if outcome == wanted => {
            Some(f64::from(event.sample) + f64::from(offset_us) / 4000.0)
        }
        _ => None,
    };
    events.iter().filter_map(onset).collect()
}

/// How far the worst sound was from the moment that the log gives it. Every sound must be in the log.
pub fn worst_onset_error_ms(headband: &Headband, log: &[DeviceEvent], rate_hz: f64) -> f64 {
    let (played, sounds) = (pulses(log, PulseOutcome::Played), headband.sounds());
    assert_eq!(played.len(), sounds.len(), "logged against heard");
    let start_s = headband.signal_start_s().unwrap();
    let errors = played.iter().zip(sounds).map(|(onset, sound)| sound.onset_s - start_s - onset / rate_hz);
    errors.fold(0.0, |worst, error_s| (error_s.abs() * 1e3).max(worst))
}

/// Runs until the device has announced a pulse that is yet to sound.
pub fn run_until_a_pulse_is_planned(headband: &mut Headband) {
    while headband.sounds().is_empty() {
        assert!(headband.now() < seconds(3600.0), "deep sleep brought no pulse");
        headband.run(seconds(1.0));
    }
    headband.run(seconds(2.0));
    headband.receive();
    while !events(headband).iter().any(|event| matches!(event.kind, EventKind::SlowWave { .. })) {
        assert!(headband.now() < seconds(3600.0), "deep sleep brought no slow wave");
        headband.run(seconds(0.001));
    }
}

/// A host's end of a stream.
pub struct Stream {
    pub settings: Settings,
    receiver: Receiver<Vec<Slot>>,
    /// The index after the newest sample that has arrived.
    pub live_end: u32,
}

impl Stream {
    pub fn start(headband: &mut Headband, mode: Mode) -> Self {
        headband.request(Command::SendSamples(true)).unwrap();
        headband.request(Command::SetMode(mode)).unwrap();
        Self::join(headband)
    }

    pub fn join(headband: &mut Headband) -> Self {
        let settings = hello(headband).0;
        let (slots, channels) = (vec![Slot::default(); 2048], settings.acquisition.channels.into());
        Self { receiver: Receiver::new(slots, settings.stream, channels).unwrap(), settings, live_end: 0 }
    }

    /// Takes messages, hands on the recording in counts, and gives the requests to repair it.
    pub fn take(
        &mut self,
        messages: &[Message],
        now: Duration,
        mut record: impl FnMut(u64, &[i32]),
    ) -> Vec<Message> {
        let now_us = now.as_micros() as u64;
        let mut deliver = |received: ReceivedSample| {
            if let ReceivedSample::Record { index, counts } = received {
                record(index, counts);
            }
        };
        for message in messages {
            match message {
                Message::Samples(packet) => {
                    self.live_end = self.live_end.max(packet.header().index + packet.header().frames as u32);
                    self.receiver.push(packet, now_us, &mut deliver);
                }
                Message::Gone(span) => self.receiver.give_up(*span),
                _ => {}
            }
        }
        self.receiver.poll(now_us, &mut deliver);
        std::iter::from_fn(|| self.receiver.next_request(now_us)).map(Message::Resend).collect()
    }

    /// Runs on a perfect link, and gives the first channel in microvolts, by index.
    pub fn record(&mut self, headband: &mut Headband, duration_s: f64) -> Vec<(u64, f32)> {
        let (settings, mut recorded) = (self.settings.clone(), Vec::new());
        for _ in 0..(duration_s * 100.0) as usize {
            headband.run(seconds(0.01));
            let keep = |index, counts: &[i32]| recorded.push((index, settings.microvolts(counts[0])));
            for request in self.take(&headband.receive(), headband.now(), keep) {
                headband.send(&request);
            }
        }
        recorded
    }

    /// A pulse `ahead` samples after the newest that has arrived.
    pub fn pulse(&self, ahead: i32) -> Command {
        let sample = self.live_end.wrapping_add_signed(ahead);
        Command::Pulse { stream: self.settings.stream, sample, offset_us: 1234, level: 0.3 }
    }
}
