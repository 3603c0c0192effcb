//! Follows a Hypnodyne ZMax through its maker's server, HDServer.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use sws_ble_proto::zmax::{self, Line, LineReader};

use super::{EegSource, Sink, Source, SourceError, StreamInfo, Timeline};
use crate::{HeadbandSettings, Settings};

const THIS_COMPUTER: &str = "127.0.0.1";
const CONNECTING: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(100);
/// So long without a sample is a lost link, whatever else the server sends.
const SILENCE: Duration = Duration::from_millis(2500);
/// Holds all that a shorter stall leaves waiting.
const READ_BYTES: usize = 1 << 17;
/// The battery's voltage is averaged over 2 s.
const BATTERY_SAMPLES: usize = 2 * zmax::RATE_HZ as usize;
/// Volts and percent of a typical lithium-polymer cell. The ZMax's own curve is not published.
const DISCHARGE_CURVE: [(f32, f32); 6] =
    [(3.3, 0.0), (3.6, 5.0), (3.7, 20.0), (3.8, 50.0), (4.0, 80.0), (4.2, 100.0)];
const UNCHECKED: &str =
    "a ZMax gives no serial number, so it cannot be told whether the same one has come back";

impl Source {
    /// A Hypnodyne ZMax, whose HDServer is at `HOST:PORT`, `HOST` or `PORT`. Otherwise that is this computer
    /// and port 8000.
    ///
    /// # Errors
    /// [`SourceError::Fatal`] if `server` has none of those forms.
    pub fn zmax(server: Option<&str>) -> Result<Self, SourceError> {
        let text = server.unwrap_or(THIS_COMPUTER);
        let refusal =
            || SourceError::fatal(format!("a ZMax's server is HOST:PORT, HOST or PORT, not {text:?}"));
        let (host, port) = host_and_port(text).ok_or_else(refusal)?;
        let name = server.map_or("zmax".to_owned(), |server| format!("zmax:{server}"));
        Ok(Self::new(name, Zmax { host: host.to_owned(), port, connection: None, has_streamed: false }))
    }
}

/// An IPv6 address stands in brackets.
fn host_and_port(text: &str) -> Option<(&str, u16)> {
    let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok()?),
        None if text.bytes().all(|byte| byte.is_ascii_digit()) => (THIS_COMPUTER, text.parse().ok()?),
        None => (text, zmax::PORT),
    };
    let bracketed = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
    let host = bracketed.or((!host.contains([':', '/'])).then_some(host))?;
    (!host.is_empty() && port != 0).then_some((host, port))
}

struct Zmax {
    host: String,
    port: u16,
    connection: Option<Connection>,
    has_streamed: bool,
}

impl EegSource for Zmax {
    /// Waits for a sample, since the server also answers while the headband is off.
    fn connect(&mut self, settings: &Settings) -> Result<StreamInfo, SourceError> {
        if settings.headband != HeadbandSettings::default() {
            return Err(SourceError::fatal("a ZMax takes none of the settings in the [headband] table"));
        }
        let socket = self.open().map_err(|error| {
            let (host, port) = (&self.host, self.port);
            SourceError::disconnected(format!("no server on port {port} of {host}: {error}. Start HDServer"))
        })?;
        let mut connection = Connection::new(socket);
        while connection.uv.is_empty() {
            connection.read()?;
        }
        self.connection = Some(connection);
        Ok(describe())
    }

    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        let Some(mut connection) = self.connection.take() else { return Ok(()) };
        if std::mem::replace(&mut self.has_streamed, true) {
            sink.warn(UNCHECKED);
        }
        let (mut timeline, mut outcome) = (Timeline::new(&describe()), Ok(()));
        loop {
            connection.forward(&mut timeline, sink)?;
            if outcome.is_err() || !sink.is_open() {
                return timeline.finish(sink).and(outcome);
            }
            outcome = connection.read();
        }
    }
}

impl Zmax {
    fn open(&self) -> io::Result<TcpStream> {
        let mut outcome = Err(ErrorKind::NotFound.into());
        for address in (self.host.as_str(), self.port).to_socket_addrs()? {
            outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, CONNECTING));
        }
        let mut socket = outcome?;
        socket.set_read_timeout(Some(POLL))?;
        socket.write_all(zmax::GREETING)?;
        Ok(socket)
    }
}

