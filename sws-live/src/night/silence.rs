//! Says in plain words why the loop is silent, and what it makes of the signal's polarity.

use std::collections::HashMap;

use serde::Serialize;
use sws_stim::{Polarity, Reason};

/// The terminal names one cause no more often than this, since rests and limits come and go in seconds.
const REPEAT_AFTER_S: f64 = 300.0;

/// A cause of silence, for the API and the page.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct HoldView {
    pub reason: Reason,
    pub description: &'static str,
    pub advice: &'static str,
}

impl HoldView {
    /// `by_user` tells the user's own pause from one for a fault or the alarm, which they cannot resume.
    pub(crate) fn new(reason: Reason, by_user: bool) -> Self {
        match reason {
            Reason::Paused if !by_user => Self {
                reason,
                description: "A fault or the alarm has paused stimulation",
                advice: "It goes on by itself once that is over.",
            },
            _ => Self { reason, description: reason.description(), advice: reason.advice() },
        }
    }
}

/// The verdict on the signal's polarity, for the API and the page.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct PolarityView {
    pub verdict: Polarity,
    pub turned_over: bool,
    pub description: &'static str,
    pub advice: Option<&'static str>,
}

impl PolarityView {
    pub(crate) fn new(verdict: Polarity, turned_over: bool) -> Self {
        let description = match verdict {
            Polarity::Inverted if turned_over => "The signal looks upside down, so the loop turns it over",
            Polarity::Inverted => Reason::Inverted.description(),
            Polarity::Normal => "The signal looks the right way up",
            _ => "It is not known which way up the signal is",
        };
        let advice = (verdict == Polarity::Inverted).then(|| Reason::Inverted.advice());
        Self { verdict, turned_over, description, advice }
    }

    pub(crate) fn sentence(&self) -> String {
        format!("{}. {}", self.description, self.advice.unwrap_or_default()).trim_end().to_owned()
    }
}

/// Chooses which changes of hold are worth a line in the terminal.
#[derive(Default)]
pub(super) struct HoldMessages {
    /// What the last line said. `None` is that the loop is free to play.
    last: Option<HoldView>,
    said_s: HashMap<&'static str, f64>,
    /// The night is being ended, and its pause is no news.
    pub(super) is_ending: bool,
}

impl HoldMessages {
    /// The line to print, if `hold` is news at this time of the night.
    pub(super) fn next(&mut self, hold: Option<HoldView>, time_s: f64) -> Option<String> {
        if hold == self.last || self.is_ending {
            return None;
        }
        let Some(HoldView { description, advice, .. }) = hold else {
            self.last = None;
            return Some(format!("{} Free to play.", clock(time_s)));
        };
        if self.said_s.get(description).is_some_and(|said_s| time_s < said_s + REPEAT_AFTER_S) {
            return None;
        }
        self.said_s.insert(description, time_s);
        self.last = hold;
        Some(format!("{} Silent: {description}. {advice}", clock(time_s)))
    }
}

/// The time since the night began.
fn clock(time_s: f64) -> String {
    let whole_s = time_s as u64;
    format!("[{}:{:02}:{:02}]", whole_s / 3600, whole_s / 60 % 60, whole_s % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reason_reaches_the_api_and_the_terminal_by_its_own_name_and_words() {
        let mut messages = HoldMessages::default();
        for &reason in Reason::ALL {
            let hold = HoldView::new(reason, true);
            assert_eq!(serde_json::to_value(hold).unwrap()["reason"], reason.name());
            let expected = format!("[1:01:05] Silent: {}. {}", reason.description(), reason.advice());
            assert_eq!(messages.next(Some(hold), 3665.0), Some(expected));
        }
    }

    #[test]
    fn a_cause_that_comes_and_goes_is_said_every_five_minutes_and_one_that_stays_is_said_once() {
        let (mut messages, rest) = (HoldMessages::default(), Some(HoldView::new(Reason::Rest, true)));
        let hold_at = |second: u32| if second >= 400 || second % 12 < 6 { rest } else { None };
        let said: Vec<u32> = (0..2000).filter(|&s| messages.next(hold_at(s), s.into()).is_some()).collect();
        assert_eq!(said, [0, 6, 300, 306, 600]);
    }
}
