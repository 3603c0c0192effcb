//! A log's pulses, each joined with the entries that describe it.

use super::{Control, Details, Entry, NightLog};
use crate::stimuli::{SAME_PULSE_S, Stimulus, place_by_time};
use crate::{EPOCH_S, Hypnogram};

impl NightLog {
    /// Every stimulus that was asked for, in order and without its channel. The first release logged no
    /// details, so its nights have no levels, and the rest is told from the times.
    pub(crate) fn stimuli(&self) -> Vec<Stimulus> {
        let mut stimuli = Vec::new();
        // The entries about a pulse have its time, and come before it.
        let (mut details, mut details_s) = (Details::default(), f64::NAN);
        for (time_s, entry) in self.entries() {
            if *time_s != details_s {
                (details, details_s) = (Details::default(), *time_s);
            }
            match entry {
                Entry::Cue(cue) => details.cue = Some(*cue),
                Entry::Details(logged) => details = *logged,
                Entry::Pulse(delivery) => {
                    let mut stimulus = Stimulus::new(*time_s, delivery.clone());
                    stimulus.blind = self.is_blind();
                    stimulus.details = std::mem::take(&mut details);
                    stimuli.push(stimulus);
                }
                _ => {}
            }
        }
        if !self.entries().iter().any(|(_, entry)| matches!(entry, Entry::Details(_))) {
            self.infer_details(&mut stimuli);
        }
        stimuli
    }

    fn infer_details(&self, stimuli: &mut [Stimulus]) {
        let hypnogram = Hypnogram::new(self.stages().to_vec());
        for stimulus in stimuli.iter_mut() {
            stimulus.details.level = stimulus.is_withheld().then_some(0.0);
            stimulus.details.stage = Some(hypnogram.stage_at(stimulus.time_s - EPOCH_S));
        }
        let manual_s = self.manual_onsets_s();
        let is_manual = |time_s: f64| manual_s.iter().any(|own_s| (own_s - time_s).abs() <= SAME_PULSE_S);
        let of_protocol = stimuli.iter_mut().filter(|stimulus| !is_manual(stimulus.time_s));
        place_by_time(of_protocol, &self.settings().protocol, &hypnogram);
    }

    /// A pulse that is asked for by hand is planned for one latency later.
    fn manual_onsets_s(&self) -> Vec<f64> {
        let (mut latency_ms, mut onsets_s) = (self.settings().latency_ms, Vec::new());
        for (time_s, entry) in self.entries() {
            match entry {
                Entry::Control(Control::LatencyMs(now_ms)) => latency_ms = *now_ms,
                Entry::Control(Control::ManualPulse) => {
                    onsets_s.push(time_s + f64::from(latency_ms) / 1000.0)
                }
                _ => {}
            }
        }
        onsets_s
    }
}
