//! Samples that were lost, by a column that counts them.

/// A counter that started again is below this, though its first packets may have been lost.
const RESTARTED_BELOW: i64 = 8;

/// From one count to the next.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// So many samples are missing, and as a rule none.
    Lost(u64),
    /// It started again, as a Cyton's does after most commands, or else so many samples are missing.
    Restarted { lost: u64, is_first: bool },
    /// It stood still or stepped back, as on a bad link, or else nearly a whole round of samples is missing.
    Back { lost: u64 },
}

#[derive(Clone, Copy)]
pub(super) struct Counter {
    /// 2 where two packets make a row, as with a Daisy.
    step: i64,
    /// `None` if it never starts again.
    period: Option<i64>,
    last: Option<i64>,
}

impl Counter {
    /// `None` unless these first values count steadily.
    pub fn learn(counts: &[i64]) -> Option<Self> {
        let steps = || counts.windows(2).map(|pair| pair[1] - pair[0]);
        // Clearly over half: a Ganglion gives each count twice, which does not show a loss.
        let step = [1, 2]
            .into_iter()
            .find(|&step| 20 * steps().filter(|&own| own == step).count() > 11 * steps().len())?;
        let (least, most) = (counts.iter().min()?, counts.iter().max()?);
        // A Cyton's counter fills a byte. Another period is believed once it has come round twice.
        let wraps = steps().filter(|&own| own == least - most).count();
        let period = if wraps > 1 { Some(most - least + step) } else { (*most < 256).then_some(256) };
        Some(Self { step, period, last: None })
    }

    /// Whether these counts often stand still or step back, as when a bad link garbles them. No loss does that.
    pub fn is_garbled(&self, counts: &[i64]) -> bool {
        let is_impossible = |pair: &&[i64]| match (pair[1] - pair[0], self.period) {
            (advance, Some(period)) => (-advance).rem_euclid(period) <= 2 * self.step,
            (advance, None) => advance <= 0,
        };
        let impossible = counts.windows(2).filter(is_impossible).count();
        impossible >= 5 && 200 * impossible > counts.len()
    }

    /// What the count of the next sample shows.
    pub fn follow(&mut self, count: Option<i64>) -> Step {
        let Some((last, count)) = std::mem::replace(&mut self.last, count).zip(count) else {
            return Step::Lost(0);
        };
        let advance = self.period.map_or(count - last, |period| (count - last).rem_euclid(period));
        let lost = u64::try_from(advance / self.step - 1).unwrap_or(0);
        match self.period {
            Some(_) if lost > 0 && count < RESTARTED_BELOW => {
                Step::Restarted { lost, is_first: count < self.step }
            }
            Some(period) if advance == 0 || period - advance <= 2 * self.step => Step::Back { lost },
            _ => Step::Lost(lost),
        }
    }
}
