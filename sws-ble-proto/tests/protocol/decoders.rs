//! Feeds any bytes to each decoder, and checks what must hold whatever they are. The property tests and
//! the fuzz targets both call these.

use sws_ble_proto::clock::{ClockSync, EvenClock};
use sws_ble_proto::samples::{ReceivedSample, Receiver, SamplePacket, Sender, Slot, Span};
use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{Command, Decoder, Message, Request, cyton, log, muse, uart, zmax};

/// Splits bytes into packets, each after a byte that gives its length.
fn packets(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (&len, rest) = bytes.split_first()?;
        let (packet, rest) = rest.split_at(rest.len().min(len.into()));
        bytes = rest;
        Some(packet)
    })
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|byte| bytes.get(4 * at + byte).copied().unwrap_or(0)))
}

/// What was read can be sent on in the shortest packets, and reads the same.
pub fn messages(bytes: &[u8]) {
    let mut decoder = Decoder::new();
    for message in packets(bytes).filter_map(|packet| decoder.push(packet).ok()?) {
        let Ok(fragments) = message.to_packets(20) else { continue };
        let mut second = Decoder::new();
        let again = fragments.inspect(|it| assert!(it.len() <= 20)).find_map(|it| second.push(&it).unwrap());
        // By their bytes, since a NaN is not equal to itself.
        assert_eq!(again.unwrap().to_packet(), message.to_packet());
    }
}

/// Both paths give 24-bit counts in rising order.
pub fn samples(bytes: &[u8]) {
    let mut receiver = Receiver::new([Slot::default(); 64], 3, 4).unwrap();
    let mut next = [0, 0];
    let mut check = |received: ReceivedSample| {
        let (path, index, counts) = match received {
            ReceivedSample::Live { index, counts } => (0, index, counts),
            ReceivedSample::Record { index, counts } => (1, index, counts),
        };
        assert!(index >= std::mem::replace(&mut next[path], index + 1));
        assert!(counts.len() == 4 && counts.iter().all(|count| (-0x80_0000..0x80_0000).contains(count)));
    };
    for (now_us, packet) in (0..).step_by(150_000).zip(packets(bytes)) {
        match Decoder::new().push(packet) {
            Ok(Some(Message::Samples(packet))) => receiver.push(&packet, now_us, &mut check),
            Ok(Some(Message::Gone(span))) => receiver.give_up(span),
            Ok(Some(Message::Status(status))) => receiver.expect(status.next_sample, now_us, &mut check),
            _ => receiver.poll(now_us, &mut check),
        }
        assert!(std::iter::from_fn(|| receiver.next_request(now_us)).take(65).count() <= 64);
    }
    receiver.poll(u64::MAX, check);
    assert!(!receiver.is_waiting());
}

/// Whatever a host asks to have again, a device sends only packets that fit and decode.
pub fn resends(bytes: &[u8]) {
    let (mut sender, mut index) = (Sender::<1024>::new(), word(bytes, 0));
    sender.start(0, 3, 5).unwrap();
    for step in bytes.chunks_exact(9) {
        let (a, b, packet_len) = (word(&step[1..], 0), word(&step[1..], 1), 20 + usize::from(step[0] >> 2));
        match step[0] % 4 {
            0 => sender.resend(Span { stream: 0, first: a, count: b }),
            1 => sender.resend(Span { stream: 0, first: index.wrapping_sub(a % 128), count: b % 128 }),
            2 => index = index.wrapping_add(a >> (b % 32)),
            _ => (0..=a % 40).for_each(|_| {
                sender.push(index, a, &[a as i32, (b ^ index) as i32]);
                index = index.wrapping_add(1);
            }),
        }
        for packet in std::iter::from_fn(|| sender.next_packet(packet_len)).take(b as usize % 16) {
            assert!(packet.len() <= packet_len);
            assert!(matches!(Decoder::new().push(&packet), Ok(Some(Message::Samples(_) | Message::Gone(_)))));
            assert!(packet[0] < 0x80 || SamplePacket::from_bytes(&packet).is_ok());
        }
    }
}

/// Whatever times a device claims, sample times are numbers and go forward.
pub fn clock(bytes: &[u8]) {
    let (mut clock, mut even) = (ClockSync::default(), EvenClock::new(250.try_into().unwrap()));
    let (mut now_us, mut last_us) = (0, f64::MIN);
    for (index, step) in (0..).zip(bytes.chunks_exact(12)) {
        now_us += u64::from(word(step, 0) >> (step[0] % 32));
        match step[1] % 2 {
            0 => clock.arrived(word(step, 1), now_us),
            _ => clock.pong(word(step, 2), word(step, 1), now_us),
        }
        let time_us = even.push(index, clock.host_time_us(word(step, 1)).unwrap());
        assert!(time_us.is_finite() && time_us > std::mem::replace(&mut last_us, time_us));
    }
}

