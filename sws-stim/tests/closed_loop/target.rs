//! A target of the user's own.

use sws_stim::{Aim, ClosedLoop, Event, Outcome, PatternPlayer, Reason, Settings, Stage, Target};

use crate::support::*;

/// Foresees an event every second, `lead_s` beyond the latency.
struct EverySecond {
    samples: u32,
    latency_s: f32,
    lead_s: f32,
}

impl Target for EverySecond {
    fn push(&mut self, _uv: f32) -> Option<Aim> {
        self.samples += 1;
        self.samples.is_multiple_of(250).then(|| Aim::new(self.latency_s + self.lead_s, 20.0, 13.0, 90.0))
    }

    fn reset(&mut self) {}

    fn set_latency_s(&mut self, latency_s: f32) {
        self.latency_s = latency_s;
    }
}

fn night(lead_s: f32) -> Vec<Event> {
    let mut settings = Settings::default();
    (settings.latency_ms, settings.limits.pulses_per_minute) = (100.0, 10);
    let target = EverySecond { samples: 0, latency_s: 0.0, lead_s };
    let (stager, protocol) = (Script(&[Stage::N3]), PatternPlayer::new(settings.protocol));
    let mut closed_loop = ClosedLoop::with_target(RATE, settings, target, stager, protocol).unwrap();
    let mut events = Vec::new();
    deep_sleep(140.0).into_iter().for_each(|uv| closed_loop.push(uv, |event| events.push(event)));
    events
}

#[test]
fn its_aims_pass_through_the_gate_and_the_limits() {
    let events = night(0.0);
    let played = played(&events);
    assert_eq!(played.len(), 10);
    assert!(played.iter().all(|pulse| pulse.onset_s > 90.0 && pulse.aim.is_some_and(|aim| aim.in_s == 0.1)));
    for reason in [Reason::GateShut, Reason::MinuteLimit] {
        assert!(pulses(&events).iter().any(|pulse| pulse.outcome == Outcome::Withheld(reason)));
    }
    assert!(events.iter().any(|event| matches!(event, Event::Target { .. })));
    assert!(!events.iter().any(|event| matches!(event, Event::SlowWave { .. })));
}

#[test]
fn an_aim_that_no_sound_can_meet_is_withheld() {
    let pulses = pulses(&night(-0.05));
    assert!(!pulses.iter().any(|pulse| pulse.is_delivered()));
    assert_eq!(pulses.last().unwrap().outcome, Outcome::Withheld(Reason::Late));
}
