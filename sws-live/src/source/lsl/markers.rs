//! Records the marker streams that are on the network, also those that appear later and while the EEG is lost.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use labstream_wire::{Sample, Value};

use super::POLL;
use super::feed::Feed;
use super::find::{self, Description};
use crate::Settings;
use crate::source::messenger::Messenger;
use crate::time::now_s;

/// Each search is broadcast to the whole network, so they are not made more often than this.
const BETWEEN_SEARCHES: Duration = Duration::from_secs(2);
const ONE_ROUND: Duration = Duration::from_millis(300);
/// A stream that has answered no search for this long has gone without closing.
const FORGET_AFTER: Duration = Duration::from_secs(120);
/// How long a stream's first markers wait for the offset of its clock.
const CLOCK_PATIENCE_S: f64 = 3.0;
const MOST_STREAMS: usize = 32;

pub(super) struct MarkerStreams {
    /// Until it is started.
    follower: Option<Follower>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

struct Follower {
    /// `None` for every marker stream.
    names: Option<Vec<String>>,
    own_name: Option<String>,
    /// Opened, and not yet read.
    opened: Vec<(Description, Feed)>,
    readers: Vec<Reader>,
}

struct Reader {
    uid: String,
    last_seen: Instant,
    stop: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl MarkerStreams {
    /// Connects to those that are there, so that none of their markers is missed once the EEG flows.
    pub(super) fn open(all: &[Description], settings: &Settings) -> Self {
        let (names, own_name) = (settings.lsl.markers.clone(), settings.output.lsl_markers.clone());
        let mut follower = Follower { names, own_name, opened: Vec::new(), readers: Vec::new() };
        follower.open_new(all);
        Self { follower: Some(follower), stop: Arc::default(), thread: None }
    }

    /// Does nothing the second time.
    pub(super) fn start(&mut self, messenger: Messenger) -> std::io::Result<()> {
        let is_wanted = |follower: &Follower| follower.names.as_ref().is_none_or(|names| !names.is_empty());
        if let Some(follower) = self.follower.take().filter(is_wanted) {
            let (builder, stop) =
                (std::thread::Builder::new().name("lsl search".into()), Arc::clone(&self.stop));
            self.thread = Some(builder.spawn(move || follower.run(&messenger, &stop))?);
        }
        Ok(())
    }
}

/// Waits for the last markers to be handed over.
impl Drop for MarkerStreams {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Follower {
    fn run(mut self, messenger: &Messenger, stop: &AtomicBool) {
        for name in self.names.iter().flatten() {
            if self.opened.iter().all(|(stream, _)| stream.name != *name) {
                messenger.warn(format_args!(
                    "the marker stream {name:?} is not there yet, and is being looked for"
                ));
            }
        }
        let mut searched = Instant::now();
        while !stop.load(Relaxed) {
            let opened = self.opened.drain(..);
            self.readers
                .extend(opened.filter_map(|(stream, feed)| Reader::start(stream, feed, messenger.clone())));
            if searched.elapsed() < BETWEEN_SEARCHES {
                std::thread::sleep(POLL);
                continue;
            }
            let all = find::all(ONE_ROUND).unwrap_or_default();
            self.readers.retain_mut(|reader| reader.is_alive(&all));
            self.open_new(&all);
            searched = Instant::now();
        }
        self.readers.iter().for_each(|reader| reader.stop.store(true, Relaxed));
        self.readers.into_iter().for_each(|reader| _ = reader.thread.join());
    }

    fn open_new(&mut self, all: &[Description]) {
        for stream in all {
            let is_read = self.readers.iter().any(|reader| reader.uid == stream.uid);
            if !is_read && self.wants(stream) && self.readers.len() + self.opened.len() < MOST_STREAMS {
                // One that does not open is tried again after the next search.
                self.opened.extend(Feed::open_unsynchronised(stream).map(|feed| (stream.clone(), feed)));
            }
        }
    }

    fn wants(&self, stream: &Description) -> bool {
        let is_own = self.own_name.as_ref() == Some(&stream.name);
        let is_named = |names: &Vec<String>| names.contains(&stream.name) && stream.nominal_srate == 0.0;
        !is_own && self.names.as_ref().map_or_else(|| find::is_markers(stream), is_named)
    }
}

impl Reader {
    fn start(stream: Description, feed: Feed, messenger: Messenger) -> Option<Self> {
        messenger.say(format_args!("Recording the markers of the LSL stream {:?}", stream.name));
        let stop = Arc::<AtomicBool>::default();
        let (builder, own_stop) = (std::thread::Builder::new().name("lsl markers".into()), Arc::clone(&stop));
        let name = stream.name;
        let thread = builder.spawn(move || {
            if let Err(error) = read(feed, &messenger, &own_stop) {
                messenger.warn(format_args!("no more markers come from {name:?}: {error}"));
            }
        });
        Some(Self { uid: stream.uid, last_seen: Instant::now(), stop, thread: thread.ok()? })
    }

    fn is_alive(&mut self, found: &[Description]) -> bool {
        if found.iter().any(|stream| stream.uid == self.uid) {
            self.last_seen = Instant::now();
        }
        if self.last_seen.elapsed() > FORGET_AFTER {
            self.stop.store(true, Relaxed);
        }
        !self.thread.is_finished()
    }
}

fn read(mut feed: Feed, messenger: &Messenger, stop: &AtomicBool) -> std::io::Result<()> {
    let (began_s, mut waiting) = (now_s(), Vec::new());
    loop {
        let is_stopping = stop.load(Relaxed);
        let outcome =
            feed.read(POLL).map(|samples| waiting.extend(samples.into_iter().map(|it| (it, now_s()))));
        let (clock, is_over) = (feed.clock(), is_stopping || outcome.is_err());
        if clock.offset_s.is_some() || is_over || now_s() > began_s + CLOCK_PATIENCE_S {
            for (marker, arrived_s) in waiting.drain(..) {
                let offset_s = clock.offset_for(marker.timestamp, arrived_s, MARKER_AGE_S);
                messenger.annotate(
                    &text(&marker),
                    offset_s.map_or(arrived_s, |offset_s| marker.timestamp + offset_s),
                );
            }
        }
        if is_over {
            return outcome;
        }
    }
}

/// A marker may be sent ahead of its moment, or long after. One that is further off is stamped on another clock.
const MARKER_AGE_S: std::ops::RangeInclusive<f64> = -10.0..=600.0;

fn text(marker: &Sample) -> String {
    let text = |value: &Value| match value {
        Value::Str(bytes) => String::from_utf8_lossy(bytes).into_owned(),
        Value::F32(number) => number.to_string(),
        Value::F64(number) => number.to_string(),
        Value::I8(number) => number.to_string(),
        Value::I16(number) => number.to_string(),
        Value::I32(number) => number.to_string(),
        Value::I64(number) => number.to_string(),
    };
    marker.values.iter().map(text).collect::<Vec<_>>().join(", ")
}
