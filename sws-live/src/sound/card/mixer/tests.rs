use cpal::{OutputStreamTimestamp, StreamInstant};

use super::super::stamps::Stamps;
use super::*;
use crate::time::seconds;

const RATE_HZ: u32 = 48_000;
const CLIP_FRAMES: usize = 2400;
const DELAY_S: f64 = 0.04;
const TOLERANCE_S: f64 = 0.005;

/// A sound card whose frame `n` is really played at `DELAY_S + n / rate`, whatever it claims.
struct Card {
    mixer: Mixer,
    handle: MixerHandle,
    true_rate_hz: f64,
    output: Vec<f32>,
}

impl Card {
    fn new(keep_alive_gain: f32) -> Self {
        Self::on(Backend::Other, keep_alive_gain)
    }

    fn on(backend: Backend, keep_alive_gain: f32) -> Self {
        let (mixer, handle) = Mixer::new(backend, RATE_HZ, vec![vec![1.0; CLIP_FRAMES]], keep_alive_gain);
        Self { mixer, handle, true_rate_hz: RATE_HZ.into(), output: Vec::new() }
    }

    fn now_s(&self) -> f64 {
        self.output.len() as f64 / self.true_rate_hz
    }

    fn order(&mut self, order: Order) {
        assert!(self.handle.orders.push(order).is_ok());
    }

    fn play(&mut self, id: u64, at_s: f64) {
        self.order(Order::Play(Play { id, at_s, clip: 0, gain: 0.5 }));
    }

    fn buffer(&mut self, frames: usize, claimed_delay_s: Option<f64>) {
        self.mixer.begin(frames, self.now_s(), claimed_delay_s);
        self.output.extend((0..frames).map(|_| self.mixer.next_frame()));
    }

    fn run(&mut self, seconds: f64) {
        (0..(seconds * 100.0) as usize).for_each(|_| self.buffer(480, Some(DELAY_S)));
    }

    /// The callback comes too late, and the card plays 10 ms of silence. Windows does not say so.
    fn run_dry(&mut self) {
        self.output.extend([0.0; 480]);
        if self.mixer.backend != Backend::Wasapi {
            self.handle.stats.underruns.fetch_add(1, Relaxed);
        }
    }

    fn reports(&mut self) -> Vec<Playback> {
        std::iter::from_fn(|| self.handle.reports.pop().ok()).map(|(_, playback)| playback).collect()
    }

    fn onsets_s(&self) -> Vec<f64> {
        let rises = (1..self.output.len()).filter(|&n| self.output[n - 1] == 0.0 && self.output[n] != 0.0);
        rises.map(|n| DELAY_S + n as f64 / self.true_rate_hz).collect()
    }
}

