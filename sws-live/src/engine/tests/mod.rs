//! Whole nights through the engine, on a clock that the test sets.

mod faults;
mod holds;
mod nights;
mod results;
mod sources;

use std::collections::VecDeque;
use std::sync::mpsc::sync_channel;
use std::time::{Duration, Instant};

use sws_lab::Recording;
use sws_lab::night_log::{Delivery, NightLog};
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_stage::Stage;

use super::*;
use crate::output::{DropReason, MarkerOutput, OutputError, Playback, SoundOutput, Stimulus};
use crate::request::{Refusal, Request};
use crate::sync::lock;

const RATE_HZ: f64 = 250.0;
const LEAD: Duration = Duration::from_millis(30);

/// What a speaker would have done.
#[derive(Default)]
struct SpeakerState {
    stimuli: Vec<Stimulus>,
    answers: VecDeque<(u64, Playback)>,
    cancellations: usize,
    unplugged: bool,
    panics: bool,
    never_answers: bool,
}

struct FakeSpeaker(Arc<Mutex<SpeakerState>>);

impl SoundOutput for FakeSpeaker {
    fn play(&mut self, stimulus: &Stimulus) -> Result<Option<Playback>, OutputError> {
        let mut speaker = lock(&self.0);
        assert!(!speaker.panics, "a bug in the output");
        if stimulus.onset < stimulus.sent + LEAD {
            return Ok(Some(Playback::Dropped(DropReason::Late)));
        }
        speaker.stimuli.push(*stimulus);
        if !speaker.never_answers {
            speaker.answers.push_back((stimulus.id, Playback::Began(stimulus.onset)));
        }
        Ok(None)
    }

    fn cancel(&mut self) {
        lock(&self.0).cancellations += 1;
    }

    fn poll(&mut self, _: Instant) -> Result<Option<(u64, Playback)>, OutputError> {
        let mut speaker = lock(&self.0);
        if speaker.unplugged {
            Err(OutputError::failed("it was unplugged"))
        } else {
            Ok(speaker.answers.pop_front())
        }
    }

    fn lead(&mut self) -> Duration {
        LEAD
    }
}

/// A synthetic sleeper in deep sleep, wired to an engine whose gate is always open.
struct Harness {
    engine: Engine,
    folder: tempfile::TempDir,
    speaker: Arc<Mutex<SpeakerState>>,
    notes: Arc<Mutex<Vec<Note>>>,
    eeg: Box<dyn Iterator<Item = f32>>,
    index: u64,
    period_s: f64,
}

fn deep_sleep() -> Sleeper {
    Sleeper::new(SleeperConfig::default().seed(3).hold(Stage::N3).artefacts(false)).unwrap()
}

fn source() -> StreamInfo {
    StreamInfo::new(RATE_HZ, ["EEG 1"])
}

impl Harness {
    fn new() -> Self {
        Self::with(|_, _| {})
    }

    fn with(change: impl FnOnce(&mut Settings, &mut Plan)) -> Self {
        Self::with_markers(Vec::new(), change)
    }

    fn with_markers(
        markers: Vec<(String, Box<dyn MarkerOutput>)>,
        change: impl FnOnce(&mut Settings, &mut Plan),
    ) -> Self {
        let mut settings = Settings::default();
        settings.closed_loop.gate.epochs = 0;
        let source_name = Some("a test".to_owned());
        let mut plan = Plan { source_name, real_time: true, starts_itself: true, ..Plan::default() };
        change(&mut settings, &mut plan);

        let (folder, speaker) = (tempfile::tempdir().unwrap(), Arc::default());
        let archive = Arc::new(Archive::open(folder.path().to_owned(), false).unwrap());
        let backend = Backend { publisher: Arc::default(), archive, engine: sync_channel(1).0 };
        let output = Box::new(FakeSpeaker(Arc::clone(&speaker)));
        let outputs = Outputs {
            sound: SoundSystem::open(&settings, Some(("a fake".to_owned(), output)), true).unwrap(),
            markers: MarkerOutputs::start(markers).unwrap(),
        };
        let notes: Arc<Mutex<Vec<Note>>> = Arc::default();
        let collected = Arc::clone(&notes);
        let notify = Arc::new(move |note| lock(&collected).push(note));
        let engine = Engine::new(settings, plan, outputs, backend, notify).unwrap();
        let eeg = Box::new(deep_sleep());
        let mut harness = Self { engine, folder, speaker, notes, eeg, index: 0, period_s: 1.0 / RATE_HZ };
        harness.send(SourceMessage::Connected(source().into()));
        harness
    }

    fn now_s(&self) -> f64 {
        self.index as f64 * self.period_s
    }

    fn send(&mut self, message: SourceMessage) {
        self.engine.step(Some(Message::Source(message)), self.now_s()).unwrap();
    }

    fn ask(&mut self, request: Request) -> Result<(), Refusal> {
        let (reply, answer) = tokio::sync::oneshot::channel();
        self.engine.step(Some(Message::Request(request, reply)), self.now_s()).unwrap();
        answer.blocking_recv().unwrap()
    }

    /// Samples that the sleeper makes, and that nobody has been given yet.
    fn take(&mut self, samples: usize) -> Block {
        let uv = self.eeg.by_ref().take(samples).collect();
        let block = Block {
            first_index: self.index,
            channels: 1,
            uv,
            first_s: self.now_s(),
            period_s: self.period_s,
        };
        self.index += samples as u64;
        block
    }

    fn deliver(&mut self, block: Block, delay_s: f64) {
        for message in [SourceMessage::Live(block.clone()), SourceMessage::Record(block)] {
            self.engine.step(Some(Message::Source(message)), self.now_s() + delay_s).unwrap();
        }
    }

    fn run_s(&mut self, seconds: usize) {
        for _ in 0..50 * seconds {
            let block = self.take(5);
            self.deliver(block, 0.0);
        }
    }

    fn status(&self) -> Status {
        self.engine.publish(self.now_s());
        self.engine.publisher.status()
    }

    fn stimuli(&self) -> Vec<Stimulus> {
        lock(&self.speaker).stimuli.clone()
    }

    fn said(&self, words: &str) -> usize {
        lock(&self.notes)
            .iter()
            .filter(|note| matches!(note, Note::Message(text) if text.contains(words)))
            .count()
    }

    fn stop(&mut self) -> (Recording, NightLog) {
        let path = self.engine.night.as_ref().unwrap().path().clone();
        self.ask(Request::Stop).unwrap();
        self.engine.disk_threads.drain(..).for_each(|thread| thread.join().unwrap());
        let recording = Recording::open(path).unwrap();
        let log = NightLog::read(&recording).unwrap().unwrap();
        (recording, log)
    }
}

fn count(log: &NightLog, wanted: &Entry) -> usize {
    log.entries().iter().filter(|(_, entry)| entry == wanted).count()
}

/// The file holds the sleeper's own samples at these indices.
fn assert_holds(recording: &Recording, indices: std::ops::Range<usize>) {
    let (stored, made): (_, Vec<f32>) =
        (recording.read(0).unwrap(), deep_sleep().take(indices.end).collect());
    for n in indices {
        assert!((stored[n] - f64::from(made[n])).abs() < 0.02, "sample {n}");
    }
}
