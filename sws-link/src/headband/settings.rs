//! Reading a headband's tagged settings, and telling it which channel the host follows.

use std::sync::mpsc::Sender;

use sws_ble_proto::{Command, Mode, Stimulation, TaggedSetting};

use super::requests::Requester;
use super::{Headband, Phase};
use crate::Error;

/// How often a page is asked for again when only its acknowledgement comes.
const MAX_LOST_PAGES: u8 = 10;

/// A reading of the tagged settings in progress.
pub(super) struct Reading {
    caller: Sender<Result<Vec<TaggedSetting>, Error>>,
    settings: Vec<TaggedSetting>,
    from: u8,
    lost_pages: u8,
}

impl Reading {
    pub fn new(caller: Sender<Result<Vec<TaggedSetting>, Error>>) -> Self {
        Self { caller, settings: Vec::new(), from: 0, lost_pages: 0 }
    }

    pub fn finish(self, result: Result<(), Error>) {
        let _ = self.caller.send(result.map(|()| self.settings));
    }
}

impl Headband {
    pub(super) fn ask_for_page(&mut self, reading: Reading) {
        self.reported.page = None;
        self.requests.push(Command::GetSettings { from: reading.from }, Requester::Settings(reading));
    }

    /// Goes on after the headband has acknowledged a request for a page.
    pub(super) fn take_page(&mut self, mut reading: Reading) {
        let Some(page) = self.reported.page.take().filter(|page| page.from == reading.from) else {
            reading.lost_pages += 1;
            if reading.lost_pages > MAX_LOST_PAGES {
                return reading.finish(Err(Error::NoAnswer));
            }
            return self.ask_for_page(reading);
        };
        let next = page.settings.last().and_then(|last| last.number.checked_add(1));
        reading.settings.extend(page.settings);
        match next.filter(|&next| page.more && next > reading.from) {
            Some(from) => self.ask_for_page(Reading { from, ..reading }),
            None => reading.finish(Ok(())),
        }
    }

    pub(super) fn follow_channel(&mut self, channel: usize, caller: Sender<Result<(), Error>>) {
        let channels = self.options.channels.filter(|_| !self.options.without_samples).unwrap_or(0);
        let Some(channel) = u8::try_from(channel).ok().filter(|&channel| channel < channels) else {
            let lacking = format!("channel {}; the link carries {channels}", channel.saturating_add(1));
            let _ = caller.send(Err(Error::Unsupported(lacking)));
            return;
        };
        self.followed_channel = Some(channel);
        if matches!(self.phase, Phase::Preparing | Phase::Running) {
            self.requests.push(Command::StreamOnChannel(channel), Requester::Channel(caller));
        } else {
            let _ = caller.send(Err(Error::NotConnected));
        }
    }

    /// The first firmware has one channel for both kinds of night, so its own is put back at the end.
    pub(super) fn follow_on_first_firmware(&mut self, channel: u8, requester: Requester) {
        let Some(settings) = &self.reported.settings else {
            // The link is being set up anew, which sends the channel again. Dropping the requester tells
            // whoever waits that the link is down.
            return;
        };
        let own = &settings.stimulation;
        self.own_channel.get_or_insert(own.channel);
        let is_setup = matches!(requester, Requester::Setup);
        self.requests.push(Command::SetStimulation(Stimulation { channel, ..own.clone() }), requester);
        if is_setup {
            self.requests.push(Command::SetMode(Mode::Streaming), Requester::Setup);
        }
    }

    pub(super) fn restore_own_channel(&mut self) {
        if let (Some(channel), Some(settings)) = (self.own_channel.take(), &self.reported.settings) {
            let stimulation = Stimulation { channel, ..settings.stimulation.clone() };
            self.requests.push(Command::SetStimulation(stimulation), Requester::Nobody);
        }
    }
}
