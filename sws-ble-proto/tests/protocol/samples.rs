//! Sample packets and the counting of gaps.

use proptest::collection::vec;
use proptest::prelude::*;
use sws_ble_proto::samples::{ReceivedSample, Receiver, SamplePacket, Sender, Slot};
use sws_ble_proto::{Decoder, Error, Message, Packet};

use crate::seeded;

const HEADER_LEN: usize = 11;

/// A walk whose steps have up to `step_bits` bits, wrapped to 24 bits.
fn channel(frames: usize) -> impl Strategy<Value = Vec<i32>> {
    (0..=24u32, vec(any::<i32>(), frames), any::<i32>()).prop_map(|(step_bits, steps, start)| {
        let walk = steps.iter().scan(start, |count, step| {
            *count = count.wrapping_add(step >> (31 - step_bits)) << 8 >> 8;
            Some(*count)
        });
        walk.collect()
    })
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn each_packet_decodes_alone_fits_and_is_never_worse_than_raw(
        channels in (1..=32usize).prop_flat_map(|frames| vec(channel(frames), 1..=16)),
        mtu in 23..=247usize,
        first in any::<u32>(),
    ) {
        let (frames, mut sender) = (channels[0].len(), Sender::<4096>::new());
        sender.start(31, channels.len(), frames).unwrap();
        for frame in 0..frames {
            let counts: Vec<_> = channels.iter().map(|channel| channel[frame]).collect();
            sender.push(first.wrapping_add(frame as u32), 4000 * frame as u32, &counts);
        }
        let mut read = vec![Vec::new(); channels.len()];
        while let Some(bytes) = sender.next_packet(mtu - 3) {
            let packet = SamplePacket::from_bytes(&bytes).unwrap();
            let header = packet.header();
            prop_assert!(bytes.len() <= (mtu - 3).min(HEADER_LEN + 3 * header.channels * header.frames));
            let offset = header.index.wrapping_sub(first);
            prop_assert_eq!(header.device_time_us, 4000 * offset);
            prop_assert_eq!(read[header.first_channel].len(), offset as usize);
            packet.for_each_channel(|channel, counts| read[channel].extend_from_slice(counts));
        }
        prop_assert_eq!(read, channels);
    }
}

/// Two channels, one sample a packet, whose counts tell the sample's index.
struct Pair {
    sender: Sender<2200>,
    receiver: Receiver<Vec<Slot>>,
    first: u32,
    live: Vec<u64>,
    recorded: Vec<u64>,
}

impl Pair {
    fn new(first: u32) -> Self {
        let mut sender = Sender::new();
        sender.start(0, 2, 1).unwrap();
        let receiver = Receiver::new(vec![Slot::default(); 512], 0, 2).unwrap();
        Self { sender, receiver, first, live: Vec::new(), recorded: Vec::new() }
    }

    fn take(&mut self, index: u64) -> Packet {
        self.sender.push(self.first.wrapping_add(index as u32), 0, &[index as i32, -(index as i32)]);
        self.sender.next_packet(244).unwrap()
    }

    fn deliver(&mut self, packet: &[u8]) {
        let mut note = |received: ReceivedSample| {
            let (list, index, counts) = match received {
                ReceivedSample::Live { index, counts } => (&mut self.live, index, counts),
                ReceivedSample::Record { index, counts } => (&mut self.recorded, index, counts),
            };
            assert_eq!(counts, [index as i32, -(index as i32)]);
            list.push(index);
        };
        match Decoder::new().push(packet).unwrap().unwrap() {
            Message::Samples(packet) => self.receiver.push(&packet, 0, &mut note),
            Message::Gone(span) => self.receiver.give_up(span),
            other => panic!("{other:?}"),
        }
        self.receiver.poll(0, note);
    }

    fn pass(&mut self, index: u64) {
        let packet = self.take(index);
        self.deliver(&packet);
    }

    fn repair(&mut self, now_us: u64) {
        while let Some(span) = self.receiver.next_request(now_us) {
            self.sender.resend(span);
        }
        while let Some(packet) = self.sender.next_packet(244) {
            self.deliver(&packet);
        }
    }
}

#[test]
fn gaps_of_any_length_are_exact_and_what_the_history_holds_is_repaired() {
    const HISTORY: u64 = 200;
    for (first, lost) in
        [0, u32::MAX - 100].into_iter().flat_map(|at| [1, 255, 256, 257, 65_536].map(|n| (at, n)))
    {
        let mut pair = Pair::new(first);
        pair.pass(0);
        (1..=lost).for_each(|index| drop(pair.take(index)));
        pair.pass(lost + 1);
        assert_eq!(pair.live, [0, lost + 1], "the live path does not wait");

        pair.repair(0);
        let held = (lost + 2).saturating_sub(HISTORY).max(1)..=lost + 1;
        assert_eq!(pair.recorded, [0].into_iter().chain(held).collect::<Vec<_>>());
        assert_eq!(pair.live, [0, lost + 1]);
    }
}

#[test]
fn samples_that_the_device_missed_are_not_waited_for() {
    let mut pair = Pair::new(0);
    [0, 1, 5].into_iter().for_each(|index| pair.pass(index));
    assert_eq!(pair.recorded, [0, 1]);
    pair.repair(0);
    assert_eq!(pair.recorded, [0, 1, 5]);
}

#[test]
fn repeated_and_late_packets_give_each_sample_once() {
    let mut pair = Pair::new(9);
    let packets = [0, 1, 2, 3].map(|index| pair.take(index));
    [0, 0, 2, 1, 2, 3, 1].into_iter().for_each(|at| pair.deliver(&packets[at]));
    assert_eq!((pair.live, pair.recorded), (vec![0, 2, 3], vec![0, 1, 2, 3]));
}

#[test]
fn a_lost_last_packet_is_asked_for() {
    let mut pair = Pair::new(0);
    pair.pass(0);
    pair.take(1);
    pair.receiver.expect(2, 0, |_| ());
    pair.repair(200_000);
    assert_eq!(pair.recorded, [0, 1]);
}

#[test]
fn sizes_out_of_range_are_refused() {
    for (stream, channels, batch) in [(32, 1, 1), (0, 0, 1), (0, 17, 1), (0, 1, 0), (0, 1, 33), (0, 16, 1)] {
        assert_eq!(Sender::<1024>::new().start(stream, channels, batch), Err(Error::OutOfRange));
    }
    assert!(Receiver::new([Slot::default(); 63], 0, 1).is_err());
    assert!(Receiver::new([Slot::default(); 64], 0, 17).is_err());
}
