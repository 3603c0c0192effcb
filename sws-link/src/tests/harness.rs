//! Joins a session to a device as the worker would, but in virtual time and through a faulty line.

use std::f64::consts::TAU;
use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use sws_ble_proto::{Command, MAX_PACKET_LEN, uart};

use crate::cyton::Cyton;
use crate::headband::Headband;
use crate::session::{Actions, Notice, RemoteCall, Session};
use crate::{Description, Error, LinkEvent, Options, Protocol, Samples};

pub const STEP: Duration = Duration::from_millis(4);

/// Lopsided waves on a ramp, so that a wrong sign, scale or place shows.
pub fn signal_uv(sample: u64) -> f32 {
    let turn = TAU * sample as f64 / 250.0;
    (100.0 * turn.sin() + 30.0 * (2.0 * turn).cos() + 0.05 * sample as f64) as f32
}

pub trait Device {
    /// Takes bytes, lets one step pass, and gives bytes.
    fn step(&mut self, received: &[u8]) -> Vec<u8>;
}

impl Device for sws_simulator::Headband {
    fn step(&mut self, received: &[u8]) -> Vec<u8> {
        self.write(received);
        self.run(STEP);
        self.read()
    }
}

pub fn simulated(protocol: sws_simulator::SerialProtocol) -> sws_simulator::Headband {
    sws_simulator::Headband::new((0..).map(|sample| [signal_uv(sample); 8]), protocol)
}

pub struct Harness<D> {
    pub device: D,
    /// The share of packets that vanish, each way.
    pub loss: f64,
    /// The device's bytes are handed over once in about this many steps.
    pub burst_steps: u64,
    /// A step by the host's clock.
    pub step_us: u64,
    pub live: Vec<Samples>,
    pub record: Vec<Samples>,
    pub events: Vec<LinkEvent>,
    /// Each change between up and down.
    pub changes: Vec<Result<Description, Error>>,
    pub origin: Instant,
    pub now_us: u64,
    session: Box<dyn Session>,
    deframer: Option<uart::Deframer>,
    connect_at_us: Option<u64>,
    to_device: Vec<u8>,
    to_host: Vec<u8>,
    steps_to_burst: u64,
    random: u64,
}

impl<D: Device> Harness<D> {
    pub fn new(device: D, protocol: Protocol, options: Options) -> Self {
        let origin = Instant::now();
        let (session, deframer): (Box<dyn Session>, _) = match protocol {
            Protocol::Native => (Box::new(Headband::new(origin, options)), Some(uart::Deframer::new())),
            Protocol::Cyton => (Box::new(Cyton::new(origin, options)), None),
        };
        let (live, record, events, changes, to_device, to_host) = Default::default();
        Self {
            device,
            loss: 0.0,
            burst_steps: 1,
            step_us: STEP.as_micros() as u64,
            live,
            record,
            events,
            changes,
            origin,
            now_us: 0,
            session,
            deframer,
            connect_at_us: Some(0),
            to_device,
            to_host,
            steps_to_burst: 0,
            random: 1,
        }
    }

    /// Runs until the link's first attempt has ended.
    pub fn open(&mut self) -> Result<Description, Error> {
        self.run_until(|harness| !harness.changes.is_empty());
        self.changes[0].clone()
    }

    pub fn run_s(&mut self, seconds: f64) {
        (0..(seconds / STEP.as_secs_f64()) as u64).for_each(|_| self.step());
    }

    pub fn run_until(&mut self, mut is_done: impl FnMut(&mut Self) -> bool) {
        let deadline_us = self.now_us + 60_000_000;
        while !is_done(self) {
            assert!(self.now_us < deadline_us, "gave up after a minute: {:?}", self.changes);
            self.step();
        }
    }

    pub fn call(&mut self, call: RemoteCall) {
        self.act(|session, now_us, out| session.execute(call, now_us, out));
    }

    pub fn request(&mut self, command: Command) -> Result<(), Error> {
        self.ask(|caller| RemoteCall::Command(command, Some(caller)))
    }

    /// Runs until the answer comes.
    pub fn ask<T>(&mut self, call: impl FnOnce(Sender<T>) -> RemoteCall) -> T {
        let ((caller, answers), mut answer) = (channel(), None);
        self.call(call(caller));
        self.run_until(|_| answers.try_recv().map(|it| answer = Some(it)).is_ok());
        answer.unwrap()
    }

