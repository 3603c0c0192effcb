//! No input can panic a decoder: random bytes, and valid ones with damage.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use sws_ble_proto::cyton::{Aux, Packet};
use sws_ble_proto::{Decoder, Error, uart};

use crate::pinned::all_stored;
use crate::{decoders, hex, seeded};

fn damaged(pieces: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    (vec(select(pieces), 1..12), vec(any::<(Index, u8)>(), 0..6)).prop_map(|(pieces, damage)| {
        let mut bytes = pieces.concat();
        for (at, byte) in damage {
            *at.get_mut(&mut bytes) = byte;
        }
        bytes
    })
}

/// The well-formed inputs that the fuzz target of this name starts from.
fn seeds(target: &str) -> Vec<Vec<u8>> {
    let lines = include_str!("seeds.txt").lines().filter_map(|line| line.split_once(": "));
    lines.filter(|(name, _)| name.starts_with(target)).map(|(_, bytes)| hex(bytes)).collect()
}

fn input() -> impl Strategy<Value = Vec<u8>> {
    let with_length = |bytes: &[u8]| [&[bytes.len() as u8], bytes].concat();
    let stored =
        |keep: fn(&[u8]) -> bool| all_stored().map(|(_, bytes)| bytes).filter(move |bytes| keep(bytes));
    let cyton =
        |counter| Packet { counter, counts: [-0x5F_3F60; 8], aux: Aux::default() }.to_bytes().to_vec();
    prop_oneof![
        vec(any::<u8>(), 0..600),
        damaged(stored(|_| true).map(|bytes| with_length(&bytes)).collect()),
        damaged(stored(|bytes| bytes[0] >= 0x7F).map(|bytes| with_length(&bytes)).collect()),
        damaged(stored(|bytes| bytes[0] == 0x15).map(|bytes| with_length(&bytes[1..])).collect()),
        damaged((0..3).map(cyton).collect()),
        damaged(["x1060110X", "z401Z", "~6", "//", "`a", "v", "Q"].map(Vec::from).into()),
    ]
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn every_decoder_survives(bytes in input()) {
        decoders::messages(&bytes);
        decoders::samples(&bytes);
        decoders::resends(&bytes);
        decoders::clock(&bytes);
        decoders::log(&bytes);
        decoders::settings(&bytes);
        decoders::uart(&bytes);
        decoders::cyton_packets(&bytes);
        decoders::cyton_commands(&bytes);
        decoders::muse(&bytes);
        decoders::zmax(&bytes);
    }

    #[test]
    fn the_decoders_of_other_makers_devices_survive_damage(muse in damaged(seeds("muse")), zmax in damaged(seeds("zmax"))) {
        decoders::muse(&muse);
        decoders::zmax(&zmax);
    }
}

#[test]
fn a_message_cut_short_is_an_error() {
    let whole = all_stored().filter(|(_, bytes)| !matches!(bytes[0], 0 | 0x7F));
    for (name, bytes) in whole {
        // A status is whole without the loop's five bytes, as the first firmware sends it.
        let optional = if name == "status-of-a-night" { 5 } else { 0 };
        for len in 0..bytes.len() - optional {
            assert_eq!(Decoder::new().push(&bytes[..len]), Err(Error::Malformed), "{len} bytes of {name}");
        }
    }
}

#[test]
fn no_flipped_bit_gets_through_a_uart() {
    for (name, packet) in all_stored() {
        let frame = uart::frame(&packet).unwrap();
        for bit in 0..8 * frame.len() {
            let (mut line, mut deframer) = (frame.clone(), uart::Deframer::new());
            line[bit / 8] ^= 1 << (bit % 8);
            let mut passed = line.iter().chain(&[0]).filter_map(|&byte| deframer.push(byte)?.ok());
            assert!(passed.all(|read| read[..] == packet), "bit {bit} of {name}");
        }
    }
}

#[test]
fn what_is_too_long_for_a_frame_is_refused() {
    assert_eq!(uart::frame(&[1; 245]), Err(Error::TooLong));
    let mut deframer = uart::Deframer::new();
    assert_eq!([1; 5000].iter().chain(&[0]).find_map(|&byte| deframer.push(byte)), Some(Err(Error::TooLong)));
}
