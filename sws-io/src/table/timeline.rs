//! A table's rate and gaps, from its counter and its times.
//!
//! Times are often those of arrival, so they come in bursts and stall without any loss. After a stall they
//! catch up; after a gap they stay late.

use std::collections::{BTreeMap, VecDeque};

use super::clock::{Clock, unix_unit_s};
use super::{counter::Counter, fit::Fit, head::Head, layout::Layout, rows::Row};
use crate::{Result, limits};

/// How long times may take to catch up.
const CATCH_UP_S: f64 = 10.0;
const MOST_LATE_ROWS: usize = 16;
/// A counter of one byte shows shorter gaps by itself.
const COUNTED_S: f64 = 0.5;
/// Fewer rows of bursty times say too little to doubt a stated rate.
const CONVINCING_ROWS: usize = 900;

/// A row whose time came late, and may stay so.
struct LateRow {
    row: u64,
    lag_before: f64,
    least_lag: f64,
}

/// Follows how late the times are, in samples.
struct Stamps {
    clock: Clock,
    samples_per_unit: f64,
    threshold: f64,
    catch_up_rows: u64,
    origin: Option<f64>,
    last_lag: f64,
    late_rows: VecDeque<LateRow>,
}

pub(super) struct Timeline {
    rate_hz: Option<f64>,
    counter: Option<Counter>,
    stamps: Option<Stamps>,
    /// Samples that the counter has shown to be lost.
    counted: f64,
    gaps: BTreeMap<u64, u64>,
}

impl Timeline {
    pub fn learn(
        head: &Head,
        layout: &Layout,
        given_hz: Option<f64>,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let rows = || head.rows.iter().filter_map(|line| Row::of(line, layout)).filter(Row::is_sample);
        let counts: Vec<i64> = rows().filter_map(|row| row.count()).collect();
        let mut counter = Counter::learn(&counts);
        if layout.time.is_some() && counter.take_if(|counter| counter.is_garbled(&counts)).is_some() {
            let warning = "the sample counter repeats and steps back, as on a bad link; only the times show what \
                           was lost, and short losses may be missed";
            warnings.push(warning.to_owned());
        }
        let (mut trial, mut clock, mut sample) = (counter, Clock::new(layout), 0.0);
        let point = |row: Row<'_>| {
            sample += 1.0 + trial.as_mut().map_or(0, |counter| counter.lost_before(row.count())) as f64;
            Some((sample, clock.read(&row)?))
        };
        let points: Vec<(f64, f64)> = rows().filter_map(point).collect();

        let known_hz = given_hz.or(layout.stated_rate_hz);
        known_hz.map(limits::check_rate).transpose()?;
        if let Some(stated_hz) = layout.stated_rate_hz.filter(|&stated_hz| Some(stated_hz) != known_hz) {
            warnings.push(format!("the file states {stated_hz} Hz; taking the rate that was given instead"));
        }
        let mut timeline =
            Self { rate_hz: known_hz, counter, stamps: None, counted: 0.0, gaps: BTreeMap::new() };
        let fit = if layout.stamped_on_arrival { Fit::of_arrivals(&points) } else { Fit::of(&points) };
        let Some(fit) = fit else { return Ok(timeline) };

        let unix_unit_s = unix_unit_s(points[0].1);
        let agrees =
            |unit_s: f64, rate_hz: f64| (fit.period * unit_s * rate_hz - 1.0).abs() < 0.02 + fit.doubt;
        let fitting =
            || [1.0, 1e-3, 1e-6].into_iter().find(|&unit_s| known_hz.is_some_and(|hz| agrees(unit_s, hz)));
        let unit_s = unix_unit_s.or(layout.time_unit_s).or_else(fitting).unwrap_or(1.0);
        let measured_hz = fit.rate_hz(unit_s, layout.stamped_on_arrival || unix_unit_s.is_some());
        let convincing = points.len() >= CONVINCING_ROWS || fit.doubt < 1e-3;
        match known_hz {
            Some(rate_hz) if !agrees(unit_s, rate_hz) => {
                let warning = format!(
                    "the file's times show {measured_hz:.1} Hz, not {rate_hz}; check the rate (--rate)"
                );
                warnings.extend(convincing.then_some(warning));
            }
            None if fit.doubt > 0.1 => {}
            _ => {
                let rate_hz = *timeline.rate_hz.insert(known_hz.unwrap_or(measured_hz));
                let floor = if counter.is_some() { COUNTED_S * rate_hz } else { 0.0 };
                timeline.stamps = Some(Stamps {
                    clock: Clock::new(layout),
                    samples_per_unit: unit_s * rate_hz,
                    threshold: (0.6 + fit.jitter / fit.period).max(floor),
                    catch_up_rows: (CATCH_UP_S * rate_hz) as u64,
                    origin: None,
                    last_lag: 0.0,
                    late_rows: VecDeque::new(),
                });
            }
        }
        Ok(timeline)
    }

    /// The rate that was given, stated or measured.
    pub fn rate_hz(&self) -> Option<f64> {
        self.rate_hz
    }

    /// Takes every row of samples in turn.
    pub fn place(&mut self, index: u64, row: &Row<'_>) -> Result<()> {
        let lost = self.counter.as_mut().map_or(0, |counter| counter.lost_before(row.count()));
        if lost > 0 {
            self.counted += lost as f64;
            self.gaps.insert(index, lost);
        }
        let settled =
            self.stamps.as_mut().and_then(|stamps| stamps.push(index, index as f64 + self.counted, row));
        self.add(settled);
        limits::check_count("gaps", self.gaps.len() as u64, limits::ANNOTATIONS as u64)
    }

    fn add(&mut self, gaps: impl IntoIterator<Item = LateRow>) {
        for gap in gaps {
            let missing = self.gaps.entry(gap.row).or_default();
            *missing = missing.saturating_add((gap.least_lag - gap.lag_before).round() as u64);
        }
    }

    /// Each row that follows a gap, and how many samples are missing before it.
    pub fn finish(mut self) -> Vec<(u64, u64)> {
        let unsettled = self.stamps.take().map(|stamps| stamps.late_rows);
        self.add(unsettled.unwrap_or_default());
        self.gaps.into_iter().collect()
    }
}

impl Stamps {
    /// Gives a late row that has had its time to catch up, and has not.
    fn push(&mut self, index: u64, sample: f64, row: &Row<'_>) -> Option<LateRow> {
        let time = self.clock.read(row)?;
        let lag = (time - *self.origin.get_or_insert(time)) * self.samples_per_unit - sample;
        let lag_before = std::mem::replace(&mut self.last_lag, lag);
        if lag - lag_before > self.threshold {
            self.late_rows.push_back(LateRow { row: index, lag_before, least_lag: lag });
        }
        self.late_rows.retain_mut(|late| {
            late.least_lag = late.least_lag.min(lag);
            late.least_lag - late.lag_before > self.threshold
        });
        let crowded = self.late_rows.len() > MOST_LATE_ROWS;
        self.late_rows.pop_front_if(|oldest| crowded || index - oldest.row >= self.catch_up_rows)
    }
}
