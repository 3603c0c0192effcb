//! The way of a night's samples: from the converter to the host, through the closed loop, and on to the
//! speaker, the alarm and the log.

use ads1299::MAX_CHANNELS;
use sws_ble_proto::{DeviceEvent, EventKind, Fault, Message, Mode, PolarityCheck};
use sws_stim::{Epoch, Event as LoopEvent};

use super::{Control, converter, montage};
use crate::acquisition::{Acquired, Sample};

/// The missed samples that the loop is given between chances for other tasks.
const SKIP_SAMPLES: u32 = 25;

impl Control<'_> {
    /// Begins a night, or a new stream within one.
    pub(super) fn begin_night(&mut self, mode: Mode) {
        self.close_stream();
        self.settings.sample_loop_channel(mode);
        let acquisition = self.settings.acquisition();
        let pulses_so_far = self.pulses.begin_night(self.night.stored_pulses());
        let has_begun = self.settings.loop_settings(mode).is_some_and(|settings| {
            self.night.begin(mode, settings, &acquisition, pulses_so_far, self.time.unix_s())
        });
        if !has_begun {
            return self.end_night();
        }
        if let Some(settings) = self.settings.of_night_alone(mode) {
            self.night.set_montage(&settings);
        }
        self.restart_stream();
        self.reporter.hosts.begin_stream(self.converter.stream(), acquisition.channels);
        self.contact.reset();
        self.update_converter();
        self.send_settings();
        let (clock, stimulation) = (self.time.wall_clock(), self.settings.stimulation(mode));
        self.report(EventKind::NightStarted { mode, clock, acquisition, stimulation });
        if mode == Mode::Standalone {
            self.log_settings();
        }
        self.reporter.log.flush();
    }

    fn log_settings(&mut self) {
        let Some(settings) = self.settings.standalone() else { return };
        for setting in settings.tagged() {
            self.reporter.log.write(&self.converter.event(EventKind::Setting(setting)), self.now_us);
        }
    }

    pub(super) fn end_night(&mut self) {
        let stimulation = self.settings.stimulation(self.night.mode());
        self.close_stream();
        self.pulses.end_night();
        self.night.end();
        self.settings.set_stream_channel(None);
        self.update_converter();
        if stimulation != self.settings.stimulation(Mode::Idle) {
            self.send_settings();
        }
    }

    /// Takes up a night that a restart broke off, or else ends it.
    pub(super) fn resume_night(&mut self) {
        let Some(restarts) = self.night.count_restart() else { return };
        self.converter.skip_stream_tags(restarts);
        if self.night.may_resume(self.time.unix_s()) {
            self.begin_night(self.night.mode());
        } else {
            self.end_night();
        }
        self.set_fault(Fault::Restarted, true);
    }

    fn close_stream(&mut self) {
        if !self.night.is_running() {
            return;
        }
        self.night.stop_loop();
        self.pulses.end_stream(self.now_us, &mut self.reporter);
        self.reporter.hosts.flush_samples();
        self.reporter.hosts.send_queued();
        self.report(EventKind::NightEnded);
        self.reporter.log.flush();
    }

    pub(super) fn restart_stream(&mut self) {
        self.converter.restart_stream();
        self.pulses.reset_late();
    }

    /// Has the converter do what the state now calls for.
    pub(super) fn update_converter(&mut self) {
        let config = converter::config(&self.settings.acquisition());
        if self.cyton.is_streaming() {
            self.converter.stream_samples(self.cyton.config(), self.now_us);
        } else if self.night.is_running() {
            self.converter.stream_samples(config, self.now_us);
        } else if self.contact.is_checking() {
            self.converter.measure_impedance(config, self.now_us);
        } else {
            self.converter.stop(self.now_us);
        }
    }

    pub(super) fn handle_acquired(&mut self, acquired: Acquired) {
        self.converter.note_response(self.now_us);
        match acquired {
            Acquired::Ready(channels) => {
                self.info.channels = channels;
                self.set_fault(Fault::Converter, false);
            }
            Acquired::Failed => {
                self.set_fault(Fault::Converter, true);
                self.reporter.hosts.flush_samples();
            }
            Acquired::ImpedanceKohm(kohm) => self.handle_impedance(&kohm),
            Acquired::Sample(sample) if sample.stream != self.converter.stream() => {}
            Acquired::Sample(sample) if self.cyton.is_streaming() => {
                self.converter.advance_past(sample.index);
                self.cyton.send_sample(&sample);
            }
            Acquired::Sample(sample) => self.handle_sample(&sample),
        }
    }

    fn handle_impedance(&mut self, kohm: &[u16; MAX_CHANNELS]) {
        let channels = usize::from(self.settings.acquisition().channels).min(MAX_CHANNELS);
        let change = self.contact.push(&kohm[..channels], self.now_us);
        self.mute_if_lead_off();
        if let Some(channels) = change.flagged {
            self.report(EventKind::LeadOff { channels });
        }
        if change.affects_status {
            self.update_converter();
            self.send_status();
        }
    }

    /// Accounts for some of the samples missed before `acquired`. False once there are none.
    pub(super) fn skip_towards(&mut self, acquired: &Acquired) -> bool {
        let Acquired::Sample(sample) = acquired else { return false };
        let missed = self.converter.missed_before(sample);
        if missed == 0 || !self.night.is_running() {
            return false;
        }
        self.converter.note_response(self.now_us);
        let is_new_gap = self.converter.count_gap_before(sample);
        if is_new_gap {
            let first = self.converter.next_sample();
            let kind = EventKind::Missed { samples: missed };
            self.reporter.report(DeviceEvent { sample: first, kind }, self.now_us);
        }
        for _ in 0..missed.min(SKIP_SAMPLES) {
            self.step_loop(None);
        }
        if self.night.is_in_long_gap() {
            self.pulses.cancel_for_gap();
        }
        true
    }

    fn handle_sample(&mut self, sample: &Sample) {
        if !self.night.is_running() || sample.index != self.converter.next_sample() {
            return;
        }
        self.pulses.set_time_base(sample);
        self.reporter.hosts.queue_sample(sample);
        if let Some(channel) = self.alarm.eog_channel() {
            self.night.push_eye_channel(sample, channel);
        }
        self.step_loop(Some(sample));
    }

    /// `None` stands for a sample that was missed.
    fn step_loop(&mut self, sample: Option<&Sample>) {
        let channel = self.loop_channel();
        let (uv, moved) = self.night.derive(sample, channel, |channel| self.contact.is_off(channel as u8));
        if let Some(moved) = &moved {
            self.report(EventKind::Channel { derivation: moved.to as u8, cause: montage::cause_of(moved) });
        }
        let change = moved.map(|moved| moved.relation);
        let events = self.night.step(uv, change, self.is_lead_off(), self.is_paused());
        self.converter.advance();
        for event in &events {
            self.handle_loop_event(event);
        }
    }

    fn handle_loop_event(&mut self, event: &LoopEvent) {
        let decides = self.night.mode() == Mode::Standalone;
        match event {
            LoopEvent::Epoch(epoch) => self.handle_epoch(epoch),
            LoopEvent::Quality { quality, .. } => {
                self.report_finding(EventKind::Quality((*quality).into()));
            }
            LoopEvent::Arousal { .. } => self.report_finding(EventKind::Arousal),
            LoopEvent::Pulse(pulse) if decides => {
                self.pulses.plan_for_loop(pulse, self.now_us, &mut self.reporter);
                self.save_pulse_count();
            }
            LoopEvent::Silence { sample, .. } if decides => {
                self.pulses.recall(*sample, self.night.latency_ms(), self.now_us);
            }
            LoopEvent::Hold { reason, .. } if decides => {
                let event = self.converter.event(EventKind::Hold(reason.map(Into::into)));
                self.reporter.hosts.broadcast(&Message::Event(event));
            }
            LoopEvent::Polarity { polarity, turned_over, .. } if decides => {
                let check = PolarityCheck { verdict: (*polarity).into(), turned_over: *turned_over };
                self.report(EventKind::Polarity(check));
            }
            LoopEvent::SlowWave { sample, aim, .. } if decides => {
                let period_ms = (1000.0 / aim.frequency_hz) as u16;
                let kind = EventKind::SlowWave { amplitude_uv: aim.amplitude_uv as u16, period_ms };
                self.reporter.hosts.broadcast(&Message::Event(DeviceEvent { sample: *sample as u32, kind }));
            }
            _ => {}
        }
    }

    fn handle_epoch(&mut self, epoch: &Epoch) {
        let Epoch { index, score, .. } = *epoch;
        let stage = score.stage.into();
        let confidence_percent = (100.0 * score.probability(score.stage) + 0.5) as u8;
        self.report_finding(EventKind::Stage { epoch: index, stage, confidence_percent });
        while let Some(causes) = self.night.take_silences() {
            if self.night.mode() == Mode::Standalone {
                self.report(EventKind::Silence { epoch: index, causes });
            }
        }

        let channels = self.settings.acquisition().channels;
        let is_usable = |channel| channel < channels && !self.contact.is_off(channel);
        let has_eye_channel = self.alarm.eog_channel().is_some_and(is_usable);
        let eye_movements = self.night.take_eye_movements().filter(|_| has_eye_channel);
        if let Some(local_s) = self.time.local_s() {
            self.alarm.push_epoch(local_s, &score, eye_movements);
            self.poll_alarm();
        }
    }

    /// Logs what the loop found. A host that runs its own loop is not told.
    fn report_finding(&mut self, kind: EventKind) {
        if self.night.mode() == Mode::Standalone {
            self.report(kind);
        } else {
            self.reporter.log.write(&self.converter.event(kind), self.now_us);
        }
    }

    pub(super) fn save_pulse_count(&mut self) {
        if self.night.raise_stored_pulses(self.pulses.tonight()) {
            self.save();
        }
    }

    fn loop_channel(&self) -> u8 {
        self.settings.loop_channel(self.night.mode())
    }

    /// Whether a channel that drives the loop is off.
    pub(super) fn is_lead_off(&self) -> bool {
        match self.night.derivation() {
            Some(derivation) => derivation.channels().any(|channel| self.contact.is_off(channel as u8)),
            None => self.contact.is_off(self.loop_channel()),
        }
    }

    pub(super) fn mute_if_lead_off(&self) {
        if self.is_lead_off() {
            self.pulses.mute();
        }
    }

    /// Whether a host or the alarm holds the pulses back.
    pub(super) fn is_paused(&self) -> bool {
        self.night.is_paused() || self.alarm.is_waking()
    }
}
