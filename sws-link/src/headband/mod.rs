//! The conversation with a slowwave headband.

mod download;
mod requests;
mod settings;
mod setup;
mod stream;
mod wall_clock;

use std::time::Instant;

use sws_ble_proto::clock::ClockSync;
use sws_ble_proto::samples::SamplePacket;
use sws_ble_proto::{Command, Decoder, Info, MIN_PACKET_LEN, Message, Mode, Refusal, Status};

use self::download::Download;
use self::requests::{Pending, Requester, Requests};
use self::settings::Reading;
use self::setup::Reported;
use self::stream::Stream;
use crate::session::{Actions, RemoteCall, SILENCE_US, Session};
use crate::{Error, LinkEvent, Options};

const TICK_US: u64 = 25_000;
/// A device may pause its stream for this long to measure impedance.
const IMPEDANCE_US: u64 = 20_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Offline,
    /// Waiting for the device to describe itself.
    Greeting,
    /// Waiting for it to be set up, and for its first samples.
    Preparing,
    Running,
    /// Connected, between two attempts.
    Resting,
    /// Waiting for it to stop.
    Stopping,
    /// It has stopped, and may still resend.
    Stopped,
}

pub(crate) struct Headband {
    origin: Instant,
    options: Options,
    phase: Phase,
    phase_since_us: u64,
    packet_len: usize,
    decoder: Decoder,
    clock: ClockSync,
    requests: Requests,
    reported: Reported,
    /// The device as it was at the last greeting.
    last_info: Option<Info>,
    /// Whether another device answers in its place, which gets no commands and whose state is not passed on.
    is_other_device: bool,
    has_run: bool,
    stream: Option<Stream>,
    /// Whether the device's sample index no longer continues the stream's.
    count_is_broken: bool,
    download: Option<Download>,
    /// The channel that the link's user follows, once they have said so.
    followed_channel: Option<u8>,
    /// The channel to give back to a headband with the first firmware.
    own_channel: Option<u8>,
    hello_at_us: u64,
    received_us: u64,
    sampled_us: u64,
    measuring_until_us: Option<u64>,
}

impl Headband {
    pub fn new(origin: Instant, options: Options) -> Self {
        Self {
            origin,
            options,
            phase: Phase::Offline,
            phase_since_us: 0,
            packet_len: MIN_PACKET_LEN,
            decoder: Decoder::new(),
            clock: ClockSync::default(),
            requests: Requests::default(),
            reported: Reported::default(),
            last_info: None,
            is_other_device: false,
            has_run: false,
            stream: None,
            count_is_broken: false,
            download: None,
            followed_channel: None,
            own_channel: None,
            hello_at_us: 0,
            received_us: 0,
            sampled_us: 0,
            measuring_until_us: None,
        }
    }

    fn is_streaming(&self) -> bool {
        self.phase == Phase::Running && self.stream.is_some()
    }

    /// The stream, while its samples are wanted.
    fn active_stream(&mut self) -> Option<&mut Stream> {
        self.stream
            .as_mut()
            .filter(|_| matches!(self.phase, Phase::Running | Phase::Stopping | Phase::Stopped))
    }

