//! The night's log: each entry goes to the recording and to the marker outputs.

use sws_lab::night_log::Entry;

use crate::output::{Marker, MarkerSender};
use crate::recorder::Recorder;
use crate::time::instant;

pub(super) struct Log {
    pub recorder: Recorder,
    markers: MarkerSender,
    /// A recent time of the night, and the same moment in host time.
    anchor_s: (f64, f64),
    /// Host seconds to one of the night's.
    pace: f64,
    /// Markers of the source that came before any sample, with their host times. `None` once one has come.
    unplaced: Option<Vec<(String, f64)>>,
}

impl Log {
    pub(super) fn new(recorder: Recorder, markers: MarkerSender, now_s: f64) -> Self {
        Self { recorder, markers, anchor_s: (0.0, now_s), pace: 1.0, unplaced: Some(Vec::new()) }
    }

    /// Ties the night's time to the host's, from the latest samples.
    pub(super) fn set_clock(&mut self, time_s: f64, host_s: f64, pace: f64) {
        self.anchor_s = (time_s, host_s);
        self.pace = pace;
        for (text, host_s) in self.unplaced.take().into_iter().flatten() {
            self.add_from_source(&text, host_s);
        }
    }

    pub(super) fn add(&self, entry: Entry, time_s: f64) {
        self.add_timed(entry, time_s, self.host_s(time_s));
    }

    /// For an entry whose host time is known better than the samples tell it.
    pub(super) fn add_timed(&self, entry: Entry, time_s: f64, host_s: f64) {
        self.recorder.annotate(entry.at(time_s));
        self.markers.mark(Marker { entry, time_s, at: instant(host_s) });
    }

    /// Gives its time in the night, if that is known. One from before the night is left out.
    ///
    /// The marker outputs do not get it: two programs that record each other's markers would never stop.
    pub(super) fn add_from_source(&mut self, text: &str, host_s: f64) -> Option<f64> {
        if let Some(unplaced) = &mut self.unplaced {
            unplaced.push((text.to_owned(), host_s));
            return None;
        }
        let (anchor_s, anchor_host_s) = self.anchor_s;
        let time_s = Some(anchor_s + (host_s - anchor_host_s) / self.pace).filter(|time_s| *time_s >= 0.0)?;
        self.recorder.annotate(Entry::Marker(text.to_owned()).at(time_s));
        Some(time_s)
    }

    /// Tells the marker outputs of the end. The recorder notes it by itself, after its last sample.
    pub(super) fn end(self, time_s: f64) -> Recorder {
        self.markers.mark(Marker { entry: Entry::End, time_s, at: instant(self.host_s(time_s)) });
        self.recorder
    }

    fn host_s(&self, time_s: f64) -> f64 {
        let (anchor_s, anchor_host_s) = self.anchor_s;
        anchor_host_s + (time_s - anchor_s) * self.pace
    }
}
