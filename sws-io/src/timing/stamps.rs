//! Follows how late the stamps are, in samples, and takes lateness that lasts for a gap.

use std::collections::VecDeque;

/// How long stamps may take to catch up.
const CATCH_UP_S: f64 = 10.0;
/// Longer than any burst, so that this much before or after a row holds a sample that was not held up.
const BURST_S: f64 = 1.5;
const MOST_LATE_ROWS: usize = 16;

/// A row that came late, and may stay so.
struct LateRow {
    row: u64,
    lag_before: f64,
    least_lag: f64,
    /// What a counter says was lost here, if it may instead have started again.
    claimed: Option<u64>,
    threshold: f64,
}

pub(crate) struct Stamps {
    samples_per_unit: f64,
    rate_hz: f64,
    /// Lateness of up to so many samples is jitter.
    jitter: f64,
    /// Lateness of up to so many samples is left to a counter.
    pub counted: f64,
    /// The first row's place and stamp.
    origin: Option<(f64, f64)>,
    last_lag: f64,
    /// The rows of the last [`BURST_S`] that no later row has been prompter than, with their lags.
    promptest: VecDeque<(u64, f64)>,
    late_rows: VecDeque<LateRow>,
}

impl Stamps {
    pub fn new(samples_per_unit: f64, rate_hz: f64, jitter: f64) -> Self {
        let (promptest, late_rows) = Default::default();
        Self {
            samples_per_unit,
            rate_hz,
            jitter,
            counted: 0.0,
            origin: None,
            last_lag: 0.0,
            promptest,
            late_rows,
        }
    }

    /// How many samples later the latest stamp is than the first stamp and the rate would have it.
    pub fn lag(&self) -> f64 {
        self.last_lag
    }

    /// Says that a counter shows so many samples lost before the next row, which the stamps are to confirm.
    pub fn claim(&mut self, row: u64, lost: u64) {
        let promptest = self.promptest.front().map_or(self.last_lag, |&(_, lag)| lag);
        // A gap just before this one must not be counted again.
        let pending = self.late_rows.back().map(|late| late.least_lag).filter(|lag| lag.is_finite());
        let lag_before = pending.map_or(promptest, |pending| pending.max(promptest));
        self.late_rows.push_back(LateRow {
            row,
            lag_before,
            least_lag: f64::INFINITY,
            claimed: Some(lost),
            threshold: self.jitter,
        });
        self.promptest.clear();
    }

    /// Takes a row's number, its place counting the losses known otherwise, and its stamp. Gives an earlier row
    /// that has had its time to catch up and has not, and how many samples are missing before it.
    pub fn push(&mut self, row: u64, sample: f64, time: f64) -> Option<(u64, u64)> {
        let (first_sample, first_time) = *self.origin.get_or_insert((sample, time));
        let lag = (time - first_time) * self.samples_per_unit - (sample - first_sample);
        let lag_before = std::mem::replace(&mut self.last_lag, lag);
        let is_claimed = self.late_rows.back().is_some_and(|late| late.row == row);
        let threshold = self.jitter.max(self.counted);
        if lag - lag_before > threshold && !is_claimed {
            self.late_rows.push_back(LateRow { row, lag_before, least_lag: lag, claimed: None, threshold });
        }
        let burst_rows = (BURST_S * self.rate_hz) as u64;
        self.late_rows.retain_mut(|late| {
            if late.claimed.is_none() || row - late.row <= burst_rows {
                late.least_lag = late.least_lag.min(lag);
            }
            late.claimed.is_some() || late.least_lag - late.lag_before > late.threshold
        });
        while self.promptest.pop_back_if(|(_, earlier)| *earlier >= lag).is_some() {}
        while self.promptest.pop_front_if(|(earlier, _)| row - *earlier > burst_rows).is_some() {}
        self.promptest.push_back((row, lag));

        let (crowded, catch_up_rows) = (self.late_rows.len() > MOST_LATE_ROWS, CATCH_UP_S * self.rate_hz);
        let settled =
            self.late_rows.pop_front_if(|oldest| crowded || row - oldest.row >= catch_up_rows as u64);
        settled?.gap()
    }

    /// The gaps that were too near the end to be given yet.
    pub fn finish(self) -> impl Iterator<Item = (u64, u64)> {
        self.late_rows.into_iter().filter_map(LateRow::gap)
    }
}

impl LateRow {
    fn gap(self) -> Option<(u64, u64)> {
        let rise = self.least_lag - self.lag_before;
        let missing = match self.claimed.map(|claimed| claimed as f64) {
            Some(claimed) if !rise.is_finite() => claimed,
            Some(claimed) if rise > claimed / 2.0 && (rise - claimed).abs() <= self.threshold + 2.0 => {
                claimed
            }
            // The counter started again, so only the stamps tell.
            Some(_) if rise <= self.threshold => 0.0,
            _ => rise,
        };
        Some((self.row, missing.round() as u64)).filter(|gap| gap.1 > 0)
    }
}