/// Deterministic noise in -1..1.
fn noise(n: usize) -> f64 {
    let mixed = (n as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ (mixed >> 31)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (mixed >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// Orders 40 pulses, 150 ms ahead each, while the buffer size changes and the driver claims
/// `delay(callback)`. Each must be on time, once, or be reported as skipped. Returns how many played.
fn played_with(mut card: Card, delay: impl Fn(usize) -> Option<f64>) -> usize {
    let mut plans_s = Vec::new();
    for callback in 0.. {
        if card.now_s() > 21.0 {
            break;
        }
        if plans_s.len() < 40 && card.now_s() > 0.5 * (plans_s.len() + 1) as f64 {
            plans_s.push(card.now_s() + 0.15 + 0.01 * noise(callback));
            card.play(callback as u64, plans_s[plans_s.len() - 1]);
        }
        card.buffer([480, 128, 1024, 333][callback / 7 % 4], delay(callback));
    }
    let reports = card.reports();
    assert_eq!(reports.len(), plans_s.len(), "every pulse is accounted for");
    let began: Vec<f64> = plans_s
        .iter()
        .zip(&reports)
        .filter(|(_, playback)| matches!(playback, Playback::Began(_)))
        .map(|p| *p.0)
        .collect();
    let onsets_s = card.onsets_s();
    assert_eq!(onsets_s.len(), began.len(), "no double click");
    assert_eq!(card.output.iter().filter(|&&x| x != 0.0).count(), began.len() * CLIP_FRAMES);
    for (onset_s, plan_s) in onsets_s.iter().zip(&began) {
        assert!((onset_s - plan_s).abs() < TOLERANCE_S, "planned {plan_s}, heard {onset_s}");
    }
    began.len()
}

#[test]
fn a_pulse_starts_at_its_frame_and_reports_that_time() {
    let mut card = Card::new(0.0);
    card.play(1, 1.234_567);
    card.run(2.0);
    let [onset_s] = card.onsets_s()[..] else { panic!("one onset") };
    assert!((onset_s - 1.234_567).abs() <= 0.5 / f64::from(RATE_HZ));
    assert!(
        matches!(card.reports()[..], [Playback::Began(logged)] if (seconds(logged) - onset_s).abs() < 1e-9)
    );
}

#[test]
fn a_changing_buffer_size_costs_nothing() {
    assert_eq!(played_with(Card::new(0.0), |_| Some(DELAY_S)), 40);
}

#[test]
fn stamps_that_are_zero_at_start_up_only_skip_the_first_pulses() {
    let played = played_with(Card::new(0.0), |n| (n >= 80).then_some(DELAY_S));
    assert!((38..40).contains(&played), "{played}");
}

#[test]
fn stamps_that_go_backwards_are_not_believed() {
    let played = played_with(Card::new(0.0), |n| Some(if n % 23 < 2 { DELAY_S - 0.03 } else { DELAY_S }));
    assert!(played >= 30, "{played}");
}

#[test]
fn jittery_stamps_are_averaged_or_refused() {
    assert!(played_with(Card::new(0.0), |n| Some(DELAY_S + 0.004 * noise(n))) >= 38);
    assert_eq!(played_with(Card::new(0.0), |n| Some(DELAY_S + 0.03 * noise(n))), 0);
}

#[test]
fn stamps_that_precede_the_callback_give_silence() {
    assert!(played_with(Card::new(0.0), |n| (n % 10 != 0).then_some(DELAY_S)) >= 30);
    assert_eq!(played_with(Card::new(0.0), |_| None), 0);
}

#[test]
fn a_card_whose_clock_is_off_is_followed() {
    let card = Card { true_rate_hz: 48_000.0 * 1.002, ..Card::new(0.0) };
    assert_eq!(played_with(card, |_| Some(DELAY_S)), 40);
}

#[test]
fn after_an_underrun_pulses_wait_for_the_new_time_base() {
    let mut card = Card::new(0.0);
    card.run(1.0);
    card.play(1, 1.12);
    card.play(2, 1.6);
    (0..100).for_each(|_| card.buffer(480, Some(DELAY_S + 0.05)));
    assert!(matches!(card.reports()[..], [Playback::Dropped(DropReason::Untimed), Playback::Began(_)]));
    assert!((card.onsets_s()[0] + 0.05 - 1.6).abs() < 1e-4);
}

#[test]
fn a_pulse_that_runs_dry_at_any_point_is_cut_and_not_said_to_have_played() {
    for backend in [Backend::Other, Backend::Wasapi] {
        // The pulse lies in six buffers.
        for buffers in 1..=7 {
            let mut card = Card::on(backend, 0.0);
            card.run(1.0);
            card.play(1, 1.005 + DELAY_S);
            card.play(2, 2.0);
            (0..buffers).for_each(|_| card.buffer(480, Some(DELAY_S)));
            card.run_dry();
            card.run(2.0);
            let [first, second] = card.reports()[..] else { panic!("two reports") };
            assert_eq!(first == Playback::Unknown, buffers <= 6, "after {buffers} buffers: {first:?}");
            assert!(matches!(second, Playback::Began(_)));
            let [_, onset_s] = card.onsets_s()[..] else { panic!("no second click") };
            assert!((onset_s - 2.0).abs() < 1e-4);
        }
    }
}

#[test]
fn on_windows_jitter_is_not_taken_for_an_underrun() {
    assert_eq!(played_with(Card::on(Backend::Wasapi, 0.0), |n| Some(DELAY_S + 0.002 * noise(n))), 40);
}

#[test]
fn on_macos_a_callback_that_wakes_late_moves_no_onset() {
    // As Core Audio stamps it: `callback` is the output's time, a buffer ahead, and cpal adds a constant.
    let instant = |time_s: f64| StreamInstant::from_nanos(((5000.0 + time_s) * 1e9) as u64);
    let (mut card, mut stamps) = (Card::new(0.0), Stamps::new());
    (1..=20).for_each(|id| card.play(id, 0.5 * id as f64 + 0.5));
    for callback in 0..1200 {
        let output_s = card.now_s() + 0.01;
        let stamp =
            OutputStreamTimestamp { callback: instant(output_s), playback: instant(output_s + DELAY_S) };
        let woke_s = card.now_s() + if callback % 4 == 0 { 0.0 } else { 0.004 * (1.0 + noise(callback)) };
        card.mixer.begin(480, woke_s, stamps.delay_s(woke_s, stamp));
        card.output.extend((0..480).map(|_| card.mixer.next_frame()));
    }
    let onsets_s = card.onsets_s();
    assert_eq!(onsets_s.len(), 20);
    for (onset_s, id) in onsets_s.iter().zip(1..) {
        assert!((onset_s - 0.5 * f64::from(id) - 0.5).abs() < 1e-4, "pulse {id} at {onset_s}");
    }
}

#[test]
fn late_overlapping_and_cancelled_pulses_are_reported_and_not_played() {
    let mut card = Card::new(0.0);
    card.run(1.0);
    card.play(1, 1.0 + DELAY_S - 0.002);
    card.play(2, 1.2);
    card.play(3, 1.22);
    card.play(4, 2.0);
    card.run(0.5);
    card.order(Order::Silence);
    card.run(1.0);
    assert!(matches!(
        card.reports()[..],
        [
            Playback::Dropped(DropReason::Late),
            Playback::Dropped(DropReason::Busy),
            Playback::Began(_),
            Playback::Dropped(DropReason::Cancelled)
        ]
    ));
    assert_eq!(card.onsets_s().len(), 1);
}

#[test]
fn silence_fades_a_playing_clip_but_not_the_alarm() {
    let mut card = Card::new(0.0);
    card.play(1, 1.0 + DELAY_S);
    card.run(1.015);
    card.order(Order::Silence);
    card.run(0.1);
    let tail = &card.output[48_480..];
    assert!(tail.windows(2).all(|pair| pair[0] - pair[1] < 0.01), "no click");
    assert!(tail[250..].iter().all(|&x| x == 0.0));

    card.order(Order::Repeat { clip: 0, gain: 0.25 });
    card.order(Order::Silence);
    card.run(0.5);
    assert_eq!(card.output.last(), Some(&0.25));
    card.order(Order::Repeat { clip: 0, gain: 0.0 });
    card.run(0.05);
    assert_eq!(card.output.last(), Some(&0.0));
}

#[test]
fn the_keep_alive_is_never_digital_silence() {
    let mut card = Card::new(0.001);
    card.run(1.0);
    let peaks = card.output.chunks(4800).map(|chunk| chunk.iter().fold(0.0_f32, |peak, x| peak.max(x.abs())));
    assert!(peaks.into_iter().all(|peak| (0.0009..=0.001).contains(&peak)));
}

#[test]
fn the_callback_never_allocates() {
    let mut card = Card::new(0.001);
    card.output.reserve(200_000);
    let counted = allocation_counter::measure(|| {
        (0..40).for_each(|id| card.play(id, 0.5 + 0.04 * id as f64));
        card.order(Order::Repeat { clip: 0, gain: 0.1 });
        card.run(1.0);
        card.order(Order::Silence);
        card.run(1.0);
    });
    assert_eq!(counted.count_total, 0);
    assert_eq!(card.reports().len(), 40);
}
