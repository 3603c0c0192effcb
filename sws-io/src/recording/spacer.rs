//! Puts gaps among the values that a file stores one after another.

use super::{Flow, Piece};

pub(crate) struct Spacer<'a> {
    /// Each stored value that follows a gap, and how many are missing before it, in order.
    ahead: &'a [(u64, u64)],
    stored: u64,
}

impl<'a> Spacer<'a> {
    pub fn new(gaps: &'a [(u64, u64)]) -> Self {
        Self { ahead: gaps, stored: 0 }
    }

    /// Takes the next values.
    pub fn push(&mut self, mut values: &[f64], sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Flow {
        while let [(next, missing), later @ ..] = self.ahead
            && *next < self.stored + values.len() as u64
        {
            let (before, after) = values.split_at((next - self.stored) as usize);
            sink(Piece::Values(before))?;
            sink(Piece::Gap(*missing))?;
            (values, self.stored, self.ahead) = (after, *next, later);
        }
        self.stored += values.len() as u64;
        sink(Piece::Values(values))
    }
}

/// Where stored values lie once the gaps before them are counted.
pub(crate) struct Places(Vec<(u64, u64)>);

impl Places {
    pub fn new(gaps: &[(u64, u64)]) -> Self {
        let running = gaps.iter().scan(0_u64, |total, &(next, missing)| {
            *total = total.saturating_add(missing);
            Some((next, *total))
        });
        Self(running.collect())
    }

    pub fn of(&self, stored: u64) -> u64 {
        let passed = self.0.partition_point(|gap| gap.0 <= stored);
        stored.saturating_add(self.0[..passed].last().map_or(0, |gap| gap.1))
    }
}
