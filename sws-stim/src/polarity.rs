//! What the loop does about a signal that looks upside down.

use sws_dsp::quality::Quality;
use sws_stage::Stage;
use sws_stage::monitor::{Polarity, PolarityMonitor};

use crate::PolarityAction;

/// Follows a [`PolarityAction`].
#[derive(Clone, Debug)]
pub(crate) struct PolarityGuard {
    /// Never `Auto`.
    action: PolarityAction,
    monitor: PolarityMonitor,
}

impl PolarityGuard {
    pub(crate) fn new(action: PolarityAction, on_by_default: bool) -> Self {
        let action = match action {
            PolarityAction::Auto if on_by_default => PolarityAction::Hold,
            PolarityAction::Auto => PolarityAction::Off,
            chosen => chosen,
        };
        Self { action, monitor: PolarityMonitor::new() }
    }

    #[inline]
    pub(crate) fn push(&mut self, clean_uv: f32, quality: Quality) {
        if self.action != PolarityAction::Off {
            self.monitor.push(clean_uv, quality);
        }
    }

    pub(crate) fn end_epoch(&mut self, stage: Stage) {
        self.monitor.end_epoch(stage);
    }

    #[inline]
    pub(crate) fn verdict(&self) -> Polarity {
        self.monitor.polarity()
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
