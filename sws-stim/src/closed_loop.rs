//! The whole loop: samples in, events out.

use core::marker::PhantomData;

use sws_dsp::SampleRate;
use sws_dsp::phase::{Aim, Estimator, PhaseEstimator, Targeter};
use sws_dsp::quality::Quality;
use sws_stage::channels::Relation;
use sws_stage::monitor::{Epoch, Monitor, Observation, Polarity};
use sws_stage::watch::Watch;
use sws_stage::{ModelStager, Stage, Stager};

use crate::clock::{SampleClock, micros};
use crate::polarity::PolarityGuard;
use crate::safety::Safety;
use crate::settings::check;
use crate::spindle::SpindleTarget;
use crate::{
    Event, Gate, Moment, Outcome, PatternPlayer, Protocol, Pulse, PulseRequest, Reason, Settings,
    SettingsError, Target, TargetEvent, WatchMode,
};

/// Scores sleep, predicts the slow wave and decides every pulse, from one channel of raw EEG.
///
/// It reads no clock and does no I/O, so the same samples and calls give the same events on any machine.
///
/// ```
/// use sws_stim::{ClosedLoop, Event, SampleRate, Settings};
///
/// let mut settings = Settings::default();
/// settings.latency_ms = 20.0;
/// let mut closed_loop = ClosedLoop::new(SampleRate::HZ_250, settings)?;
///
/// let mut sounds = 0;
/// for uv in std::iter::repeat_n(0.0, 250 * 300) {
///     closed_loop.push(uv, |event| match event {
///         Event::Pulse(pulse) if pulse.is_audible() => sounds += 1,
///         _ => {}
///     });
/// }
/// assert_eq!(sounds, 0, "a flat signal never opens the gate");
/// # Ok::<(), sws_stim::SettingsError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ClosedLoop<E = Estimator<'static>, S = ModelStager<'static>, P = PatternPlayer, T = Targeter<E>> {
    rate: SampleRate,
    settings: Settings,
    clock: SampleClock,
    monitor: Monitor<S>,
    target: T,
    /// It takes the place of `target` when the settings ask for spindles.
    spindles: Option<SpindleTarget>,
    gate: Gate,
    /// `None` when it is off.
    watch: Option<Watch<'static>>,
    /// The stages allow sound and the watch agrees, as in the last [`Event::Gate`].
    gate_open: bool,
    polarity: PolarityGuard,
    protocol: P,
    safety: Safety,
    quality: Quality,
    stage: Stage,
    /// The target has seen every sample since its last reset.
    tracking: bool,
    pulse_requested: bool,
    /// The onset of the last pulse that the protocol got through.
    in_flight_us: u64,
    /// The cause of silence in the last [`Event::Hold`].
    reported_silence: Option<Reason>,
    estimator: PhantomData<E>,
}

impl ClosedLoop {
    /// The loop with the built-in models.
    pub fn new(rate: SampleRate, settings: Settings) -> Result<Self, SettingsError> {
        let (estimator, protocol) =
            (Estimator::new(settings.estimator, rate), PatternPlayer::new(settings.protocol));
        Self::with_parts(rate, settings, estimator, ModelStager::default(), protocol)
    }
}

impl<E: PhaseEstimator, S: Stager, P: Protocol> ClosedLoop<E, S, P> {
    /// The loop with your own parts, which take the place of `settings.estimator` and `settings.protocol`.
    /// The gate and the limits apply all the same.
    pub fn with_parts(
        rate: SampleRate,
        settings: Settings,
        estimator: E,
        stager: S,
        protocol: P,
    ) -> Result<Self, SettingsError> {
        let targeter =
            Targeter::new(estimator, rate, settings.target_phase_deg, settings.latency_ms / 1000.0);
        Self::assemble(rate, settings, targeter, settings.target_event, stager, protocol)
    }

    /// The phase estimator. To save power it gets samples only in N2 and N3 or while the gate is open.
    pub fn estimator(&self) -> &E {
        self.target.estimator()
    }
}

impl<S: Stager, P: Protocol, T: Target> ClosedLoop<(), S, P, T> {
    /// The loop with a [`Target`] of your own, which takes the place of `settings.target_event`,
    /// `settings.estimator` and `settings.target_phase_deg`. The gate and the limits apply all the same.
    pub fn with_target(
        rate: SampleRate,
        settings: Settings,
        mut target: T,
        stager: S,
        protocol: P,
    ) -> Result<Self, SettingsError> {
        target.set_latency_s(settings.latency_ms / 1000.0);
        Self::assemble(rate, settings, target, TargetEvent::default(), stager, protocol)
    }
}

