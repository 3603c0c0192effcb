use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use sws_lab::Recording;
use sws_lab::night_log::{Entry, NightLog};
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_live::source::{EegSource, Samples, Sink, SourceError, StreamInfo};
use sws_live::{Note, Session, Settings, Source};
use sws_stim::{Pattern, Stage};

pub const RATE_HZ: f64 = 250.0;

pub fn deep_sleep(seconds: usize) -> Vec<f32> {
    let config = SleeperConfig::default().seed(3).hold(Stage::N3).artefacts(false);
    Sleeper::new(config).unwrap().take(250 * seconds).collect()
}

pub fn after(start: Instant, samples: usize) -> Instant {
    start + Duration::from_secs_f64(samples as f64 / RATE_HZ)
}

type Stream = Box<dyn FnOnce(&mut Sink) -> Result<(), SourceError> + Send>;

/// A source that makes these connections, one after another.
#[derive(Default)]
pub struct Scripted {
    connections: std::collections::VecDeque<(StreamInfo, Stream)>,
    open: Option<Stream>,
}

impl Scripted {
    pub fn then(
        mut self,
        info: StreamInfo,
        stream: impl FnOnce(&mut Sink) -> Result<(), SourceError> + Send + 'static,
    ) -> Self {
        self.connections.push_back((info, Box::new(stream)));
        self
    }
}

impl EegSource for Scripted {
    fn connect(&mut self, _: &Settings) -> Result<StreamInfo, SourceError> {
        let (info, stream) =
            self.connections.pop_front().ok_or(SourceError::disconnected("it is switched off"))?;
        self.open = Some(stream);
        Ok(info)
    }

    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        self.open.take().unwrap()(sink)
    }
}

/// So many seconds of deep sleep, as fast as they are taken.
pub fn fast_source(seconds: usize) -> Source {
    let eeg = sws_lab::Eeg::from_samples(deep_sleep(seconds), RATE_HZ).unwrap();
    Source::file(eeg).speed(1e5).unwrap()
}

pub fn push_all(sink: &mut Sink, uv: &[f32], first_time: Instant) -> Result<(), SourceError> {
    sink.push(Samples::new(uv.to_vec(), first_time))
}

/// A muted night in a folder of its own, with a pulse every second.
pub fn settings() -> (Settings, tempfile::TempDir) {
    let (mut settings, folder) = (Settings::default(), tempfile::tempdir().unwrap());
    settings.nights = Some(folder.path().to_owned());
    settings.sound.mute = true;
    if cfg!(feature = "page") {
        settings.page.listen.set_port(0);
    }
    settings.closed_loop.gate.epochs = 0;
    settings.closed_loop.protocol = Pattern::OPEN_LOOP;
    settings.closed_loop.protocol.rest_s = 1.0;
    settings.closed_loop.limits.pulses_per_minute = 120;
    (settings, folder)
}

/// What a session left.
pub struct Ran {
    pub error: Option<String>,
    pub notes: Vec<Note>,
}

pub fn run(session: Session) -> Ran {
    let (notes, inbox) = std::sync::mpsc::channel();
    let outcome = session.start_at_once().run(&AtomicBool::new(false), move |note| _ = notes.send(note));
    Ran { error: outcome.err().map(|error| format!("{error:#}")), notes: inbox.try_iter().collect() }
}

impl Ran {
    pub fn path(&self) -> &PathBuf {
        let path = self
            .notes
            .iter()
            .find_map(|note| if let Note::Recording(path) = note { Some(path) } else { None });
        path.unwrap_or_else(|| panic!("no recording: {:?}", self.error))
    }

    pub fn recording(&self) -> Recording {
        Recording::open(self.path()).unwrap()
    }

    pub fn log(&self) -> NightLog {
        NightLog::read(&self.recording()).unwrap().unwrap()
    }

    /// The start and the length of each gap, in samples.
    pub fn gaps(&self) -> Vec<(u64, u64)> {
        let samples = |seconds: f64| (seconds * RATE_HZ).round() as u64;
        let gap = |(time_s, entry): &(f64, Entry)| match entry {
            Entry::Gap(duration_s) => Some((samples(*time_s), samples(*duration_s))),
            _ => None,
        };
        self.log().entries().iter().filter_map(gap).collect()
    }

    pub fn said(&self, words: &str) -> bool {
        self.notes.iter().any(|note| matches!(note, Note::Message(text) if text.contains(words)))
    }

    #[track_caller]
    pub fn assert_failed_with(&self, words: &str) {
        assert!(
            self.error.as_ref().is_some_and(|error| error.contains(words)),
            "{:?} lacks {words:?}",
            self.error
        );
    }
}
