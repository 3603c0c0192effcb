//! The Muse's packets, counters and replies.

use proptest::collection::vec;
use proptest::prelude::*;
use sws_ble_proto::Error;
use sws_ble_proto::muse::{Characteristic, Command, Decoded, Decoder, Replies};

use crate::{hex, seeded};

const ATHENA: Characteristic = Characteristic(0x13);
const CLASSIC_PACKET_US: u64 = 46_875;

/// A decoder, and all that it gave.
#[derive(Default)]
struct Host {
    decoder: Decoder,
    samples: Vec<(u64, Vec<f32>)>,
    battery: Vec<f32>,
    optics: usize,
}

impl Host {
    fn push(&mut self, from: Characteristic, bytes: &[u8], arrival_us: u64) -> Result<(), Error> {
        self.decoder.push(from, bytes, arrival_us, |decoded| match decoded {
            Decoded::Sample { index, uv } => self.samples.push((index, uv.to_vec())),
            Decoded::Battery(percent) => self.battery.push(percent),
            _ => self.optics += 1,
        })
    }

    /// Every channel's packet, in the order in which a Muse sends them.
    fn classic(&mut self, counter: u64, arrival_us: u64) {
        for from in [6, 5, 3, 4] {
            self.push(Characteristic(from), &classic_packet(counter, from), arrival_us).unwrap();
        }
    }

    /// A frame with one block of four samples, stamped when it is due.
    fn athena(&mut self, block: u64) {
        let time_us = block * 15_625;
        self.push(ATHENA, &frame(time_us / 1000, &[(0x11, block as u8, &[0; 28])]), time_us).unwrap();
    }

    fn gaps(&self) -> Vec<u64> {
        self.samples.windows(2).map(|pair| pair[1].0 - pair[0].0 - 1).filter(|&lost| lost > 0).collect()
    }
}

/// Each count is 16 times the characteristic's number.
fn classic_packet(counter: u64, from: u8) -> Vec<u8> {
    [(counter as u16).to_be_bytes().to_vec(), [from, 0, from << 4].repeat(6)].concat()
}

fn frame(time_ms: u64, blocks: &[(u8, u8, &[u8])]) -> Vec<u8> {
    let mut bytes = [&[0; 3], &time_ms.to_le_bytes()[..6]].concat();
    for (tag, sequence, payload) in blocks {
        bytes.extend([*tag, *sequence, 0, 0, 0].iter().chain(*payload));
    }
    bytes[0] = bytes.len() as u8;
    bytes
}

#[test]
fn a_classic_packet_is_twelve_counts_with_the_high_bits_first() {
    let (mut host, packet) =
        (Host::default(), hex("12 34 00 0F FF 80 08 01 7F F1 23 00 00 00 00 00 00 00 0A BC"));
    for from in Characteristic::CLASSIC_EEG {
        host.push(from, &packet, 0).unwrap();
    }
    let counts: Vec<f32> = host.samples.iter().map(|(_, uv)| uv[3] / 0.488_281_25 + 2048.0).collect();
    assert_eq!(counts, [0, 0xFFF, 0x800, 0x801, 0x7FF, 0x123, 0, 0, 0, 0, 0, 0xABC].map(|it| it as f32));
    for len in [0, 1, 19, 21] {
        assert_eq!(host.push(Characteristic(3), &vec![0; len], 0), Err(Error::Malformed));
    }
    host.push(Characteristic(0x0B), &hex("00 01 B4 00 00 00"), 0).unwrap();
    assert_eq!(host.battery, [90.0]);
}

#[test]
fn an_athena_block_is_sixteen_counts_with_the_low_bits_first() {
    // 0, 16383, 8192 and 8193, four times.
    let payload = hex("00 C0 FF 0F 00 06 80").repeat(4);
    let usual_uv = [-725.044, 724.956, 0.0, 0.0885];
    for (tag, samples, expected_uv) in [(0x11, 4, usual_uv.to_vec()), (0x12, 2, usual_uv.repeat(2))] {
        let mut host = Host::default();
        host.push(ATHENA, &frame(0, &[(tag, 0, &payload)]), 0).unwrap();
        assert_eq!(host.samples.len(), samples);
        for (_, uv) in host.samples {
            assert_eq!(uv.len(), expected_uv.len());
            assert!(
                uv.iter().zip(&expected_uv).all(|(uv, expected)| (uv - expected).abs() < 0.001),
                "{uv:?}"
            );
        }
    }
}

#[test]
fn every_sensors_block_is_stepped_over_and_an_unknown_one_costs_only_the_rest_of_its_frame() {
    let (mut host, eeg) = (Host::default(), &[0; 28][..]);
    let battery = [&[0x00, 0x64][..], &[0; 18]].concat();
    let notification = [
        frame(
            0,
            &[(0x11, 0, eeg), (0x47, 0, &[0; 36]), (0x53, 0, &[0; 24]), (0x98, 0, &battery), (0x11, 1, eeg)],
        ),
        frame(30, &[(0x34, 0, &[0; 30]), (0x35, 0, &[0; 40]), (0x36, 0, &[0; 40]), (0x11, 2, eeg)]),
        frame(50, &[(0x11, 3, eeg), (0x77, 0, &[0; 9]), (0x11, 4, eeg)]),
        frame(80, &[(0x11, 5, eeg), (0x88, 0, &[0x00, 0x32, 1, 2, 3])]),
    ];
    assert_eq!(host.push(ATHENA, &notification.concat(), 0), Err(Error::Malformed));
    assert_eq!((host.samples.len(), host.gaps(), host.optics), (20, vec![4], 3));
    assert_eq!(host.battery, [50.0, 25.0]);
}

