use approx::assert_abs_diff_eq;
use sws_stim::{
    ClosedLoop, Cue, Event, Moment, Outcome, Pattern, Protocol, Pulse, Reason, Settings, Sham, Stage,
};

use crate::support::*;

/// Asks for a pulse at every sample, far louder than it may.
struct Greedy {
    lead_s: f32,
}

impl Protocol for Greedy {
    fn decide(&mut self, moment: &Moment) -> Option<Cue> {
        Some(Cue::play(moment.latency_s + self.lead_s).with_gain(100.0))
    }
}

fn greedy(lead_s: f32, change: impl FnOnce(&mut Settings)) -> TestLoop<Greedy> {
    let mut settings = Settings::default();
    change(&mut settings);
    loop_with(settings, &[Stage::N3], Greedy { lead_s })
}

/// A pulse every 0.55 s with the longest latency: the hardest case for falling silent in time.
fn metronome() -> TestLoop {
    deep_sleep_loop(|settings| {
        settings.protocol = Pattern::OPEN_LOOP;
        (settings.protocol.rest_s, settings.limits.pulses_per_minute) = (0.55, 120);
        settings.latency_ms = Settings::MAX_LATENCY_MS;
    })
}

fn between(pulses: &[Pulse], from_s: f64, to_s: f64) -> usize {
    pulses.iter().filter(|pulse| (from_s..to_s).contains(&pulse.onset_s)).count()
}

#[test]
fn no_protocol_passes_the_limits() {
    let mut closed_loop = greedy(0.0, |settings| {
        (settings.volume, settings.limits.max_level) = (1.0, 0.3);
        (settings.limits.pulses_per_minute, settings.limits.pulses_per_night) = (20, 50);
    });
    let played = played(&run(&mut closed_loop, &deep_sleep(400.0)));
    assert_eq!(played.len(), 50);
    assert!(played.iter().all(|pulse| pulse.level <= 0.3 && pulse.onset_s > 89.9));
    assert!(played.windows(21).all(|run| run[20].onset_s - run[0].onset_s >= 60.0));
    assert!(gaps_s(&played).iter().all(|gap_s| *gap_s >= 0.05));
}

#[test]
fn a_pulse_too_late_or_too_far_ahead_is_logged_and_never_played() {
    for (lead_s, reason) in [(-0.01, Reason::Late), (f32::NAN, Reason::Late), (5.0, Reason::Early)] {
        let pulses =
            pulses(&run(&mut greedy(lead_s, |settings| settings.latency_ms = 100.0), &deep_sleep(100.0)));
        assert!(!pulses.iter().any(Pulse::is_delivered));
        assert_eq!(pulses.last().unwrap().outcome, Outcome::Withheld(reason));
    }
}

#[test]
fn the_level_fades_in_and_fades_out_at_the_nights_limit() {
    let played = played(&run(
        &mut deep_sleep_loop(|settings| settings.limits.pulses_per_night = 11),
        &deep_sleep(300.0),
    ));
    let fifths: Vec<f32> = played.iter().map(|pulse| (pulse.level / 0.05).round()).collect();
    assert_eq!(fifths, [1.0, 2.0, 3.0, 4.0, 5.0, 5.0, 5.0, 4.0, 3.0, 2.0, 1.0]);
}

#[test]
fn an_arousal_brings_silence_within_a_second_then_a_pause_and_a_lower_level() {
    for (hz, uv) in [(25.0, 12.0), (10.0, 20.0)] {
        let mut eeg = deep_sleep(180.0);
        arouse(&mut eeg, 120.0, hz, uv);
        let events = run(&mut metronome(), &eeg);
        assert_eq!(events.iter().filter(|event| matches!(event, Event::Arousal { .. })).count(), 1);
        let played = played(&events);
        assert!(between(&played, 118.0, 120.0) > 0);
        assert_eq!(between(&played, 120.95, 133.0), 0);
        let after: Vec<f32> =
            played.iter().filter(|pulse| pulse.onset_s > 133.0).map(|pulse| pulse.level).collect();
        assert!(after[0] < 0.05 && after[5] < 0.8 * 0.25);
        assert_abs_diff_eq!(after[after.len() - 1], 0.25);
    }
}

