//! A recording at another rate, with no shift of phase, a block at a time.

use std::sync::Arc;

use anyhow::{Result, ensure};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};

const BLOCK_SAMPLES: usize = 256;
/// The resampler takes whole rates, and a file's need not be.
const STEPS_A_HZ: f64 = 100.0;

/// Starts again at the recording's end.
pub struct Resampled {
    samples: Arc<Vec<f32>>,
    /// Samples in, for each one out.
    step: f64,
    /// `None` if the rates are the same.
    filter: Option<Filter>,
    index: usize,
}

struct Filter {
    resampler: Fft<f64>,
    /// It is taken off before filtering, so that the filter sees no step at the start.
    offset_uv: f64,
    last_uv: f64,
    read: usize,
    output: std::vec::IntoIter<f64>,
}

impl Resampled {
    pub fn repeating(samples: Arc<Vec<f32>>, from_hz: f64, to_hz: f64) -> Result<Self> {
        ensure!(!samples.is_empty(), "the recording has no samples");
        let [from, to] = [from_hz, to_hz].map(|rate_hz| (rate_hz * STEPS_A_HZ).round() as usize);
        let offset_uv = samples.iter().copied().find(|uv| uv.is_finite()).unwrap_or_default().into();
        let filter = (from != to).then(|| Filter::new(from, to, offset_uv)).transpose()?;
        Ok(Self { samples, step: from as f64 / to as f64, filter, index: 0 })
    }
}

impl Iterator for Resampled {
    type Item = f32;

    fn next(&mut self) -> Option<f32> {
        if self.index as f64 * self.step >= self.samples.len() as f64 {
            self.index = 0;
        }
        let own_uv = self.samples[(self.index as f64 * self.step) as usize];
        let is_first = self.index == 0;
        self.index += 1;
        let Some(filter) = &mut self.filter else { return Some(own_uv) };
        if is_first {
            filter.restart(&self.samples);
        }
        let uv = filter.next(&self.samples)?;
        Some(if own_uv.is_nan() { own_uv } else { uv as f32 })
    }
}

impl Filter {
    fn new(from: usize, to: usize, offset_uv: f64) -> Result<Self> {
        // An even number of samples in and out makes the delay a whole number of them.
        let least = 2 * from / num_integer::gcd(from, to);
        let block = (BLOCK_SAMPLES * from / to).next_multiple_of(least.max(1));
        let resampler =
            Fft::new_custom(from, to, block, 1, 1, WindowFunction::BlackmanHarris2, FixedSync::Both)?;
        Ok(Self { resampler, offset_uv, last_uv: offset_uv, read: 0, output: Default::default() })
    }

    fn restart(&mut self, samples: &[f32]) {
        self.resampler.reset();
        self.last_uv = self.offset_uv;
        self.read = 0;
        self.output = Default::default();
        for _ in 0..self.resampler.output_delay() {
            self.next(samples);
        }
    }

    fn next(&mut self, samples: &[f32]) -> Option<f64> {
        if self.output.len() == 0 {
            let block: Vec<f64> =
                (0..self.resampler.input_frames_next()).map(|_| self.read_one(samples)).collect();
            let block = InterleavedSlice::new(&block, 1, block.len()).ok()?;
            self.output = self.resampler.process(&block, None).ok()?.take_data().into_iter();
        }
        self.output.next().map(|uv| uv + self.offset_uv)
    }

    /// The last sample is held through a gap, and past the end.
    fn read_one(&mut self, samples: &[f32]) -> f64 {
        if let Some(&uv) = samples.get(self.read).filter(|uv| uv.is_finite()) {
            self.last_uv = uv.into();
        }
        self.read += 1;
        self.last_uv - self.offset_uv
    }
}
