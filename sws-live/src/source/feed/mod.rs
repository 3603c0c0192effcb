//! EEG that another program writes to a pipe, as the Python module does for a BrainFlow board.

mod codec;

use std::io::{self, BufRead, BufReader, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant, UNIX_EPOCH};

use self::codec::{Line, MOST_LINE_BYTES, Stream};
use super::{EegSource, Sink, Source, SourceError, StreamInfo, Timeline};
use crate::Settings;
use crate::alarm::Alarm;

/// Lines that may wait. Beyond them the pipe holds the other program back.
const QUEUE: usize = 256;
const FIRST_LINE_TIMEOUT: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(100);
/// A program that sends bad lines is likely to send many.
const WARN_EVERY: Duration = Duration::from_secs(60);
const GONE: &str = "the program that fed the EEG has gone, without an `end` line";

/// A line, or why it is none, and when it was read.
type Arrival = (Result<Line, String>, Instant);

impl Source {
    /// EEG as lines of JSON from another program, which the manual's page on BrainFlow describes. The session
    /// ends with them.
    ///
    /// # Errors
    /// The thread that reads them could not be started.
    pub fn feed(lines: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, arrivals) = sync_channel(QUEUE);
        std::thread::Builder::new().name("feed".into()).spawn(move || read_lines(lines, &sender))?;
        Ok(Self::new("another program", Feed { arrivals, first: None, alarm_is_set: false, warned: None }))
    }
}

fn read_lines(lines: impl Read, sender: &SyncSender<Arrival>) -> io::Result<()> {
    let (mut lines, mut line) = (BufReader::new(lines), Vec::new());
    while lines.by_ref().take(MOST_LINE_BYTES as u64 + 1).read_until(b'\n', &mut line)? > 0 {
        let arrived = Instant::now();
        if !line.trim_ascii().is_empty() && sender.send((codec::parse(&line), arrived)).is_err() {
            break;
        }
        if !line.ends_with(b"\n") {
            lines.skip_until(b'\n')?;
        }
        line.clear();
    }
    Ok(())
}

struct Feed {
    arrivals: Receiver<Arrival>,
    first: Option<Stream>,
    alarm_is_set: bool,
    warned: Option<Instant>,
}

/// A stream whose samples are coming.
struct Connection {
    stream: Stream,
    timeline: Timeline,
}

impl Connection {
    fn new(stream: Stream) -> Self {
        let mut timeline = Timeline::new(&describe(&stream));
        timeline.delay_s = stream.delay_ms / 1000.0;
        Self { stream, timeline }
    }
}

fn describe(stream: &Stream) -> StreamInfo {
    let mut info = StreamInfo::new(stream.rate_hz, &stream.labels).equipment(&stream.equipment);
    info.hardware_inverts = stream.inverted;
    match stream.full_scale_uv {
        Some(full_scale_uv) => info.full_scale_uv(full_scale_uv),
        None => info,
    }
}

impl EegSource for Feed {
    fn connect(&mut self, settings: &Settings) -> Result<StreamInfo, SourceError> {
        let stream = match self.arrivals.recv_timeout(FIRST_LINE_TIMEOUT) {
            Ok((Ok(Line::Stream(stream)), _)) => stream,
            Ok((Ok(_), _)) => {
                return Err(SourceError::fatal("the feed's first line must be of type `stream`"));
            }
            Ok((Err(why), _)) => {
                return Err(SourceError::fatal(format!("the feed's first line is wrong: {why}")));
            }
            Err(_) => return Err(SourceError::fatal("no program has described a stream on the feed")),
        };
        // By now the session has stored the alarm of its settings.
        self.alarm_is_set = Alarm::open(&settings.nights_dir()).is_ok_and(|alarm| alarm.is_set());
        Ok(describe(self.first.insert(stream)))
    }

    /// The other program reconnects its device itself, so this never gives `Disconnected`.
    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        let mut open = self.first.take().map(Connection::new);
        while sink.is_open() {
            match self.arrivals.recv_timeout(POLL) {
                Ok((Ok(Line::End {}), _)) => break,
                Ok((Ok(line), arrived)) => self.take(line, arrived, &mut open, sink)?,
                Ok((Err(why), _)) => self.pass_over(&why, sink),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    close(&mut open, sink)?;
                    return self.outlive(sink);
                }
            }
        }
        close(&mut open, sink)
    }
}

impl Feed {
    fn take(
        &mut self,
        line: Line,
        arrived: Instant,
        open: &mut Option<Connection>,
        sink: &mut Sink,
    ) -> Result<(), SourceError> {
        match line {
            Line::Stream(stream) => {
                close(open, sink)?;
                sink.begin(describe(&stream)).map_err(SourceError::fatal)?;
                *open = Some(Connection::new(stream));
            }
            Line::Samples { uv, unix_s } => {
                let Some(Connection { stream, timeline }) = open else {
                    self.pass_over("after `lost`, samples need a new `stream` line", sink);
                    return Ok(());
                };
                match (stream.microvolts(&uv), unix_s) {
                    (Ok(uv), Some(unix_s)) => timeline.push(sink, &uv, &unix_s, arrived)?,
                    (Ok(uv), None) => timeline.push_unstamped(sink, &uv, arrived)?,
                    (Err(why), _) => self.pass_over(&why, sink),
                }
            }
            Line::Marker { text, unix_s } => sink.annotate(&text, unix_s.and_then(past).unwrap_or(arrived)),
            Line::Battery { percent } => sink.set_battery_percent(Some(percent)),
            Line::Lost { why } => {
                close(open, sink)?;
                sink.interrupt(super::messenger::one_line(&why));
            }
            Line::End {} => {}
        }
        Ok(())
    }

    /// Any samples that were in the line show as a gap.
    fn pass_over(&mut self, why: &str, sink: &mut Sink) {
        if self.warned.is_none_or(|warned| warned.elapsed() >= WARN_EVERY) {
            self.warned = Some(Instant::now());
            let why = &why[..why.floor_char_boundary(200)];
            sink.warn(format_args!("a line of the feed was passed over: {why}"));
        }
    }

    /// No more EEG can come, but a sleeper who set the alarm must still be woken.
    fn outlive(&self, sink: &mut Sink) -> Result<(), SourceError> {
        if !self.alarm_is_set {
            return Err(SourceError::fatal(GONE));
        }
        sink.interrupt(GONE);
        while sink.wait_until(Instant::now() + POLL) {}
        Ok(())
    }
}

fn close(open: &mut Option<Connection>, sink: &mut Sink) -> Result<(), SourceError> {
    open.take().map_or(Ok(()), |mut connection| connection.timeline.finish(sink))
}

/// The moment of a Unix time in the last minute.
fn past(unix_s: f64) -> Option<Instant> {
    let age_s = UNIX_EPOCH.elapsed().ok()?.as_secs_f64() - unix_s;
    let age = Duration::try_from_secs_f64(age_s).ok().filter(|age| age.as_secs() < 60)?;
    Instant::now().checked_sub(age)
}