#[test]
fn bad_signal_brings_silence_within_a_second() {
    let faults: [fn(usize) -> f32; 5] = [
        |_| 20_000.0,
        |_| 187_500.0,
        |_| f32::NAN,
        |n| 20_000.0 + 2000.0 * (n as f32 * 0.2 * std::f32::consts::TAU).sin(),
        |n| 20_000.0 + (n / 50 % 2 * 400 + n % 3) as f32,
    ];
    for fault in faults {
        let mut eeg = deep_sleep(170.0);
        eeg[sample(120.0)..sample(124.0)].iter_mut().enumerate().for_each(|(n, uv)| *uv = fault(n));
        let played = played(&run(&mut metronome(), &eeg));
        assert_eq!(between(&played, 120.95, 127.0), 0);
        assert!(between(&played, 150.0, 170.0) > 0);
    }
}

#[test]
fn a_long_gap_keeps_time_and_pauses_the_sound() {
    for missing in [51, 255, 256, 257, 65_536] {
        let (eeg, mut closed_loop) = (deep_sleep(500.0), metronome());
        let mut events = run(&mut closed_loop, &eeg[..30_000]);
        closed_loop.skip(missing as u64, |event| events.push(event));
        events.extend(run(&mut closed_loop, &eeg[30_000 + missing..]));
        assert_eq!(closed_loop.samples(), eeg.len() as u64);
        assert_eq!(events.iter().filter(|event| matches!(event, Event::Epoch(_))).count(), 16);
        assert_eq!(between(&played(&events), 120.55, 123.0 + missing as f64 / 250.0), 0);
        assert!(between(&played(&events), 490.0, 500.0) > 0);
    }
}

#[test]
fn lead_off_and_pause_recall_the_pulse_in_flight() {
    type Stop = fn(&mut TestLoop);
    let stops: [(Stop, Reason); 2] = [
        (|closed_loop| closed_loop.set_lead_off(true), Reason::BadSignal),
        (|closed_loop| closed_loop.set_paused(true), Reason::Paused),
    ];
    for (stop, expected) in stops {
        let (eeg, mut closed_loop) = (deep_sleep(110.0), metronome());
        run(&mut closed_loop, &eeg[..sample(90.1)]);
        stop(&mut closed_loop);
        let events = run(&mut closed_loop, &eeg[sample(90.1)..]);
        assert!(
            events.iter().any(|event| matches!(event, Event::Silence { reason, .. } if *reason == expected))
        );
        assert!(played(&events).is_empty());
    }
}

#[test]
fn flat_or_railed_input_is_unscored_whatever_the_stager_says() {
    for uv in [0.0, 187_500.0] {
        let mut closed_loop = greedy(0.0, |_| {});
        assert!(pulses(&run(&mut closed_loop, &vec![uv; sample(200.0)])).is_empty());
        assert_eq!(closed_loop.stage(), Stage::Unknown);
    }
}

#[test]
fn a_manual_pulse_passes_the_gate_alone() {
    let manual = |change: fn(&mut Settings), at_s: f64| {
        let (eeg, mut closed_loop) = (deep_sleep(at_s), deep_sleep_loop(change));
        run(&mut closed_loop, &eeg);
        closed_loop.request_pulse();
        let pulse = pulses(&run(&mut closed_loop, &eeg[eeg.len() - 1..]))[0];
        (pulse.outcome, pulse.level)
    };
    assert_eq!(manual(|settings| settings.volume = 1.0, 10.0), (Outcome::Played, 0.5));
    assert_eq!(manual(|settings| settings.sham = Sham::Silent, 10.0).0, Outcome::Sham);
    assert_eq!(manual(|_| {}, 1.0).0, Outcome::Withheld(Reason::BadSignal));
    assert_eq!(
        manual(|settings| settings.limits.pulses_per_night = 0, 10.0).0,
        Outcome::Withheld(Reason::NightLimit)
    );
}

#[test]
fn a_setting_out_of_range_is_named() {
    let mut settings = Settings::default();
    settings.limits.arousal_pause_s = 0.0;
    assert_eq!(ClosedLoop::new(RATE, settings).unwrap_err().setting, "limits.arousal_pause_s");
    assert_eq!(deep_sleep_loop(|_| {}).set_volume(f32::NAN).unwrap_err().setting, "volume");
}
