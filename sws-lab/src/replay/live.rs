//! What a live night's log adds to a report.

use std::collections::BTreeMap;

use super::Replay;
use crate::night_log::{Entry, NightLog};
use crate::stimuli::{SAME_PULSE_S, Stimulus};

/// A recorder that was killed may have stored the samples of this many pulses, and not their entries.
const UNLOGGED_PULSES: usize = 4;

/// How a report's stages and pulses stand to those of the live night.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    /// They are the night's own, from its log.
    Logged,
    /// They are of a replay that made the same decisions.
    Repeated,
    /// They are of a replay that did not.
    Changed,
}

/// What only the log of a live night knows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LiveNight {
    pub relation: Relation,
    pub blind: bool,
    /// The name of the loop, if another program put it together.
    pub own_loop: Option<String>,
    /// Whether the log says when the gate was open and why the loop was silent. The first release's does not.
    pub logs_silence: bool,
    /// How many pulses met each fate at the output.
    pub fates: BTreeMap<String, usize>,
    pub notes: Vec<(f64, String)>,
}

impl LiveNight {
    /// For a report that is made from the log.
    pub(super) fn logged(log: &NightLog) -> Self {
        let mut fates = BTreeMap::new();
        for stimulus in log.stimuli().iter().filter(|stimulus| !stimulus.is_withheld()) {
            *fates.entry(fate(stimulus)).or_default() += 1;
        }
        let note = |(time_s, entry): &(f64, Entry)| match entry {
            Entry::Marker(text) | Entry::Note(text) => Some((*time_s, text.trim().to_owned())),
            _ => None,
        };
        Self {
            relation: Relation::Logged,
            blind: log.is_blind(),
            own_loop: log.header().own_loop.clone(),
            logs_silence: log.entries().iter().any(|(_, entry)| matches!(entry, Entry::Hold(_))),
            fates,
            notes: log.entries().iter().filter_map(note).collect(),
        }
    }

    /// For a replay of the night's recording.
    pub(super) fn of(log: &NightLog, replay: &Replay) -> Self {
        let live = Self::logged(log);
        let replayed_s = replay.pulse_times_s();
        let is_replayed = |time_s: &f64| {
            let next = replayed_s.partition_point(|own_s| *own_s < time_s - SAME_PULSE_S);
            replayed_s.get(next).is_some_and(|own_s| *own_s <= time_s + SAME_PULSE_S)
        };
        let same_stages =
            log.stages().iter().zip(replay.scores()).all(|(stage, score)| *stage == score.stage);
        let most_pulses = live.fates.values().sum::<usize>() + UNLOGGED_PULSES;
        let same_pulses = log.pulse_times_s().iter().all(is_replayed) && replayed_s.len() <= most_pulses;
        let relation = if same_stages && same_pulses { Relation::Repeated } else { Relation::Changed };
        Self { relation, ..live }
    }
}

fn fate(stimulus: &Stimulus) -> String {
    match (stimulus.outcome(), stimulus.reason()) {
        ("blind", _) => "sent to the output".to_owned(),
        (word, Some(reason)) => format!("{word}: {reason}"),
        (word, None) => word.to_owned(),
    }
}
