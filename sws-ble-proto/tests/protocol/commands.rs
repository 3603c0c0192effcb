//! Acknowledgements, fragments and the download of the log.

use proptest::prelude::*;
use sws_ble_proto::log::{Chunk, Download, LogChunk, LogEnd, MAX_CHUNK_LEN};
use sws_ble_proto::*;

use crate::radio::Random;
use crate::seeded;

#[test]
fn a_repeated_request_is_answered_but_carried_out_once() {
    let (mut acks, mut runs) = (RecentAcks::default(), 0);
    let mut ask = |id, command| {
        acks.answer(&Request { id, command }, |_| {
            runs += 1;
            if runs == 1 { Err(Refusal::Busy) } else { Ok(()) }
        })
    };
    let refused = Ack { id: 7, result: Err(Refusal::Busy) };
    assert_eq!([ask(7, Command::EraseLog), ask(7, Command::EraseLog)], [refused; 2]);
    ask(1, Command::Hello { version: VERSION });
    assert_eq!(ask(7, Command::TestAlarm).result, Ok(()), "a new host may use the number again");
    assert_eq!(runs, 3);
}

fn longest_messages() -> [Message; 6] {
    let long = name(&"é".repeat(30));
    let change = OffsetChange { at_unix_ms: i64::MIN, utc_offset_minutes: i16::MIN };
    let clock =
        Some(WallClock { unix_ms: i64::MIN, utc_offset_minutes: i16::MIN, next_change: Some(change) });
    let stimulation = Stimulation { estimator: long.clone(), protocol: long.clone(), ..Default::default() };
    let acquisition = Acquisition { rate_hz: u16::MAX, ..Default::default() };
    let mut info = Info::default();
    (info.model, info.serial, info.firmware, info.boot_id) = (long.clone(), long.clone(), long, u32::MAX);
    let mut status = Status::default();
    (status.impedance_kohm, status.clock) = ([u16::MAX; 16].into(), clock);
    status.closed_loop = Some(LoopStatus::default());
    let kind = EventKind::NightStarted { mode: Mode::Standalone, clock, acquisition, stimulation };
    let chunk = LogChunk { from: u32::MAX, sequence: u32::MAX, data: [0xAA; MAX_CHUNK_LEN].into() };
    let settings = [TaggedSetting { number: u8::MAX, value: 1.0 }; MAX_TAGGED_SETTINGS];
    [
        Message::Info(info),
        Message::Status(status),
        Message::Event(DeviceEvent { sample: u32::MAX, kind }),
        Message::LogChunk(chunk),
        Message::Request(Request { id: u16::MAX, command: Command::SetSettings(settings.into()) }),
        Message::SettingsPage(SettingsPage::new(0, settings.into_iter())),
    ]
}

#[test]
fn the_longest_messages_cross_every_mtu() {
    for (message, mtu) in longest_messages().iter().flat_map(|it| (23..=247).map(move |mtu| (it, mtu))) {
        let (mut decoder, packet_len) = (Decoder::new(), packet_len_for_mtu(mtu));
        let packets =
            message.to_packets(packet_len).unwrap().inspect(|it| assert!(it.len() + 3 <= mtu.into()));
        let read: Vec<_> = packets.filter_map(|packet| decoder.push(&packet).unwrap()).collect();
        assert_eq!(read, std::slice::from_ref(message));
    }
}

#[test]
fn a_lost_fragment_costs_only_its_own_message() {
    let [first, second, ..] = longest_messages();
    for lost in 0..first.to_packets(20).unwrap().count() {
        let kept = first.to_packets(20).unwrap().enumerate().filter(|(at, _)| *at != lost).map(|(_, it)| it);
        let mut decoder = Decoder::new();
        let read: Vec<_> =
            kept.chain(second.to_packets(20).unwrap()).filter_map(|it| decoder.push(&it).unwrap()).collect();
        assert_eq!(read, std::slice::from_ref(&second));
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_download_gets_each_chunk_once_through_loss_and_restarts(
        held in proptest::collection::btree_set(0..300u32, 0..120),
        seed in any::<u64>(),
    ) {
        let (mut random, mut stored) = (Random(seed), Vec::<u32>::new());
        let mut download = Download::new(0);
        for round in 0.. {
            prop_assert!(round < 5000);
            if random.chance(0.1) {
                download = Download::new(stored.last().map_or(0, |last| last + 1));
            }
            let Command::ReadLog { mut from, count } = download.request() else { unreachable!() };
            for &sequence in held.range(from..).take(count.into()) {
                if !random.chance(0.2) && download.accept(&LogChunk { from, sequence, data: Chunk::new() }) {
                    stored.push(sequence);
                }
                from = sequence + 1;
            }
            if download.is_complete(&LogEnd { from, more: held.range(from..).next().is_some() }) {
                break;
            }
        }
        prop_assert_eq!(stored, Vec::from_iter(held));
    }
}
