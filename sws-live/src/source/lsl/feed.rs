//! The connection to one LSL stream, and the offset of its clock.
//!
//! `labstream_net::Inlet` gives up on a stream that is quiet for 15 s, as marker streams are for hours, and does
//! not tell when samples arrived. So the socket is read here, with that library's codecs.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use labstream_net::ClockState;
use labstream_proto::feed::{FeedClient, FeedParams, TestPatternError};
use labstream_proto::header;
use labstream_wire::{Codec, Sample, TimestampDeducer};

use super::clock_offset_s;
use super::find::Description;
use crate::source::timeline::SenderClock;

const TIMEOUT: Duration = Duration::from_secs(3);
/// How much the sender is to keep while this computer does not read.
const BUFFERED_S: f64 = 60.0;
const BUFFERED_MARKERS: f64 = 10_000.0;
const READ_BYTES: usize = 1 << 18;
/// The largest sample. Only garbage, or a marker of this length, is more.
const MOST_BYTES: usize = 1 << 20;
const MOST_CHANNELS: u32 = 4096;
/// Two programs on one computer read the same clock.
const SAME_CLOCK_S: f64 = 0.005;

pub(super) struct Feed {
    socket: TcpStream,
    codec: Codec,
    /// Most samples of a chunk are sent without their stamps.
    stamps: TimestampDeducer,
    unread: Vec<u8>,
    scratch: Vec<u8>,
    clock: Clock,
    /// When something last came, by LSL's clock on this computer.
    last_heard_s: f64,
}

/// Measures the sender's clock against ours on a thread, until it is dropped.
struct Clock(Arc<ClockState>);

impl Drop for Clock {
    fn drop(&mut self) {
        self.0.stop();
    }
}

/// The stream's whole description, with its channels.
pub(super) fn describe(stream: &Description) -> io::Result<Description> {
    check_size(stream)?;
    let whole = labstream_net::read_fullinfo(stream, TIMEOUT).map_err(explain)?;
    let is_same = whole.uid == stream.uid && whole.channel_count == stream.channel_count;
    if is_same {
        Ok(whole)
    } else {
        Err(io::Error::other("the LSL stream changed while it was being opened"))
    }
}

impl Feed {
    /// Waits for the clock's offset first, so that no backlog builds up meanwhile.
    pub(super) fn open(stream: &Description) -> io::Result<Self> {
        let clock = Clock::start(stream)?;
        clock.0.wait(TIMEOUT);
        Self::connect(stream, clock).map_err(explain)
    }

    /// Opens it at once. Its [`clock`](Self::clock) is known within a second or so.
    pub(super) fn open_unsynchronised(stream: &Description) -> io::Result<Self> {
        Self::connect(stream, Clock::start(stream)?).map_err(explain)
    }

    /// The samples that have come, waiting up to `patience` for the first bytes.
    pub(super) fn read(&mut self, patience: Duration) -> io::Result<Vec<Sample>> {
        let samples = self.decode()?;
        if !samples.is_empty() {
            return Ok(samples);
        }
        self.socket.set_read_timeout(Some(patience))?;
        match read_more(&mut self.socket, &mut self.scratch, &mut self.unread) {
            Err(error) if is_timeout(&error) => return Ok(samples),
            outcome => outcome?,
        }
        self.last_heard_s = labstream_net::clock();
        self.decode()
    }

    pub(super) fn clock(&self) -> SenderClock {
        let correction_s = self.clock.0.offset();
        SenderClock {
            offset_s: correction_s.map(|correction_s| correction_s + clock_offset_s()),
            is_remote: !correction_s.is_some_and(|correction_s| correction_s.abs() < SAME_CLOCK_S),
        }
    }

    /// When something last came, by the sender's clock.
    pub(super) fn last_heard_s(&self) -> f64 {
        self.last_heard_s - self.clock.0.offset().unwrap_or(0.0)
    }

    fn connect(stream: &Description, clock: Clock) -> io::Result<Self> {
        check_size(stream)?;
        let address = address(stream, stream.v4data_port, stream.v6data_port)?;
        let mut socket = TcpStream::connect_timeout(&address, TIMEOUT)?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(TIMEOUT))?;

