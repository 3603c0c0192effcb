//! What the loop does about a signal that looks upside down.

use sws_dsp::quality::Quality;
use sws_stage::Stage;
use sws_stage::channels::Relation;
use sws_stage::monitor::{Polarity, PolarityMonitor};

use crate::PolarityAction;

/// Follows a [`PolarityAction`].
#[derive(Clone, Debug)]
pub(crate) struct PolarityGuard {
    /// Never `Auto`.
    action: PolarityAction,
    /// Whether the monitor gathers evidence.
    checks: bool,
    monitor: PolarityMonitor,
    /// The derivation in use is the other way up from the first, which is taken to be right for want of evidence.
    opposes_first: bool,
    verdict: Polarity,
}

impl PolarityGuard {
    pub(crate) fn new(action: PolarityAction, on_by_default: bool) -> Self {
        let (action, checks) = match action {
            PolarityAction::Auto => (PolarityAction::Hold, on_by_default),
            chosen => (chosen, chosen != PolarityAction::Off),
        };
        Self {
            action,
            checks,
            monitor: PolarityMonitor::new(),
            opposes_first: false,
            verdict: Polarity::Unsure,
        }
    }

    #[inline]
    pub(crate) fn push(&mut self, clean_uv: f32, quality: Quality) {
        if self.checks {
            self.monitor.push(clean_uv, quality);
        }
    }

    pub(crate) fn end_epoch(&mut self, stage: Stage) {
        self.monitor.end_epoch(stage);
        self.update_verdict();
    }

    pub(crate) fn change_channel(&mut self, relation: Relation) {
        match relation {
            Relation::Opposite if self.action != PolarityAction::Off => {
                self.monitor.negate();
                self.opposes_first = !self.opposes_first;
            }
            // Evidence against the signal stands until there is some for it.
            Relation::Unknown if self.verdict != Polarity::Inverted => self.monitor = PolarityMonitor::new(),
            _ => {}
        }
        self.update_verdict();
    }

    fn update_verdict(&mut self) {
        self.verdict = match self.monitor.polarity() {
            Polarity::Unsure if self.opposes_first => Polarity::Inverted,
            found => found,
        };
    }

    #[inline]
    pub(crate) fn verdict(&self) -> Polarity {
        self.verdict
    }

    /// Whether the sound must be withheld.
    #[inline]
    pub(crate) fn holds(&self) -> bool {
        self.action == PolarityAction::Hold && self.verdict() == Polarity::Inverted
    }

    #[inline]
    pub(crate) fn is_turned_over(&self) -> bool {
        self.action == PolarityAction::TurnOver && self.verdict() == Polarity::Inverted
    }

    /// The sample to aim by. The monitor goes on judging the signal as it comes.
    #[inline]
    pub(crate) fn upright(&self, uv: f32) -> f32 {
        if self.is_turned_over() { -uv } else { uv }
    }
}
