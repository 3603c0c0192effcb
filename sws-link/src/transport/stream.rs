//! A byte stream, framed for a headband and bare for a Cyton.

use std::io::{ErrorKind, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use sws_ble_proto::{MAX_PACKET_LEN, uart};

use super::{Outgoing, Transport};
use crate::worker::Incoming;
use crate::{Error, Protocol};

pub(crate) struct Stream<F> {
    protocol: Protocol,
    open: F,
}

impl<F> Stream<F> {
    pub fn new(protocol: Protocol, open: F) -> Self {
        Self { protocol, open }
    }
}

impl<F, R, W> Transport for Stream<F>
where
    F: Fn() -> Result<(R, W), Error> + Send + Sync,
    R: Read + Send + 'static,
    W: Write + 'static,
{
    fn connect(&self, incoming: Incoming) -> Result<Box<dyn Outgoing>, Error> {
        let (reader, writer) = (self.open)()?;
        let (protocol, stop) = (self.protocol, Arc::new(AtomicBool::new(false)));
        let thread = std::thread::Builder::new().name("link reader".into()).spawn({
            let stop = Arc::clone(&stop);
            move || read(reader, protocol, &incoming, &stop)
        });
        let _reading = Reading { stop, thread: Some(thread.map_err(Error::connection)?) };
        Ok(Box::new(Writing { writer, protocol, _reading }))
    }

    fn time_to_connect(&self) -> Duration {
        Duration::from_secs(10)
    }
}

fn is_transient(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

fn read(mut reader: impl Read, protocol: Protocol, incoming: &Incoming, stop: &AtomicBool) {
    let (mut buffer, mut deframer) = ([0; 8192], uart::Deframer::new());
    while !stop.load(Relaxed) {
        match (reader.read(&mut buffer), protocol) {
            (Ok(0), _) => return incoming.failed(Error::connection("the other end closed")),
            (Ok(len), Protocol::Cyton) => incoming.received(buffer[..len].to_vec()),
            // A damaged frame is a lost packet, which the session repairs.
            (Ok(len), Protocol::Native) => {
                for packet in buffer[..len].iter().filter_map(|&byte| deframer.push(byte)?.ok()) {
                    incoming.received(packet.to_vec());
                }
            }
            (Err(error), _) if is_transient(&error) => {}
            (Err(error), _) => return incoming.failed(Error::connection(error)),
        }
    }
}

struct Writing<W> {
    /// Dropped first, which may be what ends the reader.
    writer: W,
    protocol: Protocol,
    _reading: Reading,
}

impl<W: Write> Outgoing for Writing<W> {
    fn packet_len(&self) -> usize {
        MAX_PACKET_LEN
    }

    fn send(&mut self, packet: &[u8]) -> Result<(), Error> {
        let written = match self.protocol {
            Protocol::Native => self.writer.write_all(&uart::frame(packet).map_err(Error::connection)?),
            Protocol::Cyton => self.writer.write_all(packet),
        };
        match written.and_then(|()| self.writer.flush()) {
            Err(error) if !is_transient(&error) => Err(Error::connection(error)),
            _ => Ok(()),
        }
    }
}

struct Reading {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Reading {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
