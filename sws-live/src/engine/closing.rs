//! Closes a night and writes its report, on a thread of its own, since both wait for the disk.

use std::sync::{Arc, Mutex};

use anyhow::Result;

use super::Engine;
use crate::archive::Archive;
use crate::disk::Pending;
use crate::publisher::Publisher;
use crate::recorder::Recorder;
use crate::request::{Refusal, Reply};
use crate::status::Notice;
use crate::sync::lock;
use crate::{Note, Notify};

/// A night that has ended, and whose recording is still open.
pub(super) struct Closing {
    id: String,
    recorder: Recorder,
    archive: Arc<Archive>,
    publisher: Arc<Publisher>,
    notify: Notify,
    warnings: Arc<Mutex<Vec<String>>>,
}

/// What the answer to a request still waits for.
pub(super) enum DiskWork {
    Close(Box<Closing>),
    Save(Pending<()>),
}

impl Engine {
    /// Ends the night, if there is one.
    pub(super) fn end_night(&mut self, now_s: f64) -> Option<Closing> {
        let night = self.night.take()?;
        Some(Closing {
            id: night.id.clone(),
            recorder: night.finish(&mut self.sound.output, now_s),
            archive: Arc::clone(&self.archive),
            publisher: Arc::clone(&self.publisher),
            notify: Arc::clone(&self.notify),
            warnings: Arc::clone(&self.warnings),
        })
    }

    /// Answers a request once the disk has done its part. The engine goes on meanwhile.
    pub(super) fn answer_after(&mut self, work: DiskWork, reply: Reply) {
        // The client may have gone.
        let answer = move |outcome| _ = reply.send(outcome);
        self.disk_threads.retain(|thread| !thread.is_finished());
        self.disk_threads.push(std::thread::spawn(move || match work {
            DiskWork::Save(saving) => answer(saving.wait().map_err(Refusal::from)),
            DiskWork::Close(closing) => closing.run_for_a_client(answer),
        }));
    }
}

impl Closing {
    /// Closes the recording and writes the report. `on_closed` is called between the two.
    pub(super) fn run(self, on_closed: impl FnOnce()) -> Result<()> {
        let closed = self.recorder.finish();
        self.publisher.post(Notice::Nights);
        let closed = closed?;
        for warning in closed.warnings {
            (self.notify)(Note::Message(warning.clone()));
            lock(&self.warnings).push(format!("The night {}: {warning}", self.id));
        }
        (self.notify)(Note::Recording(closed.path));
        on_closed();
        (self.notify)(match self.archive.write_report(&self.id) {
            Ok(path) => Note::Report(path),
            Err(why) => Note::Message(format!("No report: {why}")),
        });
        Ok(())
    }

    /// The session goes on after a failure, so the terminal and the page are told of it as well.
    fn run_for_a_client(self, answer: impl FnOnce(Result<(), Refusal>)) {
        let (notify, warnings) = (Arc::clone(&self.notify), Arc::clone(&self.warnings));
        let mut answer = Some(answer);
        let outcome = self.run(|| answer.take().into_iter().for_each(|answer| answer(Ok(()))));
        if let (Err(error), Some(answer)) = (outcome, answer) {
            let warning = format!("Warning: {error:#}");
            notify(Note::Message(warning.clone()));
            lock(&warnings).push(warning);
            answer(Err(error.into()));
        }
    }
}
