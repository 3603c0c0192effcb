//! The host's session with a Cyton.

use std::f32::consts::TAU;
use std::ops::Range;

use sws_ble_proto::Polarity;
use sws_ble_proto::cyton::{
    Aux, BANNER, Command, CommandParser, DaisySplitter, Packet, microvolts_per_count,
};
use sws_simulator::SerialProtocol;

use super::harness::{Device, Harness, gaps, shift_of, signal_uv, simulated};
use crate::{Error, Options, Protocol};

/// A board as OpenBCI documents it, with its reference on SRB2.
#[derive(Default)]
struct Board {
    has_daisy: bool,
    has_time_stamps: bool,
    is_switched_off: bool,
    electrode_kohm: f32,
    /// The samples that its radio loses.
    lost: Range<u64>,
    parser: CommandParser,
    daisy: Option<DaisySplitter>,
    gain: u8,
    driven: [bool; 16],
    now_ms: u32,
    /// When it first streamed. The signal runs on from then, through a reset too.
    began_ms: Option<u32>,
    /// The next, while it streams.
    sample: Option<u64>,
    /// The sample at which its counter last started from 0.
    counted_from: u64,
}

impl Board {
    fn execute(&mut self, command: Command) -> String {
        match command {
            _ if self.is_switched_off => {
                return "Failure: Communications timeout - Device failed to poll Host$$$".into();
            }
            Command::Reset => {
                (self.gain, self.driven, self.daisy) =
                    (24, [false; 16], self.has_daisy.then(Default::default));
                return BANNER.replace(
                    "LIS",
                    if self.has_daisy { "On Daisy ADS1299 Device ID: 0x3E\nLIS" } else { "LIS" },
                );
            }
            Command::Start => self.sample = Some(0),
            Command::Stop => self.sample = None,
            Command::Daisy(false) => self.daisy = None,
            Command::SetChannel { settings, .. } => self.gain = settings.gain,
            Command::LeadOff { channel, negative, .. } => self.driven[usize::from(channel)] = negative,
            _ => {}
        }
        if matches!(command, Command::Start | Command::SetChannel { .. } | Command::LeadOff { .. }) {
            self.counted_from = self.sample.unwrap_or(0);
        }
        command.reply().filter(|_| self.sample.is_none()).unwrap_or_default().to_string()
    }

    fn packet(&mut self, sample: u64) -> Packet {
        // The fundamental of a square wave of 6 nA, through the electrode and 2.2 kΩ.
        let drive_uv =
            6.0 * (self.electrode_kohm + 2.2) * 8.0 / TAU * (TAU * (sample % 8) as f32 / 8.0).sin();
        let since_ms = self.now_ms - *self.began_ms.get_or_insert(self.now_ms);
        let counts: [i32; 16] = std::array::from_fn(|channel| {
            let uv = signal_uv(u64::from(since_ms / 4))
                + 1000.0 * channel as f32
                + if self.driven[channel] { drive_uv } else { 0.0 };
            (-uv / microvolts_per_count(self.gain)).round() as i32
        });
        let aux = if self.has_time_stamps { Aux::from_time_ms(self.now_ms) } else { Aux::default() };
        let counter = (sample - self.counted_from) as u8;
        match &mut self.daisy {
            Some(daisy) => daisy.push(counter, counts, aux),
            None => Packet { counter, counts: *counts.first_chunk().unwrap(), aux },
        }
    }
}

impl Device for Board {
    fn step(&mut self, received: &[u8]) -> Vec<u8> {
        self.now_ms += 4;
        let commands: Vec<_> =
            received.iter().filter_map(|&byte| self.parser.push(byte, self.now_ms)).collect();
        let mut sent: Vec<u8> =
            commands.into_iter().flat_map(|it| self.execute(it.unwrap()).into_bytes()).collect();
        if let Some(sample) = self.sample {
            self.sample = Some(sample + 1);
            let packet = self.packet(sample);
            sent.extend(packet.to_bytes().into_iter().filter(|_| !self.lost.contains(&sample)));
        }
        sent
    }
}

fn harness(board: Board, options: Options) -> Harness<Board> {
    Harness::new(board, Protocol::Cyton, options)
}

