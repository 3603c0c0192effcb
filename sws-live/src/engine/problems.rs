//! What the engine looks after between samples: the alarm, and whatever has gone wrong.

use super::Engine;
use crate::night::Night;
use crate::status::Problem;
use crate::time;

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
        let disk = self.night.as_ref().and_then(Night::disk_failure);
        let causes = [
            ("link", self.source.outage().map(|why| format!("No EEG: {why}. Sound is off; reconnecting."))),
            ("timing", self.source.mistiming().map(|why| format!("Sound is off: {why}."))),
            ("device", self.source.fault().map(|why| format!("The headband says that {why}. Sound is off."))),
            ("sound", self.sound.failure().map(|why| format!("No sound: {why}. Recording is not affected."))),
            (
                "disk",
                disk.map(|why| {
                    format!("Cannot write: {why}. Sound is off, and the EEG waits in memory for space.")
                }),
            ),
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
        }
    }
}
