//! Commands for a Cyton, sent one at a time.

use std::collections::VecDeque;

use sws_ble_proto::cyton::{Command, END_OF_REPLY};

use crate::Error;
use crate::event::printable;
use crate::session::Actions;

/// The radio carries a command with each poll, and the board needs time for it.
pub(super) const PAUSE_US: u64 = 50_000;
const MAX_REPLY_LEN: usize = 4096;

#[derive(Default)]
pub(super) struct Script {
    commands: VecDeque<Command>,
    /// The last command, and when to stop waiting for its reply.
    sent: Option<(Command, u64)>,
    reply: Vec<u8>,
}

impl Script {
    pub fn extend(&mut self, commands: impl IntoIterator<Item = Command>) {
        self.commands.extend(commands);
    }

    pub fn is_done(&self) -> bool {
        self.commands.is_empty() && self.sent.is_none()
    }

    pub fn hear(&mut self, bytes: &[u8]) {
        self.reply.extend_from_slice(bytes);
        self.reply.drain(..self.reply.len().saturating_sub(MAX_REPLY_LEN));
    }

    /// Sends the next command once the last is over. Gives each command with its reply, which may be empty.
    pub fn advance(
        &mut self,
        now_us: u64,
        is_streaming: bool,
        out: &mut Actions,
    ) -> Result<Option<(Command, String)>, Error> {
        if let Some((command, until_us)) = self.sent {
            let reply = String::from_utf8_lossy(&self.reply).into_owned();
            // After `Stop`, the end of a reply may be three bytes of a sample.
            let has_reply = command != Command::Stop && reply.contains(END_OF_REPLY);
            if let Some(at) = reply.find("Failure").filter(|_| has_reply) {
                return Err(Error::Cyton(printable(reply[at..].split('$').next().unwrap_or_default())));
            }
            let is_answered = has_reply && (command != Command::Reset || reply.contains("OpenBCI"));
            return match command {
                _ if !is_answered && now_us < until_us => Ok(None),
                Command::Reset if !is_answered => Err(Error::NoAnswer),
                _ => Ok(self.sent.take().map(|_| (command, reply))),
            };
        }
        if let Some(command) = self.commands.pop_front() {
            out.writes.push(command.to_bytes().map_err(Error::connection)?.to_vec());
            self.reply.clear();
            self.sent = Some((command, now_us + if is_streaming { PAUSE_US } else { patience_us(command) }));
        }
        Ok(None)
    }
}

/// Only the banner is insisted on: the first firmware answers little else.
fn patience_us(command: Command) -> u64 {
    match command {
        Command::Reset => 5_000_000,
        Command::Stop | Command::Daisy(_) => 300_000,
        _ if command.reply().is_some() => 1_000_000,
        _ => PAUSE_US,
    }
}
