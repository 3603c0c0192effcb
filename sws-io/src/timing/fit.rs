//! The sample rate that time stamps show.

const USUAL_RATES_HZ: [f64; 20] = [
    100.0, 125.0, 128.0, 160.0, 200.0, 220.0, 250.0, 256.0, 300.0, 400.0, 500.0, 512.0, 1000.0, 1024.0,
    1600.0, 2000.0, 2048.0, 4000.0, 8000.0, 16000.0,
];
/// Enough rows to tell the usual rates apart, and few enough to lie between the stalls of a bad link.
const STRETCH_ROWS: usize = 512;

/// A line through the first rows' times, in their own unit.
pub(crate) struct Fit {
    pub period: f64,
    /// How far a step usually strays from the period.
    pub jitter: f64,
    /// How far the period may be off, as a share of it.
    pub doubt: f64,
    /// The variance of the times around the line.
    scatter: f64,
}

impl Fit {
    /// `points` are each a sample's number and its time. Fits the longest stretch that has no jump.
    pub fn of(points: &[(f64, f64)]) -> Option<Self> {
        let step = |a: &(f64, f64), b: &(f64, f64)| (b.1 - a.1) / (b.0 - a.0);
        let mut steps: Vec<f64> = points.windows(2).map(|pair| step(&pair[0], &pair[1])).collect();
        steps.sort_by(f64::total_cmp);
        let (least, usual) = (*steps.get(steps.len() / 100)?, steps[steps.len() / 2]);
        // The very largest steps may be gaps.
        let most = steps[steps.len().saturating_sub(3)];
        let in_bursts = least < 0.5 * usual || usual <= 0.0 || is_in_packets(&steps);
        let widest = if in_bursts { 2.0 * most } else { 1.6 * usual };
        let run = points.chunk_by(|a, b| step(a, b).abs() <= widest).max_by_key(|run| run.len())?;

        let mean = |value: &dyn Fn(f64, f64) -> f64| {
            run.iter().map(|(sample, time)| value(sample - run[0].0, time - run[0].1)).sum::<f64>()
                / run.len() as f64
        };
        let (middle, mean_time) = (mean(&|sample, _| sample), mean(&|_, time| time));
        let variance = mean(&|sample, _| (sample - middle).powi(2));
        let period = mean(&|sample, time| (sample - middle) * time) / variance;
        let scatter = mean(&|sample, time| (time - mean_time - period * (sample - middle)).powi(2));
        let jitter = if in_bursts { most.max(period) } else { (usual - least).abs() };
        (period.is_normal() && period > 0.0).then(|| Self {
            period,
            jitter,
            scatter,
            doubt: (scatter / variance).sqrt() / period,
        })
    }

    /// As [`of`](Self::of), for times of arrival. Where a link kept stalling, a line through them all is too
    /// steep, so the steadiest stretch is fitted if it is far steadier than the whole.
    pub fn of_arrivals(points: &[(f64, f64)]) -> Option<Self> {
        let whole = Self::of(points)?;
        let stretches = points.chunks_exact(STRETCH_ROWS).filter_map(Self::of);
        let steadier =
            stretches.filter(|own| 25.0 * own.scatter < whole.scatter && own.period < 0.97 * whole.period);
        Some(steadier.min_by(|a, b| a.scatter.total_cmp(&b.scatter)).unwrap_or(whole))
    }

    /// The simplest rate that the times allow.
    pub fn rate_hz(&self, unit_s: f64, on_arrival: bool) -> f64 {
        let measured_hz = 1.0 / (self.period * unit_s);
        let off = |rate_hz: f64| (rate_hz / measured_hz - 1.0).abs();
        let usual_hz = USUAL_RATES_HZ.into_iter().min_by(|a, b| off(*a).total_cmp(&off(*b)));
        let usual_hz =
            usual_hz.filter(|&rate_hz| off(rate_hz) < self.doubt + if on_arrival { 0.02 } else { 0.0 });
        let mut rounded =
            [1.0, 1e1, 1e2, 1e3, 1e4].into_iter().map(|scale| (measured_hz * scale).round() / scale);
        usual_hz.or_else(|| rounded.find(|&rate_hz| off(rate_hz) < self.doubt + 1e-6)).unwrap_or(measured_hz)
    }
}

/// Whether rows come in packets, with each row stamped as it was written: nearly all the time then lies in
/// a few long steps. `steps` are in order of size.
fn is_in_packets(steps: &[f64]) -> bool {
    const LEAST_PACKETS: usize = 8;
    let usual = steps[steps.len() / 2];
    // The very largest steps may be gaps.
    let steps = &steps[..steps.len().saturating_sub(2)];
    let long = steps.iter().filter(|&&step| step > 5.0 * usual).count();
    long >= LEAST_PACKETS.max(steps.len() / STRETCH_ROWS)
        && steps.iter().sum::<f64>() > 5.0 * usual * steps.len() as f64
}
