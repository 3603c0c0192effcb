use std::sync::mpsc::{Sender, channel};
use std::time::Duration;

use sws_ble_proto::log::LogChunk;
use sws_ble_proto::{Command, TaggedSetting};

use crate::Error;
use crate::session::RemoteCall;
use crate::worker::Input;

/// A download outlasts a loss of the link that is shorter than this.
const LOG_PATIENCE: Duration = Duration::from_secs(60);

/// Gives commands to the device of a [`Link`](crate::Link). A Cyton takes only the impedance check.
///
/// Commands are carried out in order and once each, and repeated until answered. Pulses and
/// [`silence`](Self::silence) do not wait behind the others.
#[derive(Clone, Debug)]
pub struct Remote {
    inputs: Sender<Input>,
}

impl Remote {
    pub(crate) fn new(inputs: Sender<Input>) -> Self {
        Self { inputs }
    }

    /// Sends a command and waits for the answer.
    ///
    /// # Errors
    /// The device refused, did not answer in 5 s, or is not connected.
    pub fn request(&self, command: Command) -> Result<(), Error> {
        self.ask(|caller| RemoteCall::Command(command, Some(caller)))
    }

    /// Sends a command and returns at once. A failure comes as [`LinkEvent::Failed`](crate::LinkEvent::Failed).
    pub fn send(&self, command: Command) {
        self.post(Input::RemoteCall(RemoteCall::Command(command, None)));
    }

    /// Asks a headband for a pulse at `offset` (65 ms at most) after the sample `index`, at a level from
    /// 0 to 1. It is sent once, and never played late. While the link is down it is dropped.
    pub fn pulse(&self, index: u64, offset: Duration, level: f32) {
        self.post(Input::RemoteCall(RemoteCall::Pulse { index, offset, level }));
    }

    /// Cancels every pulse that has not begun.
    pub fn silence(&self) {
        self.send(Command::CancelPulses);
    }

    /// Starts to measure the electrodes, which disturbs the EEG for some seconds. The result comes as
    /// [`LinkEvent::Impedance`](crate::LinkEvent::Impedance).
    ///
    /// # Errors
    /// As [`request`](Self::request).
    pub fn check_impedance(&self) -> Result<(), Error> {
        self.request(Command::CheckImpedance)
    }

    /// Tells a headband which channel, from 0, the host's loop follows. It then plays no pulse while that
    /// electrode is off, and stages that channel for its alarm. The link tells it again after each loss.
    ///
    /// # Errors
    /// The link does not carry that channel, or as [`request`](Self::request). After
    /// [`Error::NotConnected`] the headband is still told, before the link is up again.
    pub fn follow_channel(&self, channel: usize) -> Result<(), Error> {
        self.ask(|caller| RemoteCall::FollowChannel(channel, caller))
    }

    /// Every setting that a headband has for its stand-alone nights, in rising order of number.
    ///
    /// # Errors
    /// As [`request`](Self::request). The first firmware refuses it as unsupported.
    pub fn read_settings(&self) -> Result<Vec<TaggedSetting>, Error> {
        self.ask(RemoteCall::ReadSettings)
    }

    /// Downloads a headband's log, from the chunk numbered `from` on, through lost packets and
    /// reconnections. It ends at the end of the log, or after one error.
    pub fn read_log(&self, from: u32) -> impl Iterator<Item = Result<LogChunk, Error>> + use<> {
        let (chunks, arrived) = channel();
        self.post(Input::RemoteCall(RemoteCall::ReadLog { from, chunks }));
        let mut arrived = Some(arrived);
        std::iter::from_fn(move || {
            let next = arrived.as_ref()?.recv_timeout(LOG_PATIENCE).unwrap_or(Err(Error::NotConnected));
            if !matches!(next, Ok(Some(_))) {
                arrived = None;
            }
            next.transpose()
        })
    }

    fn ask<T>(&self, call: impl FnOnce(Sender<Result<T, Error>>) -> RemoteCall) -> Result<T, Error> {
        let (caller, answer) = channel();
        self.post(Input::RemoteCall(call(caller)));
        answer.recv().unwrap_or(Err(Error::NotConnected))
    }

    /// After the link has closed the input is dropped, and with it any channel for an answer.
    pub(crate) fn post(&self, input: Input) {
        let _ = self.inputs.send(input);
    }
}
