//! The conversation with an OpenBCI Cyton.

mod board;
mod bursts;
mod counter;
mod impedance;
mod script;
mod stream;

use std::time::Instant;

use sws_ble_proto::Command::CheckImpedance;
use sws_ble_proto::cyton::{Command, Deframer};

use self::board::Board;
use self::bursts::Bursts;
use self::impedance::Check;
use self::script::{PAUSE_US, Script};
use self::stream::Stream;
use crate::event::UNCHECKED_DEVICE;
use crate::session::{Actions, Notice, RemoteCall, SILENCE_US, Session};
use crate::{Error, LinkEvent, Options};

/// Longer than a dongle holds bytes back.
const LISTENING_US: u64 = 1_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Offline,
    /// A board that was only out of range is still streaming, and can be followed without a reset.
    Listening,
    SettingUp,
    /// Waiting for the first packet.
    Starting,
    Running,
}

pub(crate) struct Cyton {
    origin: Instant,
    options: Options,
    phase: Phase,
    script: Script,
    banner: String,
    deframer: Deframer,
    stream: Option<Stream>,
    check: Option<Check>,
    bursts: Bursts,
    has_run: bool,
    received_us: u64,
}

impl Cyton {
    pub fn new(origin: Instant, options: Options) -> Self {
        let (script, banner, deframer) = Default::default();
        Self {
            origin,
            options,
            phase: Phase::Offline,
            script,
            banner,
            deframer,
            stream: None,
            check: None,
            bursts: Bursts::default(),
            has_run: false,
            received_us: 0,
        }
    }

    fn set_up(&mut self) {
        self.phase = Phase::SettingUp;
        self.script.extend([Command::Stop, Command::Reset, Command::ReportDefaults]);
    }

    fn identify(&mut self, defaults: &str) -> Result<(), Error> {
        let board = Board::new(&self.banner, defaults, self.options)?;
        self.script.extend(board.commands());
        match &mut self.stream {
            Some(stream) if stream.board == board => stream.restart(),
            Some(_) => return Err(Error::Replaced),
            None => self.stream = Some(Stream::new(self.origin, board)),
        }
        Ok(())
    }

    fn advance(&mut self, now_us: u64, out: &mut Actions) -> Result<(), Error> {
        match self.script.advance(now_us, self.phase != Phase::SettingUp, out)? {
            Some((Command::Reset, banner)) => self.banner = banner,
            Some((Command::ReportDefaults, defaults)) => self.identify(&defaults)?,
            _ => {}
        }
        let quiet_us = now_us.saturating_sub(self.received_us);
        match self.phase {
            Phase::Listening if quiet_us >= LISTENING_US => self.set_up(),
            Phase::SettingUp if self.script.is_done() => {
                self.script.extend([Command::Start]);
                (self.phase, self.received_us) = (Phase::Starting, now_us);
            }
            Phase::Starting if quiet_us >= 2 * SILENCE_US => return Err(Error::NoSamples),
            Phase::Running if quiet_us >= SILENCE_US => return Err(Error::NoAnswer),
            _ => {}
        }
        if self.check.as_ref().is_some_and(|check| check.is_overdue(now_us)) {
            self.end_check();
            out.answer(CheckImpedance, None, Err(Error::connection("too many samples were lost")));
        }
        Ok(())
    }

    fn begin_check(&mut self, now_us: u64) -> Result<(), Error> {
        let stream = self.stream.as_ref().filter(|_| self.phase == Phase::Running);
        let board = &stream.ok_or(Error::NotConnected)?.board;
        if self.check.is_none() {
            self.script.extend(board.lead_off_drive(true));
            // Those that end an earlier check may still be waiting.
            let driven_us = now_us + 3 * PAUSE_US * u64::from(board.channels);
            self.check = Check::new(board.gain, board.channels.into(), driven_us);
        }
        Ok(())
    }

    fn end_check(&mut self) {
        if let (Some(_), Some(stream)) = (self.check.take(), &self.stream) {
            self.script.extend(stream.board.lead_off_drive(false));
        }
    }
}

impl Session for Cyton {
    fn connected(&mut self, _: usize, now_us: u64, _: &mut Actions) {
        // Only a reset is sure to turn off the drive of a check that was cut short.
        let was_checking = self.check.take().is_some() || !self.script.is_done();
        (self.script, self.deframer, self.received_us) = (Script::default(), Deframer::new(), now_us);
        match !was_checking && self.stream.as_mut().is_some_and(Stream::resume) {
            true => self.phase = Phase::Listening,
            false => self.set_up(),
        }
    }

    fn disconnected(&mut self, _: &mut Actions) {
        self.phase = Phase::Offline;
    }

    fn receive(&mut self, bytes: &[u8], now_us: u64, out: &mut Actions) {
        let (Some(stream), Phase::Listening | Phase::Starting | Phase::Running) =
            (&mut self.stream, self.phase)
        else {
            return self.script.hear(bytes);
        };
        let packets: Vec<_> = bytes.iter().flat_map(|&byte| self.deframer.push(byte)).collect();
        if packets.is_empty() {
            return;
        }
        if self.phase != Phase::Running {
            out.notices.push(Notice::Up(stream.board.description()));
            if std::mem::replace(&mut self.has_run, true) {
                out.event(LinkEvent::Warning(UNCHECKED_DEVICE.to_owned()));
            }
        }
        if let Some(warning) = self.bursts.push(packets.len()) {
            out.event(LinkEvent::Warning(warning));
        }
        (self.phase, self.received_us) = (Phase::Running, now_us);
        let mut measured = None;
        stream.push(&packets, now_us, out, |index, counts| {
            measured = measured.take().or_else(|| self.check.as_mut()?.push(index, counts, now_us));
        });
        if let Some(kohm) = measured {
            out.event(LinkEvent::Impedance(kohm));
            self.end_check();
        }
    }

    fn execute(&mut self, call: RemoteCall, now_us: u64, out: &mut Actions) {
        match call {
            RemoteCall::Command(CheckImpedance, caller) => {
                out.answer(CheckImpedance, caller, self.begin_check(now_us))
            }
            call => out.decline(call),
        }
    }

    fn tick(&mut self, now_us: u64, out: &mut Actions) -> u64 {
        if self.phase != Phase::Offline
            && let Err(why) = self.advance(now_us, out)
        {
            out.disconnect(why);
        }
        now_us + if self.script.is_done() { 100_000 } else { 10_000 }
    }

    fn prepare_to_close(&mut self, _: u64, out: &mut Actions) -> bool {
        if matches!(self.phase, Phase::Listening | Phase::Starting | Phase::Running) {
            out.writes.extend(Command::Stop.to_bytes().map(|bytes| bytes.to_vec()));
        }
        true
    }
}
