//! A stream over a model of a Bluetooth LE connection, with the real sender, receiver and clock sync at
//! its ends. The tests and the link budget both run it. `docs/link-budget.md` states what it assumes.

use std::collections::VecDeque;

use sws_ble_proto::clock::{ClockSync, EvenClock};
use sws_ble_proto::samples::{ReceivedSample, Receiver, SamplePacket, Sender, Slot};
use sws_ble_proto::{Decoder, Message, Packet, Status, packet_len_for_mtu};

const STEP_US: u64 = 500;
const PERIOD_US: f64 = 4000.0;
const BATCH_FRAMES: usize = 10;
/// The ADS1299's decimation filter, at 250 Hz.
const FILTER_DELAY_US: f64 = 6000.0;
const PDUS_PER_EVENT: usize = 6;
/// Packets that wait between the sender and the air.
const QUEUE_DEPTH: usize = 8;
/// Clock errors count from here on. The loop is silent for far longer after a start.
const SETTLING_US: u64 = 10_000_000;
/// So that the index and the device's clock both wrap in the first seconds.
const FIRST_INDEX: u32 = u32::MAX - 1000;
const FIRST_DEVICE_US: u32 = u32::MAX - 15_000_000;

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// The way through a host's Bluetooth stack: 0.5 ms, and an exponential 2 ms more, to 10 ms in all.
    fn stack_delay_us(&mut self) -> u64 {
        (500.0 - 2000.0 * (1.0 - self.uniform()).ln()).min(10_000.0) as u64
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub interval_us: u64,
    pub mtu: u16,
    pub phy_mbps: u64,
    /// The link layer's payload: 27 bytes, or 251 with the data length extension.
    pub pdu_len: usize,
    /// The share of packets that vanish, each way.
    pub loss: f64,
    /// The share of PDUs that are spoilt on the air, which ends the event and repeats them in the next.
    pub air_errors: f64,
    /// How much faster than the host's the device's clock runs. Its converter is as much slower.
    pub drift: f64,
    pub duration_s: u64,
    pub seed: u64,
}

impl Default for Setup {
    fn default() -> Self {
        let (interval_us, mtu, phy_mbps, pdu_len) = (30_000, 247, 1, 251);
        Self {
            interval_us,
            mtu,
            phy_mbps,
            pdu_len,
            loss: 0.0,
            air_errors: 0.0,
            drift: 0.005,
            duration_s: 60,
            seed: 1,
        }
    }
}

#[derive(Debug, Default)]
pub struct Outcome {
    pub samples: u64,
    pub live: u64,
    pub recorded: u64,
    /// From the electrode to the host program.
    pub mean_latency_ms: f64,
    pub worst_latency_ms: f64,
    /// Between a sample's true time and the one that the host gives it.
    pub worst_clock_error_ms: f64,
    /// The share of time that the two radios are on the air, or turning round.
    pub air_share: f64,
}

struct Device {
    sender: Sender<29_000>,
    /// Packets, with the bytes of each that have not crossed.
    queue: VecDeque<(Packet, usize)>,
    taken: Vec<[i32; 8]>,
}

struct Host {
    decoder: Decoder,
    receiver: Receiver<Vec<Slot>>,
    clock: ClockSync,
    even: EvenClock,
    /// Packets in the stack, with the time at which each is through.
    incoming: VecDeque<(u64, Packet)>,
    outgoing: VecDeque<(u64, Message)>,
}

struct Simulation {
    setup: Setup,
    random: Random,
    device: Device,
    host: Host,
    outcome: Outcome,
}

