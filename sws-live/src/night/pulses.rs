//! Follows each pulse from the loop's decision to the output's answer, so that every one is logged exactly once.

use std::collections::VecDeque;

use sws_lab::night_log::{Delivery, Details};
use sws_lab::study::Arm;
use sws_stim::{Outcome, Pulse};

use super::NightSetup;
use crate::output::{DropReason, MarkerSender, Onset, Playback, Stimulus, Supervisor};
use crate::source::Block;
use crate::status::Timing;
use crate::time::{instant, seconds, unix_s};

/// An output that has said nothing this long after a pulse was due never will.
const ANSWER_TIMEOUT_S: f64 = 5.0;
/// The loop never aims this far ahead, so a later onset comes of a source whose time stamps are wrong.
const FURTHEST_ONSET_S: f64 = 1.0;

/// A pulse that the output has answered for, or never will.
pub(super) struct ResolvedPulse {
    /// From the night's first sample: the real onset, or the planned one if there was none.
    pub time_s: f64,
    /// The same moment in host time.
    pub host_s: f64,
    pub delivery: Delivery,
    pub details: Details,
    pub timing: Timing,
}

struct PendingPulse {
    id: u64,
    /// The planned onset, from the night's first sample.
    time_s: f64,
    /// The same moment in host time.
    host_s: f64,
    sham: bool,
    details: Details,
    timing: Timing,
}

pub(super) struct Pulses {
    /// A study's arm decides one thing only: the gain of the stimuli. The loop, the log and the output's
    /// timing never learn it, so nothing that they show can give it away.
    gain: f32,
    muted: bool,
    real_time: bool,
    cues: usize,
    markers: MarkerSender,
    /// The source's index of the night's sample 0.
    first_index: u64,
    rate_hz: f64,
    next_id: u64,
    pending: VecDeque<PendingPulse>,
    resolved: VecDeque<ResolvedPulse>,
}

impl Pulses {
    pub(super) fn new(setup: &NightSetup<'_>) -> Self {
        Self {
            gain: if setup.arm == Some(Arm::Sham) { 0.0 } else { 1.0 },
            muted: setup.sound.is_muted(),
            real_time: setup.real_time,
            cues: setup.sound.cues(),
            markers: setup.markers.clone(),
            first_index: setup.first_index,
            rate_hz: setup.source.rate_hz,
            next_id: 0,
            pending: VecDeque::new(),
            resolved: VecDeque::new(),
        }
    }

    /// Gives the output a pulse that the loop delivered. A sham one goes too, silent, to get the same answer.
    pub(super) fn send(
        &mut self,
        pulse: &Pulse,
        mut details: Details,
        block: &Block,
        output: &mut Supervisor,
        now_s: f64,
    ) {
        let id = self.next_id;
        self.next_id += 1;
        let onset_sample = self.first_index as f64 + pulse.onset_s * self.rate_hz;
        let host_s = block.time_s(onset_sample);
        let timing = Timing {
            sampled_s: unix_s(block.time_s((self.first_index + pulse.decided_at) as f64)),
            decided_s: unix_s(now_s),
            planned_s: unix_s(host_s),
        };
        let sham = pulse.outcome == Outcome::Sham;
        details.cue = self.cue(id);
        let pending = PendingPulse { id, time_s: pulse.onset_s, host_s, sham, details, timing };
        if self.real_time && host_s > now_s + FURTHEST_ONSET_S {
            return self.resolve(&pending, Playback::Dropped(DropReason::Untimed));
        }

        let level = if sham { 0.0 } else { self.gain * pulse.level };
        let onset = instant(host_s);
        output.play(&Stimulus { id, sent: instant(now_s), onset, onset_sample, level });
        if self.real_time && host_s >= now_s {
            self.markers.schedule(Onset { id, at: onset, cue: self.cue(id), sham });
        }
        self.pending.push_back(pending);
    }

    /// Stops the sound, and the triggers that were to go with it.
    pub(super) fn cancel(&self, output: &mut Supervisor) {
        output.cancel();
        self.markers.cancel_triggers();
    }

    /// The pulses that the output has answered for since the last call, and those that it never will.
    pub(super) fn take_resolved(&mut self, output: &mut Supervisor, now_s: f64) -> VecDeque<ResolvedPulse> {
        self.take_answers(output, now_s);
        while let Some(overdue) = self.pending.pop_front_if(|pulse| now_s > pulse.host_s + ANSWER_TIMEOUT_S) {
            self.resolve(&overdue, Playback::Unknown);
        }
        std::mem::take(&mut self.resolved)
    }

    /// Every pulse that is left, at the end of the night.
    pub(super) fn take_all(&mut self, output: &mut Supervisor, now_s: f64) -> VecDeque<ResolvedPulse> {
        self.take_answers(output, now_s);
        while let Some(unanswered) = self.pending.pop_front() {
            self.resolve(&unanswered, Playback::Unknown);
        }
        std::mem::take(&mut self.resolved)
    }

    fn take_answers(&mut self, output: &mut Supervisor, now_s: f64) {
        output.poll(now_s);
        while let Some((id, playback)) = output.next_answer() {
            let index = self.pending.iter().position(|pulse| pulse.id == id);
            if let Some(pulse) = index.and_then(|index| self.pending.remove(index)) {
                self.resolve(&pulse, playback);
            }
        }
    }

    fn resolve(&mut self, pulse: &PendingPulse, playback: Playback) {
        if matches!(playback, Playback::Dropped(_)) {
            self.markers.cancel_trigger(pulse.id);
        }
        let delivery = match playback {
            Playback::Began(_) if pulse.sham => Delivery::Sham,
            Playback::Began(_) if self.muted => Delivery::Muted,
            Playback::Began(_) => Delivery::Played,
            Playback::Dropped(reason) => reason.into(),
            Playback::Unknown => Delivery::Unconfirmed,
        };
        let host_s = match playback {
            Playback::Began(onset) => seconds(onset),
            _ => pulse.host_s,
        };
        let time_s = pulse.time_s + (host_s - pulse.host_s);
        let PendingPulse { details, timing, .. } = *pulse;
        self.resolved.push_back(ResolvedPulse { time_s, host_s, delivery, details, timing });
    }

    /// The cues of a playlist take turns.
    fn cue(&self, id: u64) -> Option<usize> {
        (id as usize).checked_rem(self.cues).map(|index| index + 1)
    }
}
