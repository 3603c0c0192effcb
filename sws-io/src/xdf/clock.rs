//! From a sender's clock to the recorder's, by the offsets that the recorder measured every few seconds.

/// An offset that changes by more than this between two measurements is that of a clock that was reset.
const RESET_S: f64 = 1.0;
/// How far a stamp may lie from the measurements of its own clock.
const REACH_S: f64 = 10.0;

/// The offset from one reset to the next, as a line in the sender's time.
struct Line {
    first_s: f64,
    last_s: f64,
    offset_s: f64,
    slope: f64,
}

pub(super) struct Clock {
    lines: Vec<Line>,
    current: usize,
    /// The time between samples that have no stamp of their own.
    period_s: f64,
    previous_s: Option<f64>,
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or_default()
}

impl Line {
    /// Medians, because a busy network throws single measurements far off.
    fn through(offsets: &[(f64, f64)]) -> Self {
        let (first_s, last_s) = (offsets[0].0, offsets[offsets.len() - 1].0);
        let pairs = offsets.iter().zip(&offsets[offsets.len().div_ceil(2)..]);
        let slopes = pairs.filter(|(a, b)| b.0 > a.0).map(|(a, b)| (b.1 - a.1) / (b.0 - a.0));
        let slope = median(slopes.collect());
        let at_first = offsets.iter().map(|(time_s, offset_s)| offset_s - slope * (time_s - first_s));
        Self { first_s, last_s, offset_s: median(at_first.collect()), slope }
    }

    fn distance_s(&self, stamp_s: f64) -> f64 {
        (self.first_s - stamp_s).max(stamp_s - self.last_s).max(0.0)
    }
}

impl Clock {
    /// `offsets` are each a time on the sender's clock, and what to add to it.
    pub fn new(offsets: &[(f64, f64)], nominal_hz: f64) -> Self {
        let mut runs: Vec<_> = offsets.chunk_by(|a, b| b.0 >= a.0 && (b.1 - a.1).abs() < RESET_S).collect();
        // One measurement that disagrees with both its neighbours is wrong.
        if runs.iter().any(|run| run.len() > 2) {
            runs.retain(|run| run.len() > 1);
        }
        let period_s = if nominal_hz > 0.0 { 1.0 / nominal_hz } else { 0.0 };
        Self { lines: runs.into_iter().map(Line::through).collect(), current: 0, period_s, previous_s: None }
    }

    /// Takes each sample's stamp in turn, and gives its time. That is not known before the first stamp.
    pub fn time_s(&mut self, stamp_s: Option<f64>) -> Option<f64> {
        let stamp_s = stamp_s.or(self.previous_s.map(|previous_s| previous_s + self.period_s))?;
        let mut went_back =
            self.previous_s.replace(stamp_s).is_some_and(|previous_s| stamp_s < previous_s - RESET_S);
        while let [line, next, ..] = &self.lines[self.current..] {
            let (here_s, there_s) = (line.distance_s(stamp_s), next.distance_s(stamp_s));
            if there_s >= here_s && !(std::mem::take(&mut went_back) && there_s < REACH_S) {
                break;
            }
            self.current += 1;
        }
        let offset_s = self.lines.get(self.current).map(|line| {
            // A stamp from another clock than the measured one must not be carried along its drift.
            let within_s = stamp_s.clamp(line.first_s - REACH_S, line.last_s + REACH_S);
            line.offset_s + line.slope * (within_s - line.first_s)
        });
        Some(stamp_s + offset_s.unwrap_or_default()).filter(|time_s| time_s.is_finite())
    }
}
