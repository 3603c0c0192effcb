//! The smart alarm of a live night: kept on disk, so that it still rings after a restart.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use sws_ble_proto::{AlarmState, AlarmWindow, Command};
use sws_link::Remote;
use sws_stage::Score;
use sws_stim::alarm::{AlarmSettings, Cause, Memory, SmartAlarm, State, Trigger, Window};

use crate::disk::{self, Pending};
use crate::request::Refusal;
use crate::stored;
use crate::sync::lock;

/// The alarm as the user sets it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AlarmChoice {
    pub enabled: bool,
    from: String,
    until: String,
    trigger: Trigger,
    volume: f32,
}

impl Default for AlarmChoice {
    fn default() -> Self {
        Self {
            enabled: false,
            from: "06:30".into(),
            until: "07:00".into(),
            trigger: Trigger::RemEnd,
            volume: 0.5,
        }
    }
}

impl AlarmChoice {
    fn window(&self) -> Result<Window, Refusal> {
        let window = format!("{}-{}", self.from, self.until).parse::<Window>();
        window.map_err(|error| Refusal::Invalid(error.to_string()))
    }

    /// With `6:30` as `06:30`, which is all that the page's fields take.
    fn tidied(self) -> Result<Self, Refusal> {
        let window = self.window()?;
        let [from, until] = [window.start_minute(), window.end_minute()]
            .map(|minute| format!("{:02}:{:02}", minute / 60, minute % 60));
        Ok(Self { from, until, ..self })
    }

    fn settings(&self) -> Result<Option<AlarmSettings>, Refusal> {
        let mut settings = AlarmSettings::new(self.window()?);
        (settings.trigger, settings.volume) = (self.trigger, checked_volume(self.volume)?);
        Ok(self.enabled.then_some(settings))
    }
}

fn checked_volume(volume: f32) -> Result<f32, Refusal> {
    let refusal = || Refusal::Invalid(format!("volume must be from 0.01 to 1, not {volume}"));
    (0.01..=1.0).contains(&volume).then_some(volume).ok_or_else(refusal)
}

pub(crate) enum AlarmRequest {
    Set(AlarmChoice),
    Snooze,
    Dismiss,
    /// At this volume, or else at the stored one.
    Test(Option<f32>),
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct AlarmStatus {
    settings: AlarmChoice,
    pub state: &'static str,
}

#[derive(Default, Serialize, Deserialize)]
struct StoredAlarm {
    #[serde(rename = "wish")]
    choice: AlarmChoice,
    owed_end_s: Option<i64>,
    dismissed_end_s: Option<i64>,
}

/// When the sound comes from the headband, so does the alarm. While the link is lost both ring, since the
/// headband's battery may be what has failed.
struct HeadbandAlarm {
    remote: Remote,
    eog_channel: Option<u8>,
    state: AlarmState,
    testing: bool,
}

/// Times are local seconds, as in [`sws_stim::alarm`].
pub(crate) struct Alarm {
    path: PathBuf,
    choice: AlarmChoice,
    alarm: SmartAlarm,
    stored_memory: Memory,
    /// How many saves have been started, and the number of the latest that has reached the disk.
    saves: (u64, Arc<Mutex<u64>>),
    /// The latest save, unless someone has taken it to wait for.
    saving: Option<Pending<()>>,
    /// It was set in this session. If it was not and is off, a headband keeps the alarm that it has.
    chosen: bool,
    headband: Option<HeadbandAlarm>,
}

impl Alarm {
    pub(crate) fn open(folder: &Path) -> Result<Self> {
        let path = folder.join("alarm.json");
        let StoredAlarm { choice, owed_end_s, dismissed_end_s } = stored::load(&path)?.unwrap_or_default();
        let settings = choice.settings().with_context(|| path.display().to_string())?;
        let stored_memory = Memory { owed_end_s, dismissed_end_s };
        Ok(Self {
            path,
            choice,
            alarm: SmartAlarm::resume(settings, stored_memory),
            stored_memory,
            saves: Default::default(),
            saving: None,
            chosen: false,
            headband: None,
        })
    }

    /// Puts the settings file and the flags on top of what was stored.
    pub(crate) fn apply(&mut self, wanted: &crate::AlarmSettings, now_s: i64) -> Result<(), Refusal> {
        if *wanted == crate::AlarmSettings::default() {
            return Ok(());
        }
        let mut choice = self.choice.clone();
        match wanted.window.as_deref() {
            None => {}
            Some("off") => choice.enabled = false,
            Some(window) => {
                let (from, until) = window.split_once('-').unwrap_or((window, window));
                (choice.enabled, choice.from, choice.until) = (true, from.to_owned(), until.to_owned());
            }
        }
        choice.trigger = wanted.trigger.unwrap_or(choice.trigger);
        choice.volume = wanted.volume.unwrap_or(choice.volume);
        self.handle(AlarmRequest::Set(choice), now_s)?;
        Ok(self.take_saving().map_or(Ok(()), Pending::wait)?)
    }