impl<E, S: Stager, P: Protocol, T: Target> ClosedLoop<E, S, P, T> {
    #[inline(always)]
    fn assemble(
        rate: SampleRate,
        settings: Settings,
        target: T,
        event: TargetEvent,
        stager: S,
        protocol: P,
    ) -> Result<Self, SettingsError> {
        settings.validate()?;
        let checks_by_default = stager.is_built_in() && settings.gate.epochs > 0;
        let watched = settings.gate.watch.is_on(checks_by_default);
        let gate = if watched && stager.is_built_in() {
            Gate::watched(settings.gate)
        } else {
            Gate::new(settings.gate)
        };
        let mut monitor = Monitor::new(rate, stager);
        monitor.quality_mut().set_recorder_high_pass_hz(settings.recorder_high_pass_hz);
        Ok(Self {
            rate,
            settings,
            clock: SampleClock::new(rate),
            monitor,
            target,
            spindles: (event == TargetEvent::Spindle).then(SpindleTarget::default),
            gate_open: gate.is_open(),
            gate,
            watch: watched.then(Watch::default),
            polarity: PolarityGuard::new(settings.polarity, checks_by_default),
            protocol,
            safety: Safety::new(settings.limits),
            quality: Quality::Good,
            stage: Stage::Unknown,
            tracking: false,
            pulse_requested: false,
            in_flight_us: 0,
            reported_silence: None,
            estimator: PhantomData,
        })
    }

    /// Takes one sample in microvolts, offset and hum included. NaN counts as a missing sample.
    #[inline]
    pub fn push(&mut self, uv: f32, mut emit: impl FnMut(Event)) {
        self.step(uv, &mut emit);
    }

    /// Accounts for samples that were lost, so that time stays true. A gap of up to 0.2 s is bridged. After a
    /// longer one, sound pauses until the estimator has settled again. The work grows with the length of the gap.
    pub fn skip(&mut self, missing_samples: u64, mut emit: impl FnMut(Event)) {
        (0..missing_samples).for_each(|_| self.step(f32::NAN, &mut emit));
    }

    /// Says that the next sample is of another derivation, as a
    /// [`ChannelSelector`](sws_stage::channels::ChannelSelector) chooses.
    ///
    /// Sound pauses until the estimator has settled on it. If it is the other way up, it is treated as any
    /// [inverted](crate::PolarityAction) signal is, from this sample on.
    pub fn change_channel(&mut self, relation: Relation, mut emit: impl FnMut(Event)) {
        self.monitor.quality_mut().change_channel();
        self.target.reset();
        self.protocol.interrupt();
        self.safety.note_channel_change(self.clock.now_us());
        self.update_polarity(|polarity| polarity.change_channel(relation), &mut emit);
    }

    /// Passes on the front end's lead-off detection.
    pub fn set_lead_off(&mut self, lead_off: bool) {
        self.monitor.quality_mut().set_lead_off(lead_off);
    }

    /// Sets the size at which a sample counts as railed, for a range other than the ADS1299's at a gain of 24.
    pub fn set_rail_uv(&mut self, rail_uv: f32) {
        self.monitor.quality_mut().set_rail_uv(rail_uv);
    }

    /// Withholds all pulses, or stops doing so. Staging goes on.
    pub fn set_paused(&mut self, paused: bool) {
        self.safety.paused = paused;
    }

    /// Changes the volume, from 0 to 1. The ceiling still applies.
    pub fn set_volume(&mut self, volume: f32) -> Result<(), SettingsError> {
        check("volume", volume, 0.0, 1.0)?;
        self.settings.volume = volume;
        Ok(())
    }

    /// Changes the latency, without disturbing the estimator.
    pub fn set_latency_ms(&mut self, latency_ms: f32) -> Result<(), SettingsError> {
        check("latency_ms", latency_ms, 0.0, Settings::MAX_LATENCY_MS)?;
        self.settings.latency_ms = latency_ms;
        self.target.set_latency_s(latency_ms / 1000.0);
        Ok(())
    }

    /// Counts pulses from before a restart against the night's limit. The count never goes down.
    pub fn resume_count(&mut self, pulses_delivered: u32) {
        self.safety.delivered = self.safety.delivered.max(pulses_delivered);
    }

    /// Says that the night began so many seconds before the first sample, for [the gate's hours](Gate::resume_hours).
    pub fn resume_hours(&mut self, night_s: u32) {
        self.gate.resume_hours(night_s);
    }

    /// Asks for one pulse with the next sample, at the full volume. It is meant for someone awake, so it
    /// passes the gate and an arousal; a pause, bad signal, the limits and sham still hold.
    pub fn request_pulse(&mut self) {
        self.pulse_requested = true;
    }

    /// The settings in force.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The rate of the samples.
    pub fn rate(&self) -> SampleRate {
        self.rate
    }

    /// How many samples have been pushed or skipped.
    pub fn samples(&self) -> u64 {
        self.clock.sample()
    }

