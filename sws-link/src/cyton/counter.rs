//! Makes a Cyton's 8-bit packet counter count on, so that losing 257 packets does not look like losing one.
//!
//! The board also starts that counter again after most commands, the impedance check's among them. That is
//! told from a loss by the time: too little has passed for the packets that would be missing.

use sws_ble_proto::cyton::{PACKET_RATE_HZ, Packet};

const WRAP: f64 = 256.0;
const NOMINAL_PER_MS: f64 = PACKET_RATE_HZ as f64 / 1000.0;
/// Without time stamps, a packet this late is taken to have been held up rather than to follow a wrap.
const MOST_HELD_UP: f64 = 0.7 * WRAP;
/// The board's rate is measured against its own milliseconds once this many have passed.
const MEASURING_MS: u64 = 1000;

/// A counter that started again is below this, though its first packets may have been lost.
const RESTARTED_BELOW: u8 = 8;
/// How many packets a count by time stamps may be off by, besides the error of the board's rate.
const STAMP_TOLERANCE: f64 = 2.0;
const RATE_TOLERANCE: f64 = 0.03;
/// No packet comes this many periods before it is due.
const MOST_EARLY: f64 = 4.0;

#[derive(Default)]
pub(super) struct Counter {
    latest: Option<Latest>,
    /// Packets and board milliseconds between time stamps so far.
    measured: (u64, u64),
}

#[derive(Clone, Copy)]
struct Latest {
    index: u64,
    counter: u8,
    board_ms: Option<u32>,
    arrived_us: u64,
}

/// Where a packet stands in the stream.
pub(super) struct Place {
    pub index: u64,
    /// Whether the board's counter started again just before it.
    pub follows_restart: bool,
}

impl Counter {
    /// `overdue` gives the number of packet periods by which the packet with an index would be late if it came now.
    pub fn push(&mut self, packet: &Packet, now_us: u64, overdue: impl Fn(u64) -> f64) -> Place {
        let (counter, board_ms) = (packet.counter, packet.aux.time_ms());
        let mut place = Place { index: counter.into(), follows_restart: false };
        if let Some(latest) = self.latest {
            let counted = u64::from(counter.wrapping_sub(latest.counter).wrapping_sub(1)) + 1;
            let elapsed_ms = latest.board_ms_until(board_ms, now_us);
            let (mut step, by_time) = match elapsed_ms {
                Some(elapsed_ms) => self.step_by_stamps(counted, elapsed_ms),
                None => step_by_arrival(counted, overdue(latest.index + counted)),
            };
            if let Some(by_time) = by_time.filter(|_| counter < RESTARTED_BELOW && counted > 1) {
                step = by_time.round().max(1.0) as u64;
                place.follows_restart = true;
            } else if let Some(elapsed_ms) = elapsed_ms.filter(|_| step == 1) {
                self.measured = (self.measured.0 + 1, self.measured.1 + elapsed_ms);
            }
            place.index = latest.index + step;
        }
        self.latest = Some(Latest { index: place.index, counter, board_ms, arrived_us: now_us });
        place
    }

    /// The counter's step with its wraps, and the step by the time alone if the two disagree.
    fn step_by_stamps(&self, counted: u64, elapsed_ms: u64) -> (u64, Option<f64>) {
        let by_time = elapsed_ms as f64 * self.packets_per_ms();
        let wraps = ((by_time - counted as f64) / WRAP).round() as u64;
        let step = counted + WRAP as u64 * wraps;
        let disagrees = (step as f64 - by_time).abs() > STAMP_TOLERANCE + RATE_TOLERANCE * by_time;
        (step, disagrees.then_some(by_time))
    }

    /// Whether the count can be carried over a long gap.
    pub fn has_time_stamps(&self) -> bool {
        self.latest.is_some_and(|latest| latest.board_ms.is_some())
    }

    fn packets_per_ms(&self) -> f64 {
        match self.measured {
            (packets, ms @ MEASURING_MS..) => {
                (packets as f64 / ms as f64).clamp(0.97 * NOMINAL_PER_MS, 1.03 * NOMINAL_PER_MS)
            }
            _ => NOMINAL_PER_MS,
        }
    }
}

/// As [`Counter::step_by_stamps`], for a packet that would be so many periods overdue without a wrap.
fn step_by_arrival(counted: u64, overdue: f64) -> (u64, Option<f64>) {
    let wraps = ((overdue - MOST_HELD_UP) / WRAP).ceil() as u64;
    (counted + WRAP as u64 * wraps, (overdue < -MOST_EARLY).then_some(counted as f64 + overdue))
}

impl Latest {
    /// The board's time since this packet, if the computer's clock allows it: packets have no checksum.
    fn board_ms_until(self, board_ms: Option<u32>, now_us: u64) -> Option<u64> {
        let elapsed_ms = u64::from(board_ms?.wrapping_sub(self.board_ms?));
        let host_ms = now_us.saturating_sub(self.arrived_us) / 1000;
        (elapsed_ms <= host_ms + host_ms / 20 + 2000).then_some(elapsed_ms)
    }
}