#[test]
fn either_montage_gives_the_signal_the_right_way_up_at_any_gain() {
    for options in [Options::default(), Options::default().gain(8).channels(2)] {
        let mut inverting = harness(Board::default(), options);
        assert_eq!(inverting.open().unwrap().polarity, Polarity::ReferenceMinusElectrode);
        inverting.run_s(2.0);
        assert_eq!(shift_of(&inverting.live), 0);
        inverting.close();
        assert_eq!(inverting.device.sample, None);

        let mut upright = Harness::new(simulated(SerialProtocol::Cyton), Protocol::Cyton, options);
        assert_eq!(upright.open().unwrap().polarity, Polarity::ElectrodeMinusReference);
        upright.run_s(2.0);
        assert_eq!(shift_of(&upright.live), 0);
    }
}

#[test]
fn gaps_are_exact_past_the_eight_bit_counter() {
    let with_stamps = [1, 255, 256, 257, 65_536].map(|lost| (true, lost));
    for (has_time_stamps, lost) in with_stamps.into_iter().chain([1, 255, 256, 257].map(|lost| (false, lost)))
    {
        let mut harness = harness(
            Board { has_time_stamps, lost: 1020..1020 + lost, ..Board::default() },
            Options::default(),
        );
        // Out of range, it hears nothing either.
        harness.run_until(|harness| harness.device.sample == Some(1020));
        harness.loss = 1.0;
        harness.run_s((lost as f64 + 0.5) / 250.0);
        harness.loss = 0.0;
        harness.run_until(|harness| harness.live.last().unwrap().end_index() > 1500 + lost);
        if harness.losses().is_empty() {
            assert_eq!((gaps(&harness.live), shift_of(&harness.live)), (vec![lost], 0), "{has_time_stamps}");
        } else {
            // After so long the board is reset, and the gap is counted by the computer's clock.
            assert_eq!((lost, gaps(&harness.live).len(), shift_of(&harness.live)), (65_536, 1, 0));
        }
    }
}

#[test]
fn a_counter_that_starts_again_loses_only_what_the_time_says() {
    for (has_time_stamps, burst_steps) in [(true, 1), (true, 125), (false, 1)] {
        for (at, lost) in [(1030, 0), (1100, 0), (1100, 3), (1260, 0)] {
            let board = Board { has_time_stamps, lost: at..at + lost, ..Board::default() };
            let mut harness = harness(board, Options::default());
            harness.open().unwrap();
            harness.burst_steps = burst_steps;
            harness.run_until(|harness| harness.device.sample == Some(at));
            harness.device.counted_from = at;
            harness.run_s(4.0);
            let found = (gaps(&harness.live).iter().sum(), shift_of(&harness.live));
            assert_eq!(found, (lost, 0), "at {at}, stamps {has_time_stamps}, bursts of {burst_steps}");
        }
    }
}

#[test]
fn a_daisy_whose_counter_starts_again_keeps_its_time_base() {
    for (has_time_stamps, interval) in [(true, 100), (true, 101), (false, 101)] {
        let mut harness =
            harness(Board { has_daisy: true, has_time_stamps, ..Board::default() }, Options::default());
        harness.open().unwrap();
        for restart in 0..20 {
            let at = 1000 + restart * interval;
            harness.run_until(|harness| harness.device.sample == Some(at));
            harness.device.counted_from = at;
        }
        harness.run_s(1.0);
        let (packets, taken) = (2 * harness.live.last().unwrap().end_index(), harness.device.sample.unwrap());
        assert!(packets.abs_diff(taken) <= 3, "{packets} of {taken}, every {interval}");
        // The pair with the invalid first packet is missing, and after an odd count a packet without its pair.
        let expected = [1, 1 + interval % 2].repeat(10);
        assert_eq!(gaps(&harness.live), expected, "stamps {has_time_stamps}, every {interval}");
    }
}

#[test]
fn an_impedance_check_keeps_the_samples_in_step_with_the_board() {
    for (has_daisy, has_time_stamps) in [(false, false), (false, true), (true, false), (true, true)] {
        let board = Board { has_daisy, has_time_stamps, electrode_kohm: 5.0, ..Board::default() };
        let mut harness = harness(board, Options::default());
        harness.open().unwrap();
        harness.run_s(2.0);
        harness.impedance_kohm();
        harness.run_s(3.0);
        let packets = harness.live.last().unwrap().end_index() * if has_daisy { 2 } else { 1 };
        // Half of a Daisy's sample may still be to come. Without stamps, a restart within four packets of the
        // counter's own wrap passes for their loss.
        let most_off = u64::from(has_daisy) * 3 + u64::from(!has_time_stamps) * 4;
        let taken = harness.device.sample.unwrap();
        assert!(packets.abs_diff(taken) <= most_off, "{packets} of {taken}, stamps {has_time_stamps}");
    }
}

