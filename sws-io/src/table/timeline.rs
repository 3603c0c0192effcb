//! A table's rate and gaps, from its counter and its times.

use std::collections::BTreeMap;

use super::clock::{Clock, unix_unit_s};
use super::counter::{Counter, Step};
use super::{head::Head, layout::Layout, rows::Row};
use crate::timing::{Fit, Stamps};
use crate::{Result, limits};

/// A counter of one byte shows shorter gaps by itself.
const COUNTED_S: f64 = 0.5;
/// How much the promptest stamps of one burst and the next may differ.
const ARRIVAL_JITTER_S: f64 = 0.06;
/// For how long a counter is not believed after it has stood still or stepped back.
const DISTRUST_S: f64 = 2.0;
/// Fewer rows of bursty times say too little to doubt a stated rate.
const CONVINCING_ROWS: usize = 900;
const BAD_LINK: &str = "the sample counter repeats and steps back, as on a bad link; there, only the times show \
                        what was lost, and short losses may be missed";

struct Times {
    clock: Clock,
    stamps: Stamps,
    rate_hz: f64,
}

#[derive(Default)]
pub(super) struct Timeline {
    rate_hz: Option<f64>,
    counter: Option<Counter>,
    times: Option<Times>,
    /// Samples that the counter has shown to be lost.
    counted: f64,
    /// The counter is not believed before this row.
    distrusted_until: u64,
    is_garbled: bool,
    /// How often the counter started again with no times to say whether anything was lost.
    untimed_restarts: u64,
    gaps: BTreeMap<u64, u64>,
}

/// Each of the first rows' place and time. Only losses that the counter proves are counted.
fn points(head: &Head, layout: &Layout, mut counter: Option<Counter>) -> Vec<(f64, f64)> {
    let rows = head.rows.iter().filter_map(|line| Row::of(line, layout)).filter(Row::is_sample);
    let (mut clock, mut sample) = (Clock::new(layout), 0.0);
    let point = |row: Row<'_>| {
        let step = counter.as_mut().map(|counter| counter.follow(row.count()));
        sample += 1.0 + if let Some(Step::Lost(lost)) = step { lost as f64 } else { 0.0 };
        Some((sample, clock.read(&row)?))
    };
    rows.filter_map(point).collect()
}

impl Timeline {
    pub fn learn(
        head: &Head,
        layout: &Layout,
        given_hz: Option<f64>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let rows = head.rows.iter().filter_map(|line| Row::of(line, layout)).filter(Row::is_sample);
        let counts: Vec<i64> = rows.filter_map(|row| row.count()).collect();
        let mut counter = Counter::learn(&counts);
        let is_garbled = layout.time.is_some() && counter.take_if(|it| it.is_garbled(&counts)).is_some();
        let points = points(head, layout, counter);

        let known_hz = given_hz.or(layout.stated_rate_hz);
        known_hz.map(limits::check_rate).transpose()?;
        if let Some(stated_hz) = layout.stated_rate_hz.filter(|&stated_hz| Some(stated_hz) != known_hz) {
            warnings.push(format!("the file states {stated_hz} Hz; taking the rate that was given instead"));
        }
        let fit = if layout.stamped_on_arrival { Fit::of_arrivals(&points) } else { Fit::of(&points) };
        let mut timeline = Self { rate_hz: known_hz, counter, is_garbled, ..Self::default() };
        let Some(fit) = fit else { return Ok(timeline) };

        let unix_unit_s = unix_unit_s(points[0].1);
        let agrees =
            |unit_s: f64, rate_hz: f64| (fit.period * unit_s * rate_hz - 1.0).abs() < 0.02 + fit.doubt;
        let fitting =
            || [1.0, 1e-3, 1e-6].into_iter().find(|&unit_s| known_hz.is_some_and(|hz| agrees(unit_s, hz)));
        let unit_s = unix_unit_s.or(layout.time_unit_s).or_else(fitting).unwrap_or(1.0);
        let measured_hz = fit.rate_hz(unit_s, layout.stamped_on_arrival || unix_unit_s.is_some());
        let known_hz = known_hz.or(layout.least_rate_hz.filter(|&least_hz| measured_hz < least_hz));
        // Rows come too slowly when a link loses samples that no counter accounts for.
        let is_lossy = |rate_hz: f64| {
            layout.stamped_on_arrival
                && layout.counter.is_some()
                && counter.is_none()
                && measured_hz < rate_hz
        };
        let rate_hz = match known_hz {
            Some(rate_hz) if !agrees(unit_s, rate_hz) && !is_lossy(rate_hz) => {
                let warning = format!(
                    "the file's times show {measured_hz:.1} Hz, not {rate_hz}; check the rate (--rate)"
                );
                warnings.extend((points.len() >= CONVINCING_ROWS || fit.doubt < 1e-3).then_some(warning));
                return Ok(Self { rate_hz: known_hz, ..timeline });
            }
            None if fit.doubt > 0.1 => return Ok(timeline),
            _ => known_hz.unwrap_or(measured_hz),
        };
        let jitter = 0.6 + fit.jitter / fit.period;
        let is_board = layout.stamped_on_arrival && layout.counter.is_some();
        let jitter = if is_board { jitter.min(ARRIVAL_JITTER_S * rate_hz) } else { jitter };
        let stamps = Stamps::new(unit_s * rate_hz, rate_hz, jitter);
        timeline.rate_hz = Some(rate_hz);
        timeline.times = Some(Times { clock: Clock::new(layout), stamps, rate_hz });
        Ok(timeline)
    }

