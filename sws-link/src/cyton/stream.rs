//! A Cyton's packets as samples with indices and times.

use std::time::Instant;

use sws_ble_proto::clock::ClockSync;
use sws_ble_proto::cyton::{DaisyJoiner, PACKET_RATE_HZ, Packet};

use super::board::Board;
use super::counter::{Counter, Place};
use crate::session::Actions;
use crate::timeline::Timeline;

const PERIOD_US: u64 = 1_000_000 / PACKET_RATE_HZ as u64;

pub(super) struct Stream {
    pub board: Board,
    timeline: Timeline,
    /// Its device time is the packet's index times the nominal period.
    clock: ClockSync,
    count: Count,
}

/// What lasts from one `Start` to the next.
#[derive(Default)]
struct Count {
    counter: Counter,
    joiner: DaisyJoiner,
    /// The first sample's index on the board and on the link.
    first: Option<(u64, u64)>,
}

impl Stream {
    pub fn new(origin: Instant, board: Board) -> Self {
        let timeline = Timeline::new(origin, board.rate_hz, board.channels.into());
        Self { board, timeline, clock: ClockSync::default(), count: Count::default() }
    }

    /// The board is about to count from zero.
    pub fn restart(&mut self) {
        (self.clock, self.count) = Default::default();
    }

    /// Prepares to go on after a gap of any length, and says whether that can be done exactly.
    pub fn resume(&mut self) -> bool {
        self.clock = ClockSync::default();
        self.count.counter.has_time_stamps()
    }

    /// Takes packets that arrived together, and shows `watch` each sample's index and counts.
    pub fn push(
        &mut self,
        packets: &[Packet],
        now_us: u64,
        out: &mut Actions,
        mut watch: impl FnMut(u64, &[i32]),
    ) {
        let device_us = |index: u64| index.wrapping_mul(PERIOD_US) as u32;
        let mut places = Vec::new();
        for (later, packet) in (0..packets.len() as u64).rev().zip(packets) {
            places.push(self.count.counter.push(packet, now_us, |index| {
                let due_us = self.clock.host_time_us(device_us(index + later));
                due_us.map_or(0.0, |due_us| (now_us as f64 - due_us) / PERIOD_US as f64)
            }));
        }
        // The last of a burst waited least, so it says most about when the others were taken.
        if let Some(last) = places.last() {
            self.clock.arrived(device_us(last.index), now_us);
        }

        for (packet, Place { index: packet_index, follows_restart }) in packets.iter().zip(places) {
            if follows_restart && self.board.uses_daisy {
                self.count.joiner = DaisyJoiner::default();
                // As at the start, a Daisy's first packet is not valid.
                if packet.counter == 0 {
                    continue;
                }
            }
            let time_us = self.clock.host_time_us(device_us(packet_index)).unwrap_or(now_us as f64);
            // Pairs follow the counter, which a restart may have moved by one packet against the index.
            let paired_index = packet_index + (packet_index ^ u64::from(packet.counter)) % 2;
            let (index, counts, time_us) = match self.board.uses_daisy {
                false => (packet_index, packet.counts.to_vec(), time_us),
                // A Daisy's first packet is not valid, and the rest are means of two samples.
                true => match self.count.joiner.push(paired_index, packet) {
                    Some((index @ 1.., counts)) => (index, counts.to_vec(), time_us - PERIOD_US as f64 / 2.0),
                    _ => continue,
                },
            };
            let (first, base) =
                *self.count.first.get_or_insert_with(|| (index, self.timeline.resume_index(time_us)));
            let index = base + (index - first);
            self.timeline.live(index, time_us, self.board.microvolts(&counts), out);
            self.timeline.record(index, self.board.microvolts(&counts), out);
            watch(index, &counts);
        }
    }
}
