//! A source's way to the engine. It numbers, times and checks the samples on their way.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use sws_ble_proto::{AlarmState, Fault};
use sws_lab::limits::DURATION_S;

use super::messenger::Messenger;
use super::{Block, Samples, SourceError, StreamInfo};
use crate::Settings;
use crate::request::Message;
use crate::time::seconds;

/// How soon a waiting source notices that the session is ending.
const LONGEST_SLEEP: Duration = Duration::from_millis(100);

/// What a source's thread tells the engine.
pub(crate) enum SourceMessage {
    /// At first, and after each loss.
    Connected(Box<StreamInfo>),
    /// The first connection failed, and will be tried again.
    Unreachable(anyhow::Error),
    Lost(String),
    /// Samples for the loop, as soon as they come.
    Live(Block),
    /// The same stream for the file, which may come later and with resent samples filled in.
    Record(Block),
    Battery(Option<f32>),
    /// The channels whose electrodes are off.
    LeadOff(Vec<usize>),
    Headband {
        alarm: AlarmState,
        fault: Option<Fault>,
    },
    ImpedanceKohm(Result<Vec<f32>, String>),
    /// The headband did not carry out a command.
    CommandFailed(String),
    Warning(String),
    News(String),
    Marker {
        text: String,
        host_s: f64,
    },
    /// Why the times of the samples cannot be trusted, or `None` once they can again.
    Untimed(Option<String>),
    Ended(anyhow::Result<()>),
}

/// Where the sample after the last one of a stream is expected.
#[derive(Clone, Copy, Default)]
struct Position {
    index: u64,
    time_s: f64,
}

#[derive(Clone, Copy)]
enum Destination {
    Loop,
    Recording,
}

/// Takes an [`EegSource`](super::EegSource)'s samples and news.
pub struct Sink {
    engine: SyncSender<Message>,
    stop: Arc<AtomicBool>,
    settings: Settings,
    speed: f64,
    info: Option<StreamInfo>,
    /// For each [`Destination`].
    next: [Position; 2],
    /// What to add to this connection's indices. After a reconnection, its first samples settle it.
    index_offset: Option<i128>,
}

impl Sink {
    pub(super) fn new(
        engine: SyncSender<Message>,
        stop: Arc<AtomicBool>,
        settings: Settings,
        speed: f64,
    ) -> Self {
        Self { engine, stop, settings, speed, info: None, next: Default::default(), index_offset: Some(0) }
    }

    /// Whether the session still wants samples.
    pub fn is_open(&self) -> bool {
        !self.stop.load(Relaxed)
    }

