//! How much deep sleep went without sound, and why.

use std::collections::BTreeMap;
use std::ops::Range;

use sws_stim::{Reason, Stage};

use crate::{EPOCH_S, Hypnogram};

/// The deep sleep in which the loop was silent, by cause.
///
/// ```
/// use sws_lab::replay::LostSleep;
/// use sws_stim::Reason;
///
/// let mut lost = LostSleep::default();
/// lost.add(Reason::Arousal, 30.0);
/// lost.add(Reason::GateShut, 90.0);
/// assert_eq!(lost.minutes(), [(Reason::GateShut, 1.5), (Reason::Arousal, 0.5)]);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LostSleep {
    seconds: BTreeMap<Reason, f64>,
}

impl LostSleep {
    /// The part of each silence that lies in an epoch of N3.
    pub(super) fn of(silences: &[(Range<f64>, Reason)], hypnogram: &Hypnogram) -> Self {
        let mut lost = Self::default();
        for (span, reason) in silences {
            let first_epoch = (span.start / EPOCH_S) as usize;
            for (epoch, &stage) in hypnogram.stages().iter().enumerate().skip(first_epoch) {
                let onset_s = epoch as f64 * EPOCH_S;
                if onset_s >= span.end {
                    break;
                }
                if stage == Stage::N3 {
                    lost.add(*reason, span.end.min(onset_s + EPOCH_S) - span.start.max(onset_s));
                }
            }
        }
        lost
    }

    /// Counts so many seconds of deep sleep against a cause.
    pub fn add(&mut self, reason: Reason, seconds: f64) {
        if seconds > 0.0 {
            *self.seconds.entry(reason).or_default() += seconds;
        }
    }

    /// Each cause with its minutes, the longest first.
    pub fn minutes(&self) -> Vec<(Reason, f64)> {
        let mut minutes: Vec<_> =
            self.seconds.iter().map(|(&reason, seconds)| (reason, seconds / 60.0)).collect();
        minutes.sort_by(|a, b| b.1.total_cmp(&a.1));
        minutes
    }

    /// The minutes of all causes together.
    pub fn total_min(&self) -> f64 {
        self.seconds.values().fold(0.0, |sum, seconds| sum + seconds / 60.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_seconds_in_n3_count() {
        let hypnogram = Hypnogram::new(vec![Stage::N2, Stage::N3, Stage::Unknown, Stage::N3]);
        let silences = [
            (0.0..20.0, Reason::BadSignal),
            (20.0..36.0, Reason::GateShut),
            (51.0..96.0, Reason::Arousal),
            (108.0..f64::INFINITY, Reason::GateShut),
        ];
        let lost = LostSleep::of(&silences, &hypnogram);
        assert_eq!(lost.minutes(), [(Reason::GateShut, 0.3), (Reason::Arousal, 0.25)]);
        assert_eq!(lost.total_min(), 0.55);
    }
}
