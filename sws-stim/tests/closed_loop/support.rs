use std::f64::consts::TAU;

use sws_dsp::phase::Estimator;
use sws_stage::Stager;
use sws_stim::{ClosedLoop, Event, PatternPlayer, Protocol, Pulse, SampleRate, Score, Settings, Stage};

pub const RATE: SampleRate = SampleRate::HZ_250;

pub fn sample(time_s: f64) -> usize {
    (time_s * 250.0) as usize
}

/// Slow waves of 0.9 Hz that wax and wane, over white noise and an electrode offset.
pub fn deep_sleep(seconds: f64) -> Vec<f32> {
    let mut random = 1_u32;
    let wave = |n: usize| {
        random = random.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        let (time_s, noise) = (n as f64 / 250.0, f64::from(random) / f64::from(u32::MAX) - 0.5);
        (20_000.0 + (60.0 + 20.0 * (TAU * time_s / 7.3).sin()) * (TAU * 0.9 * time_s).sin() + 12.0 * noise)
            as f32
    };
    (0..sample(seconds)).map(wave).collect()
}

pub fn true_phase_deg(pulse: &Pulse) -> f64 {
    (pulse.onset_s * 0.9).fract() * 360.0
}

/// Adds 3 s of a fast rhythm.
pub fn arouse(eeg: &mut [f32], at_s: f64, hz: f64, uv: f64) {
    for (n, x) in eeg[sample(at_s)..sample(at_s + 3.0)].iter_mut().enumerate() {
        *x += (uv * (TAU * hz * n as f64 / 250.0).sin()) as f32;
    }
}

/// Gives these stages, and then the last of them for ever.
pub struct Script(pub &'static [Stage]);

impl Stager for Script {
    fn push(&mut self, _uv: f32) {}

    fn end_epoch(&mut self, _usable: bool) -> Score {
        let stage = self.0[0];
        self.0 = &self.0[usize::from(self.0.len() > 1)..];
        Score::certain(stage)
    }
}

pub type TestLoop<P = PatternPlayer> = ClosedLoop<Estimator<'static>, Script, P>;

pub fn loop_with<P: Protocol>(settings: Settings, stages: &'static [Stage], protocol: P) -> TestLoop<P> {
    let estimator = Estimator::new(settings.estimator, RATE);
    ClosedLoop::with_parts(RATE, settings, estimator, Script(stages), protocol).unwrap()
}

/// A sleeper who is in N3 from the start, so that the gate opens at 90 s.
pub fn deep_sleep_loop(change: impl FnOnce(&mut Settings)) -> TestLoop {
    let mut settings = Settings::default();
    change(&mut settings);
    loop_with(settings, &[Stage::N3], PatternPlayer::new(settings.protocol))
}

pub fn run<P: Protocol>(closed_loop: &mut TestLoop<P>, eeg: &[f32]) -> Vec<Event> {
    let mut events = Vec::new();
    eeg.iter().for_each(|uv| closed_loop.push(*uv, |event| events.push(event)));
    events
}

pub fn pulses(events: &[Event]) -> Vec<Pulse> {
    events
        .iter()
        .filter_map(|event| if let Event::Pulse(pulse) = event { Some(*pulse) } else { None })
        .collect()
}

pub fn played(events: &[Event]) -> Vec<Pulse> {
    pulses(events).into_iter().filter(Pulse::is_audible).collect()
}

pub fn gaps_s(pulses: &[Pulse]) -> Vec<f64> {
    pulses.windows(2).map(|pair| pair[1].onset_s - pair[0].onset_s).collect()
}
