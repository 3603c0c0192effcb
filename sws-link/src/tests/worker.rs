//! The link's threads, with a virtual headband on a pseudo-terminal. `tests/bluez` in the repository does
//! the same over Bluetooth.
#![cfg(unix)]

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use sws_ble_proto::Command;
use sws_simulator::{SerialProtocol, Simulation};

use super::harness::{gaps, shift_of, simulated};
use crate::transport::{Outgoing, Transport, serial, stream::Stream};
use crate::worker::Incoming;
use crate::{Address, Error, Link, LinkEvent, Options, Protocol};

const PATIENCE: Duration = Duration::from_secs(90);

fn simulation() -> (Simulation, String) {
    let simulation = Simulation::start(Default::default(), || simulated(SerialProtocol::Native)).unwrap();
    let port = simulation.terminal().display().to_string();
    (simulation, port)
}

#[test]
fn a_port_has_one_link_at_a_time_and_is_free_after_it() {
    let (_simulation, port) = simulation();
    let address = Address::Serial(port.clone());
    let mut link = Link::open(&address, Options::default()).unwrap();
    assert_eq!(Link::open(&address, Options::default()).unwrap_err(), Error::InUse(port));

    let record = |event| if let LinkEvent::Record(samples) = event { Some(samples) } else { None };
    let mut recorded: Vec<_> =
        std::iter::from_fn(|| link.next(PATIENCE)).filter_map(record).take(20).collect();
    let remote = link.remote();
    recorded.extend(link.close().into_iter().filter_map(record));
    assert!(gaps(&recorded).is_empty() && shift_of(&recorded) >= 0);
    assert_eq!(remote.request(Command::CancelPulses), Err(Error::NotConnected));
    Link::open(&address, Options::default().without_samples()).unwrap();
}

#[test]
fn what_is_not_a_port_is_named() {
    let open = |path: &str| Link::open(&Address::Serial(path.into()), Options::default()).unwrap_err();
    assert!(matches!(open(concat!(env!("CARGO_MANIFEST_DIR"), "/absent")), Error::NotFound(_)));
    assert!(open(env!("CARGO_MANIFEST_DIR")).to_string().contains("does not open as a serial port"));
}

/// Panics at its second connection, and shows the test the others.
struct Unreliable<T> {
    transport: T,
    attempts: AtomicUsize,
    incomings: std::sync::mpsc::Sender<Incoming>,
}

impl<T: Transport> Transport for Unreliable<T> {
    fn connect(&self, incoming: Incoming) -> Result<Box<dyn Outgoing>, Error> {
        assert_ne!(self.attempts.fetch_add(1, Relaxed), 1, "this panic is the test's own");
        self.incomings.send(incoming.clone()).unwrap();
        self.transport.connect(incoming)
    }

    fn time_to_connect(&self) -> Duration {
        10 * PATIENCE
    }
}

#[test]
fn a_loss_told_twice_and_a_driver_that_panics_are_one_loss() {
    let ((_simulation, port), (incomings, connections)) = (simulation(), std::sync::mpsc::channel());
    let transport = Stream::new(Protocol::Native, move || serial::open(&port));
    let unreliable = Arc::new(Unreliable { transport, attempts: AtomicUsize::new(0), incomings });
    let mut link = Link::start(Protocol::Native, Options::default(), unreliable.clone()).unwrap();
    let first = connections.recv().unwrap();
    (0..2).for_each(|_| first.failed(Error::AdapterOff));

    let mut changes = std::iter::from_fn(|| link.next(PATIENCE))
        .filter(|it| matches!(it, LinkEvent::Lost(_) | LinkEvent::Reconnected(_)));
    assert!(matches!(changes.next(), Some(LinkEvent::Lost(_))));
    assert!(matches!(changes.next(), Some(LinkEvent::Reconnected(_))));
    assert!(unreliable.attempts.load(Relaxed) >= 3);
}