    pub(crate) fn is_set(&self) -> bool {
        self.choice.enabled
    }

    pub(crate) fn describe(&self) -> Option<String> {
        let settings = self.alarm.settings()?;
        let moment = if settings.trigger == Trigger::LightSleep { "in light sleep" } else { "as REM ends" };
        Some(format!("{}, {moment}", settings.window))
    }

    pub(crate) fn delegate(&mut self, remote: Remote, eog_channel: Option<usize>) {
        let eog_channel = eog_channel.map(|channel| channel as u8);
        self.headband = Some(HeadbandAlarm { remote, eog_channel, state: AlarmState::Off, testing: false });
        if self.chosen || self.choice.enabled {
            self.tell_headband(Command::SetAlarm(self.window()));
        }
    }

    pub(crate) fn lose_headband(&mut self) {
        self.headband = None;
    }

    /// Whether a headband does the ringing.
    pub(crate) fn is_delegated(&self) -> bool {
        self.headband.is_some()
    }

    pub(crate) fn set_headband_state(&mut self, state: AlarmState) {
        let Some(headband) = &mut self.headband else { return };
        let is_waking = |state| matches!(state, AlarmState::Ringing | AlarmState::Snoozed);
        let has_ended = is_waking(std::mem::replace(&mut headband.state, state)) && !is_waking(state);
        // It was stopped with the headband's button, so ours must not ring once that is switched off.
        if has_ended && !std::mem::take(&mut headband.testing) {
            self.alarm.dismiss();
            if self.alarm.in_window() {
                let memory = Memory { owed_end_s: None, dismissed_end_s: self.alarm.memory().owed_end_s };
                self.alarm = SmartAlarm::resume(self.alarm.settings(), memory);
            }
        }
    }

    pub(crate) fn handle(&mut self, request: AlarmRequest, now_s: i64) -> Result<(), Refusal> {
        match request {
            AlarmRequest::Set(choice) => {
                self.alarm.set(choice.settings()?);
                (self.choice, self.chosen) = (choice.tidied()?, true);
                self.alarm.poll(now_s);
                self.tell_headband(Command::SetAlarm(self.window()));
                self.save();
            }
            AlarmRequest::Snooze => {
                self.tell_headband(Command::SnoozeAlarm);
                self.alarm.snooze();
            }
            AlarmRequest::Dismiss => {
                self.tell_headband(Command::StopAlarm);
                self.alarm.dismiss();
            }
            AlarmRequest::Test(volume) => {
                let volume = checked_volume(volume.unwrap_or(self.choice.volume))?;
                // Firmware 0.1.0 has only the plain test, so that is sent whenever it rings as loud.
                let set_volume =
                    self.alarm.settings().map_or(AlarmChoice::default().volume, |set| set.volume);
                let is_as_set = volume == set_volume;
                self.headband.iter_mut().for_each(|headband| headband.testing = true);
                self.tell_headband(if is_as_set { Command::TestAlarm } else { Command::TestAlarmAt(volume) });
                self.alarm.test_at(volume);
            }
        }
        Ok(())
    }

    pub(crate) fn push_epoch(&mut self, now_s: i64, score: &Score, eye_movements: Option<u16>) {
        self.alarm.push_epoch(now_s, score, eye_movements);
    }

    /// Moves time on, and gives the level at which it should sound now.
    pub(crate) fn poll(&mut self, now_s: i64) -> f32 {
        self.alarm.poll(now_s);
        if self.alarm.memory() != self.stored_memory {
            // A disk that fails must not stop the alarm, and is reported by the recorder.
            self.save();
        }
        self.alarm.level()
    }

    /// Whether the sleeper has been woken, so that pulses should stop.
    pub(crate) fn is_waking(&self) -> bool {
        matches!(self.state(), "ringing" | "snoozed")
    }

    /// Whether it rings in earnest.
    pub(crate) fn is_due(&self) -> bool {
        let testing = self.headband.as_ref().is_some_and(|headband| headband.testing);
        self.state() == "ringing" && !testing && self.alarm.state() != State::Ringing(Cause::Test)
    }

    fn state(&self) -> &'static str {
        match (self.headband.as_ref().map(|headband| headband.state), self.alarm.state()) {
            (Some(AlarmState::Ringing), _) | (None, State::Ringing(_)) => "ringing",
            (Some(AlarmState::Snoozed), _) | (None, State::Snoozed) => "snoozed",
            _ if self.choice.enabled => "set",
            _ => "off",
        }
    }