fn describe() -> StreamInfo {
    StreamInfo::new(zmax::RATE_HZ.into(), zmax::ELECTRODES)
        .suited_by(&zmax::DERIVATIONS)
        .full_scale_uv(zmax::FULL_SCALE_UV)
        .equipment("Hypnodyne ZMax")
}

/// A socket, and what has been read from it but not passed on.
struct Connection {
    socket: TcpStream,
    buffer: Vec<u8>,
    lines: LineReader,
    /// Interleaved, with NaN for a sample that was damaged.
    uv: Vec<f32>,
    battery_v: Vec<f32>,
    /// When the last sample came.
    arrived: Instant,
}

impl Connection {
    fn new(socket: TcpStream) -> Self {
        let (lines, uv, battery_v) = Default::default();
        Self { socket, buffer: vec![0; READ_BYTES], lines, uv, battery_v, arrived: Instant::now() }
    }

    /// Takes what the server has sent, waiting briefly if that is nothing.
    fn read(&mut self) -> Result<(), SourceError> {
        use ErrorKind::{Interrupted, TimedOut, WouldBlock};
        let len = match self.socket.read(&mut self.buffer) {
            Ok(0) => return Err(SourceError::disconnected("the ZMax's server closed the connection")),
            Ok(len) => len,
            Err(error) if matches!(error.kind(), Interrupted | TimedOut | WouldBlock) => 0,
            Err(error) => return Err(error.into()),
        };
        let now = Instant::now();
        for line in self.buffer[..len].iter().filter_map(|&byte| self.lines.push(byte)) {
            match line {
                Line::Sample(sample) => {
                    self.uv.extend(sample.uv);
                    self.battery_v.push(sample.battery_v);
                    self.arrived = now;
                }
                // The clock cannot show the loss of one sample, so one among others is counted here.
                Line::DamagedSample if self.arrived.elapsed() < POLL => self.uv.extend([f32::NAN; 2]),
                Line::DongleRemoved => {
                    return Err(SourceError::disconnected("the ZMax's dongle is unplugged"));
                }
                _ => {}
            }
        }
        if now - self.arrived > SILENCE {
            let why = "the server sends no EEG. Switch the ZMax on, and press Connect in HDRecorder";
            return Err(SourceError::disconnected(why));
        }
        Ok(())
    }

    fn forward(&mut self, timeline: &mut Timeline, sink: &mut Sink) -> Result<(), SourceError> {
        if self.battery_v.len() >= BATTERY_SAMPLES {
            let mean_v = self.battery_v.iter().sum::<f32>() / self.battery_v.len() as f32;
            sink.set_battery_percent(battery_percent(mean_v));
            self.battery_v.clear();
        }
        if !self.uv.is_empty() {
            timeline.push_unstamped(sink, &self.uv, self.arrived)?;
            self.uv.clear();
        }
        Ok(())
    }
}

/// `None` for a voltage that no such cell has.
fn battery_percent(volts: f32) -> Option<f32> {
    let share_of = |pair: &[(f32, f32)]| {
        let ((low_v, low_percent), (high_v, high_percent)) = (pair[0], pair[1]);
        (high_percent - low_percent) * ((volts - low_v) / (high_v - low_v)).clamp(0.0, 1.0)
    };
    (2.5..=4.6).contains(&volts).then(|| DISCHARGE_CURVE.windows(2).map(share_of).sum::<f32>().round())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_is_a_host_a_port_or_both() {
        for (text, expected) in [
            ("lab-pc:9000", ("lab-pc", 9000)),
            ("lab-pc", ("lab-pc", 8000)),
            ("9000", ("127.0.0.1", 9000)),
            ("[::1]", ("::1", 8000)),
            ("[::1]:9000", ("::1", 9000)),
        ] {
            assert_eq!(host_and_port(text), Some(expected));
        }
        for text in
            ["", ":", ":9000", "lab-pc:", "lab-pc:0", "lab-pc:port", "70000", "::1", "http://lab-pc:80"]
        {
            assert_eq!(host_and_port(text), None, "{text}");
        }
    }

    #[test]
    fn the_charge_follows_the_curve_and_an_impossible_voltage_has_none() {
        let percents = [0.0, 3.1, 3.75, 3.9, 4.24, 6.6].map(battery_percent);
        assert_eq!(percents, [None, Some(0.0), Some(35.0), Some(65.0), Some(100.0), None]);
    }
}
