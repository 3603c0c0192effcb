use std::ops::Range;
use std::sync::mpsc::{Receiver, sync_channel};

use super::*;
use crate::Settings;
use crate::request::Message;

const RATE_HZ: f64 = 250.0;
/// The sender's clock reads this much more than the host's.
const AHEAD_S: f64 = 5000.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stamping {
    Exact,
    /// The last of a packet has the time of sending, and the others are counted back from it.
    OnSending,
    /// All of a packet have the time of sending.
    AllAlike,
    None,
}

const ALL: [Stamping; 4] = [Stamping::Exact, Stamping::OnSending, Stamping::AllAlike, Stamping::None];

/// A sender whose every sample holds its own number.
struct Bench {
    timeline: Timeline,
    sink: Sink,
    inbox: Receiver<Message>,
    stamping: Stamping,
    packet: u64,
    period_s: f64,
    jitter_s: f64,
    ahead_s: f64,
    /// Nothing is sent before this.
    free_s: f64,
    /// Each sample's index, its own number, and the error of its time.
    got: Vec<(u64, u64, f64)>,
    said: Vec<String>,
}

impl Bench {
    fn new(stamping: Stamping, packet: u64) -> Self {
        let (engine, inbox) = sync_channel(4096);
        let mut sink = Sink::new(engine, Default::default(), Settings::default(), 1.0);
        let info = StreamInfo::new(RATE_HZ, ["Fpz"]);
        let mut timeline = Timeline::new(&info);
        timeline.clock.offset_s = Some(-AHEAD_S);
        sink.begin(info).unwrap();
        let (period_s, got, said) = (1.0 / RATE_HZ, Vec::new(), Vec::new());
        Self {
            timeline,
            sink,
            inbox,
            stamping,
            packet,
            period_s,
            jitter_s: 0.004,
            ahead_s: AHEAD_S,
            free_s: 0.0,
            got,
            said,
        }
    }

    fn send(&mut self, numbers: Range<u64>) {
        self.send_with(numbers, |_| {});
    }

    fn send_with(&mut self, numbers: Range<u64>, spoil: impl Fn(&mut Vec<f64>)) {
        for first in numbers.clone().step_by(self.packet as usize) {
            let packet = first..numbers.end.min(first + self.packet);
            let last = packet.end - 1;
            let chance = (first.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40).pow(2) % 1009;
            let sent_s = last as f64 * self.period_s + self.jitter_s * chance as f64 / 1009.0;
            self.free_s = sent_s.max(self.free_s + 1e-5);
            let stamp_s = |number: u64| match self.stamping {
                Stamping::Exact => number as f64 * self.period_s,
                Stamping::OnSending => self.free_s - (last - number) as f64 / RATE_HZ,
                _ => self.free_s,
            };
            let mut stamps_s: Vec<f64> =
                packet.clone().map(|number| stamp_s(number) + self.ahead_s).collect();
            spoil(&mut stamps_s);
            let (uv, arrived): (Vec<f32>, _) =
                (packet.map(|number| number as f32).collect(), instant(self.free_s));
            match self.stamping {
                Stamping::None => self.timeline.push_unstamped(&mut self.sink, &uv, arrived).unwrap(),
                _ => self.timeline.push(&mut self.sink, &uv, &stamps_s, arrived).unwrap(),
            }
            self.collect();
        }
    }

    fn collect(&mut self) {
        for message in self.inbox.try_iter() {
            match message {
                Message::Source(SourceMessage::Live(block)) => {
                    for (index, &uv) in (block.first_index..).zip(&block.uv) {
                        self.got.push((
                            index,
                            uv as u64,
                            block.time_s(index as f64) - f64::from(uv) * self.period_s,
                        ));
                    }
                }
                Message::Source(SourceMessage::Warning(text) | SourceMessage::Untimed(Some(text))) => {
                    self.said.push(text);
                }
                _ => {}
            }
        }
    }

    /// Every sample is within `slip` of its place, and the last second of them within `error_s` of their times.
    #[track_caller]
    fn assert_placed(&mut self, samples: usize, slip: u64, error_s: f64) {
        self.timeline.finish(&mut self.sink).unwrap();
        self.collect();
        let case = (self.stamping, self.packet, self.period_s);
        assert_eq!(self.got.len(), samples, "{case:?}");
        let misplaced = self.got.iter().find(|(index, number, _)| index.abs_diff(*number) > slip);
        assert_eq!(misplaced, None, "{case:?}");
        let mistimed = self.got[samples - 250..].iter().find(|(_, _, off_s)| off_s.abs() > error_s);
        assert_eq!(mistimed, None, "{case:?}");
    }
}

#[test]
fn a_clock_that_drifts_is_followed_in_packets_of_any_size_and_nothing_is_called_lost() {
    for (stamping, packet) in ALL.into_iter().flat_map(|stamping| [1, 12, 125, 500].map(|n| (stamping, n))) {
        for pace in [0.995, 1.0, 1.005] {
            let mut bench = Bench::new(stamping, packet);
            bench.period_s /= pace;
            bench.send(0..15_000);
            bench.assert_placed(15_000, 0, if packet > 12 { 0.01 } else { 0.001 });
            assert_eq!(bench.said, [""; 0]);
        }
    }
}