    /// How many pulses have been played, or would have been but for sham.
    pub fn pulses_delivered(&self) -> u32 {
        self.safety.delivered
    }

    /// The stage of the last epoch.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// The signal's quality now.
    pub fn quality(&self) -> Quality {
        self.quality
    }

    /// Which way up the signal looks, after the `invert` setting. It stays unsure while the check is off.
    pub fn polarity(&self) -> Polarity {
        self.polarity.verdict()
    }

    /// Why a pulse would be withheld now, if it would, whatever the protocol and the pulses so far.
    #[inline]
    pub fn hold(&self) -> Option<Reason> {
        let hold = self.safety.hold(self.clock.now_us());
        match hold {
            None | Some(Reason::Arousal) if !self.gate.is_open() => self.gate.why_shut(),
            None | Some(Reason::Arousal) if self.polarity.holds() => Some(Reason::Inverted),
            None if !self.gate_open && self.watch.as_ref().is_some_and(Watch::finds_sweat) => {
                Some(Reason::Sweat)
            }
            None if !self.gate_open => Some(Reason::NotAsleep),
            _ => hold,
        }
    }

    /// Why the loop is silent now: a [hold](Self::hold), a limit that is reached, or the protocol's rest.
    /// With `None` it is free to play, and waits for a wave worth a sound.
    #[inline]
    pub fn silence(&self) -> Option<Reason> {
        self.hold()
            .or_else(|| self.safety.limit_reached(self.clock.now_us()))
            .or_else(|| self.protocol.is_resting().then_some(Reason::Rest))
    }

    /// The target.
    pub fn target(&self) -> &T {
        &self.target
    }

    /// The stager.
    pub fn stager(&self) -> &S {
        self.monitor.stager()
    }

    /// Takes `dyn`, so that a program holds one copy of the loop however many closures it passes.
    fn step(&mut self, uv: f32, emit: &mut dyn FnMut(Event)) {
        let uv = if self.settings.invert { -uv } else { uv };
        let observation = self.observe(uv, emit);
        let aim = self.aim(&observation);
        if let Some(aim) = aim {
            emit(self.aim_event(aim));
        }
        self.recall_if_held(emit);
        if core::mem::take(&mut self.pulse_requested) {
            emit(Event::Pulse(self.manual_pulse()));
        }
        if let Some(request) = self.request(aim) {
            emit(Event::Pulse(self.requested_pulse(request, aim, observation.bridging)));
        }
        self.report_silence(emit);
        self.clock.tick();
    }

    fn observe(&mut self, uv: f32, emit: &mut dyn FnMut(Event)) -> Observation {
        let (sample, now_us) = (self.clock.sample(), self.clock.now_us());
        let observation = self.monitor.push(uv);
        if observation.quality != self.quality {
            self.quality = observation.quality;
            emit(Event::Quality { sample, quality: self.quality });
        }
        if !self.quality.is_good() {
            self.safety.note_bad_signal(now_us);
        }
        if observation.arousal && self.safety.note_arousal(now_us) && self.stage.is_sleep() {
            emit(Event::Arousal { sample });
        }
        if let Some(clean_uv) = observation.clean_uv {
            self.polarity.push(clean_uv, self.quality);
            let watch_agrees = self.watch.as_mut().is_none_or(|watch| watch.push(clean_uv, self.quality));
            if let Some(epoch) = observation.epoch {
                self.end_epoch(epoch, emit);
            }
            // The watch knows only non-REM sleep.
            let is_excused = self.stage == Stage::Rem && self.settings.gate.watch == WatchMode::Auto;
            self.set_gate_open(self.gate.is_open() && (watch_agrees || is_excused), emit);
        }
        observation
    }

    fn end_epoch(&mut self, epoch: Epoch, emit: &mut dyn FnMut(Event)) {
        self.stage = epoch.score.stage;
        emit(Event::Epoch(epoch));
        self.update_polarity(|polarity| polarity.end_epoch(epoch.score.stage), emit);
        self.gate.push(&epoch.score);
    }

    #[inline]
    fn set_gate_open(&mut self, open: bool, emit: &mut dyn FnMut(Event)) {
        if open != self.gate_open {
            self.gate_open = open;
            self.protocol.interrupt();
            emit(Event::Gate { sample: self.clock.sample(), open });
        }
    }

    fn update_polarity(&mut self, update: impl FnOnce(&mut PolarityGuard), emit: &mut dyn FnMut(Event)) {
        let (before, was_turned_over) = (self.polarity.verdict(), self.polarity.is_turned_over());
        update(&mut self.polarity);
        let (polarity, turned_over) = (self.polarity.verdict(), self.polarity.is_turned_over());
        if turned_over != was_turned_over {
            self.target.reset();
        }
        if polarity != before {
            emit(Event::Polarity { sample: self.clock.sample(), polarity, turned_over });
        }
    }

