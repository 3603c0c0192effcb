//! The link's own thread, which joins a session to a transport and reconnects.
//!
//! It never calls the transport itself. Each connection has a thread for that, so a system call that never
//! returns costs that thread and nothing else.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crate::session::{Actions, Notice, RemoteCall, Session};
use crate::transport::Transport;
use crate::{Error, LinkEvent};

const RETRY: Duration = Duration::from_millis(500);
/// How long a new connection waits for the old one to let go, whose late disconnection would end it.
const RELEASING: Duration = Duration::from_secs(10);
/// How long the device and then the transport may each take to come to rest.
const CLOSING: Duration = Duration::from_secs(2);
/// About five minutes of a headband's events.
const MAX_UNREAD: usize = 16_384;

#[allow(clippy::large_enum_variant)] // Each waits in the queue only for a moment.
pub(crate) enum Input {
    /// From the connection with this number.
    Transport(u64, ConnectionUpdate),
    RemoteCall(RemoteCall),
    Close,
}

pub(crate) enum ConnectionUpdate {
    Opened {
        packet_len: usize,
    },
    Received(Vec<u8>, Instant),
    Failed(Error),
    /// The connection's thread has let go of the port or the radio.
    Released,
}

/// A transport's way to the worker.
#[derive(Clone)]
pub(crate) struct Incoming {
    connection: u64,
    inputs: Sender<Input>,
}

impl Incoming {
    pub fn received(&self, bytes: Vec<u8>) {
        self.tell(ConnectionUpdate::Received(bytes, Instant::now()));
    }

    pub fn failed(&self, why: Error) {
        self.tell(ConnectionUpdate::Failed(why));
    }

    fn tell(&self, update: ConnectionUpdate) {
        let _ = self.inputs.send(Input::Transport(self.connection, update));
    }
}

/// The user's end of the events.
#[derive(Debug)]
pub(crate) struct EventQueue {
    events: Receiver<LinkEvent>,
    unread: Arc<AtomicUsize>,
}

impl EventQueue {
    pub fn next(&self, timeout: Duration) -> Option<LinkEvent> {
        let event = self.events.recv_timeout(timeout).ok()?;
        self.unread.fetch_sub(1, Relaxed);
        Some(event)
    }
}

enum Connection {
    Due(Instant),
    Opening { writes: Sender<Vec<u8>>, since: Instant },
    Open { writes: Sender<Vec<u8>> },
}

pub(crate) struct Worker {
    origin: Instant,
    session: Box<dyn Session>,
    transport: Arc<dyn Transport>,
    inputs: Receiver<Input>,
    /// Of the latest connection. What comes from any other is stale.
    incoming: Incoming,
    connection: Connection,
    is_released: bool,
    /// `None` until the first attempt has ended.
    is_up: Option<bool>,
    closing_since: Option<Instant>,
    events: Sender<LinkEvent>,
    unread: Arc<AtomicUsize>,
}

impl Worker {
    /// Its first event is `Reconnected` or `Lost`.
    pub fn new(
        origin: Instant,
        session: Box<dyn Session>,
        transport: Arc<dyn Transport>,
    ) -> (Self, Sender<Input>, EventQueue) {
        let ((post, inputs), (events, queued)) = (channel(), channel());
        let event_queue = EventQueue { events: queued, unread: Arc::default() };
        let worker = Self {
            origin,
            session,
            transport,
            inputs,
            incoming: Incoming { connection: 0, inputs: post.clone() },
            connection: Connection::Due(origin),
            is_released: true,
            is_up: None,
            closing_since: None,
            events,
            unread: Arc::clone(&event_queue.unread),
        };
        (worker, post, event_queue)
    }

    pub fn run(mut self) {
        loop {
            let (mut out, now_us) = (Actions::default(), self.microseconds(Instant::now()));
            let wake_us = self.session.tick(now_us, &mut out);
            match self.closing_since {
                Some(since)
                    if self.session.prepare_to_close(now_us, &mut out) || since.elapsed() > CLOSING =>
                {
                    return self.finish(out);
                }
                Some(_) => {}
                None => self.keep_connecting(&mut out),
            }
            self.carry_out(out);

            // All that has come is read before time passes, or a stall here would look like a silent device.
            let mut patience = Duration::from_micros(wake_us.saturating_sub(now_us));
            while let Ok(input) = self.inputs.recv_timeout(std::mem::take(&mut patience)) {
                self.take(input);
            }
        }
    }

