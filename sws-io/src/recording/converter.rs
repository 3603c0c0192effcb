//! From a file's values to chunks of EEG.

use super::{Chunk, Piece, unit::SizeCheck};
use crate::Result;

pub(super) const CHUNK_SAMPLES: usize = 4096;

/// Scales a channel to microvolts, averages it down, and turns values that are not numbers into gaps.
pub(super) struct Converter<'a> {
    microvolts_per_unit: f64,
    factor: u64,
    /// Input samples before the one that completes the next output sample.
    wait: u64,
    sum: f64,
    summed: u32,
    ready: Vec<f32>,
    missing: u64,
    pub size: SizeCheck,
    sink: &'a mut dyn FnMut(Chunk<'_>) -> Result<()>,
}

impl<'a> Converter<'a> {
    pub fn new(
        microvolts_per_unit: f64,
        factor: u64,
        rate_hz: f64,
        sink: &'a mut dyn FnMut(Chunk<'_>) -> Result<()>,
    ) -> Self {
        let (ready, size) = (Vec::with_capacity(CHUNK_SAMPLES), SizeCheck::new(rate_hz));
        Self { microvolts_per_unit, factor, wait: 0, sum: 0.0, summed: 0, ready, missing: 0, size, sink }
    }

    pub fn push(&mut self, piece: Piece<'_>) -> Result<()> {
        match piece {
            Piece::Values(values) => values.chunks(CHUNK_SAMPLES).try_for_each(|run| self.push_run(run)),
            Piece::Gap(samples) => {
                self.skip(samples);
                Ok(())
            }
        }
    }

    /// Most runs need only scaling, which is several times quicker in bulk.
    fn push_run(&mut self, values: &[f64]) -> Result<()> {
        let microvolts_per_unit = self.microvolts_per_unit;
        let scaled_uv = values.iter().map(|value| (value * microvolts_per_unit) as f32);
        if self.factor > 1 || !scaled_uv.clone().all(f32::is_finite) {
            return values.iter().try_for_each(|&value| self.push_value(value));
        }
        if self.missing > 0 || self.ready.len() + values.len() > CHUNK_SAMPLES {
            self.flush()?;
        }
        self.ready.extend(scaled_uv);
        Ok(())
    }

    /// Each mean ends at its own sample's time, so that nothing is known early.
    fn push_value(&mut self, value: f64) -> Result<()> {
        let uv = value * self.microvolts_per_unit;
        if !(uv as f32).is_finite() {
            self.skip(1);
            return Ok(());
        }
        (self.sum, self.summed) = (self.sum + uv, self.summed + 1);
        if self.wait > 0 {
            self.wait -= 1;
            return Ok(());
        }
        if self.missing > 0 || self.ready.len() == CHUNK_SAMPLES {
            self.flush()?;
        }
        self.ready.push((self.sum / f64::from(self.summed)) as f32);
        (self.sum, self.summed, self.wait) = (0.0, 0, self.factor - 1);
        Ok(())
    }

    fn skip(&mut self, samples: u64) {
        let lost = samples.saturating_sub(self.wait).div_ceil(self.factor);
        (self.sum, self.summed, self.wait) = (0.0, 0, self.wait + lost * self.factor - samples);
        self.missing += lost;
    }

    pub fn flush(&mut self) -> Result<()> {
        if !self.ready.is_empty() {
            self.size.push(&self.ready);
            (self.sink)(Chunk::Samples(&self.ready))?;
            self.ready.clear();
        }
        match std::mem::take(&mut self.missing) {
            0 => Ok(()),
            missing => (self.sink)(Chunk::Gap(missing)),
        }
    }
}
