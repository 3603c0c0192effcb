//! Where each pulse stands in its protocol: its position in a pair or train, and its block.

use sws_stim::{Event, Pattern, Pulse, Reason, SampleRate, Settings, Stage};

use super::Stimulus;
use crate::night_log::{Block, Details};
use crate::{EPOCH_S, Hypnogram};

/// An output may move a pulse by this much, which is less than half of what any two are apart.
pub(crate) const SAME_PULSE_S: f64 = 0.025;

/// The protocol's last pulse, while another of its group may follow.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Last {
    time_s: f64,
    position: u8,
}

fn position_after(last: Option<Last>, time_s: f64, pattern: &Pattern) -> u8 {
    let follows = |last: &Last| {
        let off_beat_s = time_s - last.time_s - f64::from(pattern.spacing_s);
        last.position < pattern.pulses && off_beat_s.abs() <= SAME_PULSE_S
    };
    last.filter(follows).map_or(1, |last| last.position + 1)
}

/// Follows a loop's events, and gives the [`Details`] of each of its pulses.
#[derive(Clone, Debug, PartialEq)]
pub struct Placer {
    rate: SampleRate,
    pattern: Pattern,
    stage: Stage,
    /// When the gate opened, if it is open.
    opened_s: Option<f64>,
    last: Option<Last>,
}

impl Placer {
    /// For a new loop with these settings.
    pub fn new(rate: SampleRate, settings: &Settings) -> Self {
        let opened_s = (settings.gate.epochs == 0).then_some(0.0);
        Self { rate, pattern: settings.protocol, stage: Stage::Unknown, opened_s, last: None }
    }

    /// Takes each event in turn. Those of a pulse give its details, and all others empty ones.
    pub fn push(&mut self, event: &Event) -> Details {
        match *event {
            Event::Pulse(pulse) => return self.details(&pulse),
            Event::Epoch(epoch) => self.stage = epoch.score.stage,
            Event::Gate { sample, open, .. } => {
                self.opened_s = open.then(|| self.rate.seconds(sample));
                self.last = None;
            }
            _ => {}
        }
        Details::default()
    }

    fn details(&mut self, pulse: &Pulse) -> Details {
        let mut details = Details {
            level: Some(pulse.level),
            stage: Some(self.stage),
            decided_at_sample: Some(pulse.decided_at),
            predicted_amplitude_uv: pulse.aim.map(|aim| aim.amplitude_uv),
            expected_error_deg: pulse.aim.map(|aim| aim.expected_error_deg),
            ..Details::default()
        };
        if pulse.manual {
            return details;
        }
        // Only the first of a group is aimed at a wave.
        let last = self.last.filter(|_| pulse.aim.is_none());
        let position = position_after(last, pulse.onset_s, &self.pattern);
        self.last = pulse.is_delivered().then_some(Last { time_s: pulse.onset_s, position });
        details.position = Some(position);
        details.block = self.block(pulse, position);
        details
    }

    /// A group belongs to the block in which it began.
    fn block(&self, pulse: &Pulse, position: u8) -> Option<Block> {
        let opened_s = self.opened_s.filter(|_| self.pattern.block_off_s > 0.0)?;
        let [on_s, off_s] = [self.pattern.block_on_s, self.pattern.block_off_s].map(f64::from);
        // The loop counts in whole microseconds.
        let into_cycle_s = (pulse.onset_s - opened_s + 0.5e-6) % (on_s + off_s);
        let is_on = pulse.is_delivered() || position > 1 || into_cycle_s < on_s;
        Some(if is_on { Block::On } else { Block::Off })
    }
}

/// Fills in what times alone tell, for a log that has no [`Details`]: the position, the stage, and the block
/// where it is sure. `stimuli` are those of the protocol, in order.
pub fn place_by_time<'a>(
    stimuli: impl IntoIterator<Item = &'a mut Stimulus>,
    pattern: &Pattern,
    hypnogram: &Hypnogram,
) {
    let longest_wait_s = f64::from(pattern.rest_s.max(pattern.spacing_s)) + SAME_PULSE_S;
    let (mut last, mut previous_s) = (None, f64::NEG_INFINITY);
    for stimulus in stimuli {
        let time_s = stimulus.time_s;
        let position = position_after(last, time_s, pattern);
        let rests = stimulus.delivery.withheld_for() == Some(Reason::Rest);
        let block = match () {
            () if pattern.block_off_s == 0.0 => None,
            () if !stimulus.is_withheld() || position > 1 => Some(Block::On),
            // A wave that comes sooner is passed over in any block.
            () if rests && time_s - previous_s > longest_wait_s => Some(Block::Off),
            () => None,
        };
        last = (!stimulus.is_withheld()).then_some(Last { time_s, position });
        previous_s = time_s;
        stimulus.details.position = Some(position);
        stimulus.details.block = block;
        stimulus.details.stage = Some(hypnogram.stage_at(time_s - EPOCH_S));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Eeg;
    use crate::replay::Replayer;
    use crate::synthetic::{Sleeper, SleeperConfig};

    #[test]
    fn times_alone_tell_what_the_events_do() {
        let config = SleeperConfig::default().rate_hz(100.0).duration_s(300.0).hold(Stage::N3);
        let eeg = Eeg::from_samples(Sleeper::new(config).unwrap().collect(), 100.0).unwrap();
        for &(name, pattern) in Pattern::NAMED {
            let mut settings = Settings::default();
            (settings.protocol, settings.gate.epochs) = (pattern, 0);
            let known = Replayer::new(settings).run(&eeg).unwrap().stimuli(&eeg);
            let mut told = known.clone();
            place_by_time(&mut told, &pattern, &Hypnogram::default());
            for (told, known) in told.iter().map(|it| it.details).zip(known.iter().map(|it| it.details)) {
                assert_eq!(told.position, known.position, "{name}");
                assert!(told.block.is_none() || told.block == known.block, "{name}");
            }
            assert_eq!(told.iter().any(|it| it.details.position == Some(2)), pattern.pulses > 1, "{name}");
            assert_eq!(told.iter().any(|it| it.details.block == Some(Block::Off)), name == "blocks");
        }
    }
}