/// Streams 8 channels at 250 Hz, and goes on for 6 s after the last sample.
pub fn simulate(setup: Setup) -> Outcome {
    let mut device = Device { sender: Sender::new(), queue: VecDeque::new(), taken: Vec::new() };
    device.sender.start(0, 8, BATCH_FRAMES).unwrap();
    let host = Host {
        decoder: Decoder::new(),
        receiver: Receiver::new(vec![Slot::default(); 4096], 0, 8).unwrap(),
        clock: ClockSync::default(),
        even: EvenClock::new(250.try_into().unwrap()),
        incoming: VecDeque::new(),
        outgoing: VecDeque::new(),
    };
    let mut run = Simulation { setup, random: Random(setup.seed), device, host, outcome: Outcome::default() };
    let end_us = (setup.duration_s + 6) * 1_000_000;
    for now_us in (0..end_us).step_by(STEP_US as usize) {
        run.step_device(now_us);
        if now_us % setup.interval_us == 0 {
            run.connection_event(now_us);
        }
        run.step_host(now_us);
    }
    let Simulation { outcome, device, .. } = run;
    let (mean_latency_ms, air_share) =
        (outcome.mean_latency_ms / outcome.live as f64, outcome.air_share / end_us as f64);
    Outcome { samples: device.taken.len() as u64, mean_latency_ms, air_share, ..outcome }
}

impl Setup {
    fn is_sampling(&self, now_us: u64) -> bool {
        now_us < self.duration_s * 1_000_000
    }

    fn sample_time_us(&self, index: u64) -> f64 {
        index as f64 * PERIOD_US * (1.0 + self.drift)
    }

    fn device_time_us(&self, time_us: f64) -> u32 {
        FIRST_DEVICE_US.wrapping_add((time_us * (1.0 + self.drift)) as u64 as u32)
    }

    /// Preamble, address, header, payload with its integrity code, CRC, and the gap that follows.
    fn air_us(&self, payload_len: usize) -> u64 {
        let checked_len = if payload_len == 0 { 0 } else { payload_len as u64 + 4 };
        (self.phy_mbps + 4 + 2 + checked_len + 3) * 8 / self.phy_mbps + 150
    }
}

impl Device {
    fn enqueue(&mut self, packet: Packet) {
        // The headers of L2CAP and ATT.
        let len = packet.len() + 7;
        self.queue.push_back((packet, len));
    }
}

impl Simulation {
    fn step_device(&mut self, now_us: u64) {
        let (setup, device) = (&self.setup, &mut self.device);
        let (index, packet_len) = (device.taken.len() as u64, packet_len_for_mtu(setup.mtu));
        let time_us = setup.sample_time_us(index);
        if setup.is_sampling(now_us) && now_us as f64 >= time_us + FILTER_DELAY_US {
            // Steps of up to 9 µV, which compress less well than sleep EEG.
            let last = device.taken.last().copied().unwrap_or_default();
            let counts = last.map(|count| count + (800.0 * (self.random.uniform() - 0.5)) as i32);
            device.sender.push(
                FIRST_INDEX.wrapping_add(index as u32),
                setup.device_time_us(time_us),
                &counts,
            );
            device.taken.push(counts);
        }
        if now_us == setup.duration_s * 1_000_000 {
            device.sender.flush();
        }
        if now_us % 1_000_000 == 500_000 {
            let mut status = Status::default();
            (status.next_sample, status.impedance_kohm) =
                (FIRST_INDEX.wrapping_add(index as u32), [20; 8].into());
            Message::Status(status).to_packets(packet_len).unwrap().for_each(|packet| device.enqueue(packet));
        }
        while device.queue.len() < QUEUE_DEPTH
            && let Some(packet) = device.sender.next_packet(packet_len)
        {
            device.enqueue(packet);
        }
    }