    fn aim_event(&self, aim: Aim) -> Event {
        let sample = self.clock.sample();
        if self.spindles.is_none() && self.target.aims_at_slow_waves() {
            Event::SlowWave { sample, aim }
        } else {
            Event::Target { sample, aim }
        }
    }

    fn report_silence(&mut self, emit: &mut dyn FnMut(Event)) {
        let reason = self.silence();
        if reason != self.reported_silence {
            self.reported_silence = reason;
            emit(Event::Hold { sample: self.clock.sample(), reason });
        }
    }

    fn aim(&mut self, observation: &Observation) -> Option<Aim> {
        let is_aiming = self.gate.is_open() || self.settings.gate.stages.contains(self.stage);
        let Some(spindles) = &mut self.spindles else {
            return self.track(self.polarity.upright(observation.bridged_uv), is_aiming);
        };
        let stage = (self.settings.gate.epochs > 0).then_some(self.stage);
        spindles.push(observation, stage, self.settings.latency_ms / 1000.0).filter(|_| is_aiming)
    }

    /// Aims in the gate's stages, keeps the target warm in the rest of N2 and N3, and leaves it idle otherwise.
    fn track(&mut self, uv: f32, is_aiming: bool) -> Option<Aim> {
        let is_near = matches!(self.stage, Stage::N2 | Stage::N3);
        let wanted = (is_aiming || is_near) && !self.quality.is_equipment_fault();
        if core::mem::replace(&mut self.tracking, wanted) && !wanted {
            self.target.reset();
        }
        if wanted && is_aiming {
            return self.target.push(uv);
        }
        if wanted {
            self.target.follow(uv);
        }
        None
    }

    fn recall_if_held(&mut self, emit: &mut dyn FnMut(Event)) {
        if self.clock.now_us() < self.in_flight_us
            && let Some(reason) = self.hold()
        {
            self.in_flight_us = 0;
            emit(Event::Silence { sample: self.clock.sample(), reason });
        }
    }

    /// With the gate shut the protocol is not asked, and a wave is only logged.
    fn request(&mut self, aim: Option<Aim>) -> Option<PulseRequest> {
        if !self.gate_open {
            return aim.map(|aim| PulseRequest::rest(aim.in_s));
        }
        let Settings { latency_ms, target_phase_deg, .. } = self.settings;
        self.protocol.decide(&Moment {
            now_us: self.clock.now_us(),
            latency_s: latency_ms / 1000.0,
            target_phase_deg,
            aim,
        })
    }

    fn requested_pulse(&mut self, request: PulseRequest, aim: Option<Aim>, bridging: bool) -> Pulse {
        let latency_s = self.settings.latency_ms / 1000.0;
        let hold = self.hold().or(match request.in_s {
            _ if request.resting => Some(Reason::Rest),
            _ if bridging => Some(Reason::BadSignal),
            in_s if in_s > latency_s + PulseRequest::MAX_LEAD_S => Some(Reason::Early),
            in_s if micros(in_s) >= micros(latency_s) && in_s >= 0.0 => None,
            _ => Some(Reason::Late),
        });
        let mut pulse = self.decide(request.in_s, hold);
        pulse.aim = aim.filter(|aim| aim.in_s == request.in_s);
        if pulse.is_delivered() {
            let softer = if request.gain > 0.0 { request.gain.min(1.0) } else { 0.0 };
            pulse.level *= softer * self.safety.next_gain(self.gate.is_waning());
            self.in_flight_us = pulse.onset_us;
        } else if !request.resting {
            self.protocol.interrupt();
        }
        pulse
    }

    fn manual_pulse(&mut self) -> Pulse {
        let hold = self.safety.hold(self.clock.now_us()).filter(|reason| *reason != Reason::Arousal);
        Pulse { manual: true, ..self.decide(self.settings.latency_ms / 1000.0, hold) }
    }

    /// The one way out for every pulse: through the limits, then sham.
    fn decide(&mut self, in_s: f32, hold: Option<Reason>) -> Pulse {
        let onset_us = self.clock.now_us().saturating_add(micros(in_s));
        let sham = self.settings.sham.silences(self.safety.delivered);
        let ceiling = self.safety.ceiling(self.settings.volume);
        let (outcome, level) = match hold.or_else(|| self.safety.admit(onset_us).err()) {
            Some(reason) => (Outcome::Withheld(reason), 0.0),
            None if sham => (Outcome::Sham, ceiling),
            None => (Outcome::Played, ceiling),
        };
        let (decided_at, onset_s) = (self.clock.sample(), onset_us as f64 / 1e6);
        Pulse { decided_at, onset_s, onset_us, level, outcome, aim: None, manual: false }
    }
}
