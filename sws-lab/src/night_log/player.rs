//! Feeds a loop as it was fed during the night.

use std::collections::VecDeque;

use sws_stage::Stager;
use sws_stim::{ClosedLoop, Event, Protocol, Target};

use super::Entry;

/// Stands between a recording's samples and a loop, and does to the loop what was done that night.
#[derive(Clone, Debug)]
pub struct Player {
    script: VecDeque<(u64, Entry)>,
    sample: u64,
    missed_until: u64,
    ended: bool,
}

impl Player {
    pub(super) fn new(entries: &[(f64, Entry)], rate_hz: f64) -> Self {
        let script = entries
            .iter()
            .filter(|(_, entry)| {
                matches!(entry, Entry::Control(_) | Entry::Channel(_) | Entry::Missed(_) | Entry::End)
            })
            .map(|(time_s, entry)| ((time_s * rate_hz).round() as u64, entry.clone()));
        Self { script: script.collect(), sample: 0, missed_until: 0, ended: false }
    }

    /// For a replay that makes its own moves between derivations.
    pub(crate) fn without_moves(mut self) -> Self {
        self.script.retain(|(_, entry)| !matches!(entry, Entry::Channel(_)));
        self
    }

    /// Call this in place of [`ClosedLoop::push`], for every sample of
    /// [the night's EEG](crate::montage::Followed::of_night) from the first.
    pub fn push<E, S: Stager, P: Protocol>(
        &mut self,
        closed_loop: &mut ClosedLoop<E, S, P, impl Target>,
        uv: f32,
        mut emit: impl FnMut(Event),
    ) {
        while let Some((at, entry)) = self.script.pop_front_if(|(at, _)| *at <= self.sample) {
            match entry {
                // A value that the loop refuses now, it refused that night too.
                Entry::Control(control) => _ = control.apply(closed_loop),
                Entry::Channel(moved) => closed_loop.change_channel(moved.relation, &mut emit),
                Entry::Missed(samples) => self.missed_until = at.saturating_add(samples),
                _ => self.ended = true,
            }
        }
        match () {
            () if self.ended => {}
            () if self.sample < self.missed_until => closed_loop.skip(1, emit),
            () => closed_loop.push(uv, emit),
        }
        self.sample += 1;
    }
}
