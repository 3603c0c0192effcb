//! The time since sleep began.

use sws_stage::Stage;

const EPOCHS_AN_HOUR: f32 = 120.0;
const EPOCH_S: f32 = 30.0;
/// Sleep begins with so many epochs of N1 in a row, or with a shorter run that reaches another stage of sleep.
const N1_EPOCHS: u32 = 3;

/// Counts epochs from sleep onset.
#[derive(Clone, Debug, Default)]
pub(super) struct SleepClock {
    /// Before the onset, the epochs of N1 in a row that may turn out to be it.
    epochs: u32,
    has_begun: bool,
    /// After a restart, the epochs since the night began: its true onset may be as early as that.
    night_epochs: Option<u32>,
}

impl SleepClock {
    pub(super) fn push(&mut self, stage: Stage) {
        self.epochs = if self.has_begun || stage.is_sleep() { self.epochs.saturating_add(1) } else { 0 };
        self.has_begun |= self.epochs >= N1_EPOCHS || (stage.is_sleep() && stage != Stage::N1);
        self.night_epochs = self.night_epochs.map(|epochs| epochs.saturating_add(1));
    }

    pub(super) fn resume(&mut self, night_s: u32) {
        let epochs = night_s.div_ceil(EPOCH_S as u32);
        self.night_epochs = self.night_epochs.max(Some(epochs));
    }

    /// Whether all of the next epoch lies between these hours. An `until_h` of 0 is no end.
    pub(super) fn is_within(&self, from_h: f32, until_h: f32) -> bool {
        let least_epochs = if self.has_begun { self.epochs } else { 0 };
        let most_epochs = self.night_epochs.unwrap_or(0).max(least_epochs);
        let is_over = until_h > 0.0 && most_epochs as f32 + 1.0 > until_h * EPOCHS_AN_HOUR;
        least_epochs as f32 >= from_h * EPOCHS_AN_HOUR && !is_over
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Stage::{N1, N2, Rem, Unknown, Wake};

    /// After each epoch, whether the next lies between about 30 and 110 s from the onset.
    fn within<const N: usize>(mut clock: SleepClock, stages: [Stage; N]) -> [u8; N] {
        stages.map(|stage| {
            clock.push(stage);
            clock.is_within(0.008, 0.03).into()
        })
    }

    #[test]
    fn sleep_begins_with_a_run_of_n1_or_any_other_stage_and_waking_does_not_stop_the_clock() {
        let fresh = SleepClock::default;
        assert_eq!(within(fresh(), [Wake, N1, N1, Wake, Unknown, N2, Wake, Wake]), [0, 0, 0, 0, 0, 1, 1, 0]);
        assert_eq!(within(fresh(), [N1, Rem, N2]), [0, 1, 0]);
        let mut clock = fresh();
        [N1, N1, N1].into_iter().for_each(|stage| clock.push(stage));
        assert!(clock.is_within(0.025, 0.0) && !clock.is_within(0.026, 0.0));
    }

    #[test]
    fn after_a_restart_the_end_counts_from_the_start_of_the_night() {
        let mut clock = SleepClock::default();
        clock.resume(30);
        assert_eq!(within(clock, [N2, N2]), [1, 0]);
    }
}
