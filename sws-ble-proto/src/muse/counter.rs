//! From a Muse's packet counters, which wrap and may start again, to the indices of samples.
//!
//! A counter gives the exact loss, up to whole turns. An Athena's turns in 2 or 4 s, so its clock gives the
//! turns. A packet that fits neither the device's time nor the host's is dropped. If the next one follows it,
//! the device has begun to count anew, and the host's clock gives the gap.

const PERIOD_US: f64 = 1e6 / super::RATE_HZ as f64;
/// How far a Muse's rate may be from the nominal by the host's clock.
const HOST_DRIFT: f64 = 0.01;
/// The same by the Muse's own clock.
const DEVICE_DRIFT: f64 = 0.002;
/// In real captures a frame's clock is up to 0.3 s from where its samples put it.
const DEVICE_JITTER_US: f64 = 500_000.0;
/// A longer gap needs the host's clock to agree, since the device's may have been set.
const LONGEST_DEVICE_GAP_US: f64 = 60e6;
const MOST_EARLY_US: f64 = 1e6;
const MOST_LATE_US: f64 = 10e6;
/// A packet from this long ago may be a repeat, whenever it arrives.
const OLDEST_REPEAT_US: f64 = 1e6;

/// What is known of a packet's place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stamp {
    pub counter: u16,
    /// The counter wraps to 0 here.
    pub turn: i64,
    /// How many samples the packet holds.
    pub samples: u64,
    pub device_ms: Option<u64>,
    pub arrival_us: u64,
}

impl Stamp {
    fn duration_us(self) -> f64 {
        self.samples as f64 * PERIOD_US
    }

    /// The packets from `earlier` to this one, if its counter and the device's clock agree on them.
    fn packets_since(self, earlier: Self) -> Option<i64> {
        if (self.turn, self.samples) != (earlier.turn, earlier.samples) {
            return None;
        }
        let counted = i64::from(self.counter) - i64::from(earlier.counter);
        let elapsed_us =
            self.device_ms.zip(earlier.device_ms).map(|(now, then)| (now as f64 - then as f64) * 1e3);
        let by_time = (elapsed_us.unwrap_or(0.0) / self.duration_us()) as i64;
        let half = self.turn / 2;
        let packets = by_time + (counted - by_time + half).rem_euclid(self.turn) - half;
        let agrees = |elapsed_us: f64| {
            let error_us = packets as f64 * self.duration_us() - elapsed_us;
            error_us.abs() <= DEVICE_JITTER_US + DEVICE_DRIFT * elapsed_us.abs()
        };
        elapsed_us.is_none_or(agrees).then_some(packets)
    }

    /// Blocks of one frame share its clock, so they cannot vouch for each other.
    fn confirms(self, doubted: Self) -> bool {
        let is_other_frame = self.device_ms.is_none() || self.device_ms != doubted.device_ms;
        is_other_frame && matches!(self.packets_since(doubted), Some(1..=16))
    }
}

#[derive(Clone, Copy, Debug)]
struct Placed {
    stamp: Stamp,
    index: u64,
    /// When it would have arrived had nothing held it up.
    due_us: f64,
}

impl Placed {
    /// The packets from this one to `next`, if every clock allows them. A repeat is at 0 or less.
    fn packets_until(self, next: Stamp) -> Option<i64> {
        let packets = next.packets_since(self.stamp)?;
        let counted_us = packets as f64 * next.duration_us();
        let late_us = next.arrival_us as f64 - self.due_us - counted_us;
        let drift_us = HOST_DRIFT * counted_us;
        let is_possible = match packets {
            ..=0 => -counted_us <= OLDEST_REPEAT_US || next.arrival_us < self.stamp.arrival_us,
            1 => true,
            _ if next.device_ms.is_some() && counted_us <= LONGEST_DEVICE_GAP_US => true,
            _ => (-MOST_EARLY_US - drift_us..=MOST_LATE_US + drift_us).contains(&late_us),
        };
        is_possible.then_some(packets)
    }
}

#[derive(Debug, Default)]
pub(super) struct Counter {
    latest: Option<Placed>,
    doubted: Option<Stamp>,
}

impl Counter {
    /// The index of the packet's first sample, or `None` if the packet is to be dropped.
    pub fn place(&mut self, stamp: Stamp) -> Option<u64> {
        let arrival_us = stamp.arrival_us as f64;
        let Some(latest) = self.latest else {
            self.latest = Some(Placed { stamp, index: 0, due_us: arrival_us });
            return Some(0);
        };
        let doubted = self.doubted.take();
        let samples = match latest.packets_until(stamp) {
            Some(..=0) => return None,
            Some(packets) => packets.unsigned_abs().saturating_mul(stamp.samples),
            None if doubted.is_some_and(|doubted| stamp.confirms(doubted)) => {
                let by_host = ((arrival_us - latest.due_us) / PERIOD_US) as u64;
                // At least the doubted packet is missing.
                by_host.max(latest.stamp.samples + stamp.samples)
            }
            None => {
                self.doubted = Some(stamp);
                return None;
            }
        };
        let index = latest.index.checked_add(samples).filter(|index| *index < u64::MAX / 2)?;
        let due_us = arrival_us.min(latest.due_us + samples as f64 * PERIOD_US * (1.0 + HOST_DRIFT));
        self.latest = Some(Placed { stamp, index, due_us });
        Some(index)
    }

    /// Whether a frame with this time belongs with the latest EEG.
    pub fn is_near(&self, device_ms: u64) -> bool {
        let latest_ms = self.latest.and_then(|latest| latest.stamp.device_ms);
        latest_ms.is_some_and(|latest_ms| latest_ms.abs_diff(device_ms) as f64 * 1e3 <= DEVICE_JITTER_US)
    }
}
