//! Runs of samples: as a source gives them, and as the engine takes them.

use std::time::{Duration, Instant};

/// Consecutive samples of every channel, for a [`Sink`](super::Sink).
#[derive(Clone, Debug)]
pub struct Samples {
    pub(super) uv: Vec<f32>,
    pub(super) first_time: Instant,
    pub(super) first_index: Option<u64>,
    pub(super) period: Option<Duration>,
}

impl Samples {
    /// Interleaved microvolts, electrode minus reference. A sample that is not finite in any one channel
    /// counts as lost.
    ///
    /// `first_time` is when the first was taken at the electrode, not when it arrived. The loop aims ahead
    /// by the difference, so an error here is an error in the phase of every pulse.
    pub fn new(uv: Vec<f32>, first_time: Instant) -> Self {
        Self { uv, first_time, first_index: None, period: None }
    }

    /// The number of the first sample, from 0 at [`connect`](super::EegSource::connect) and with lost
    /// samples included. A jump is marked as a gap, and a repeat is passed over. Without it, these samples
    /// follow the last.
    #[must_use]
    pub fn first_index(self, index: u64) -> Self {
        Self { first_index: Some(index), ..self }
    }

    /// The time from one sample to the next by this computer's clock, where that has been measured.
    #[must_use]
    pub fn period(self, period: Duration) -> Self {
        Self { period: Some(period), ..self }
    }
}

/// Consecutive finite samples of every channel, numbered and timed.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    /// Counts from the source's first sample, lost ones included.
    pub first_index: u64,
    pub channels: usize,
    /// Interleaved; electrode minus reference.
    pub uv: Vec<f32>,
    /// When the first was taken, in host time.
    pub first_s: f64,
    /// The time from one to the next by the host's clock, which is not quite the nominal rate's.
    pub period_s: f64,
}

impl Block {
    pub(crate) fn len(&self) -> u64 {
        (self.uv.len() / self.channels) as u64
    }

    pub(crate) fn end_index(&self) -> u64 {
        self.first_index + self.len()
    }

    /// What is left of it from the sample with this index on, if anything is.
    pub(crate) fn since(mut self, index: u64) -> Option<Self> {
        let early = index.saturating_sub(self.first_index).min(self.len());
        self.uv.drain(..early as usize * self.channels);
        self.first_s += early as f64 * self.period_s;
        self.first_index += early;
        (!self.uv.is_empty()).then_some(self)
    }

    /// Each sample's value in every channel.
    pub(crate) fn rows(&self) -> impl Iterator<Item = &[f32]> {
        self.uv.chunks_exact(self.channels)
    }

    pub(crate) fn channel(&self, channel: usize) -> impl Iterator<Item = f32> {
        self.uv.iter().skip(channel).step_by(self.channels).copied()
    }

    /// The host time of a sample, which may be fractional and outside the block.
    pub(crate) fn time_s(&self, index: f64) -> f64 {
        self.first_s + (index - self.first_index as f64) * self.period_s
    }

    /// Its runs of finite samples. What lies between them is then a gap, for the loop and the file alike.
    pub(super) fn finite_runs(self) -> Vec<Self> {
        if self.uv.iter().all(|uv| uv.is_finite()) {
            return vec![self];
        }
        let mut runs: Vec<Self> = Vec::new();
        for (index, sample) in (self.first_index..).zip(self.uv.chunks_exact(self.channels)) {
            if !sample.iter().all(|uv| uv.is_finite()) {
                continue;
            }
            match runs.last_mut().filter(|run| run.end_index() == index) {
                Some(run) => run.uv.extend(sample),
                None => runs.push(Self {
                    first_index: index,
                    uv: sample.to_vec(),
                    first_s: self.time_s(index as f64),
                    ..self
                }),
            }
        }
        runs
    }
}
