//! The host's end of a stream.

use super::{SamplePacket, Span, unwrap_index};
use crate::{Error, MAX_CHANNELS};

/// How long to wait for resent samples before asking again: about one round trip.
const RETRY_US: u64 = 75_000;
/// How long the recording waits for a missing sample. What waits behind it is lost if the host dies.
const PATIENCE_US: u64 = 1_000_000;

/// Room for one sample in a [`Receiver`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Slot {
    counts: [i32; MAX_CHANNELS],
    /// A bit for each channel that has not come.
    lacking: u16,
    give_up_us: u64,
    asked_us: Option<u64>,
}

/// One sample of every channel. Indices count from the first sample that the receiver saw, and do not wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReceivedSample<'a> {
    /// For the live path: given as soon as it is whole, in order, and never twice.
    Live {
        /// A jump is the exact number of samples that were not there in time.
        index: u64,
        /// One count for each channel.
        counts: &'a [i32],
    },
    /// For the recording: the same stream again, with resent samples in their places, up to 1 s later.
    Record {
        /// A jump is the exact number of samples lost for good.
        index: u64,
        /// One count for each channel.
        counts: &'a [i32],
    },
}

/// Puts a stream back together, counts its gaps, and says which samples to ask for again.
///
/// `S` is an array or a vector of [`Slot`]s, and should hold more than the device's history.
/// Times are microseconds on any clock that never goes back.
#[derive(Debug)]
pub struct Receiver<S> {
    slots: S,
    stream: u8,
    channels: usize,
    /// The wire's index of sample 0.
    origin: Option<u32>,
    next_record: u64,
    next_live: u64,
    /// One past the last sample known to exist. Slots from `next_record` up to here are in use.
    end: u64,
}

impl<S: AsMut<[Slot]>> Receiver<S> {
    /// A receiver for the stream with this tag.
    ///
    /// # Errors
    /// [`Error::OutOfRange`] unless there are 1 to 16 channels and at least 64 slots.
    pub fn new(mut slots: S, stream: u8, channels: usize) -> Result<Self, Error> {
        if !(1..=MAX_CHANNELS).contains(&channels) || slots.as_mut().len() < 2 * super::MAX_FRAMES {
            return Err(Error::OutOfRange);
        }
        Ok(Self { slots, stream, channels, origin: None, next_record: 0, next_live: 0, end: 0 })
    }

    /// The receiver's index for an index from the wire, negative if it lies before the first sample.
    /// `None` until a packet has come.
    pub fn index_of(&self, wire_index: u32) -> Option<i64> {
        Some(unwrap_index(wire_index.wrapping_sub(self.origin?), self.end as i64))
    }

    /// The index on the wire for one of the receiver's. `None` until a packet has come.
    pub fn wire_index(&self, index: u64) -> Option<u32> {
        Some(self.origin?.wrapping_add(index as u32))
    }

    /// Takes a packet. One from another stream, or with channels that this stream lacks, is ignored.
    pub fn push(&mut self, packet: &SamplePacket, now_us: u64, mut deliver: impl FnMut(ReceivedSample)) {
        let header = packet.header();
        if header.stream != self.stream || header.first_channel + header.channels > self.channels {
            return;
        }
        if !header.resent {
            self.origin.get_or_insert(header.index);
        }
        let Some(first) = self.index_of(header.index) else { return };
        let end = (first + header.frames as i64).max(0) as u64;
        self.extend_to(end, now_us, &mut deliver);
        let wanted = first.max(self.next_record as i64) as u64..end;
        packet.for_each_channel(|channel, counts| {
            for index in wanted.clone() {
                let slot = self.slot(index);
                slot.counts[channel] = counts[(index as i64 - first) as usize];
                slot.lacking &= !(1 << channel);
            }
        });
        for index in wanted.start.max(self.next_live)..end {
            let slot = *self.slot(index);
            if slot.lacking == 0 {
                self.next_live = index + 1;
                deliver(ReceivedSample::Live { index, counts: &slot.counts[..self.channels] });
            }
        }
        self.poll(now_us, deliver);
    }

    /// Notes that the stream reached this index from the wire, so that a lost last packet is asked for too.
    pub fn expect(&mut self, next_wire_index: u32, now_us: u64, mut deliver: impl FnMut(ReceivedSample)) {
        if let Some(end) = self.index_of(next_wire_index) {
            self.extend_to(end.max(0) as u64, now_us, &mut deliver);
        }
    }

    /// Stops waiting for the samples of a [`Message::Gone`](crate::Message::Gone).
    pub fn give_up(&mut self, gone: Span) {
        let Some(first) = self.index_of(gone.first).filter(|_| gone.stream == self.stream) else { return };
        for index in first.max(self.next_record as i64)..(first + i64::from(gone.count)).min(self.end as i64)
        {
            self.slot(index as u64).give_up_us = 0;
        }
    }

    /// Gives the recording what no longer waits behind a gap. A time of `u64::MAX` gives it everything.
    pub fn poll(&mut self, now_us: u64, mut deliver: impl FnMut(ReceivedSample)) {
        while self.is_waiting() {
            let slot = self.slot(self.next_record);
            if slot.lacking != 0 && now_us < slot.give_up_us {
                break;
            }
            self.release(&mut deliver);
        }
    }

    /// Whether the recording still waits for a sample.
    pub fn is_waiting(&self) -> bool {
        self.next_record < self.end
    }

    /// The next span to put in a [`Message::Resend`](crate::Message::Resend). Call it until it gives `None`,
    /// after every packet and some tens of times a second.
    pub fn next_request(&mut self, now_us: u64) -> Option<Span> {
        let first = (self.next_record..self.end).find(|&index| self.is_due(index, now_us))?;
        let mut end = first;
        while end < self.end && self.is_due(end, now_us) {
            self.slot(end).asked_us = Some(now_us);
            end += 1;
        }
        Some(Span { stream: self.stream, first: self.wire_index(first)?, count: (end - first) as u32 })
    }

    fn is_due(&mut self, index: u64, now_us: u64) -> bool {
        let is_overtaken = index < self.next_live;
        let slot = self.slot(index);
        let waited = |since_us: u64| now_us.saturating_sub(since_us) >= RETRY_US;
        // The newest samples may only be waiting for the packet with their other channels.
        let is_due =
            slot.asked_us.map_or(is_overtaken || waited(slot.give_up_us.saturating_sub(PATIENCE_US)), waited);
        is_due && slot.lacking != 0 && now_us < slot.give_up_us
    }

    fn extend_to(&mut self, end: u64, now_us: u64, deliver: &mut impl FnMut(ReceivedSample)) {
        let oldest = end.saturating_sub(self.slots.as_mut().len() as u64);
        while self.next_record < oldest.min(self.end) {
            self.release(deliver);
        }
        self.next_record = self.next_record.max(oldest);
        let lacking = u16::MAX >> (MAX_CHANNELS - self.channels);
        for index in self.end.max(oldest)..end {
            *self.slot(index) =
                Slot { lacking, give_up_us: now_us.saturating_add(PATIENCE_US), ..Slot::default() };
        }
        self.end = self.end.max(end);
    }

    fn release(&mut self, deliver: &mut impl FnMut(ReceivedSample)) {
        let (index, channels) = (self.next_record, self.channels);
        self.next_record += 1;
        let slot = self.slot(index);
        if slot.lacking == 0 {
            deliver(ReceivedSample::Record { index, counts: &slot.counts[..channels] });
        }
    }

    fn slot(&mut self, index: u64) -> &mut Slot {
        let slots = self.slots.as_mut();
        &mut slots[(index % slots.len() as u64) as usize]
    }
}
