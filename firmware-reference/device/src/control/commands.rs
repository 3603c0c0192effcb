//! What a host can ask. A refused command changes nothing, and only a change of mode or acquisition
//! touches the converter.

use sws_ble_proto::{
    Acquisition, AlarmWindow, Command, EventKind, Fault, Message, Mode, Refusal, Request, SettingsPage,
    Stimulation, TaggedSetting, WallClock, cyton,
};

use super::pulses::StreamPulse;
use super::{Answer, Control, require};
use crate::link::Link;

/// A slider sends many volumes, and only its last need be stored.
const VOLUME_SAVE_US: u64 = 5_000_000;

impl Control<'_> {
    pub(super) fn handle_message(&mut self, link: Link, message: &Message, packet_len: usize) {
        let hosts = &mut self.reporter.hosts;
        hosts.open(link, packet_len);
        match *message {
            Message::Request(ref request) => self.answer(link, request),
            Message::Resend(span) => hosts.resend(link, span),
            Message::Ping { token } => {
                hosts.send(link, Message::Pong { token, device_time_us: self.now_us as u32 });
            }
            _ => {}
        }
    }

    pub(super) fn handle_cyton_command(&mut self, command: Result<cyton::Command, sws_ble_proto::Error>) {
        let was_streaming = self.cyton.is_streaming();
        self.cyton.execute(command, !self.health.has(Fault::Converter), self.night.is_running());
        if self.cyton.is_streaming() && !was_streaming {
            self.restart_stream();
        }
        self.update_converter();
    }

    fn answer(&mut self, link: Link, request: &Request) {
        // Taken out meanwhile, since the command may send to the hosts.
        let mut acks = core::mem::take(self.reporter.hosts.acks(link));
        let ack = acks.answer(request, |command| self.execute(link, command));
        *self.reporter.hosts.acks(link) = acks;
        self.reporter.hosts.send(link, Message::Ack(ack));
    }

    fn execute(&mut self, link: Link, command: &Command) -> Answer {
        match *command {
            Command::Hello { .. } => {
                self.reporter.hosts.send(link, Message::Info(self.info.clone()));
                self.send_settings();
                self.send_status();
            }
            Command::SetMode(mode) => self.set_mode(mode)?,
            Command::SendSamples(on) => self.reporter.hosts.send_samples(link, on),
            Command::SetAcquisition(acquisition) => self.set_acquisition(acquisition)?,
            Command::SetStimulation(ref stimulation) => self.set_stimulation(stimulation)?,
            Command::SetVolume(volume) => self.set_volume(volume)?,
            Command::SetPaused(paused) => self.set_paused(paused),
            Command::CheckImpedance => self.check_impedance()?,
            Command::Pulse { stream, sample, offset_us, level } => {
                self.play_hosts_pulse(stream, StreamPulse { sample, offset_us: offset_us.into(), level })?;
            }
            Command::CancelPulses => self.pulses.cancel(self.now_us),
            Command::SetClock(clock) => self.set_clock(clock)?,
            Command::Marker { code } => {
                require(self.night.is_running(), Refusal::Busy)?;
                self.report(EventKind::Marker { code });
            }
            Command::ReadLog { from, count } => {
                require(self.saver.is_loaded(), Refusal::Failed)?;
                self.reporter.log.flush();
                self.reporter.hosts.read_log(link, from, count);
            }
            Command::EraseLog => {
                require(self.saver.is_loaded(), Refusal::Failed)?;
                require(!self.converter.is_running(), Refusal::Busy)?;
                self.reporter.log.erase()?;
            }
            Command::SetAlarm(window) => self.set_alarm(window)?,
            Command::SnoozeAlarm => self.alarm.snooze(),
            Command::StopAlarm => self.alarm.dismiss(),
            Command::TestAlarm => self.test_alarm(None)?,
            Command::TestAlarmAt(volume) => self.test_alarm(Some(volume))?,
            Command::ForgetHosts => {
                self.pairing.forget_all();
                self.save();
            }
            Command::GetSettings { from } => {
                let page = SettingsPage::new(from, self.settings.known().tagged());
                self.reporter.hosts.send(link, Message::SettingsPage(page));
            }
            Command::SetSettings(ref settings) => self.set_tagged(settings)?,
            Command::StreamOnChannel(channel) => {
                require(channel < self.settings.acquisition().channels, Refusal::Invalid)?;
                require(self.night.mode() != Mode::Standalone, Refusal::Busy)?;
                self.enter_mode(Mode::Streaming, Some(channel))?;
            }
            _ => return Err(Refusal::Unsupported),
        }
        self.poll_alarm();
        Ok(())
    }

    pub(super) fn set_mode(&mut self, mode: Mode) -> Answer {
        self.enter_mode(mode, None)
    }

    /// `stream_channel` is the channel that the host's own loop follows, if it has said so.
    fn enter_mode(&mut self, mode: Mode, stream_channel: Option<u8>) -> Answer {
        if mode == self.night.mode() {
            if self.settings.set_stream_channel(stream_channel) {
                self.mute_if_lead_off();
                self.save();
            }
            return Ok(());
        }
        match mode {
            Mode::Idle => self.end_night(),
            Mode::Streaming | Mode::Standalone => {
                self.require_converter()?;
                require(self.settings.loop_settings(mode).is_some(), Refusal::Invalid)?;
                self.settings.set_stream_channel(stream_channel);
                self.set_fault(Fault::Restarted, false);
                self.begin_night(mode);
            }
            _ => return Err(Refusal::Unsupported),
        }
        self.save();
        self.send_status();
        Ok(())
    }

    fn require_converter(&self) -> Answer {
        require(!self.health.has(Fault::Converter), Refusal::Failed)?;
        require(!self.health.has(Fault::LowBattery), Refusal::Failed)?;
        require(!self.cyton.is_streaming(), Refusal::Busy)
    }

    fn set_acquisition(&mut self, acquisition: Acquisition) -> Answer {
        if acquisition == self.settings.acquisition() {
            return Ok(());
        }
        self.require_converter()?;
        self.settings.set_acquisition(acquisition, self.info.channels, self.night.mode())?;
        if self.night.is_running() {
            self.begin_night(Mode::Streaming);
        } else {
            self.restart_stream();
            self.update_converter();
            self.send_settings();
        }
        self.save();
        Ok(())
    }

    fn set_stimulation(&mut self, stimulation: &Stimulation) -> Answer {
        let has_changed = self.settings.set_stimulation(stimulation, self.night.mode())?;
        if has_changed {
            self.save();
            self.send_settings();
        }
        Ok(())
    }

    fn set_tagged(&mut self, settings: &[TaggedSetting]) -> Answer {
        require(self.night.mode() == Mode::Idle, Refusal::Busy)?;
        // Its channels are not known otherwise.
        require(!self.health.has(Fault::Converter), Refusal::Failed)?;
        self.settings.set_tagged(settings, self.info.channels)?;
        self.save();
        self.send_settings();
        Ok(())
    }

    fn set_volume(&mut self, volume: f32) -> Answer {
        self.settings.set_volume(volume)?;
        self.night.set_volume(volume);
        self.saver.save_at(self.now_us + VOLUME_SAVE_US);
        self.send_settings();
        Ok(())
    }

    fn set_paused(&mut self, paused: bool) {
        if paused {
            self.pulses.cancel(self.now_us);
        }
        if paused != self.night.is_paused() {
            self.night.set_paused(paused);
            self.save();
            self.send_status();
        }
    }

    fn check_impedance(&mut self) -> Answer {
        self.require_converter()?;
        self.contact.begin_check();
        self.update_converter();
        self.send_status();
        Ok(())
    }

    fn play_hosts_pulse(&mut self, stream: u8, pulse: StreamPulse) -> Answer {
        require(stream == self.converter.stream(), Refusal::Invalid)?;
        require(self.night.mode() == Mode::Streaming && !self.is_paused(), Refusal::Busy)?;
        require((0.0..=1.0).contains(&pulse.level), Refusal::Invalid)?;
        require(!self.health.has(Fault::Converter), Refusal::Failed)?;
        require(!self.is_lead_off(), Refusal::Unsafe)?;
        self.pulses.plan_for_host(pulse, self.now_us, &mut self.reporter)?;
        self.save_pulse_count();
        Ok(())
    }

    fn set_clock(&mut self, clock: WallClock) -> Answer {
        let is_new_zone = self.time.set(clock)?;
        let has_dated_night = self.night.date_if_undated(self.time.unix_s());
        // A host sets the clock at every connection, which must not wear the flash.
        if is_new_zone || has_dated_night {
            self.save();
        }
        Ok(())
    }

    fn set_alarm(&mut self, window: Option<AlarmWindow>) -> Answer {
        self.alarm.set(window, self.settings.acquisition().channels, self.time.local_s())?;
        self.poll_alarm();
        self.save();
        self.send_settings();
        Ok(())
    }

    fn test_alarm(&mut self, volume: Option<f32>) -> Answer {
        require(volume.is_none_or(|volume| (0.0..=1.0).contains(&volume)), Refusal::Invalid)?;
        require(self.alarm.window().is_none() || self.time.local_s().is_some(), Refusal::ClockNotSet)?;
        self.poll_alarm();
        self.alarm.test(volume);
        Ok(())
    }
}
