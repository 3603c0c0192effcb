use std::io::{self, Read, Write};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::cyton::Cyton;
use crate::headband::Headband;
use crate::muse::Muse;
use crate::session::Session;
use crate::transport::{Kind, Transport, bluetooth, serial, stream::Stream};
use crate::worker::{EventQueue, Input, Worker};
use crate::{Address, Description, Error, LinkEvent, Options, Protocol, Remote};

/// An open link to a device. Threads of its own keep it up until it is closed or dropped.
#[derive(Debug)]
pub struct Link {
    description: Description,
    event_queue: EventQueue,
    remote: Remote,
    worker: Option<JoinHandle<()>>,
}

impl Link {
    /// Connects, sets the device up, and returns once its first samples have come.
    ///
    /// # Errors
    /// Whatever stopped the first attempt. Later losses are [`LinkEvent::Lost`], and are repaired.
    pub fn open(address: &Address, options: Options) -> Result<Self, Error> {
        let (protocol, port) = match address.clone() {
            Address::Bluetooth(name) => {
                return Self::start(Protocol::Native, options, bluetooth::transport(Kind::Headband, name)?);
            }
            Address::Muse(name) => {
                let origin = Instant::now();
                let session = Box::new(Muse::new(origin, options)?);
                return Self::run(origin, session, bluetooth::transport(Kind::Muse, name)?);
            }
            Address::Serial(port) => (Protocol::Native, port),
            Address::Cyton(port) => (Protocol::Cyton, port),
        };
        Self::start(protocol, options, Arc::new(Stream::new(protocol, move || serial::open(&port))))
    }

    /// Like [`open`](Self::open), over any byte stream. `connect` is called again after each loss.
    ///
    /// Give the reader a time-out if it can block for ever, or its thread will outlive the link.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn over<R, W>(
        protocol: Protocol,
        options: Options,
        connect: impl Fn() -> io::Result<(R, W)> + Send + Sync + 'static,
    ) -> Result<Self, Error>
    where
        R: Read + Send + 'static,
        W: Write + Send + 'static,
    {
        let stream = Stream::new(protocol, move || connect().map_err(Error::connection));
        Self::start(protocol, options, Arc::new(stream))
    }

    pub(crate) fn start(
        protocol: Protocol,
        options: Options,
        transport: Arc<dyn Transport>,
    ) -> Result<Self, Error> {
        let origin = Instant::now();
        let session: Box<dyn Session> = match protocol {
            Protocol::Native => Box::new(Headband::new(origin, options)),
            Protocol::Cyton => Box::new(Cyton::new(origin, options)),
        };
        Self::run(origin, session, transport)
    }

    fn run(origin: Instant, session: Box<dyn Session>, transport: Arc<dyn Transport>) -> Result<Self, Error> {
        let (worker, inputs, event_queue) = Worker::new(origin, session, transport);
        let thread = std::thread::Builder::new().name("link".into());
        let worker = thread.spawn(move || worker.run()).map_err(Error::connection)?;
        match event_queue.next(Duration::MAX) {
            Some(LinkEvent::Reconnected(description)) => {
                Ok(Self { description, event_queue, remote: Remote::new(inputs), worker: Some(worker) })
            }
            failure => {
                let _ = inputs.send(Input::Close);
                let _ = worker.join();
                Err(if let Some(LinkEvent::Lost(error)) = failure { error } else { Error::NotConnected })
            }
        }
    }

    /// The device and its stream.
    pub fn description(&self) -> Description {
        self.description.clone()
    }

    /// A handle for commands, which any thread can use.
    pub fn remote(&self) -> Remote {
        self.remote.clone()
    }

    /// The next event, or `None` if there was none within `timeout`.
    pub fn next(&mut self, timeout: Duration) -> Option<LinkEvent> {
        let event = self.event_queue.next(timeout)?;
        if let LinkEvent::Reconnected(description) = &event {
            self.description = description.clone();
        }
        Some(event)
    }

    /// Ends the stream and disconnects. Gives the events not yet read, with the recording's last samples.
    pub fn close(mut self) -> Vec<LinkEvent> {
        self.stop();
        std::iter::from_fn(|| self.event_queue.next(Duration::ZERO)).collect()
    }

    fn stop(&mut self) {
        if let Some(worker) = self.worker.take() {
            self.remote.post(Input::Close);
            let _ = worker.join();
        }
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.stop();
    }
}
