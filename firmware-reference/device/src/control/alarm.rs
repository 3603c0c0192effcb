//! The smart alarm. It runs on the real-time clock alone, so it needs neither a night, the converter nor
//! a host.

use sws_ble_proto::{AlarmState, AlarmWindow, Refusal};
use sws_stim::Score;
use sws_stim::alarm::{Memory, SmartAlarm};

use super::{Answer, require};
use crate::Device;
use crate::sound::Sound;
use crate::storage::Saved;

pub(super) struct Alarm<'a> {
    sound: &'a Sound,
    window: Option<AlarmWindow>,
    alarm: SmartAlarm,
    /// As of the last poll.
    state: AlarmState,
    /// As of the last poll.
    memory: Memory,
}

/// What changed since the last poll.
pub(super) struct Change {
    pub(super) needs_saving: bool,
    pub(super) new_state: Option<AlarmState>,
}

impl<'a> Alarm<'a> {
    pub(super) fn resume(device: &'a Device, saved: &Saved) -> Self {
        let memory =
            Memory { owed_end_s: saved.alarm_owed_end_s, dismissed_end_s: saved.alarm_dismissed_end_s };
        let alarm = SmartAlarm::resume(saved.alarm.as_ref().and_then(AlarmWindow::settings), memory);
        let state = alarm.state().into();
        Self { sound: &device.sound, window: saved.alarm, alarm, state, memory }
    }

    pub(super) fn store(&self, saved: &mut Saved) {
        saved.alarm = self.window;
        saved.alarm_owed_end_s = self.memory.owed_end_s;
        saved.alarm_dismissed_end_s = self.memory.dismissed_end_s;
    }

    pub(super) fn window(&self) -> Option<AlarmWindow> {
        self.window
    }

    pub(super) fn eog_channel(&self) -> Option<u8> {
        self.window?.eog_channel
    }

    pub(super) fn state(&self) -> AlarmState {
        self.state
    }

    pub(super) fn is_waking(&self) -> bool {
        matches!(self.state, AlarmState::Ringing | AlarmState::Snoozed)
    }

    /// Sets the alarm of a device that samples so many channels, or turns it off.
    pub(super) fn set(&mut self, window: Option<AlarmWindow>, channels: u8, local_s: Option<i64>) -> Answer {
        let mut settings = None;
        if let Some(window) = &window {
            require(window.eog_channel.is_none_or(|channel| channel < channels), Refusal::Invalid)?;
            settings = Some(window.settings().ok_or(Refusal::Invalid)?);
            require(local_s.is_some(), Refusal::ClockNotSet)?;
        }
        self.alarm.set(settings);
        self.window = window;
        Ok(())
    }

    pub(super) fn snooze(&mut self) {
        self.alarm.snooze();
    }

    pub(super) fn dismiss(&mut self) {
        self.alarm.dismiss();
    }

    pub(super) fn test(&mut self, volume: Option<f32>) {
        match volume {
            Some(volume) => self.alarm.test_at(volume),
            None => self.alarm.test(),
        }
    }

    pub(super) fn push_epoch(&mut self, local_s: i64, score: &Score, eye_movements: Option<u16>) {
        self.alarm.push_epoch(local_s, score, eye_movements);
    }

    /// Moves the alarm on, and has the speaker follow it.
    pub(super) fn poll(&mut self, local_s: Option<i64>, now_us: u64) -> Change {
        match local_s {
            Some(local_s) => _ = self.alarm.poll(local_s),
            // With no date, an alarm that is set must keep what it owes. A test can still be timed.
            None if self.window.is_none() => _ = self.alarm.poll((now_us / 1_000_000) as i64),
            None => {}
        }
        self.sound.set_alarm_level(self.alarm.level());

        let (memory, state) = (self.alarm.memory(), self.alarm.state().into());
        let change =
            Change { needs_saving: memory != self.memory, new_state: (state != self.state).then_some(state) };
        (self.memory, self.state) = (memory, state);
        change
    }
}
