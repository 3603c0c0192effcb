//! Sends a Muse its commands one at a time. A reply does not name its command, so only one may be open.

use std::collections::VecDeque;

use sws_ble_proto::muse::Command;

use crate::session::Actions;

/// What other clients leave between commands.
const PAUSE_US: u64 = 200_000;
/// And between an Athena's two starts.
const START_PAUSE_US: u64 = 50_000;
/// Not every firmware is known to answer every command, so the next one follows all the same.
const REPLY_US: u64 = 1_000_000;

pub(super) struct Script {
    waiting: VecDeque<Command>,
    sent: Option<Sent>,
}

struct Sent {
    command: Command,
    at_us: u64,
    is_answered: bool,
}

impl Sent {
    fn ends_us(&self) -> u64 {
        self.at_us
            + match self.command {
                Command::AthenaStart => START_PAUSE_US,
                _ if self.is_answered => PAUSE_US,
                _ => REPLY_US,
            }
    }
}

impl Script {
    pub fn new(commands: impl Into<VecDeque<Command>>) -> Self {
        Self { waiting: commands.into(), sent: None }
    }

    pub fn extend(&mut self, commands: impl IntoIterator<Item = Command>) {
        self.waiting.extend(commands);
    }

    pub fn is_done(&self) -> bool {
        self.waiting.is_empty() && self.sent.is_none()
    }

    /// Notes that a reply has come, and gives the command that it answers.
    pub fn answered(&mut self) -> Option<Command> {
        let sent = self.sent.as_mut().filter(|sent| !sent.is_answered)?;
        sent.is_answered = true;
        Some(sent.command)
    }

    pub fn advance(&mut self, now_us: u64, out: &mut Actions) {
        self.sent.take_if(|sent| now_us >= sent.ends_us());
        if self.sent.is_none()
            && let Some(command) = self.waiting.pop_front()
        {
            out.writes.push(command.to_bytes().to_vec());
            self.sent = Some(Sent { command, at_us: now_us, is_answered: false });
        }
    }
}
