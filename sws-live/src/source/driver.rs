//! Runs a source on a thread of its own, and connects it again when it is lost.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::SyncSender;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::{EegSource, Sink, Source, SourceError, SourceMessage};
use crate::Settings;
use crate::request::Message;

const RETRY: Duration = Duration::from_secs(1);

pub(crate) struct SourceThread {
    stop: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl SourceThread {
    pub(crate) fn spawn(
        mut source: Source,
        settings: Settings,
        engine: SyncSender<Message>,
    ) -> std::io::Result<Self> {
        let stop = Arc::new(AtomicBool::new(false));
        let mut sink = Sink::new(engine, Arc::clone(&stop), settings.clone(), source.speed);
        let thread = std::thread::Builder::new().name("source".into()).spawn(move || {
            // Without this the engine would wait all night for a thread that has gone.
            let run = AssertUnwindSafe(|| keep_connected(source.inner.as_mut(), &settings, &mut sink));
            let outcome =
                catch_unwind(run).unwrap_or_else(|_| Err(SourceError::fatal("the source panicked")));
            sink.send(SourceMessage::Ended(outcome.map_err(Into::into)));
        })?;
        Ok(Self { stop, thread })
    }

    pub(crate) fn ask_to_stop(&self) {
        self.stop.store(true, Relaxed);
    }

    pub(crate) fn has_stopped(&self) -> bool {
        self.thread.is_finished()
    }
}

fn keep_connected(
    source: &mut dyn EegSource,
    settings: &Settings,
    sink: &mut Sink,
) -> Result<(), SourceError> {
    loop {
        match connect_and_stream(source, settings, sink) {
            Err(error @ SourceError::Disconnected(_)) if sink.has_connected() => {
                sink.interrupt(format_args!("{:#}", anyhow::Error::from(error)));
            }
            Err(error @ SourceError::Disconnected(_)) => sink.send(SourceMessage::Unreachable(error.into())),
            ended => return ended,
        }
        if !sink.wait_until(Instant::now() + RETRY) {
            return Ok(());
        }
    }
}

fn connect_and_stream(
    source: &mut dyn EegSource,
    settings: &Settings,
    sink: &mut Sink,
) -> Result<(), SourceError> {
    sink.begin(source.connect(settings)?)?;
    source.stream(sink)
}
