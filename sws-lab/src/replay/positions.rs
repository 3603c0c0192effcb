//! The pulses of a night by their position in a pair or train. Only the first of each is aimed at a wave.

use std::collections::BTreeMap;

use super::Replay;
use crate::score::{Hit, Precision};
use crate::{Eeg, Result};

/// Where the pulses of one position landed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PositionPrecision {
    /// From 1.
    pub position: u8,
    /// The true wave at each of them.
    pub hits: Vec<Hit>,
    /// How near they came to the target.
    pub precision: Precision,
}

impl Replay {
    /// The [`precision`](Self::precision) of each position that has a pulse, in order. Pulses that were asked
    /// for by hand are left out.
    pub fn precision_by_position(&self, eeg: &Eeg) -> Result<Vec<PositionPrecision>> {
        let mut by_position = BTreeMap::<u8, Vec<Hit>>::new();
        for (position, hit) in self.hits(eeg)? {
            if let Some(position) = position {
                by_position.entry(position).or_default().push(hit);
            }
        }
        let measure = |(position, hits): (u8, Vec<Hit>)| {
            let precision = Precision::of(&hits, self.settings().target_phase_deg.into())?;
            Some(PositionPrecision { position, hits, precision })
        };
        Ok(by_position.into_iter().filter_map(measure).collect())
    }

    /// The onsets that may be averaged together: those of one position and one outcome.
    pub(crate) fn onsets_to_average_s(&self) -> BTreeMap<(u8, &'static str), Vec<f64>> {
        let mut groups = BTreeMap::<_, Vec<f64>>::new();
        for stimulus in self.delivered() {
            if let Some(position) = stimulus.details.position {
                groups.entry((position, stimulus.outcome())).or_default().push(stimulus.time_s);
            }
        }
        groups
    }
}
