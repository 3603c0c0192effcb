//! What the engine looks after between samples: the alarm, and whatever has gone wrong.

use super::Engine;
use crate::status::Problem;
use crate::sync::lock;
use crate::time;

/// The page shows no more of a source's warnings. The terminal has them all.
const MOST_WARNINGS: usize = 8;

impl Engine {
    pub(super) fn poll_alarm(&mut self, now_s: f64) {
        let level = self.alarm.poll(time::local_s());
        let due = self.alarm.is_due();
        let was_due = std::mem::replace(&mut self.alarm_was_due, due);
        if due && !was_due {
            self.note_in_night("the alarm rang");
            self.say("The alarm is ringing. Snooze or stop it on the page, or quit with Ctrl-C".to_owned());
        }
        self.sound.ring(if self.alarm.is_delegated() { 0.0 } else { level }, now_s);
    }

    /// A marker output that fails is no danger to the sleeper, so the sound goes on.
    pub(super) fn review_marker_outputs(&mut self) {
        let before = std::mem::replace(&mut self.marker_status, self.markers.status());
        for ((now, before), number) in self.marker_status.iter().zip(before).zip(1..) {
            match (&now.error, before.error) {
                (Some(why), None) => {
                    self.say(format!("Markers do not reach {}: {why}", now.name));
                    self.note_in_night(&format!("marker output {number} failed"));
                }
                (None, Some(_)) => {
                    self.say(format!("Markers reach {} again", now.name));
                    self.note_in_night(&format!("marker output {number} works again"));
                }
                _ => {}
            }
        }
    }

    pub(super) fn review_problems(&mut self) {
        let causes = [
            ("link", self.source.outage().map(|why| format!("No EEG: {why}. Sound is off; reconnecting."))),
            ("timing", self.source.mistiming().map(|why| format!("Sound is off: {why}."))),
            ("device", self.source.fault().map(|why| format!("The headband says that {why}. Sound is off."))),
            ("sound", self.sound.failure().map(|why| format!("No sound: {why}. Recording is not affected."))),
            ("disk", self.disk_problem()),
        ];
        let problems =
            causes.into_iter().filter_map(|(kind, message)| Some(Problem { kind, message: message? }));
        let before = std::mem::replace(&mut self.problems, problems.collect());
        for problem in self.problems.iter().filter(|problem| !before.contains(problem)) {
            self.say(problem.message.clone());
            self.note_in_night(&format!("{} failed", problem.kind));
        }
        for old in before.iter().filter(|old| self.problems.iter().all(|problem| problem.kind != old.kind)) {
            self.say(format!("The {} works again", old.kind));
            self.note_in_night(&format!("{} works again", old.kind));
            if old.kind == "disk" {
                self.losses().into_iter().for_each(|loss| self.say(loss));
            }
        }
    }

    fn disk_problem(&self) -> Option<String> {
        let recorder = self.night.as_ref()?.recorder();
        let why = recorder.failure()?;
        let eeg = match recorder.is_losing_eeg() {
            true => "EEG is being lost: no more can wait in memory",
            false => "the EEG waits in memory for the disk",
        };
        Some(format!("Cannot write: {why}. Sound is off, and {eeg}."))
    }

    /// Passes on a source's warning.
    pub(super) fn warn(&self, text: &str) {
        let warning = format!("Warning: {text}");
        self.say(warning.clone());
        if text == sws_link::UNCHECKED_DEVICE {
            self.note_in_night(text);
        }
        let mut warnings = lock(&self.warnings);
        if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    fn losses(&self) -> Vec<String> {
        self.night.iter().flat_map(|night| night.recorder().losses()).collect()
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let earlier = lock(&self.warnings).clone();
        [earlier, self.losses()].concat()
    }
}