#[test]
fn exact_stamps_show_each_loss_to_the_sample_and_at_once() {
    for lost in [1, 2, 255, 256, 257, 65_536] {
        let mut bench = Bench::new(Stamping::Exact, 5);
        bench.send(0..100);
        bench.send(100 + lost..110 + lost);
        assert_eq!(bench.got.len(), 110);
        bench.send(111 + lost..1000 + lost);
        bench.assert_placed(999, 0, 1e-5);
    }
}

#[test]
fn jittered_stamps_show_the_loss_of_a_packet_to_within_a_sample() {
    for (stamping, lost) in ALL.into_iter().flat_map(|stamping| [12, 120, 6000].map(|n| (stamping, n))) {
        let mut bench = Bench::new(stamping, 12);
        bench.send(0..3000);
        bench.send(3000 + lost..6000 + lost);
        bench.assert_placed(6000, 1, 0.005);
    }
}

#[test]
fn a_stall_of_any_length_is_no_loss() {
    for (stamping, stall_s) in ALL.into_iter().flat_map(|stamping| [0.05, 0.7, 10.0].map(|s| (stamping, s))) {
        let mut bench = Bench::new(stamping, 5);
        bench.send(0..2000);
        bench.free_s += stall_s;
        bench.send(2000..8000);
        bench.assert_placed(8000, 0, 0.001);
        assert_eq!(bench.said, [""; 0]);
    }
}

#[test]
fn a_wild_stamp_moves_nothing() {
    for wild_s in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -1e300, 1e300, AHEAD_S + 100.0] {
        for count in [1, 5] {
            let mut bench = Bench::new(Stamping::Exact, 5);
            bench.send(0..1000);
            bench.send_with(1000..1010, |stamps_s| stamps_s[5 - count..].fill(wild_s));
            bench.send(1010..2000);
            bench.assert_placed(2000, 0, 1e-5);
        }
    }
}

#[test]
fn a_senders_clock_that_is_set_loses_no_sample() {
    for step_s in [-3600.0, -1.0, 1.0, 3600.0] {
        let mut bench = Bench::new(Stamping::Exact, 5);
        bench.send(0..2000);
        bench.ahead_s += step_s;
        bench.timeline.clock.offset_s = Some(-bench.ahead_s);
        bench.send(2000..4000);
        bench.assert_placed(4000, 0, 0.001);
    }
}

#[test]
fn unix_time_is_believed_on_this_computer_and_any_other_clock_gives_way_to_the_arrivals() {
    let unix_s = UNIX_EPOCH.elapsed().unwrap().as_secs_f64() - now_s();
    for (ahead_s, is_remote, is_believed) in
        [(unix_s, false, true), (unix_s, true, false), (unix_s + 3600.0, false, false), (0.0, false, false)]
    {
        let mut bench = Bench::new(Stamping::Exact, 5);
        // Stamps that are believed show the half second that these samples were under way.
        bench.ahead_s = ahead_s - 0.5;
        bench.timeline.clock.is_remote = is_remote;
        bench.send(0..2000);
        let early_s = -bench.got[1999].2;
        assert_eq!((early_s > 0.25, bench.said.is_empty()), (is_believed, is_believed), "{early_s}");
    }
}

#[test]
fn a_stream_that_is_far_from_its_nominal_rate_is_named_and_still_recorded() {
    for stamping in ALL {
        let mut bench = Bench::new(stamping, 10);
        bench.period_s /= 2.0;
        bench.send(0..15_000);
        bench.timeline.finish(&mut bench.sink).unwrap();
        bench.collect();
        assert!(
            bench.said.iter().any(|text| text.contains("says 250 Hz, but sends 500")),
            "{:?}",
            bench.said
        );
        assert!(bench.got.iter().map(|(_, number, _)| *number).eq(0..15_000));
    }
}

#[test]
fn no_stamps_make_it_panic_or_drop_a_sample() {
    let wild = [f64::NAN, f64::INFINITY, f64::MIN, f64::MAX, 0.0, -1.0, 1e9, AHEAD_S, AHEAD_S + 9.0];
    for seed in 0..200u64 {
        let mut bench = Bench::new(ALL[seed as usize % 3], 1 + seed % 20);
        let state = std::cell::Cell::new(seed);
        bench.send_with(0..2000, |stamps_s| {
            for stamp_s in stamps_s {
                state.set(state.get().wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1));
                let choice = (state.get() >> 33) % (9 + seed % 7 * 30);
                *stamp_s = wild.get(choice as usize).copied().unwrap_or(*stamp_s);
            }
        });
        bench.timeline.finish(&mut bench.sink).unwrap();
        bench.collect();
        assert!(bench.got.iter().map(|(_, number, _)| *number).eq(0..2000), "{seed}");
    }
}