    /// The rate that was given, stated or measured.
    pub fn rate_hz(&self) -> Option<f64> {
        self.rate_hz
    }

    /// Takes every row of samples in turn.
    pub fn place(&mut self, index: u64, row: &Row<'_>) -> Result<()> {
        let step = self.counter.as_mut().map(|counter| counter.follow(row.count()));
        let lost = step.map_or(0, |step| self.lost_by_counter(index, step));
        if lost > 0 {
            self.counted += lost as f64;
            self.gaps.insert(index, lost);
        }
        if let Some(Times { clock, stamps, rate_hz }) = &mut self.times
            && let Some(time) = clock.read(row)
        {
            let is_counted = self.counter.is_some() && index >= self.distrusted_until;
            stamps.counted = if is_counted { COUNTED_S * *rate_hz } else { 0.0 };
            let settled = stamps.push(index, index as f64 + self.counted, time);
            self.add(settled);
        }
        limits::check_count("gaps", self.gaps.len() as u64, limits::ANNOTATIONS as u64)
    }

    /// The loss that the counter proves. One that it only suggests is left to the times, if there are any.
    fn lost_by_counter(&mut self, index: u64, step: Step) -> u64 {
        match (step, &mut self.times) {
            (Step::Back { lost }, Some(times)) => {
                let is_again = index < self.distrusted_until;
                self.is_garbled |= is_again;
                self.distrusted_until = index + (DISTRUST_S * times.rate_hz) as u64;
                if !is_again {
                    times.stamps.claim(index, lost);
                }
                0
            }
            (_, Some(_)) if index < self.distrusted_until => 0,
            (Step::Restarted { lost, .. }, Some(times)) => {
                times.stamps.claim(index, lost);
                0
            }
            (Step::Restarted { is_first: true, .. }, None) => {
                self.untimed_restarts += 1;
                0
            }
            (Step::Lost(lost) | Step::Restarted { lost, .. } | Step::Back { lost }, _) => lost,
        }
    }

    fn add(&mut self, gaps: impl IntoIterator<Item = (u64, u64)>) {
        for (row, more) in gaps {
            let missing = self.gaps.entry(row).or_default();
            *missing = missing.saturating_add(more);
        }
    }

    /// Each row that follows a gap, and how many samples are missing before it.
    pub fn finish(mut self, rows: u64, warnings: &mut Vec<String>) -> Vec<(u64, u64)> {
        warnings.extend(self.is_garbled.then(|| BAD_LINK.to_owned()));
        if self.untimed_restarts > 0 {
            let count = self.untimed_restarts;
            warnings.push(format!(
                "the sample counter starts again {count} time(s); taking nothing to be lost there"
            ));
        }
        if let Some(Times { stamps, rate_hz, .. }) = self.times.take() {
            let timed = rows as f64 + self.counted + stamps.lag();
            self.add(stamps.finish());
            let placed = rows as f64 + self.gaps.values().map(|&missing| missing as f64).sum::<f64>();
            let (timed_s, placed_s) = (timed / rate_hz, placed / rate_hz);
            if (timed_s - placed_s).abs() > 2.0 + 0.02 * placed_s {
                warnings.push(format!(
                    "the file's times span {timed_s:.0} s, but its samples and gaps {placed_s:.0} s"
                ));
            }
        }
        self.gaps.into_iter().collect()
    }
}
