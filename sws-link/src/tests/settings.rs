//! Tagged settings and the followed channel, with today's firmware and with the first.

use std::time::Duration;

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{Command, Message, Refusal, VERSION};
use sws_simulator::{Headband, SerialProtocol};

use super::harness::{Harness, simulated};
use crate::session::RemoteCall;
use crate::{Error, Options, Protocol};

fn open(is_first_release: bool, options: Options) -> Harness<Headband> {
    let mut device = simulated(SerialProtocol::Native);
    if is_first_release {
        device.imitate_first_release();
    }
    let mut harness = Harness::new(device, Protocol::Native, options);
    harness.open().unwrap();
    harness
}

/// Whether a pulse sounds while this electrode, of two, is off.
fn plays_without(harness: &mut Harness<Headband>, electrode: usize) -> bool {
    harness.device.change_electrodes(|board| {
        board.electrode_kohm[..2].fill(5.0);
        board.electrode_kohm[electrode] = 200.0;
    });
    harness.run_s(3.0);
    let (index, before) = (harness.live.last().unwrap().end_index() + 100, harness.device.sounds().len());
    harness.call(RemoteCall::Pulse { index, offset: Duration::ZERO, level: 0.2 });
    harness.run_s(1.0);
    harness.device.sounds().len() > before
}

#[test]
fn the_settings_are_read_through_lost_packets_and_the_first_firmware_says_that_it_has_none() {
    let mut harness = open(false, Options::default().without_samples());
    harness.loss = 0.2;
    for _ in 0..20 {
        assert_eq!(harness.ask(RemoteCall::ReadSettings), Ok(NightSettings::default().tagged().collect()));
    }
    let mut harness = open(true, Options::default().without_samples());
    assert_eq!(harness.ask(RemoteCall::ReadSettings), Err(Error::Refused(Refusal::Unsupported)));
}

#[test]
fn either_firmware_guards_its_speaker_by_the_followed_channel_and_keeps_its_own_for_later() {
    for is_first_release in [false, true] {
        let mut harness = open(is_first_release, Options::default().channels(2));
        let lacking = harness.ask(|caller| RemoteCall::FollowChannel(2, caller)).unwrap_err();
        assert!(lacking.to_string().contains("channel 3"), "{lacking}");
        harness.ask(|caller| RemoteCall::FollowChannel(1, caller)).unwrap();
        assert_eq!([0, 1].map(|off| plays_without(&mut harness, off)), [true, false]);

        // Without the date the night ends at a restart, and the link begins another.
        harness.device.clear_date();
        harness.device.restart();
        harness.run_s(6.0);
        assert_eq!(harness.losses().len(), 1);
        assert_eq!([0, 1].map(|off| plays_without(&mut harness, off)), [true, false]);

        harness.close();
        harness.device.request(Command::Hello { version: VERSION }).unwrap();
        let own_channel = harness.device.receive().into_iter().find_map(|message| match message {
            Message::Settings(settings) => Some(settings.stimulation.channel),
            _ => None,
        });
        assert_eq!(own_channel, Some(0));
    }
}

#[test]
fn a_link_without_samples_cannot_start_a_stream_by_following_a_channel() {
    let mut harness = open(false, Options::default().channels(2).without_samples());
    assert!(matches!(harness.ask(|caller| RemoteCall::FollowChannel(0, caller)), Err(Error::Unsupported(_))));
}