        let mut wishes = FeedParams::new(&stream.uid, stream.format);
        wishes.source_id.clone_from(&stream.source_id);
        wishes.session_id.clone_from(&stream.session_id);
        wishes.max_buffer_length = (BUFFERED_S * stream.nominal_srate).max(BUFFERED_MARKERS) as i32;
        let (mut client, request) = FeedClient::start(wishes, stream.format, stream.channel_count as usize);
        socket.write_all(&request)?;

        let (mut scratch, mut unread, began) = (vec![0; READ_BYTES], Vec::new(), Instant::now());
        let mut take = |parse: &mut dyn FnMut(&[u8]) -> io::Result<Option<usize>>| loop {
            if let Some(used) = parse(&unread)? {
                unread.drain(..used);
                return Ok(());
            }
            if began.elapsed() > 2 * TIMEOUT {
                return Err(io::Error::from(ErrorKind::TimedOut));
            }
            read_more(&mut socket, &mut scratch, &mut unread)?;
        };
        take(&mut |bytes| match client.on_headers(bytes) {
            Err(header::Error::Incomplete) => Ok(None),
            answer => answer.map(Some).map_err(|error| io::Error::other(error.to_string())),
        })?;
        take(&mut |bytes| match client.on_test_pattern(bytes) {
            Err(TestPatternError::Incomplete) => Ok(None),
            answer => answer.map(Some).map_err(|_| io::Error::other("its test pattern is wrong")),
        })?;

        let codec = *client.codec().ok_or_else(|| io::Error::other("it agreed to no format"))?;
        let (stamps, last_heard_s) = (TimestampDeducer::new(stream.nominal_srate), labstream_net::clock());
        Ok(Self { socket, codec, stamps, unread, scratch, clock, last_heard_s })
    }

    fn decode(&mut self) -> io::Result<Vec<Sample>> {
        let decoded = self.codec.decode_all(&self.unread);
        let (mut samples, used) =
            decoded.map_err(|error| io::Error::other(format!("the LSL stream sends garbage: {error}")))?;
        self.unread.drain(..used);
        samples.iter_mut().for_each(|sample| sample.timestamp = self.stamps.apply(sample.timestamp));
        Ok(samples)
    }
}

impl Clock {
    fn start(stream: &Description) -> io::Result<Self> {
        let address = address(stream, stream.v4service_port, stream.v6service_port)?;
        let (state, seed) = (Arc::default(), labstream_net::clock().to_bits() | 1);
        labstream_net::clock::start(address, Arc::clone(&state), Arc::new(Mutex::new(seed)));
        Ok(Self(state))
    }
}

fn check_size(stream: &Description) -> io::Result<()> {
    match stream.channel_count {
        1..=MOST_CHANNELS => Ok(()),
        count => {
            Err(io::Error::other(format!("the LSL stream has {count} channels, not 1 to {MOST_CHANNELS}")))
        }
    }
}

fn address(stream: &Description, v4_port: u16, v6_port: u16) -> io::Result<SocketAddr> {
    let text = match stream.v4address.as_str() {
        "" => format!("[{}]:{v6_port}", stream.v6address),
        v4 => format!("{v4}:{v4_port}"),
    };
    text.parse().map_err(|_| io::Error::other(format!("the LSL stream has the address {text:?}")))
}

fn read_more(socket: &mut TcpStream, scratch: &mut [u8], unread: &mut Vec<u8>) -> io::Result<()> {
    if unread.len() > MOST_BYTES {
        return Err(io::Error::other(format!("the LSL stream sends a sample of over {MOST_BYTES} bytes")));
    }
    match socket.read(scratch)? {
        0 => Err(io::Error::other("the LSL stream's sender has closed it")),
        count => {
            unread.extend(&scratch[..count]);
            Ok(())
        }
    }
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted)
}

fn explain(error: io::Error) -> io::Error {
    let why = if is_timeout(&error) { "it does not answer".to_owned() } else { error.to_string() };
    io::Error::other(format!("the LSL stream was found but does not open: {why}"))
}
