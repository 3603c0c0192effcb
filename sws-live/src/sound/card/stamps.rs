//! Takes the callback thread's wake-up jitter out of cpal's time stamps.
//!
//! The stamps are on the stream's own clock, and are tied to the host's by reading that in the callback.
//! On macOS the `callback` stamp is not when the callback ran: it is the output's time for the buffer, which
//! is steady however late the thread wakes. So the tie is taken from the promptest of the recent callbacks.
//! Where the stamp is read as the callback begins, that changes next to nothing.

use cpal::{OutputStreamTimestamp, StreamInstant};

const WINDOW: usize = 48;
/// A callback that seems later than this comes of a jump in the stream's clock.
const MOST_LATENESS_S: f64 = 0.02;
/// No real output buffers this much, so a longer delay is a broken time stamp.
const LONGEST_DELAY_S: f64 = 3.0;

pub(super) struct Stamps {
    /// Host time less the `callback` stamp, at each recent callback.
    offsets_s: [f64; WINDOW],
    count: usize,
}

impl Stamps {
    pub(super) fn new() -> Self {
        Self { offsets_s: [0.0; WINDOW], count: 0 }
    }

    /// How long after `now_s` the buffer is played, unless the stamps cannot be right.
    pub(super) fn delay_s(&mut self, now_s: f64, stamp: OutputStreamTimestamp) -> Option<f64> {
        let delay_s = stamp.playback.checked_duration_since(stamp.callback)?.as_secs_f64();
        let is_possible = stamp.callback != StreamInstant::ZERO && delay_s < LONGEST_DELAY_S;
        is_possible.then(|| delay_s - self.lateness_s(now_s, stamp.callback))
    }

    /// How much later than a prompt one this callback runs. Does not allocate.
    pub(super) fn lateness_s(&mut self, now_s: f64, callback: StreamInstant) -> f64 {
        let offset_s = now_s - callback.saturating_duration_since(StreamInstant::ZERO).as_secs_f64();
        self.offsets_s[self.count % WINDOW] = offset_s;
        self.count += 1;
        let mut scratch = self.offsets_s;
        let scratch = &mut scratch[..self.count.min(WINDOW)];
        // Not the very lowest, which one wrong stamp would decide.
        let prompt_s = *scratch.select_nth_unstable_by(scratch.len() / 12, f64::total_cmp).1;
        let lateness_s = offset_s - prompt_s;
        if lateness_s.abs() <= MOST_LATENESS_S { lateness_s } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stamp(callback_ms: u64, playback_ms: u64) -> OutputStreamTimestamp {
        let [callback, playback] = [callback_ms, playback_ms].map(StreamInstant::from_millis);
        OutputStreamTimestamp { callback, playback }
    }

    #[test]
    fn impossible_time_stamps_are_discarded() {
        let delay = |callback_ms, playback_ms| Stamps::new().delay_s(5.0, stamp(callback_ms, playback_ms));
        assert_eq!(delay(1000, 1025), Some(0.025));
        assert_eq!(delay(0, 0), None);
        assert_eq!(delay(1000, 990), None);
        assert_eq!(delay(1000, 900_000), None);
    }

    #[test]
    fn a_jump_of_the_streams_clock_is_not_taken_for_a_late_callback() {
        let mut stamps = Stamps::new();
        for n in 0..300 {
            let callback_ms = 10 * n + [9000, 4000, 20_000][n as usize / 100];
            let delay_s = stamps.delay_s(n as f64 / 100.0, stamp(callback_ms, callback_ms + 25)).unwrap();
            assert!((delay_s - 0.025).abs() < 1e-9, "callback {n}");
        }
    }
}
