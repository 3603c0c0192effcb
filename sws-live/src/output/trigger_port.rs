//! Trigger codes on a serial port, for a box that puts each byte on an amplifier's trigger lines.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use sws_lab::night_log::Delivery;
use sws_stage::Stage;

use super::{Entry, Marker, MarkerOutput, Onset, OutputError};
use crate::OutputSettings;
use crate::sync::lock;

const PULSE: u8 = 1;
const SHAM: u8 = 2;
const NOT_PLAYED: u8 = 3;
const BEFORE_CUES: u8 = 50;
const BEFORE_SHAM_CUES: u8 = 150;
pub(super) const MOST_CUES: usize = 100;
/// Between codes, where the box ends each by itself.
const LEAST_SPACING: Duration = Duration::from_millis(10);
const MOST_WAITING: usize = 256;

type Open = Box<dyn FnMut() -> std::io::Result<Box<dyn Write + Send>> + Send>;

/// A pulse's code goes out at once. Any other waits on a thread for the lines to be free, so it delays no pulse.
pub(super) struct TriggerPort {
    shared: Arc<(Mutex<Lines>, Condvar)>,
    thread: Option<JoinHandle<()>>,
    last_onset: Option<Instant>,
}

struct Lines {
    open: Open,
    /// `None` after a failure, until it opens again.
    port: Option<Box<dyn Write + Send>>,
    failure: Option<String>,
    width: Duration,
    /// Whether a code is on the lines, which a zero has yet to end.
    is_set: bool,
    busy_until: Instant,
    waiting: VecDeque<u8>,
    is_closing: bool,
}

impl TriggerPort {
    pub(super) fn open(path: &str, settings: &OutputSettings) -> Result<Self> {
        let builder = serialport::new(path, settings.trigger_baud).timeout(Duration::from_millis(100));
        let open = move || Ok(Box::new(builder.clone().open()?) as Box<dyn Write + Send>);
        Self::start(Box::new(open), Duration::from_secs_f32(settings.trigger_ms / 1e3))
            .with_context(|| format!("output.trigger_port: {path} does not open as a serial port"))
    }

    fn start(mut open: Open, width: Duration) -> std::io::Result<Self> {
        let lines = Lines {
            port: Some(open()?),
            open,
            failure: None,
            width,
            is_set: false,
            busy_until: Instant::now(),
            waiting: VecDeque::new(),
            is_closing: false,
        };
        let shared = Arc::new((Mutex::new(lines), Condvar::new()));
        let own = Arc::clone(&shared);
        let thread =
            std::thread::Builder::new().name("triggers".into()).spawn(move || serve(&own.0, &own.1))?;
        Ok(Self { shared, thread: Some(thread), last_onset: None })
    }

    fn change(&self, change: impl FnOnce(&mut Lines)) -> Result<(), OutputError> {
        let mut lines = lock(&self.shared.0);
        change(&mut lines);
        self.shared.1.notify_one();
        lines.failure.clone().map_or(Ok(()), |why| Err(OutputError::failed(why)))
    }

    fn event_code(&self, marker: &Marker) -> Option<u8> {
        Some(match &marker.entry {
            Entry::Pulse(Delivery::Dropped(_) | Delivery::Unconfirmed)
                if self.last_onset == Some(marker.at) =>
            {
                NOT_PLAYED
            }
            Entry::Gate(true) => 10,
            Entry::Gate(false) => 11,
            Entry::Arousal => 12,
            Entry::Marker(_) => 13,
            Entry::End => 14,
            Entry::Stage(Stage::Wake) => 20,
            Entry::Stage(Stage::N1) => 21,
            Entry::Stage(Stage::N2) => 22,
            Entry::Stage(Stage::N3) => 23,
            Entry::Stage(Stage::Rem) => 24,
            Entry::Stage(_) => 25,
            _ => return None,
        })
    }
}

impl MarkerOutput for TriggerPort {
    fn mark(&mut self, marker: &Marker) -> Result<(), OutputError> {
        let code = self.event_code(marker);
        self.change(|lines| lines.waiting.extend(code.filter(|_| lines.waiting.len() < MOST_WAITING)))
    }

    fn trigger(&mut self, onset: &Onset) -> Result<(), OutputError> {
        let code = match (onset.cue.map(|cue| cue.min(MOST_CUES) as u8), onset.sham) {
            (None, false) => PULSE,
            (None, true) => SHAM,
            (Some(cue), false) => BEFORE_CUES + cue,
            (Some(cue), true) => BEFORE_SHAM_CUES + cue,
        };
        self.last_onset = Some(onset.at);
        self.change(|lines| {
            // Opening a port takes time, after which the code would be late.
            if lines.port.is_some() { lines.set(code) } else { lines.is_set = true }
        })
    }
}

