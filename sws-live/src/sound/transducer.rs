//! The headband's own transducer, which plays a pulse at a sample of its own stream.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use sws_ble_proto::PulseOutcome;

use crate::output::{DropReason, OutputError, Playback, SoundOutput, Stimulus};
use crate::source::Headband;
use crate::time::{instant, seconds};

/// Two connection intervals for the command to get there, and the amplifier's time to wake.
const LEAD: Duration = Duration::from_millis(60);
/// The headband's report of a pulse can be lost, so older ones are forgotten.
const MOST_AWAITED: usize = 16;
/// A report is of the stimulus that was due within so many samples of it.
const SAME_PULSE_SAMPLES: f64 = 2.0;

pub(super) struct Transducer {
    headband: Headband,
    rate_hz: f64,
    awaited: VecDeque<Stimulus>,
}

impl Transducer {
    pub(super) fn new(headband: Headband, rate_hz: f64) -> Self {
        Self { headband, rate_hz, awaited: VecDeque::new() }
    }

    fn take_awaited(&mut self, sample: f64) -> Option<Stimulus> {
        let is_it = |stimulus: &Stimulus| (stimulus.onset_sample - sample).abs() < SAME_PULSE_SAMPLES;
        self.awaited.remove(self.awaited.iter().position(is_it)?)
    }
}

impl SoundOutput for Transducer {
    fn play(&mut self, stimulus: &Stimulus) -> Result<Option<Playback>, OutputError> {
        if stimulus.onset < stimulus.sent {
            return Ok(Some(Playback::Dropped(DropReason::Late)));
        }
        let offset = Duration::from_secs_f64(stimulus.onset_sample.fract() / self.rate_hz);
        self.headband.remote.pulse(stimulus.onset_sample as u64, offset, stimulus.level);
        if self.awaited.len() == MOST_AWAITED {
            self.awaited.pop_front();
        }
        self.awaited.push_back(*stimulus);
        Ok(None)
    }

    fn cancel(&mut self) {
        self.headband.remote.silence();
    }

    fn poll(&mut self, _now: Instant) -> Result<Option<(u64, Playback)>, OutputError> {
        while let Some((sample, outcome)) = self.headband.next_pulse_report() {
            let Some(stimulus) = self.take_awaited(sample) else { continue };
            let playback = match outcome {
                PulseOutcome::Played | PulseOutcome::Sham => {
                    let error_s = (sample - stimulus.onset_sample) / self.rate_hz;
                    Playback::Began(instant(seconds(stimulus.onset) + error_s))
                }
                PulseOutcome::Late => Playback::Dropped(DropReason::Late),
                PulseOutcome::Cancelled => Playback::Dropped(DropReason::Cancelled),
                _ => Playback::Dropped(DropReason::Refused),
            };
            return Ok(Some((stimulus.id, playback)));
        }
        Ok(None)
    }

    fn lead(&mut self) -> Duration {
        LEAD
    }
}