    fn take(&mut self, message: Message, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        match message {
            Message::Samples(packet) => self.take_samples(&packet, now_us, out)?,
            Message::Status(status) => self.take_status(status, now_us, out)?,
            Message::Info(info) => self.take_info(info),
            Message::Event(_) if self.is_other_device => {}
            Message::Settings(settings) => {
                if self.phase == Phase::Running {
                    out.event(LinkEvent::Settings(settings.clone()));
                }
                self.reported.settings = Some(settings);
            }
            Message::SettingsPage(page) => self.reported.page = Some(page),
            Message::Ack(ack) => {
                if let Some(pending) = self.requests.take_answered(ack.id) {
                    self.settle(pending, ack.result.map_err(Error::Refused), now_us, out)?;
                }
            }
            // Zero is the token of the ping that opens a Bluetooth connection, which was not timed.
            Message::Pong { token: token @ 1.., device_time_us } => {
                self.clock.pong(token, device_time_us, now_us)
            }
            Message::Event(event) => {
                let index = match self.options.without_samples {
                    true => Some(event.sample.into()),
                    false => self.active_stream().and_then(|stream| stream.index_of(event.sample)),
                };
                if let Some(index) = index {
                    out.event(LinkEvent::Device { index, kind: event.kind });
                }
            }
            Message::Gone(span) => {
                if let Some(stream) = self.active_stream() {
                    stream.give_up(span);
                }
            }
            Message::LogChunk(chunk) => {
                if let Some(download) = &mut self.download {
                    download.chunk(chunk, now_us);
                }
            }
            Message::LogEnd(end) => {
                if let Some(download) = &mut self.download {
                    download.end(&end);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn take_samples(&mut self, packet: &SamplePacket, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        let header = packet.header();
        if self.phase == Phase::Preparing && !header.resent {
            self.begin_stream(header.stream, now_us, out)?;
        }
        match (&mut self.stream, self.phase) {
            (Some(stream), Phase::Running | Phase::Stopping | Phase::Stopped)
                if stream.tag() == header.stream =>
            {
                stream.push(packet, &mut self.clock, now_us, out);
                self.sampled_us = now_us;
            }
            (Some(_), Phase::Running) if !header.resent => return Err(Error::Interrupted),
            _ => {}
        }
        Ok(())
    }

    fn take_status(&mut self, status: Status, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        if self.measuring_until_us.is_some() && !status.impedance_kohm.is_empty() {
            self.measuring_until_us = None;
            self.sampled_us = now_us;
            let kohm = |&kohm: &u16| if kohm == u16::MAX { f32::INFINITY } else { kohm.into() };
            out.event(LinkEvent::Impedance(status.impedance_kohm.iter().map(kohm).collect()));
        }
        if let (Phase::Stopping, Mode::Idle, Some(stream)) = (self.phase, status.mode, &mut self.stream) {
            stream.ends_at(status.next_sample, now_us, out);
            self.phase = Phase::Stopped;
        }
        // After a loss, a status can come before the device has said which one it is.
        let is_identified = self.last_info.is_none() || self.reported.info.is_some();
        if is_identified && !self.is_other_device {
            out.event(LinkEvent::Status(status.clone()));
        }
        let mode = status.mode;
        self.reported.status = Some(status);
        match mode {
            Mode::Streaming => Ok(()),
            _ if !self.is_streaming() => Ok(()),
            Mode::Standalone => Err(Error::Standalone),
            _ => Err(Error::Interrupted),
        }
    }

    fn settle(
        &mut self,
        pending: Pending,
        result: Result<(), Error>,
        now_us: u64,
        out: &mut Actions,
    ) -> Result<(), Error> {
        if pending.command == Command::CheckImpedance && result.is_ok() {
            self.measuring_until_us = Some(now_us + IMPEDANCE_US);
        }
        if let Command::StreamOnChannel(channel) = pending.command
            && result == Err(Error::Refused(Refusal::Unsupported))
            && matches!(pending.requester, Requester::Setup | Requester::Channel(_))
        {
            self.follow_on_first_firmware(channel, pending.requester);
            return Ok(());
        }
        match (pending.requester, result) {
            (Requester::Channel(caller), result) => drop(caller.send(result)),
            (Requester::Settings(reading), Ok(())) => self.take_page(reading),
            (Requester::Settings(reading), Err(error)) => reading.finish(Err(error)),
            (Requester::User(caller), result) => out.answer(pending.command, caller, result),
            (Requester::Setup, Err(error)) => {
                return setup::failure(&pending.command, error).map_or(Ok(()), Err);
            }
            (Requester::Download, Err(error @ Error::Refused(_))) => {
                if let Some(mut download) = self.download.take() {
                    download.finish(Err(error));
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn check_deadlines(&mut self, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        while let Some(pending) = self.requests.take_expired(now_us) {
            self.settle(pending, Err(Error::NoAnswer), now_us, out)?;
        }
        if self.measuring_until_us.take_if(|until_us| now_us >= *until_us).is_some() {
            out.answer(Command::CheckImpedance, None, Err(Error::NoAnswer));
        }
        if self.is_streaming() && self.measuring_until_us.is_none() && now_us >= self.sampled_us + SILENCE_US
        {
            return Err(Error::NoSamples);
        }
        self.advance_setup(now_us, out)
    }

    fn send_what_is_due(&mut self, now_us: u64, out: &mut Actions) {
        if self.phase == Phase::Running
            && !self.requests.any(|pending| matches!(pending.requester, Requester::Download))
            && let Some(command) = self.download.as_mut().and_then(|download| download.due(now_us))
        {
            self.requests.push(command, Requester::Download);
        }
        let mut messages: Vec<_> = self.clock.ping(now_us).into_iter().collect();
        messages.extend(self.requests.due(now_us));
        messages
            .extend(std::iter::from_fn(|| self.active_stream()?.next_request(now_us).map(Message::Resend)));
        let packets = messages.iter().flat_map(|message| message.to_packets(self.packet_len)).flatten();
        out.writes.extend(packets.map(|packet| packet.to_vec()));
    }
}

impl Session for Headband {
    fn connected(&mut self, packet_len: usize, now_us: u64, _: &mut Actions) {
        self.packet_len = packet_len;
        self.decoder = Decoder::new();
        self.received_us = now_us;
        self.greet(now_us);
    }

    fn disconnected(&mut self, out: &mut Actions) {
        self.phase = Phase::Offline;
        self.measuring_until_us = None;
        while let Some(pending) = self.requests.take(|_| true) {
            if let Requester::User(caller) = pending.requester {
                out.answer(pending.command, caller, Err(Error::NotConnected));
            }
        }
        if let Some(stream) = &mut self.stream {
            stream.poll(u64::MAX, out);
        }
    }

    fn receive(&mut self, packet: &[u8], now_us: u64, out: &mut Actions) {
        // A damaged packet counts as a lost one.
        let Ok(message) = self.decoder.push(packet) else { return };
        self.received_us = now_us;
        if let Some(Err(why)) = message.map(|message| self.take(message, now_us, out)) {
            self.interrupt(why, now_us, out);
        }
    }

    fn execute(&mut self, call: RemoteCall, _: u64, out: &mut Actions) {
        match call {
            RemoteCall::Command(command, caller) if self.phase == Phase::Offline => {
                out.answer(command, caller, Err(Error::NotConnected));
            }
            RemoteCall::Command(command, caller) if self.is_other_device => {
                out.answer(command, caller, Err(Error::Replaced));
            }
            RemoteCall::ReadSettings(caller) if self.is_other_device => {
                drop(caller.send(Err(Error::Replaced)))
            }
            RemoteCall::Command(command, caller) => self.requests.push(command, Requester::User(caller)),
            RemoteCall::Pulse { index, offset, level } => {
                let stream = self.stream.as_ref().filter(|_| self.phase == Phase::Running);
                if let Some(pulse) = stream.and_then(|stream| stream.pulse(index, offset, level)) {
                    self.requests.push(pulse, Requester::User(None));
                }
            }
            RemoteCall::ReadLog { from, chunks } => self.download = Some(Download::new(from, chunks)),
            RemoteCall::ReadSettings(caller) if self.phase == Phase::Offline => {
                let _ = caller.send(Err(Error::NotConnected));
            }
            RemoteCall::ReadSettings(caller) => self.ask_for_page(Reading::new(caller)),
            RemoteCall::FollowChannel(channel, caller) => self.follow_channel(channel, caller),
        }
    }

    fn tick(&mut self, now_us: u64, out: &mut Actions) -> u64 {
        if self.phase == Phase::Offline {
            return now_us + 4 * TICK_US;
        }
        if now_us >= self.received_us + SILENCE_US {
            out.disconnect(Error::NoAnswer);
            return now_us;
        }
        if let Err(why) = self.check_deadlines(now_us, out) {
            self.interrupt(why, now_us, out);
        }
        if let Some(stream) = &mut self.stream {
            stream.poll(now_us, out);
        }
        self.send_what_is_due(now_us, out);
        self.clock.next_ping_us().min(now_us + TICK_US)
    }

    fn prepare_to_close(&mut self, _: u64, _: &mut Actions) -> bool {
        match self.phase {
            Phase::Running | Phase::Preparing if !self.options.without_samples => {
                self.requests.push(Command::CancelPulses, Requester::Nobody);
                self.requests.push(Command::SetMode(Mode::Idle), Requester::Nobody);
                self.restore_own_channel();
                self.phase = if self.phase == Phase::Running { Phase::Stopping } else { Phase::Stopped };
                false
            }
            Phase::Stopping => false,
            Phase::Stopped if self.stream.as_ref().is_some_and(Stream::is_waiting) => false,
            _ => !self
                .requests
                .any(|pending| matches!(pending.requester, Requester::User(_) | Requester::Nobody)),
        }
    }
}
