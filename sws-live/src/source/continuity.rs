//! Tells lost samples from late ones, in a stream that has time stamps but no counter.
//!
//! Both make the stamps jump ahead. After a stall the samples catch up, and after a loss they stay behind. So
//! samples whose stamps are out of line wait here until it is clear which it was.

use std::collections::VecDeque;

/// Stamps whose spacing varies less than this were computed, not read from a clock on sending.
const EXACT_S: f64 = 5e-6;
/// A sender that reads a clock can be this late for a while without having lost anything.
const LEAST_TOLERANCE_S: f64 = 0.025;
/// The tolerance until the rate and the jitter have been measured.
const FIRST_TOLERANCE_S: f64 = 0.06;
const SETTLING_S: f64 = 2.0;
/// The tolerance as a multiple of the median jitter.
const JITTERS: f64 = 8.0;
const JITTERS_KEPT: usize = 63;
/// Stamps that stay out of line by the same amount for this long will not come back.
const PATIENCE_S: f64 = 0.5;
const LONGEST_WAIT_S: f64 = 2.0;
/// Samples are compared with the promptest of this last stretch, so that a slow wander is no loss.
const BASELINE_S: f64 = 1.0;
/// Samples that come this much sooner after their stamps than ever before show that the sender's clock was set.
const CLOCK_STEP_S: f64 = 0.25;
/// Beyond this, a stamp is no time in seconds, and too coarse to count samples by.
const MOST_STAMP_S: f64 = 1e10;
/// How fast the shortest delay is forgotten, so that it follows a clock that drifts.
const FORGETTING: f64 = 0.01;

/// A sample's stamp on the sender's clock, and its arrival in host time.
#[derive(Clone, Copy, Debug)]
struct Times {
    stamp_s: f64,
    arrived_s: f64,
}

/// A sample whose stamp can be believed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stamp {
    pub index: u64,
    pub stamp_s: f64,
}

/// The next so many samples, which follow each other without a gap.
#[derive(Debug)]
pub(super) struct Run {
    pub first_index: u64,
    pub count: usize,
    /// Its least delayed stamp, unless it has none that is a number.
    pub promptest: Option<Stamp>,
    /// When its last sample arrived.
    pub arrived_s: f64,
    /// The sender's clock was set just before it.
    pub clock_was_set: bool,
}

#[derive(Default)]
pub(super) struct Continuity {
    next_index: u64,
    waiting: VecDeque<Times>,
    recent: VecDeque<Stamp>,
    /// When the stamps were first followed.
    since_s: f64,
    /// The last stamp of the last batch.
    last_stamp_s: Option<f64>,
    jitters_s: VecDeque<f64>,
    /// The shortest time from a stamp to its arrival, and when that was last brought up to date.
    shortest_delay: Option<(f64, f64)>,
}

impl Continuity {
    /// Takes the stamps of samples that arrived together.
    pub(super) fn push(&mut self, stamps_s: &[f64], arrived_s: f64, period_s: f64) {
        let Some(&last_s) = stamps_s.last() else { return };
        let usable = |stamp_s: f64| if stamp_s.abs() < MOST_STAMP_S { stamp_s } else { f64::NAN };
        self.waiting.extend(stamps_s.iter().map(|&stamp_s| Times { stamp_s: usable(stamp_s), arrived_s }));
        let Some(before_s) = self.last_stamp_s.replace(last_s) else { return };
        let jitter_s = (last_s - before_s - stamps_s.len() as f64 * period_s).abs();
        if jitter_s.is_finite() {
            if self.jitters_s.len() == JITTERS_KEPT {
                self.jitters_s.pop_front();
            }
            self.jitters_s.push_back(jitter_s);
        }
    }

    /// The next samples whose place is known. At the stream's end, `is_over` has the rest placed as they stand.
    pub(super) fn next_run(&mut self, period_s: f64, is_over: bool) -> Option<Run> {
        let first = self.waiting.front()?;
        if self.recent.is_empty() {
            self.since_s = first.arrived_s;
        }
        let lateness_s = self.lateness_s(period_s);
        let Some(&latest_s) = lateness_s.iter().rfind(|late_s| late_s.is_finite()) else {
            return Some(self.take(lateness_s.len(), None));
        };
        let tolerance_s = self.tolerance_s(period_s);
        if let Some(run) = self.take_in_line(&lateness_s, 0.0, tolerance_s) {
            return Some(run);
        }

        // Of several losses in a row, the first is the least.
        let ahead = lateness_s.iter().copied().filter(|late_s| *late_s > 0.0);
        let jump_s = if latest_s > 0.0 { ahead.fold(latest_s, f64::min) } else { latest_s };
        let delay_change_s = self.delay_change_s(&lateness_s, jump_s, tolerance_s);
        let clock_was_set = jump_s < 0.0 || delay_change_s < -CLOCK_STEP_S;
        let is_whole = (jump_s - (jump_s / period_s).round() * period_s).abs() < 4.0 * EXACT_S;
        let is_plain_loss = !clock_was_set && is_whole && self.jitter_s() < EXACT_S;
        if !(is_plain_loss || is_over || self.has_settled(&lateness_s, tolerance_s)) {
            return None;
        }

        // Stamps say nothing of a loss across the setting of their clock, but the arrivals show a long one.
        let lost_s = match jump_s + delay_change_s {
            _ if !clock_was_set => jump_s,
            by_arrival_s if jump_s > 0.0 && (CLOCK_STEP_S..jump_s).contains(&by_arrival_s) => by_arrival_s,
            _ => 0.0,
        };
        self.next_index = self.next_index.saturating_add((lost_s / period_s).round() as u64);
        self.recent.clear();
        if clock_was_set {
            self.shortest_delay = None;
            self.since_s = self.waiting[0].arrived_s;
        }
        self.take_in_line(&lateness_s, jump_s, tolerance_s).map(|run| Run { clock_was_set, ..run })
    }

