//! Runs each marker output on a thread of its own, and times its triggers.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::{Marker, MarkerOutput, Onset, OutputError, guarded};
use crate::status::MarkerOutputStatus;
use crate::sync::lock;

const QUEUE: usize = 4096;
/// A trigger later than this would mislead whoever averages on it, so it is left out.
const LATEST: Duration = Duration::from_millis(20);
/// How long the outputs get for their last markers.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone)]
enum Job {
    Mark(Marker),
    Schedule(Onset),
    CancelTrigger(u64),
    CancelTriggers,
}

type Failure = Arc<Mutex<Option<String>>>;

/// The way to every marker output. It never blocks.
#[derive(Clone, Default)]
pub(crate) struct MarkerSender(Vec<(SyncSender<Job>, Failure)>);

impl MarkerSender {
    pub(crate) fn mark(&self, marker: Marker) {
        self.send(&Job::Mark(marker));
    }

    pub(crate) fn schedule(&self, onset: Onset) {
        self.send(&Job::Schedule(onset));
    }

    /// Calls off the trigger of this stimulus, unless it has gone out.
    pub(crate) fn cancel_trigger(&self, id: u64) {
        self.send(&Job::CancelTrigger(id));
    }

    pub(crate) fn cancel_triggers(&self) {
        self.send(&Job::CancelTriggers);
    }

    fn send(&self, job: &Job) {
        for (jobs, failure) in &self.0 {
            if jobs.try_send(job.clone()).is_err() {
                *lock(failure) = Some("it does not keep up, and markers are being lost".to_owned());
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct MarkerOutputs {
    names: Vec<String>,
    sender: MarkerSender,
    threads: Vec<JoinHandle<()>>,
}

impl MarkerOutputs {
    pub(crate) fn start(outputs: Vec<(String, Box<dyn MarkerOutput>)>) -> std::io::Result<Self> {
        let mut all = Self::default();
        for (name, output) in outputs {
            let (jobs, queue) = sync_channel(QUEUE);
            let worker = Worker::new(output);
            all.names.push(name);
            all.sender.0.push((jobs, Arc::clone(&worker.failure)));
            all.threads
                .push(std::thread::Builder::new().name("markers".into()).spawn(move || worker.run(&queue))?);
        }
        Ok(all)
    }

    pub(crate) fn sender(&self) -> MarkerSender {
        self.sender.clone()
    }

    pub(crate) fn status(&self) -> Vec<MarkerOutputStatus> {
        let failures = self.sender.0.iter().map(|(_, failure)| lock(failure).clone());
        self.names
            .iter()
            .cloned()
            .zip(failures)
            .map(|(name, error)| MarkerOutputStatus { name, error })
            .collect()
    }

    /// Lets them send what is left, but does not wait for one that has hung.
    pub(crate) fn close(self) {
        drop(self.sender);
        let deadline = Instant::now() + CLOSE_TIMEOUT;
        while Instant::now() < deadline && !self.threads.iter().all(JoinHandle::is_finished) {
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

struct Worker {
    output: Box<dyn MarkerOutput>,
    lead: Duration,
    waiting: VecDeque<Onset>,
    /// Why the last marker failed, and the last trigger: a success of one kind does not clear the other.
    errors: [Option<String>; 2],
    failure: Failure,
}

impl Worker {
    fn new(output: Box<dyn MarkerOutput>) -> Self {
        let lead = output.lead();
        Self { output, lead, waiting: VecDeque::new(), errors: [None, None], failure: Failure::default() }
    }

    fn run(mut self, jobs: &Receiver<Job>) {
        loop {
            let wait =
                self.next_due().map_or(Duration::MAX, |due| due.saturating_duration_since(Instant::now()));
            match jobs.recv_timeout(wait) {
                Ok(job) => self.take(job),
                Err(RecvTimeoutError::Timeout) => self.trigger_next(Instant::now()),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    fn next_due(&self) -> Option<Instant> {
        self.waiting.front().map(|onset| onset.at.checked_sub(self.lead).unwrap_or(onset.at))
    }

    fn take(&mut self, job: Job) {
        match job {
            Job::Mark(marker) => {
                self.errors[0] = guarded(|| self.output.mark(&marker)).err().map(OutputError::describe);
                self.report();
            }
            Job::Schedule(onset) => self.waiting.push_back(onset),
            Job::CancelTrigger(id) => self.waiting.retain(|onset| onset.id != id),
            Job::CancelTriggers => self.waiting.clear(),
        }
    }

    fn trigger_next(&mut self, now: Instant) {
        let Some((due, onset)) = self.next_due().zip(self.waiting.pop_front()) else { return };
        self.errors[1] = if now > due + LATEST {
            Some("a trigger came too late, and was left out".to_owned())
        } else {
            guarded(|| self.output.trigger(&onset)).err().map(OutputError::describe)
        };
        self.report();
    }

    fn report(&self) {
        *lock(&self.failure) = self.errors.iter().flatten().next().cloned();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Port(Arc<Mutex<Vec<u64>>>);

    impl MarkerOutput for Port {
        fn mark(&mut self, _: &Marker) -> Result<(), OutputError> {
            Ok(())
        }

        fn trigger(&mut self, onset: &Onset) -> Result<(), OutputError> {
            lock(&self.0).push(onset.id);
            Ok(())
        }

        fn lead(&self) -> Duration {
            Duration::from_millis(3)
        }
    }

    #[test]
    fn a_trigger_goes_out_its_lead_before_the_onset_unless_it_is_cancelled_or_late() {
        let (sent, start) = (Arc::default(), Instant::now());
        let mut worker = Worker::new(Box::new(Port(Arc::clone(&sent))));
        let at = |ms| start + Duration::from_millis(ms);
        let onset = |id| Job::Schedule(Onset { id, at: at(1000 * id), cue: None, sham: false });

        [onset(1), Job::CancelTriggers, onset(2), onset(9), Job::CancelTrigger(9), onset(3), onset(4)]
            .into_iter()
            .for_each(|job| worker.take(job));
        assert_eq!(worker.next_due(), Some(at(1997)));
        worker.trigger_next(at(1997));
        worker.trigger_next(at(3050));
        assert!(lock(&worker.failure).as_ref().is_some_and(|why| why.contains("too late")));
        worker.trigger_next(at(3998));
        assert_eq!((&lock(&sent)[..], &*lock(&worker.failure)), (&[2, 4][..], &None));
    }
}