    fn keep_connecting(&mut self, out: &mut Actions) {
        match self.connection {
            Connection::Due(at) if Instant::now() >= if self.is_released { at } else { at + RELEASING } => {
                let (writes, queued) = channel();
                self.incoming.connection += 1;
                self.connection = Connection::Opening { writes, since: Instant::now() };
                let (transport, incoming) = (Arc::clone(&self.transport), self.incoming.clone());
                let thread = std::thread::Builder::new().name("link connection".into());
                match thread.spawn(move || run_connection(&*transport, &incoming, queued)) {
                    Ok(_) => self.is_released = false,
                    Err(error) => out.disconnect(Error::connection(error)),
                }
            }
            Connection::Opening { since, .. } if since.elapsed() > self.transport.time_to_connect() => {
                out.disconnect(Error::connection("connecting took too long"));
            }
            _ => {}
        }
    }

    fn take(&mut self, input: Input) {
        let (mut out, now_us) = (Actions::default(), self.microseconds(Instant::now()));
        match input {
            Input::RemoteCall(call) => self.session.execute(call, now_us, &mut out),
            Input::Close => self.closing_since = self.closing_since.or(Some(Instant::now())),
            Input::Transport(connection, _) if connection != self.incoming.connection => {}
            Input::Transport(_, update) => match (update, &self.connection) {
                (ConnectionUpdate::Released, _) => self.is_released = true,
                (ConnectionUpdate::Opened { packet_len }, Connection::Opening { writes, .. }) => {
                    self.connection = Connection::Open { writes: writes.clone() };
                    self.session.connected(packet_len, now_us, &mut out);
                }
                (ConnectionUpdate::Received(bytes, at), Connection::Open { .. }) => {
                    self.session.receive(&bytes, self.microseconds(at), &mut out);
                }
                (ConnectionUpdate::Failed(why), Connection::Opening { .. } | Connection::Open { .. }) => {
                    out.disconnect(why)
                }
                _ => {}
            },
        }
        self.carry_out(out);
    }

    fn carry_out(&mut self, mut out: Actions) {
        if let Connection::Open { writes } = &self.connection {
            out.writes.drain(..).for_each(|bytes| drop(writes.send(bytes)));
        }
        if out.disconnect {
            self.connection = Connection::Due(Instant::now() + RETRY);
            self.session.disconnected(&mut out);
        }
        out.notices.into_iter().for_each(|notice| self.report(notice));
    }

    fn report(&mut self, notice: Notice) {
        let has_room = self.is_up.is_some() && self.unread.load(Relaxed) < MAX_UNREAD;
        let event = match notice {
            Notice::Up(description) if self.is_up.replace(true) != Some(true) => {
                LinkEvent::Reconnected(description)
            }
            Notice::Down(why) if self.is_up.replace(false) != Some(false) => LinkEvent::Lost(why),
            Notice::Event(event) if has_room => event,
            _ => return,
        };
        self.unread.fetch_add(1, Relaxed);
        let _ = self.events.send(event);
    }

    /// Waits for the disconnection to get out: the program may be about to end.
    fn finish(mut self, mut out: Actions) {
        out.disconnect = true;
        self.carry_out(out);
        let deadline = Instant::now() + CLOSING;
        while !self.is_released {
            let Ok(input) = self.inputs.recv_timeout(deadline.saturating_duration_since(Instant::now()))
            else {
                return;
            };
            self.take(input);
        }
    }

    fn microseconds(&self, at: Instant) -> u64 {
        at.saturating_duration_since(self.origin).as_micros() as u64
    }
}

/// The life of one connection. It ends when the worker drops the other end of `queued`.
fn run_connection(transport: &dyn Transport, incoming: &Incoming, queued: Receiver<Vec<u8>>) {
    let live = || match transport.connect(incoming.clone()) {
        Ok(mut outgoing) => {
            incoming.tell(ConnectionUpdate::Opened { packet_len: outgoing.packet_len() });
            outgoing.introduction().into_iter().for_each(|bytes| incoming.received(bytes));
            if let Err(why) = queued.iter().try_for_each(|bytes| outgoing.send(&bytes)) {
                incoming.failed(why);
            }
        }
        Err(why) => incoming.failed(why),
    };
    // btleplug panics at some answers of the system about a device that has gone.
    if catch_unwind(AssertUnwindSafe(live)).is_err() {
        incoming.failed(Error::connection("its driver panicked"));
    }
    incoming.tell(ConnectionUpdate::Released);
}
