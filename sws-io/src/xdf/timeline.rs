//! A signal's gaps, and where a moment lies among its samples, from its time stamps.

use crate::recording::Places;
use crate::timing::{Fit, Stamps};
use crate::{Result, limits};

/// How many samples show the rate and the jitter.
const HEAD_SAMPLES: usize = 8192;
/// Stamps are averaged over so many samples, which takes out their jitter.
const BLOCK_SAMPLES: u64 = 256;

#[derive(Default)]
pub(super) struct TimelineBuilder {
    nominal_hz: f64,
    samples: u64,
    /// Each of the first samples' index and time, until they have been fitted.
    head: Vec<(f64, f64)>,
    first: Option<(u64, f64)>,
    fit: Option<Fit>,
    stamps: Option<Stamps>,
    gaps: Vec<(u64, u64)>,
    blocks: Vec<Block>,
    back_steps: u64,
    previous_s: f64,
}

struct Block {
    first: u64,
    count: u64,
    /// Of the times since the first stamp.
    sum_s: f64,
}

pub(super) struct Timeline {
    pub rate_hz: f64,
    pub samples: u64,
    /// Each stored sample that follows a gap, and how many are missing before it.
    pub gaps: Vec<(u64, u64)>,
    /// How often the stamps went back by more than a second.
    pub back_steps: u64,
    /// Times, each with its place in samples, gaps included. Both rise.
    knots: Vec<(f64, f64)>,
}

impl TimelineBuilder {
    pub fn new(nominal_hz: f64) -> Self {
        Self { nominal_hz, ..Self::default() }
    }

    pub fn push(&mut self, time_s: Option<f64>) -> Result<()> {
        let index = self.samples;
        self.samples += 1;
        let Some(time_s) = time_s else { return Ok(()) };
        let (first, origin_s) = *self.first.get_or_insert((index, time_s));
        self.back_steps += u64::from(index > first && time_s < self.previous_s - 1.0);
        self.previous_s = time_s;
        match self.blocks.last_mut().filter(|it| it.count < BLOCK_SAMPLES && it.first + it.count == index) {
            Some(block) => (block.count, block.sum_s) = (block.count + 1, block.sum_s + time_s - origin_s),
            None => self.blocks.push(Block { first: index, count: 1, sum_s: time_s - origin_s }),
        }
        if let Some(stamps) = &mut self.stamps {
            self.gaps.extend(stamps.push(index, index as f64, time_s));
        } else if self.head.len() < HEAD_SAMPLES {
            self.head.push((index as f64, time_s));
            if self.head.len() == HEAD_SAMPLES {
                self.fit_head();
            }
        }
        limits::check_count("gaps", self.gaps.len() as u64, limits::ANNOTATIONS as u64)
    }

    fn fit_head(&mut self) {
        self.fit = Fit::of_arrivals(&self.head).filter(|fit| fit.doubt < 0.1);
        // The fitted rate follows the sender's drift, but only a steady stream gives one.
        let is_steady = |fit: &&Fit| fit.doubt < 0.01 || self.nominal_hz == 0.0;
        let rate_hz = self.fit.as_ref().filter(is_steady).map_or(self.nominal_hz, |fit| 1.0 / fit.period);
        // Stamps that do not follow a line may be those of chunks as they arrived.
        let jitter_s = self.fit.as_ref().map_or(1.0, |fit| fit.jitter);
        if limits::check_rate(rate_hz).is_ok() {
            let mut stamps = Stamps::new(rate_hz, rate_hz, 0.6 + jitter_s * rate_hz);
            let found =
                self.head.iter().filter_map(|&(index, time_s)| stamps.push(index as u64, index, time_s));
            self.gaps.extend(found);
            self.stamps = Some(stamps);
        }
    }

    /// `None` if it has no samples, or no rate is stated or shown.
    pub fn finish(mut self) -> Option<Timeline> {
        if self.head.len() < HEAD_SAMPLES {
            self.fit_head();
        }
        self.gaps.extend(self.stamps.take().into_iter().flat_map(Stamps::finish));
        // A sender that is closed during a recording can leave one last sample with a wild stamp.
        self.gaps.pop_if(|gap| gap.0 + 1 == self.samples && gap.1 > self.samples);
        let measured_hz = self.fit.as_ref().map(|fit| fit.rate_hz(1.0, true));
        let rate_hz = Some(self.nominal_hz).filter(|&rate_hz| rate_hz > 0.0).or(measured_hz)?;
        let knots = self.knots();
        let timeline =
            Timeline { rate_hz, samples: self.samples, gaps: self.gaps, back_steps: self.back_steps, knots };
        (self.samples > 0 && limits::check_rate(rate_hz).is_ok()).then_some(timeline)
    }

    fn knots(&self) -> Vec<(f64, f64)> {
        let Some((first, origin_s)) = self.first else { return Vec::new() };
        let (places, mut knots) = (Places::new(&self.gaps), Vec::<(f64, f64)>::new());
        // A short last block would tilt the line by its jitter.
        for block in self.blocks.iter().filter(|block| block.count == BLOCK_SAMPLES) {
            let (start, last) = (places.of(block.first), places.of(block.first + block.count - 1));
            let time_s = origin_s + block.sum_s / block.count as f64;
            let has_gap = last - start >= block.count;
            if !has_gap && knots.last().is_none_or(|knot| time_s > knot.0) {
                knots.push((time_s, (start as f64).midpoint(last as f64)));
            }
        }
        if knots.is_empty() { vec![(origin_s, first as f64)] } else { knots }
    }
}

impl Timeline {
    pub fn missing(&self) -> u64 {
        self.gaps.iter().fold(0, |sum, gap| sum.saturating_add(gap.1))
    }

    pub fn duration_s(&self) -> f64 {
        self.samples.saturating_add(self.missing()) as f64 / self.rate_hz
    }

    /// When the first sample was taken, on the recorder's clock.
    pub fn first_time_s(&self) -> Option<f64> {
        self.knots.first().map(|(time_s, place)| time_s - place / self.rate_hz)
    }

    /// The rate by the recorder's clock.
    pub fn effective_hz(&self) -> Option<f64> {
        let [first, .., last] = self.knots[..] else { return None };
        Some((last.1 - first.1) / (last.0 - first.0))
    }

    /// A time on the recorder's clock as seconds from the first sample, counted in samples. So a marker stays
    /// with its sample however the two clocks drift.
    pub fn place_s(&self, time_s: f64) -> Option<f64> {
        let after = self.knots.partition_point(|knot| knot.0 <= time_s);
        let place = match (self.knots[..after].last(), self.knots.get(after)) {
            (Some(a), Some(b)) => a.1 + (b.1 - a.1) * (time_s - a.0) / (b.0 - a.0),
            (Some(end), None) | (None, Some(end)) => end.1 + (time_s - end.0) * self.rate_hz,
            (None, None) => return None,
        };
        Some(place / self.rate_hz)
    }
}