    /// Sleeps until `due`, or until the sink closes. Says whether it is still open.
    pub fn wait_until(&self, due: Instant) -> bool {
        while self.is_open() {
            let left = due.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return true;
            }
            std::thread::sleep(left.min(LONGEST_SLEEP));
        }
        false
    }

    /// How many times faster than real time the source [was said to run](super::Source::speed).
    pub fn speed(&self) -> f64 {
        self.speed
    }

    /// Gives samples to the loop and to the recording.
    ///
    /// # Errors
    /// [`SourceError::Fatal`] if the values do not divide among the channels, or the index jumps by more
    /// than a recording can hold.
    pub fn push(&mut self, samples: Samples) -> Result<(), SourceError> {
        self.push_to_loop(samples.clone())?;
        self.push_to_recording(samples)
    }

    /// Half of [`push`](Self::push), for a link that sends lost samples again: the loop gets what has
    /// come at once, and does not wait for them.
    pub fn push_to_loop(&mut self, samples: Samples) -> Result<(), SourceError> {
        let block = self.place(samples, Destination::Loop)?;
        block.into_iter().flat_map(Block::finite_runs).for_each(|run| self.send(SourceMessage::Live(run)));
        Ok(())
    }

    /// The other half: the same samples up to a second later, with the resent ones in their places.
    pub fn push_to_recording(&mut self, samples: Samples) -> Result<(), SourceError> {
        let block = self.place(samples, Destination::Recording)?;
        block.into_iter().flat_map(Block::finite_runs).for_each(|run| self.send(SourceMessage::Record(run)));
        Ok(())
    }

    /// Shows the battery's charge on the page, from 0 to 100.
    pub fn set_battery_percent(&mut self, percent: Option<f32>) {
        self.send(SourceMessage::Battery(percent));
    }

    /// Says which electrodes are off now, by their channels from 0. The loop is silent while its own is.
    pub fn set_lead_off(&mut self, channels: impl IntoIterator<Item = usize>) {
        self.send(SourceMessage::LeadOff(channels.into_iter().collect()));
    }

    /// Puts a marker into the recording, such as an event from the device. `at` is when it happened.
    ///
    /// The text becomes one line of at most 200 bytes. While no night is being recorded, it is not kept.
    pub fn annotate(&mut self, text: &str, at: Instant) {
        self.messenger().annotate(text, seconds(at));
    }

    /// Tells the user of something that stops nothing.
    pub fn warn(&mut self, text: impl Display) {
        self.messenger().warn(text);
    }

    /// For a source that reconnects by itself: its link is down. The sound stops until [`resume`](Self::resume).
    pub fn interrupt(&mut self, why: impl Display) {
        self.send(SourceMessage::Lost(why.to_string()));
    }

    /// Its link is up again, and its indices go on from before.
    ///
    /// # Errors
    /// [`SourceError::Fatal`] if the stream has another rate, other channels or another range now.
    pub fn resume(&mut self, info: StreamInfo) -> Result<(), SourceError> {
        let info = info.checked(&self.settings)?;
        self.admit(info).map_err(SourceError::fatal)
    }

    /// Takes the stream that `connect` has opened, whose indices start again.
    pub(super) fn begin(&mut self, info: StreamInfo) -> Result<(), SourceError> {
        let info = info.checked(&self.settings)?;
        self.admit(info).map_err(SourceError::disconnected)?;
        if self.furthest().index > 0 {
            self.index_offset = None;
        }
        Ok(())
    }

    pub(super) fn messenger(&self) -> Messenger {
        Messenger(self.engine.clone())
    }

    pub(super) fn has_connected(&self) -> bool {
        self.info.is_some()
    }

    pub(super) fn send(&self, message: SourceMessage) {
        if self.engine.send(Message::Source(message)).is_err() {
            self.stop.store(true, Relaxed);
        }
    }

    fn admit(&mut self, info: StreamInfo) -> Result<(), &'static str> {
        if self.info.as_ref().is_some_and(|first| !first.continues_as(&info)) {
            return Err("the source came back with another rate, other channels or another range");
        }
        self.info = Some(info.clone());
        self.send(SourceMessage::Connected(Box::new(info)));
        Ok(())
    }

    fn furthest(&self) -> Position {
        let [live, recorded] = self.next;
        if live.index >= recorded.index { live } else { recorded }
    }

    /// Gives samples their place in the session's one count. `None` if there are none.
    fn place(&mut self, samples: Samples, destination: Destination) -> Result<Option<Block>, SourceError> {
        let Some(info) = self.info.as_ref().filter(|_| !samples.uv.is_empty()) else { return Ok(None) };
        let (channels, rate_hz, values) = (info.labels.len(), info.rate_hz, samples.uv.len());
        if values % channels != 0 {
            return Err(SourceError::fatal(format!(
                "the source gave {values} values for {channels} channels"
            )));
        }
        let first_s = seconds(samples.first_time);
        let period_s = samples.period.map_or(1.0 / (rate_hz * self.speed), |period| period.as_secs_f64());
        let offset = match self.index_offset {
            Some(offset) => offset,
            None => self.bridge_outage(first_s, rate_hz, samples.first_index.unwrap_or(0)),
        };

        let expected = self.next[destination as usize].index;
        let first_index = samples.first_index.map_or(expected.into(), |index| i128::from(index) + offset);
        let jump = first_index - i128::from(expected);
        if first_index < 0 || jump as f64 > DURATION_S * rate_hz {
            return Err(SourceError::fatal(format!("the source's count of samples jumped by {jump}")));
        }
        let block = Block { first_index: first_index as u64, channels, uv: samples.uv, first_s, period_s };
        let index = block.end_index();
        if index > expected {
            self.next[destination as usize] = Position { index, time_s: block.time_s(index as f64) };
        }
        Ok(Some(block))
    }

    /// Counts the samples that were lost between two connections by the clock, and gives the new offset.
    fn bridge_outage(&mut self, first_s: f64, rate_hz: f64, own_index: u64) -> i128 {
        let last = self.furthest();
        let lost = ((first_s - last.time_s) * self.speed).clamp(0.0, DURATION_S) * rate_hz;
        let index = last.index + lost.round() as u64;
        let offset = i128::from(index) - i128::from(own_index);
        self.next = [Position { index, time_s: first_s }; 2];
        self.index_offset = Some(offset);
        offset
    }
}