/// Sends what waits, and leaves the lines at zero.
impl Drop for TriggerPort {
    fn drop(&mut self) {
        let _ = self.change(|lines| lines.is_closing = true);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn serve(lines: &Mutex<Lines>, changed: &Condvar) {
    let mut lines = lock(lines);
    loop {
        let busy = lines.busy_until.saturating_duration_since(Instant::now());
        if !busy.is_zero() {
            lines = changed.wait_timeout(lines, busy).unwrap_or_else(PoisonError::into_inner).0;
        } else if lines.is_set {
            lines.clear();
        } else if let Some(code) = lines.waiting.pop_front() {
            lines.set(code);
        } else if lines.is_closing {
            return;
        } else {
            lines = changed.wait(lines).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

impl Lines {
    fn set(&mut self, code: u8) {
        self.write(&[code]);
        self.is_set = true;
        self.busy_until = Instant::now() + self.width;
    }

    fn clear(&mut self) {
        self.write(if self.width.is_zero() { &[] } else { &[0] });
        self.is_set = false;
        self.busy_until = Instant::now() + LEAST_SPACING;
    }

    /// Opens a port that has failed first, since it may have been plugged in again.
    fn write(&mut self, bytes: &[u8]) {
        let port = self.port.take().map_or_else(&mut self.open, Ok);
        match port.and_then(|mut port| port.write_all(bytes).map(|()| port)) {
            Ok(port) => (self.port, self.failure) = (Some(port), None),
            Err(error) => self.failure = Some(error.to_string()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use super::super::DropReason;
    use super::*;

    #[derive(Clone, Default)]
    struct Cable {
        bytes: Arc<Mutex<Vec<u8>>>,
        is_out: Arc<AtomicBool>,
    }

    impl Write for Cable {
        fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
            if self.is_out.load(Relaxed) {
                Err(std::io::ErrorKind::BrokenPipe.into())
            } else {
                lock(&self.bytes).write(bytes)
            }
        }

        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }

    fn port_on(cable: &Cable, width: Duration) -> TriggerPort {
        let cable = cable.clone();
        TriggerPort::start(Box::new(move || Ok(Box::new(cable.clone()))), width).unwrap()
    }

    fn onset(cue: Option<usize>, sham: bool) -> Onset {
        Onset { id: 0, at: Instant::now(), cue, sham }
    }

    fn marker(entry: Entry, at: Instant) -> Marker {
        Marker { entry, time_s: 0.0, at }
    }

    #[test]
    fn each_kind_of_event_and_each_cue_has_its_own_code() {
        let cable = Cable::default();
        let mut port = port_on(&cable, Duration::ZERO);
        for (cue, sham) in
            [None, Some(1), Some(MOST_CUES)].into_iter().flat_map(|cue| [(cue, false), (cue, true)])
        {
            port.trigger(&onset(cue, sham)).unwrap();
        }
        let (triggered, dropped) = (port.last_onset.unwrap(), Entry::Pulse(DropReason::Late.into()));
        port.mark(&marker(dropped.clone(), triggered + Duration::from_secs(1))).unwrap();
        let stages =
            [Stage::Wake, Stage::N1, Stage::N2, Stage::N3, Stage::Rem, Stage::Unknown].map(Entry::Stage);
        let events = [
            dropped,
            Entry::Gate(true),
            Entry::Gate(false),
            Entry::Arousal,
            Entry::Marker("a".into()),
            Entry::End,
        ];
        for entry in events.into_iter().chain(stages).chain([Entry::Pulse(Delivery::Played)]) {
            port.mark(&marker(entry, triggered)).unwrap();
        }
        drop(port);
        assert_eq!(
            *lock(&cable.bytes),
            [1, 2, 51, 151, 150, 250, 3, 10, 11, 12, 13, 14, 20, 21, 22, 23, 24, 25]
        );
    }

    #[test]
    fn a_pulse_does_not_wait_for_other_codes_and_a_zero_ends_each() {
        let cable = Cable::default();
        let mut port = port_on(&cable, Duration::from_millis(1));
        lock(&port.shared.0).busy_until += Duration::from_secs(3600);
        (0..2).for_each(|_| port.mark(&marker(Entry::Arousal, Instant::now())).unwrap());
        port.trigger(&onset(None, false)).unwrap();
        drop(port);
        assert_eq!(*lock(&cable.bytes), [1, 0, 12, 0, 12, 0]);
    }

    #[test]
    fn a_port_that_is_unplugged_fails_and_is_opened_again() {
        let cable = Cable::default();
        let mut port = port_on(&cable, Duration::ZERO);
        cable.is_out.store(true, Relaxed);
        assert!(port.trigger(&onset(None, false)).is_err());
        cable.is_out.store(false, Relaxed);
        while port.trigger(&onset(None, true)).is_err() {
            std::thread::sleep(Duration::from_millis(1));
        }
        assert_eq!(*lock(&cable.bytes), [SHAM]);
    }
}