/// An event that was read can be stored again.
pub fn log(bytes: &[u8]) {
    for event in log::events(bytes).flatten() {
        let mut chunk = log::Chunk::new();
        log::append(&mut chunk, &event).unwrap();
        assert_eq!(log::events(&chunk).flatten().count(), 1);
    }
}

/// Settings that are accepted are valid and can be passed on, and a refusal points at one that was sent.
pub fn settings(bytes: &[u8]) {
    let (mut decoder, defaults) = (Decoder::new(), NightSettings::default());
    for message in packets(bytes).filter_map(|packet| decoder.push(packet).ok()?) {
        let sent = match message {
            Message::Request(Request { command: Command::SetSettings(sent), .. }) => sent,
            Message::SettingsPage(page) => page.settings,
            _ => continue,
        };
        match defaults.with(&sent) {
            Ok(night) => {
                night.closed_loop.validate().unwrap();
                assert_eq!(defaults.with(&night.changes_from(&defaults).collect::<Vec<_>>()), Ok(night));
                assert!(
                    NightSettings::from_stimulation(&night.to_stimulation(&Default::default())).is_some()
                );
            }
            Err(refusal) => assert!(refusal.setting_position().is_none_or(|position| position < sent.len())),
        }
    }
}

/// Any noise costs no more than the frames that it touches.
pub fn uart(bytes: &[u8]) {
    let (mut deframer, packet) = (uart::Deframer::new(), &bytes[..bytes.len().min(244)]);
    let frame = uart::frame(packet).unwrap();
    let last = bytes.iter().chain(&frame).filter_map(|&byte| deframer.push(byte)).last();
    assert_eq!(last.unwrap().unwrap(), packet);
}

/// A packet that was found stands in the stream as it is.
pub fn cyton_packets(bytes: &[u8]) {
    let (mut deframer, mut joiner) = (cyton::Deframer::new(), cyton::DaisyJoiner::default());
    for packet in bytes.iter().flat_map(|&byte| deframer.push(byte)) {
        assert!(bytes.windows(cyton::PACKET_LEN).any(|window| window == packet.to_bytes()));
        joiner.push(packet.counter.into(), &packet);
        assert!(packet.aux.time_ms().is_none() || packet.aux.acceleration_g().is_none());
    }
}

/// A command that was read is spelled as it came.
pub fn cyton_commands(bytes: &[u8]) {
    let mut parser = cyton::CommandParser::new();
    for (at, &byte) in bytes.iter().enumerate() {
        if let Some(Ok(command)) = parser.push(byte, 100 * at as u32) {
            assert!(bytes[..=at].ends_with(&command.to_bytes().unwrap()));
            assert!(command.reply().is_none_or(|reply| reply.ends_with(cyton::END_OF_REPLY)));
        }
    }
}

/// Samples are within the converter's range and their indices rise, whatever arrives and whenever.
///
/// Each packet is a characteristic, a byte for the time since the last, and the notification.
pub fn muse(bytes: &[u8]) {
    let (mut decoder, mut replies) = (muse::Decoder::default(), muse::Replies::default());
    let (mut arrival_us, mut next_index) = (0u64, 0);
    for packet in packets(bytes) {
        let [from, wait, notification @ ..] = packet else { continue };
        let from = muse::Characteristic(from % 32);
        arrival_us = arrival_us.wrapping_add(1 << (wait % 64));
        let _ = decoder.push(from, notification, arrival_us, |decoded| match decoded {
            muse::Decoded::Sample { index, uv } => {
                assert!(index >= std::mem::replace(&mut next_index, index + 1));
                let full_scale_uv = from.eeg_layout().unwrap().full_scale_uv();
                assert!(matches!(uv.len(), 4 | 8) && uv.iter().all(|uv| uv.abs() < full_scale_uv + 0.1));
            }
            muse::Decoded::Battery(percent) => assert!((0.0..=100.0).contains(&percent)),
            _ => {}
        });
        if let Some(reply) = replies.push(notification) {
            assert!(reply.integer("rc").is_none() || reply.text("rc").is_none());
        }
    }
}

/// Samples are within the converter's range, and noise costs no more than the line that it is in.
pub fn zmax(bytes: &[u8]) {
    let whole = format!("\nD.01-80-00-80-00{}\r\n", "-00".repeat(35));
    let mut reader = zmax::LineReader::default();
    let lines: Vec<_> = bytes.iter().chain(whole.as_bytes()).filter_map(|&byte| reader.push(byte)).collect();
    for line in &lines {
        if let zmax::Line::Sample(sample) = line {
            assert!(sample.uv.iter().all(|uv| uv.abs() <= zmax::FULL_SCALE_UV));
        }
    }
    assert!(matches!(lines.last(), Some(zmax::Line::Sample(sample)) if sample.uv == [0.0; 2]));
}