#[test]
fn a_loss_is_counted_exactly_across_any_turn_of_the_counter() {
    for lost in [1, 127, 128, 255, 256, 257, 512, 20_000] {
        let (mut classic, mut athena) = (Host::default(), Host::default());
        for packet in (65_530..65_534).chain(65_534 + lost..65_540 + lost) {
            classic.classic(packet, packet * CLASSIC_PACKET_US);
            athena.athena(packet);
        }
        assert_eq!((classic.gaps(), athena.gaps()), (vec![12 * lost], vec![4 * lost]));
    }
}

#[test]
fn a_loss_inside_a_burst_after_a_stall_is_counted_exactly() {
    let mut host = Host::default();
    (0..20).for_each(|packet| host.classic(packet, packet * CLASSIC_PACKET_US));
    (20..24).chain(116..120).for_each(|packet| host.classic(packet, 120 * CLASSIC_PACKET_US));
    assert_eq!(host.gaps(), [12 * 92]);
}

#[test]
fn repeats_and_a_stray_packet_change_nothing() {
    let (mut classic, mut athena) = (Host::default(), Host::default());
    for (now, packet) in (0..).zip([1000, 1001, 1001, 1000, 1002, 9000, 1003, 0, 1004]) {
        classic.classic(packet, now * 1000);
        athena.push(ATHENA, &frame(packet * 125 / 8, &[(0x11, packet as u8, &[0; 28])]), now * 1000).unwrap();
    }
    assert_eq!((classic.samples.len(), classic.gaps()), (5 * 12, vec![]));
    assert_eq!((athena.samples.len(), athena.gaps()), (5 * 4, vec![]));
}

#[test]
fn the_hosts_clock_measures_the_gap_when_the_counting_starts_again() {
    for before in [3000, 40_000] {
        let (mut classic, mut athena) = (Host::default(), Host::default());
        for (first, origin_us) in [(before, 0), (0, 30_000_000)] {
            for step in 0..10 {
                classic.classic(first + step, origin_us + step * CLASSIC_PACKET_US);
                let bytes = frame((first + step) * 125 / 8, &[(0x11, (first + step) as u8, &[0; 28])]);
                athena.push(ATHENA, &bytes, origin_us + step * 15_625).unwrap();
            }
        }
        assert_eq!(classic.samples.last().unwrap().0, 30 * 256 + 119);
        assert_eq!(athena.samples.last().unwrap().0, 30 * 256 + 39);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn channels_are_joined_by_counter_whichever_lag_or_are_lost(
        lags in vec(0..8u64, 4),
        lost in vec((1..39u64, 3..7u8), 0..20),
    ) {
        let mut host = Host::default();
        for now in 0..48u64 {
            for (from, lag) in (3..).zip(&lags) {
                let Some(packet) = now.checked_sub(*lag).filter(|&it| it < 40) else { continue };
                if !lost.contains(&(packet, from)) {
                    let bytes = classic_packet(65_520 + packet, from);
                    host.push(Characteristic(from), &bytes, now * CLASSIC_PACKET_US).unwrap();
                }
            }
        }
        let whole = (0..480).filter(|index| lost.iter().all(|(packet, _)| *packet != index / 12));
        let uv = [3.0, 4.0, 5.0, 6.0].map(|from| (16.0 * from - 2048.0) * 0.488_281_25);
        prop_assert_eq!(host.samples, whole.map(|index| (index, uv.to_vec())).collect::<Vec<_>>());
    }
}

#[test]
fn each_commands_length_counts_its_text_and_line_feed() {
    use Command::*;
    let commands = [Version, AthenaVersion, Status, Halt, EegOnly, LightOff, Start, AthenaStart, KeepAlive];
    for (command, text) in commands.into_iter().zip(["v1", "v6", "s", "h", "p21", "L0", "d", "dc001", "k"]) {
        assert_eq!(command.to_bytes(), [&[text.len() as u8 + 1], text.as_bytes(), b"\n"].concat());
    }
}

#[test]
fn a_reply_that_lost_a_piece_or_is_too_long_does_not_spoil_the_next() {
    let mut replies = Replies::default();
    for spoilt in [&[&b"\x05{\"bp\""[..]][..], &[b"\x026}"], &[b"\x13{"], &[&b"\x09........."[..]; 200]] {
        assert!(spoilt.iter().all(|piece| replies.push(piece).is_none()));
        assert_eq!(replies.push(b"\x08{\"rc\":0}stale").unwrap().integer("rc"), Some(0));
    }
}

#[test]
fn a_replys_fields_are_found_by_their_whole_key() {
    let (mut replies, text) =
        (Replies::default(), br#"{"hn":"bp", "xbp":1, "bp" : 82.5, "fw": "1.2", "rc":-3}"#);
    let reply = replies.push(&[&[text.len() as u8], &text[..]].concat()).unwrap();
    assert_eq!(["bp", "rc", "fw", "b"].map(|key| reply.integer(key)), [Some(82), Some(-3), None, None]);
    assert_eq!(["fw", "hn", "bp"].map(|key| reply.text(key)), [Some("1.2"), Some("bp"), None]);
}
