//! A conversation with one kind of device. It does no I/O and reads no clock, so tests run it in
//! virtual time. Times are microseconds since the link was opened.

use std::sync::mpsc::Sender;
use std::time::Duration;

use sws_ble_proto::log::LogChunk;
use sws_ble_proto::{Command, TaggedSetting};

use crate::{Description, Error, LinkEvent};

/// Longer than any pause of a working device, which sends at least twice a second.
pub(crate) const SILENCE_US: u64 = 2_000_000;

pub(crate) trait Session: Send {
    /// A transport is up, and takes writes of up to `packet_len` bytes.
    fn connected(&mut self, packet_len: usize, now_us: u64, out: &mut Actions);
    fn disconnected(&mut self, out: &mut Actions);
    fn receive(&mut self, bytes: &[u8], now_us: u64, out: &mut Actions);
    fn execute(&mut self, call: RemoteCall, now_us: u64, out: &mut Actions);
    /// Lets time pass, and says when to call again at the latest.
    fn tick(&mut self, now_us: u64, out: &mut Actions) -> u64;
    /// Takes the next step towards leaving the device idle, and says whether that is done.
    fn prepare_to_close(&mut self, now_us: u64, out: &mut Actions) -> bool;
}

/// What a [`Remote`](crate::Remote) asks for.
#[allow(clippy::large_enum_variant)] // Nearly all calls are commands.
pub(crate) enum RemoteCall {
    /// With a channel for the answer, if someone waits for it.
    Command(Command, Option<Sender<Result<(), Error>>>),
    Pulse {
        index: u64,
        offset: Duration,
        level: f32,
    },
    ReadLog {
        from: u32,
        chunks: Sender<Result<Option<LogChunk>, Error>>,
    },
    ReadSettings(Sender<Result<Vec<TaggedSetting>, Error>>),
    FollowChannel(usize, Sender<Result<(), Error>>),
}

/// What a session wants done.
#[derive(Default)]
pub(crate) struct Actions {
    pub writes: Vec<Vec<u8>>,
    pub notices: Vec<Notice>,
    /// The transport is to be closed and opened again.
    pub disconnect: bool,
}

#[allow(clippy::large_enum_variant)] // Nearly all notices are events.
pub(crate) enum Notice {
    Up(Description),
    Down(Error),
    Event(LinkEvent),
}

impl Actions {
    pub fn event(&mut self, event: LinkEvent) {
        self.notices.push(Notice::Event(event));
    }

    pub fn disconnect(&mut self, why: Error) {
        self.notices.push(Notice::Down(why));
        self.disconnect = true;
    }

    /// Answers a call for a device that is not a slowwave headband.
    pub fn decline(&mut self, call: RemoteCall) {
        let lacking = || Error::Unsupported("the commands of a slowwave headband".into());
        match call {
            RemoteCall::Command(command, caller) => self.answer(command, caller, Err(lacking())),
            RemoteCall::ReadLog { chunks, .. } => drop(chunks.send(Err(lacking()))),
            RemoteCall::ReadSettings(caller) => drop(caller.send(Err(lacking()))),
            // It has no speaker to guard.
            RemoteCall::FollowChannel(_, caller) => drop(caller.send(Ok(()))),
            RemoteCall::Pulse { .. } => {}
        }
    }

    /// Tells whoever waits how a command went, or else the link's user if it failed.
    pub fn answer(
        &mut self,
        command: Command,
        caller: Option<Sender<Result<(), Error>>>,
        result: Result<(), Error>,
    ) {
        match (caller, result) {
            (Some(caller), result) => drop(caller.send(result)),
            (None, Err(error)) => self.event(LinkEvent::Failed { command, error }),
            (None, Ok(())) => {}
        }
    }
}
