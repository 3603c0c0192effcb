//! The hosts that are listening, and the flow of samples and log chunks to them.

use sws_ble_proto::log::{Chunk, LogChunk, LogEnd};
use sws_ble_proto::samples::{Sender, Span};
use sws_ble_proto::{Message, RecentAcks};

use crate::Device;
use crate::acquisition::Sample;
use crate::link::{Link, Outbound};
use crate::storage::StorageRequest;

/// 4 s of 8 channels.
const HISTORY_BYTES: usize = 29_000;
/// Samples and log chunks fill an outbox no further, so that answers find room and wait little.
const BULK_DEPTH: usize = 3;
/// 40 ms of samples in a packet.
const BATCH_FRAMES: usize = 10;
const LINKS: [Link; 2] = [Link::Serial, Link::Bluetooth];

/// The recent samples, and what has been sent of them.
pub(super) type SampleSender = Sender<HISTORY_BYTES>;

pub(super) struct Hosts<'a> {
    device: &'a Device,
    sessions: [Option<Session>; LINKS.len()],
    sender: &'a mut SampleSender,
    /// Only the link that asked last gets samples.
    samples_to: Option<Link>,
    reading: Option<Reading>,
}

#[derive(Default)]
struct Session {
    packet_len: usize,
    acks: RecentAcks,
}

/// An answer to `ReadLog` in progress.
struct Reading {
    link: Link,
    from: u32,
    left: u16,
    is_requested: bool,
}

impl<'a> Hosts<'a> {
    pub(super) fn new(device: &'a Device, sender: &'a mut SampleSender) -> Self {
        Self { device, sessions: [None, None], sender, samples_to: None, reading: None }
    }

    /// Notes a message from a link that carries packets of this length. The first opens a session.
    pub(super) fn open(&mut self, link: Link, packet_len: usize) {
        self.session(link).packet_len = packet_len;
    }

    pub(super) fn acks(&mut self, link: Link) -> &mut RecentAcks {
        &mut self.session(link).acks
    }

    fn session(&mut self, link: Link) -> &mut Session {
        self.sessions[link as usize].get_or_insert_default()
    }

    /// Ends a link's session, and says whether it was the one that got samples.
    pub(super) fn close(&mut self, link: Link) -> bool {
        self.sessions[link as usize] = None;
        self.reading.take_if(|reading| reading.link == link);
        self.samples_to.take_if(|to| *to == link).is_some()
    }

    /// A message that finds the outbox full is lost, as it could be on the link.
    pub(super) fn send(&self, link: Link, message: Message) {
        let _ = self.device.links.outbox(link).try_send(Outbound::Message(message));
    }

    pub(super) fn broadcast(&self, message: &Message) {
        for link in LINKS.into_iter().filter(|&link| self.sessions[link as usize].is_some()) {
            self.send(link, message.clone());
        }
    }

    pub(super) fn begin_stream(&mut self, tag: u8, channels: u8) {
        let _ = self.sender.start(tag, channels.into(), BATCH_FRAMES);
    }

    pub(super) fn queue_sample(&mut self, sample: &Sample) {
        self.sender.push(sample.index, sample.time_us as u32, &sample.counts);
    }

    /// Lets the queued samples go without waiting for a whole batch.
    pub(super) fn flush_samples(&mut self) {
        self.sender.flush();
    }

    pub(super) fn resend(&mut self, link: Link, span: Span) {
        if self.gets_samples(link) {
            self.sender.resend(span);
        }
    }

    fn gets_samples(&self, link: Link) -> bool {
        self.samples_to == Some(link)
    }

    pub(super) fn send_samples(&mut self, link: Link, on: bool) {
        if on != self.gets_samples(link) {
            self.samples_to = on.then_some(link);
            self.sender.skip_backlog();
        }
    }

    pub(super) fn read_log(&mut self, link: Link, from: u32, count: u16) {
        self.reading = Some(Reading { link, from, left: count, is_requested: false });
    }

    pub(super) fn send_log(&mut self, from: u32, found: Option<(u32, Chunk)>) {
        let Some(reading) = self.reading.take_if(|reading| reading.is_requested && reading.from == from)
        else {
            return;
        };
        let Some((sequence, data)) = found else {
            return self.send(reading.link, Message::LogEnd(LogEnd { from, more: false }));
        };
        self.send(reading.link, Message::LogChunk(LogChunk { from, sequence, data }));
        self.read_log(reading.link, sequence + 1, reading.left - 1);
    }

    /// Moves samples and the log along as far as the links have room.
    pub(super) fn send_queued(&mut self) {
        let device = self.device;
        let has_room = |link| device.links.outbox(link).len() < BULK_DEPTH;
        while let Some(link) = self.samples_to.filter(|&link| has_room(link)) {
            let packet_len = self.session(link).packet_len;
            let Some(packet) = self.sender.next_packet(packet_len) else { break };
            let _ = device.links.outbox(link).try_send(Outbound::Packet(packet));
        }
        if let Some(Reading { link, from, .. }) = self.reading.take_if(|reading| reading.left == 0) {
            self.send(link, Message::LogEnd(LogEnd { from, more: true }));
        }
        if let Some(reading) = self.reading.as_mut().filter(|read| !read.is_requested && has_room(read.link))
        {
            reading.is_requested =
                device.storage.requests.try_send(StorageRequest::Read { from: reading.from }).is_ok();
        }
    }
}
