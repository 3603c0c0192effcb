//! Stands between the night and its sound output, and cuts off one that has failed.

use std::collections::VecDeque;
use std::time::Duration;

use super::{DropReason, OutputError, Playback, SoundOutput, Stimulus, guarded};
use crate::time::instant;

/// An output that never runs out of answers must not keep the engine from its samples.
const MOST_ANSWERS_A_POLL: usize = 256;

pub(crate) struct Supervisor {
    output: Box<dyn SoundOutput>,
    failure: Option<String>,
    answers: VecDeque<(u64, Playback)>,
}

impl Supervisor {
    pub(crate) fn new(output: Box<dyn SoundOutput>) -> Self {
        Self { output, failure: None, answers: VecDeque::new() }
    }

    /// Puts in another output, which has not failed, and gives back the old one.
    pub(crate) fn replace(&mut self, output: Box<dyn SoundOutput>) -> Box<dyn SoundOutput> {
        self.failure = None;
        std::mem::replace(&mut self.output, output)
    }

    pub(crate) fn failure(&self) -> Option<&str> {
        self.failure.as_deref()
    }

    pub(crate) fn fail(&mut self, why: String) {
        self.cancel();
        self.failure = Some(why);
    }

    pub(crate) fn reopen(&mut self) -> Result<(), OutputError> {
        guarded(|| self.output.reopen())?;
        self.failure = None;
        Ok(())
    }

    pub(crate) fn play(&mut self, stimulus: &Stimulus) {
        let playback = match self.failure {
            Some(_) => Some(Playback::Dropped(DropReason::Refused)),
            None => self.call(|output| output.play(stimulus)).unwrap_or(Some(Playback::Unknown)),
        };
        self.answers.extend(playback.map(|playback| (stimulus.id, playback)));
    }

    pub(crate) fn cancel(&mut self) {
        let cancelled = guarded(|| {
            self.output.cancel();
            Ok(())
        });
        if let Err(error) = cancelled {
            self.failure.get_or_insert(error.describe());
        }
    }

    /// Takes the output's answers, and notices if it has failed.
    pub(crate) fn poll(&mut self, now_s: f64) {
        for _ in 0..MOST_ANSWERS_A_POLL {
            let Some(Some(answer)) = self.call(|output| output.poll(instant(now_s))) else { return };
            self.answers.push_back(answer);
        }
        self.fail("the output answers without end".to_owned());
    }

    pub(crate) fn next_answer(&mut self) -> Option<(u64, Playback)> {
        self.answers.pop_front()
    }

    pub(crate) fn lead_s(&mut self) -> f64 {
        self.call(|output| Ok(output.lead())).unwrap_or_default().as_secs_f64()
    }

    /// Says whether the output took it.
    pub(crate) fn ring(&mut self, level: f32) -> bool {
        let rang = self.call(|output| match output.ring(level) {
            Err(OutputError::Unsupported) => Ok(false),
            other => other.map(|()| true),
        });
        rang == Some(true)
    }

    /// `None` if it has failed, before or now.
    fn call<T>(&mut self, method: impl FnOnce(&mut dyn SoundOutput) -> Result<T, OutputError>) -> Option<T> {
        if self.failure.is_some() {
            return None;
        }
        guarded(|| method(self.output.as_mut())).map_err(|error| self.fail(error.describe())).ok()
    }
}

/// Plays nothing, and is otherwise a perfect output.
pub(crate) struct Muted {
    /// Faster than real time, nothing can be called late.
    pub keeps_time: bool,
}

impl SoundOutput for Muted {
    fn play(&mut self, stimulus: &Stimulus) -> Result<Option<Playback>, OutputError> {
        let late = self.keeps_time && stimulus.onset < stimulus.sent;
        Ok(Some(if late { Playback::Dropped(DropReason::Late) } else { Playback::Began(stimulus.onset) }))
    }

    fn cancel(&mut self) {}

    fn lead(&mut self) -> Duration {
        Duration::ZERO
    }
}
