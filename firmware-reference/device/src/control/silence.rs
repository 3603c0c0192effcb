//! Why the loop is silent now, and for how long each cause has kept it so in this epoch.
//!
//! The cause can change every few seconds all night, so the log gets each epoch's totals and not the changes.

use sws_ble_proto::{LoopStatus, MAX_SILENCES, PolarityCheck, ReasonCode, Silence};
use sws_stim::Reason;

pub(super) struct SilenceTally {
    status: LoopStatus,
    /// By the reason's code.
    samples: [u16; Reason::ALL.len()],
}

impl SilenceTally {
    pub(super) fn new() -> Self {
        Self { status: LoopStatus::default(), samples: [0; Reason::ALL.len()] }
    }

    pub(super) fn status(&self) -> LoopStatus {
        self.status
    }

    pub(super) fn set_reason(&mut self, reason: Option<ReasonCode>) {
        self.status.silence = reason;
    }

    pub(super) fn set_polarity(&mut self, polarity: PolarityCheck) {
        self.status.polarity = polarity;
    }

    /// Counts one sample against the present cause.
    pub(super) fn count_sample(&mut self) {
        if let Some(ReasonCode(code)) = self.status.silence
            && let Some(samples) = self.samples.get_mut(usize::from(code))
        {
            *samples = samples.saturating_add(1);
        }
    }

    /// Takes as many totals as one event holds. `None` once all are taken.
    pub(super) fn take_totals(&mut self) -> Option<heapless::Vec<Silence, MAX_SILENCES>> {
        let counted = (0..).zip(&mut self.samples).filter(|(_, samples)| **samples > 0);
        let totals: heapless::Vec<_, MAX_SILENCES> = counted
            .take(MAX_SILENCES)
            .map(|(code, samples)| Silence { reason: ReasonCode(code), samples: core::mem::take(samples) })
            .collect();
        (!totals.is_empty()).then_some(totals)
    }
}