    /// The two radios take turns until neither has more, the event is full, or a PDU is spoilt.
    fn connection_event(&mut self, start_us: u64) {
        let (setup, mut now_us, mut received) = (self.setup, start_us, Vec::new());
        for _ in 0..PDUS_PER_EVENT {
            let has_request = self.host.outgoing.front().is_some_and(|(ready_us, _)| *ready_us <= start_us);
            let reply_len = self.device.queue.front().map_or(0, |(_, left)| setup.pdu_len.min(*left));
            let exchange_us = setup.air_us(if has_request { 20 } else { 0 }) + setup.air_us(reply_len);
            if (now_us > start_us && !has_request && reply_len == 0)
                || now_us + exchange_us > start_us + setup.interval_us
            {
                break;
            }
            now_us += exchange_us;
            if self.random.chance(setup.air_errors) {
                break;
            }
            if has_request {
                received.extend(self.host.outgoing.pop_front().map(|(_, message)| (now_us, message)));
            }
            self.device.queue.iter_mut().take(1).for_each(|(_, left)| *left -= reply_len);
            // Losing the very first packet would only move the start of the recording.
            if let Some((packet, _)) = self.device.queue.pop_front_if(|(_, left)| *left == 0)
                && !(self.random.chance(setup.loss) && self.outcome.live > 0)
            {
                self.host.incoming.push_back((now_us + self.random.stack_delay_us(), packet));
            }
        }
        self.outcome.air_share += (now_us - start_us) as f64;
        for (arrived_us, message) in received {
            match message {
                _ if self.random.chance(setup.loss) => {}
                Message::Resend(span) => self.device.sender.resend(span),
                Message::Ping { token } => {
                    let device_time_us =
                        setup.device_time_us(arrived_us as f64 + 1000.0 * self.random.uniform());
                    self.device.enqueue(Message::Pong { token, device_time_us }.to_packet().unwrap());
                }
                other => panic!("{other:?}"),
            }
        }
    }

    fn step_host(&mut self, now_us: u64) {
        let mut is_awake = now_us.is_multiple_of(25_000);
        while let Some((_, packet)) = self.host.incoming.pop_front_if(|(through_us, _)| *through_us <= now_us)
        {
            is_awake = true;
            let has_ended = !self.setup.is_sampling(now_us.saturating_sub(1_000_000));
            match self.host.decoder.push(&packet).unwrap() {
                Some(Message::Samples(packet)) => self.take_samples(&packet, now_us),
                Some(Message::Pong { token, device_time_us }) => {
                    self.host.clock.pong(token, device_time_us, now_us)
                }
                Some(Message::Gone(span)) => self.host.receiver.give_up(span),
                Some(Message::Status(status)) if has_ended => {
                    self.host.receiver.expect(status.next_sample, now_us, |_| self.outcome.recorded += 1);
                }
                _ => {}
            }
        }
        let mut messages = Vec::from_iter(self.host.clock.ping(now_us));
        if is_awake {
            self.host.receiver.poll(now_us, |_| self.outcome.recorded += 1);
            messages
                .extend(std::iter::from_fn(|| self.host.receiver.next_request(now_us)).map(Message::Resend));
        }
        self.host.outgoing.extend(messages.into_iter().map(|it| (now_us + self.random.stack_delay_us(), it)));
    }

    fn take_samples(&mut self, packet: &SamplePacket, now_us: u64) {
        let (Host { receiver, clock, even, .. }, outcome, header) =
            (&mut self.host, &mut self.outcome, packet.header());
        let period_us = even.period_us();
        if !header.resent {
            let duration_us = (header.frames - 1) as f64 * period_us;
            clock.arrived(header.device_time_us.wrapping_add(duration_us as u32), now_us);
        }
        let first_us = clock.host_time_us(header.device_time_us).unwrap();
        let first = header.index.wrapping_sub(FIRST_INDEX);
        receiver.push(packet, now_us, |received| match received {
            ReceivedSample::Live { index, counts } => {
                assert_eq!(counts, self.device.taken[index as usize]);
                let true_us = self.setup.sample_time_us(index);
                let time_us = even.push(index, first_us + (index - u64::from(first)) as f64 * period_us);
                if now_us >= SETTLING_US {
                    outcome.worst_clock_error_ms =
                        outcome.worst_clock_error_ms.max((time_us - true_us).abs() / 1e3);
                }
                let latency_ms = (now_us as f64 - true_us) / 1e3;
                outcome.worst_latency_ms = outcome.worst_latency_ms.max(latency_ms);
                outcome.mean_latency_ms += latency_ms;
                outcome.live += 1;
            }
            ReceivedSample::Record { index, counts } => {
                assert_eq!(counts, self.device.taken[index as usize]);
                outcome.recorded += 1;
            }
        });
    }
}
