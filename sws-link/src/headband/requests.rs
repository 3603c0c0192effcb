//! Commands on their way to a headband.

use std::collections::VecDeque;
use std::sync::mpsc::Sender;

use sws_ble_proto::{Command, Message, Request};

use super::settings::Reading;
use crate::Error;

const RETRY_US: u64 = 300_000;
const PATIENCE_US: u64 = 5_000_000;

/// Who wants to know how a command went.
pub(super) enum Requester {
    /// The session, which cannot go on without it.
    Setup,
    Download,
    /// The link's user, who waits on this channel or else hears only of a failure.
    User(Option<Sender<Result<(), Error>>>),
    /// The link's user, who waits for the headband to follow a channel.
    Channel(Sender<Result<(), Error>>),
    Settings(Reading),
    Nobody,
}

pub(super) struct Pending {
    pub command: Command,
    pub requester: Requester,
    id: u16,
    /// When it was sent first and last.
    sent_us: Option<(u64, u64)>,
}

impl Pending {
    fn is_urgent(&self) -> bool {
        matches!(self.command, Command::Pulse { .. } | Command::CancelPulses)
    }
}

/// Sends ordinary commands one at a time, so that a repeat cannot overtake, and urgent ones at once.
#[derive(Default)]
pub(super) struct Requests {
    pending: VecDeque<Pending>,
    next_id: u16,
}

impl Requests {
    pub fn push(&mut self, command: Command, requester: Requester) {
        self.next_id = self.next_id.wrapping_add(1);
        self.pending.push_back(Pending { command, requester, id: self.next_id, sent_us: None });
    }

    pub fn any(&self, mut test: impl FnMut(&Pending) -> bool) -> bool {
        self.pending.iter().any(&mut test)
    }

    /// What is to be sent now, for the first time or again.
    pub fn due(&mut self, now_us: u64) -> Vec<Message> {
        let (mut messages, mut is_blocked) = (Vec::new(), false);
        for pending in &mut self.pending {
            if !pending.is_urgent() {
                if is_blocked {
                    continue;
                }
                is_blocked = true;
            }
            pending.sent_us = Some(match pending.sent_us {
                None => (now_us, now_us),
                // A repeated pulse could overtake its own cancellation.
                Some(_) if matches!(pending.command, Command::Pulse { .. }) => continue,
                Some((first_us, last_us)) if now_us >= last_us + RETRY_US => (first_us, now_us),
                Some(_) => continue,
            });
            messages.push(Message::Request(Request { id: pending.id, command: pending.command.clone() }));
        }
        messages
    }

    pub fn take_answered(&mut self, id: u16) -> Option<Pending> {
        self.take(|pending| pending.id == id && pending.sent_us.is_some())
    }

    pub fn take_expired(&mut self, now_us: u64) -> Option<Pending> {
        self.take(|pending| pending.sent_us.is_some_and(|(first_us, _)| now_us >= first_us + PATIENCE_US))
    }

    pub fn take(&mut self, test: impl FnMut(&Pending) -> bool) -> Option<Pending> {
        self.pending.remove(self.pending.iter().position(test)?)
    }
}