    /// How much later each waiting sample is stamped than the promptest of the recent ones would have it.
    fn lateness_s(&self, period_s: f64) -> Vec<f64> {
        let start_s = |stamp: &Stamp| stamp.stamp_s + (self.next_index - stamp.index) as f64 * period_s;
        let starts_s = self.waiting.iter().enumerate().map(|(n, times)| times.stamp_s - n as f64 * period_s);
        let baseline_s = self.recent.iter().map(start_s).reduce(f64::min);
        let baseline_s = baseline_s.or_else(|| starts_s.clone().rfind(|start_s| start_s.is_finite()));
        starts_s.map(|start_s| start_s - baseline_s.unwrap_or(f64::NAN)).collect()
    }

    fn jitter_s(&self) -> f64 {
        let mut jitters_s = Vec::from(self.jitters_s.clone());
        if jitters_s.is_empty() {
            return FIRST_TOLERANCE_S / JITTERS;
        }
        let middle = (jitters_s.len() - 1) / 2;
        *jitters_s.select_nth_unstable_by(middle, f64::total_cmp).1
    }

    /// How far a stamp may be out of line. A loss that is shorter than this cannot be seen.
    fn tolerance_s(&self, period_s: f64) -> f64 {
        let jitter_s = self.jitter_s();
        let is_settling = self.waiting[0].arrived_s < self.since_s + SETTLING_S;
        match jitter_s {
            ..EXACT_S => period_s / 2.0,
            _ if is_settling => FIRST_TOLERANCE_S.max(JITTERS * jitter_s),
            _ => LEAST_TOLERANCE_S.max(JITTERS * jitter_s),
        }
    }

    /// Whether the latest batch is as far out of line as one some time before it, or the wait has been long.
    fn has_settled(&self, lateness_s: &[f64], tolerance_s: f64) -> bool {
        let last = self.waiting.len() - 1;
        let now_s = self.waiting[last].arrived_s;
        let ends_a_batch = |n: usize| self.waiting[n + 1].arrived_s > self.waiting[n].arrived_s;
        let is_level = |n: usize| (lateness_s[n] - lateness_s[last]).abs() <= tolerance_s;
        let is_old = |n: usize| now_s - self.waiting[n].arrived_s >= PATIENCE_S;
        let has_enough = (0..last).filter(|&n| ends_a_batch(n)).count() >= 2;
        let has_waited = now_s - self.waiting[0].arrived_s >= LONGEST_WAIT_S;
        has_enough && (has_waited || (0..last).any(|n| ends_a_batch(n) && is_old(n) && is_level(n)))
    }

    /// How much longer than ever before the samples that are `level_s` out of line took from stamp to arrival.
    fn delay_change_s(&self, lateness_s: &[f64], level_s: f64, tolerance_s: f64) -> f64 {
        let at_level = self
            .waiting
            .iter()
            .zip(lateness_s)
            .filter(|(_, late_s)| (*late_s - level_s).abs() <= tolerance_s);
        let delay_s =
            at_level.map(|(times, _)| times.arrived_s - times.stamp_s).fold(f64::INFINITY, f64::min);
        self.shortest_delay.map_or(0.0, |(shortest_s, _)| delay_s - shortest_s)
    }

    /// Everything up to the last sample that is `level_s` out of line. Those between were late, or wrongly stamped.
    fn take_in_line(&mut self, lateness_s: &[f64], level_s: f64, tolerance_s: f64) -> Option<Run> {
        let in_line = (0..lateness_s.len()).filter(|&n| (lateness_s[n] - level_s).abs() <= tolerance_s);
        let last = in_line.clone().next_back()?;
        let promptest = in_line.rev().min_by(|&a, &b| lateness_s[a].total_cmp(&lateness_s[b]))?;
        let stamp =
            Stamp { index: self.next_index + promptest as u64, stamp_s: self.waiting[promptest].stamp_s };

        let Times { stamp_s, arrived_s } = self.waiting[last];
        let remembered_s = self
            .shortest_delay
            .map_or(f64::INFINITY, |(delay_s, then_s)| delay_s + FORGETTING * (arrived_s - then_s));
        self.shortest_delay = Some((remembered_s.min(arrived_s - stamp_s), arrived_s));
        self.recent.push_back(stamp);
        while self.recent.len() > 2 && (self.recent[0].stamp_s - stamp.stamp_s).abs() > BASELINE_S {
            self.recent.pop_front();
        }
        Some(self.take(last + 1, Some(stamp)))
    }

    fn take(&mut self, count: usize, promptest: Option<Stamp>) -> Run {
        let arrived_s = self.waiting[count - 1].arrived_s;
        self.waiting.drain(..count);
        let first_index = self.next_index;
        self.next_index += count as u64;
        Run { first_index, count, promptest, arrived_s, clock_was_set: false }
    }
}
