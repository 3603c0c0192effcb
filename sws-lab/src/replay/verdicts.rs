//! What the loop made of the signal's polarity through a night.

use sws_stim::Polarity;

use crate::report::duration_text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Verdict {
    pub time_s: f64,
    pub polarity: Polarity,
    pub turned_over: bool,
}

/// Every change of verdict, in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Verdicts(Vec<Verdict>);

impl Verdicts {
    /// Takes the next verdict, and gives what the user must be told of it.
    pub fn push(&mut self, verdict: Verdict, pulses_before: usize) -> Option<String> {
        let previous = self.0.last().copied();
        self.0.push(verdict);
        let when = duration_text(verdict.time_s / 60.0);
        if verdict.polarity != Polarity::Inverted {
            let was_inverted = previous.is_some_and(|previous| previous.polarity == Polarity::Inverted);
            return was_inverted.then(|| {
                format!("after {when} the EEG no longer looked inverted, and the loop took it as it came")
            });
        }
        let action = if verdict.turned_over { "turned it over" } else { "held the sound" };
        let earlier = match previous.is_none() && pulses_before > 0 {
            true => format!(" Pulses before then, which probably landed on the down-state: {pulses_before}."),
            false => String::new(),
        };
        Some(format!(
            "the EEG looks inverted, so after {when} the loop {action}.{earlier} Swap the electrode and its \
             reference, or switch the invert option"
        ))
    }

    pub fn ever_inverted(&self) -> bool {
        self.0.iter().any(|verdict| verdict.polarity == Polarity::Inverted)
    }

    /// Whether, in hindsight, the signal had to be turned over at this time. It was the same way up before the
    /// loop could tell, so a time without a verdict takes the next one, or else the last.
    pub fn is_upside_down(&self, time_s: f64) -> bool {
        let in_force = self.0.partition_point(|verdict| verdict.time_s <= time_s).saturating_sub(1);
        let (earlier, from_now) = self.0.split_at(in_force);
        let mut nearest_first = from_now.iter().chain(earlier.iter().rev());
        let sure = nearest_first.find(|verdict| verdict.polarity != Polarity::Unsure);
        sure.is_some_and(|verdict| verdict.turned_over)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_without_a_verdict_takes_the_next_or_else_the_last() {
        let mut verdicts = Verdicts::default();
        assert!(!verdicts.is_upside_down(0.0));
        let changes = [Polarity::Normal, Polarity::Unsure, Polarity::Inverted, Polarity::Unsure];
        let told = [60.0, 120.0, 180.0, 240.0].into_iter().zip(changes).map(|(time_s, polarity)| {
            verdicts.push(Verdict { time_s, polarity, turned_over: polarity == Polarity::Inverted }, 9)
        });
        let told: Vec<String> = told.flatten().collect();
        assert!(told[0].contains("after 3 min the loop turned it over. Swap"), "{told:?}");
        assert!(told[1].contains("after 4 min the EEG no longer") && told.len() == 2, "{told:?}");
        let times_s = [30.0, 90.0, 150.0, 210.0, 270.0];
        assert_eq!(times_s.map(|time_s| verdicts.is_upside_down(time_s)), [false, false, true, true, true]);
    }
}