#[test]
fn a_dongle_that_holds_samples_back_is_warned_of_once() {
    for (burst_steps, warnings) in [(1, 0), (2, 0), (4, 1), (125, 1)] {
        let mut harness = harness(Board::default(), Options::default());
        harness.open().unwrap();
        harness.burst_steps = burst_steps;
        harness.run_s(10.0);
        assert_eq!(harness.warnings().len(), warnings, "bursts of {burst_steps}");
        assert!(harness.warnings().iter().all(|text| text.to_lowercase().contains("latency timer")));
    }
}

#[test]
fn a_board_that_comes_back_cannot_be_told_from_another_and_that_is_said() {
    for has_time_stamps in [false, true] {
        let mut harness = harness(Board { has_time_stamps, ..Board::default() }, Options::default());
        harness.open().unwrap();
        for (loss, duration_s) in [(0.0, 4.0), (1.0, 2.2), (0.0, 10.0)] {
            assert!(harness.warnings().is_empty());
            harness.loss = loss;
            harness.run_s(duration_s);
        }
        assert!(matches!(harness.warnings()[..], [only] if only.contains("no serial number")));
    }
}

#[test]
fn times_are_even_and_true_however_the_bytes_arrive() {
    for (burst_steps, has_time_stamps) in [(1, false), (4, false), (125, false), (125, true)] {
        let mut harness = harness(Board { has_time_stamps, ..Board::default() }, Options::default());
        harness.step_us = 4020;
        harness.open().unwrap();
        harness.burst_steps = burst_steps;
        harness.run_s(60.0);
        assert_eq!(gaps(&harness.live), []);
        let taken = harness.device.sample.unwrap();
        for samples in harness.live.iter().filter(|samples| samples.first_index > 2500) {
            let true_us = harness.now_us - 4020 * (taken - 1 - samples.first_index);
            let error_us = (samples.first_time - harness.origin).as_micros() as i64 - true_us as i64;
            assert!(
                error_us.abs() < 1000 && samples.period.as_micros().abs_diff(4020) < 5,
                "{burst_steps}: {error_us}"
            );
        }
    }
}

#[test]
fn a_daisy_gives_sixteen_channels_in_order_and_counts_a_loss_of_130() {
    let board = Board { has_daisy: true, has_time_stamps: true, lost: 600..860, ..Board::default() };
    let mut harness = harness(board, Options::default());
    let description = harness.open().unwrap();
    assert_eq!((description.channels, description.rate_hz), (16, 125.0));
    harness.run_s(5.0);
    assert_eq!(gaps(&harness.live), [130]);
    for samples in &harness.live {
        let expected_uv = signal_uv(2 * samples.first_index + 2);
        let mut channels = (0..16).map(|channel| samples.microvolts[channel] - 1000.0 * channel as f32);
        assert!(channels.all(|uv| (uv - expected_uv).abs() < 3.0), "{samples:?}");
    }
}

#[test]
fn impedance_is_measured_and_its_drive_turned_off_again() {
    for (has_daisy, electrode_kohm) in [(false, 5.0), (false, 470.0), (true, 51.0)] {
        let mut harness =
            harness(Board { has_daisy, electrode_kohm, ..Board::default() }, Options::default());
        let channels = harness.open().unwrap().channels;
        let kohm = harness.impedance_kohm();
        assert!(
            kohm.len() == channels && kohm.iter().all(|kohm| (kohm / electrode_kohm - 1.0).abs() < 0.12),
            "{kohm:?}"
        );
        harness.run_s(2.0);
        assert_eq!(harness.device.driven, [false; 16]);
    }
}

#[test]
fn a_board_that_cannot_serve_says_why() {
    let open = |board, options| harness(board, options).open().unwrap_err();
    assert!(matches!(
        open(Board { is_switched_off: true, ..Board::default() }, Options::default()),
        Error::Cyton(_)
    ));
    for options in
        [Options::default().channels(9), Options::default().gain(3), Options::default().rate_hz(500)]
    {
        assert!(matches!(open(Board::default(), options), Error::Unsupported(_)));
    }
    let mut headband = Harness::new(simulated(SerialProtocol::Native), Protocol::Cyton, Options::default());
    assert_eq!(headband.open(), Err(Error::NoAnswer));
}