    pub(crate) fn status(&self) -> AlarmStatus {
        AlarmStatus { settings: self.choice.clone(), state: self.state() }
    }

    /// The save that is under way, to wait for.
    pub(crate) fn take_saving(&mut self) -> Option<Pending<()>> {
        self.saving.take()
    }

    fn save(&mut self) {
        self.stored_memory = self.alarm.memory();
        let Memory { owed_end_s, dismissed_end_s } = self.stored_memory;
        let content = StoredAlarm { choice: self.choice.clone(), owed_end_s, dismissed_end_s };
        self.saves.0 += 1;
        let (path, (number, latest)) = (self.path.clone(), self.saves.clone());
        self.saving = Some(disk::in_background(move || {
            let mut latest = lock(&latest);
            // A later save may have overtaken this one.
            if number > *latest {
                stored::save(&path, &content)?;
                *latest = number;
            }
            Ok(())
        }));
    }

    fn tell_headband(&self, command: Command) {
        if let Some(headband) = &self.headband {
            headband.remote.send(command);
        }
    }

    fn window(&self) -> Option<AlarmWindow> {
        let eog_channel = self.headband.as_ref().and_then(|headband| headband.eog_channel);
        self.alarm.settings().map(|settings| AlarmWindow::new(&settings, eog_channel))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SEVEN_S: i64 = 20_000 * 86_400 + 7 * 3600;

    #[test]
    fn it_rings_after_a_restart_that_spans_the_windows_end_and_only_once() {
        let folder = tempfile::tempdir().unwrap();
        let restart = || Alarm::open(folder.path()).unwrap();
        let choice = AlarmChoice { enabled: true, ..AlarmChoice::default() };
        let mut alarm = restart();
        alarm.handle(AlarmRequest::Set(choice), SEVEN_S - 8 * 3600).unwrap();
        alarm.take_saving().unwrap().wait().unwrap();

        let mut alarm = restart();
        assert!(alarm.poll(SEVEN_S + 600) > 0.0 && alarm.is_due());
        alarm.handle(AlarmRequest::Dismiss, SEVEN_S + 610).unwrap();
        assert_eq!(alarm.poll(SEVEN_S + 611), 0.0);
        alarm.take_saving().unwrap().wait().unwrap();
        assert_eq!(restart().poll(SEVEN_S + 700), 0.0);
        assert!(restart().poll(SEVEN_S + 86_400) > 0.0);
    }

    #[test]
    fn a_flag_that_is_given_again_after_a_restart_does_not_forget_a_missed_window() {
        let folder = tempfile::tempdir().unwrap();
        let start = |window: &str, now_s| {
            let mut alarm = Alarm::open(folder.path()).unwrap();
            alarm
                .apply(&crate::AlarmSettings { window: Some(window.into()), ..Default::default() }, now_s)
                .unwrap();
            (alarm.poll(now_s) > 0.0, alarm.choice.from)
        };
        assert_eq!(start("6:30-7:00", SEVEN_S - 3600), (false, "06:30".into()));
        assert!(start("6:30-7:00", SEVEN_S + 60).0);
        assert!(!start("off", SEVEN_S + 120).0);
    }

    #[test]
    fn a_test_rises_to_its_own_volume_or_the_stored_one_whether_or_not_the_alarm_is_on() {
        for enabled in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let mut alarm = Alarm::open(folder.path()).unwrap();
            let choice = AlarmChoice { enabled, volume: 0.8, ..AlarmChoice::default() };
            alarm.handle(AlarmRequest::Set(choice.clone()), SEVEN_S - 9000).unwrap();
            for (asked, expected, now_s) in [(Some(0.1), 0.1, SEVEN_S - 8000), (None, 0.8, SEVEN_S - 7000)] {
                alarm.poll(now_s);
                alarm.handle(AlarmRequest::Test(asked), now_s).unwrap();
                assert_eq!((0..9).map(|second| alarm.poll(now_s + second)).fold(0.0, f32::max), expected);
            }
            assert!(alarm.handle(AlarmRequest::Test(Some(1.5)), SEVEN_S - 6000).is_err());
            assert_eq!(alarm.choice, choice);
        }
    }

    #[test]
    fn an_alarm_of_version_1_still_opens() {
        let alarm = Alarm::open("tests/stored".as_ref()).unwrap();
        assert_eq!(
            (alarm.choice.enabled, alarm.choice.window().unwrap().to_string()),
            (true, "06:15-06:45".into())
        );
    }
}