    pub fn impedance_kohm(&mut self) -> Vec<f32> {
        self.request(Command::CheckImpedance).unwrap();
        let mut found = None;
        self.run_until(|harness| {
            let pick = |event| if let LinkEvent::Impedance(kohm) = event { Some(kohm) } else { None };
            found = harness.events.drain(..).find_map(pick);
            found.is_some()
        });
        found.unwrap()
    }

    pub fn close(&mut self) {
        self.run_until(|harness| harness.act(|session, now_us, out| session.prepare_to_close(now_us, out)));
        self.step();
        self.act(|session, _, out| session.disconnected(out));
    }

    /// The reasons for which the link was lost.
    pub fn losses(&self) -> Vec<Error> {
        self.changes.iter().filter_map(|change| change.clone().err()).collect()
    }

    pub fn warnings(&self) -> Vec<&str> {
        let warnings = self.events.iter().filter_map(|event| match event {
            LinkEvent::Warning(text) => Some(text.as_str()),
            _ => None,
        });
        warnings.collect()
    }

    fn uniform(&mut self) -> f64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.random >> 11) as f64 / (1u64 << 53) as f64
    }

    fn step(&mut self) {
        self.now_us += self.step_us;
        self.to_host.extend(self.device.step(&std::mem::take(&mut self.to_device)));
        if self.connect_at_us.take_if(|at_us| self.now_us >= *at_us).is_some() {
            self.act(|session, now_us, out| session.connected(MAX_PACKET_LEN, now_us, out));
        }
        self.steps_to_burst = self.steps_to_burst.saturating_sub(1);
        if self.steps_to_burst == 0 {
            self.steps_to_burst = (self.burst_steps as f64 * (0.8 + 0.4 * self.uniform())).round() as u64;
            self.hand_over();
        }
        self.act(|session, now_us, out| session.tick(now_us, out));
    }

    fn hand_over(&mut self) {
        let bytes = std::mem::take(&mut self.to_host);
        let packets = match &mut self.deframer {
            Some(deframer) => {
                bytes.iter().filter_map(|&byte| Some(deframer.push(byte)?.ok()?.to_vec())).collect()
            }
            None => vec![bytes],
        };
        for packet in packets {
            if self.connect_at_us.is_none() && self.uniform() >= self.loss {
                self.act(|session, now_us, out| session.receive(&packet, now_us, out));
            }
        }
    }

    fn act<T>(&mut self, action: impl FnOnce(&mut dyn Session, u64, &mut Actions) -> T) -> T {
        let mut out = Actions::default();
        let result = action(&mut *self.session, self.now_us, &mut out);
        if out.disconnect {
            self.connect_at_us = Some(self.now_us + 500_000);
            self.session.disconnected(&mut out);
        }
        for packet in out.writes {
            if self.uniform() < self.loss {
                continue;
            }
            match self.deframer {
                Some(_) => self.to_device.extend(uart::frame(&packet).unwrap()),
                None => self.to_device.extend(packet),
            }
        }
        for notice in out.notices {
            let was_up = self.changes.last().map(Result::is_ok);
            match notice {
                Notice::Up(description) if was_up != Some(true) => self.changes.push(Ok(description)),
                Notice::Down(why) if was_up != Some(false) => self.changes.push(Err(why)),
                Notice::Event(LinkEvent::Live(samples)) => self.live.push(samples),
                Notice::Event(LinkEvent::Record(samples)) => self.record.push(samples),
                Notice::Event(event) => self.events.push(event),
                _ => {}
            }
        }
        result
    }
}

/// The length of each jump in the indices, none of which may go back.
pub fn gaps(stream: &[Samples]) -> Vec<u64> {
    let jumps = stream.windows(2).map(|pair| pair[1].first_index.checked_sub(pair[0].end_index()));
    jumps.map(|jump| jump.expect("a sample came twice")).filter(|&jump| jump > 0).collect()
}

/// Checks that all of a stream is the signal at one shift, and gives that shift in samples.
pub fn shift_of(stream: &[Samples]) -> i64 {
    let indexed = || stream.iter().flat_map(|samples| (samples.first_index..).zip(samples.channel(0)));
    assert!(indexed().count() > 100, "too few samples");
    let fits = |shift: &i64| {
        indexed().all(|(index, uv)| (uv - signal_uv(index.saturating_add_signed(*shift))).abs() < 0.7)
    };
    (-100..2000).find(fits).expect("the samples are not the signal")
}
