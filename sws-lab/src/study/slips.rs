//! The slips of a study's upkeep: EEG that is filed twice, and nights that fall short.

use statrs::statistics::{Data, OrderStatistics};

use super::NightResult;

/// So many samples of EEG in a row occur in no other night.
const EXCERPT_SAMPLES: usize = 256;
/// A night with less than these shares of the median night's pulses and length is flagged.
const LEAST_PULSES: f64 = 0.25;
const LEAST_LENGTH: f64 = 0.5;

/// The first stretch of a recording that is signal, by which a copy is known whatever its name and date.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Excerpt(Vec<f32>);

impl Excerpt {
    pub fn of(eeg_uv: &[f32]) -> Option<Self> {
        let is_signal = |uv: &&[f32]| {
            let changes = uv.windows(2).filter(|pair| pair[0] != pair[1]).count();
            uv.iter().all(|uv| uv.is_finite()) && 2 * changes > EXCERPT_SAMPLES
        };
        eeg_uv.chunks_exact(EXCERPT_SAMPLES).find(is_signal).map(|uv| Self(uv.to_vec()))
    }

    pub fn is_in(&self, eeg_uv: &[f32]) -> bool {
        eeg_uv.windows(EXCERPT_SAMPLES).any(|uv| uv == self.0)
    }
}

/// What is checked of a night beside the others.
pub(super) struct Filed {
    pub excerpts: Vec<Excerpt>,
    pub length_min: f64,
}

/// A note on each night that is in doubt. `filed` has an item for each of `nights`.
pub(super) fn notes(nights: &[NightResult], filed: &[Filed]) -> Vec<String> {
    let name = |night: &NightResult| format!("{}, night {}", night.participant, night.night);
    let usual_pulses = median(nights.iter().filter_map(|night| night.measures.pulses).map(|it| it as f64));
    let usual_min = median(filed.iter().map(|it| it.length_min).filter(|minutes| *minutes > 0.0));
    let mut notes = Vec::new();
    for (index, (night, own)) in nights.iter().zip(filed).enumerate() {
        let mut note = |text: String| notes.push(format!("{}: {text}", name(night)));
        match night.measures.pulses {
            Some(0) => note("it had no pulse, so it says nothing of the sound".to_owned()),
            Some(pulses) if (pulses as f64) < LEAST_PULSES * usual_pulses => {
                note(format!("it had {pulses} pulses, and the median night {usual_pulses:.0}"));
            }
            _ => {}
        }
        if own.length_min > 0.0 && own.length_min < LEAST_LENGTH * usual_min {
            note(format!("it lasts {:.0} min, and the median night {usual_min:.0}", own.length_min));
        }
        let is_alike = |other: &Filed| own.excerpts.iter().any(|excerpt| other.excerpts.contains(excerpt));
        if let Some(twin) = (0..filed.len()).find(|&other| other != index && is_alike(&filed[other])) {
            note(format!("it has the same EEG as {}; one of them is filed wrongly", name(&nights[twin])));
        }
    }
    notes
}

/// NaN if there are no values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    Data::new(values.collect::<Vec<_>>()).median()
}
