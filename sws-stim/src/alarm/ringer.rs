//! When the alarm rings, and how loudly.

use sws_stage::Score;

use super::trigger::{StageRuns, Trigger};
use super::window::{DAY_S, Window};

/// An end that was missed by no more than this, through a restart or a clock change, still rings.
const GRACE_S: i64 = 3 * 3600;
/// Nobody is there if it has rung this long, and for this long after the window's end.
const GIVE_UP_S: i64 = 30 * 60;
const TEST_S: i64 = 5;
/// Stages further apart than this are not one run.
const STALE_S: i64 = 5 * 60;
/// The share of the volume at which ringing starts.
const FIRST_LEVEL: f32 = 0.05;

/// How the alarm behaves.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct AlarmSettings {
    /// When it may ring.
    pub window: Window,
    /// What it waits for inside the window.
    pub trigger: Trigger,
    /// The length of a snooze, which never outlasts the window's end. 9 minutes.
    pub snooze_minutes: u8,
    /// The level that it rises to, from 0 to 1 of full scale. 0.5.
    pub volume: f32,
    /// How long it takes to get there. 60 s.
    pub rise_s: u16,
}

impl AlarmSettings {
    const VOLUME: f32 = 0.5;

    /// The defaults, for this window.
    pub const fn new(window: Window) -> Self {
        Self { window, trigger: Trigger::RemEnd, snooze_minutes: 9, volume: Self::VOLUME, rise_s: 60 }
    }
}

/// What the alarm is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum State {
    /// It is not set.
    Off,
    /// It is set and silent.
    Waiting,
    /// It is sounding, at [`SmartAlarm::level`].
    Ringing(Cause),
    /// It will ring again shortly.
    Snoozed,
}

/// Why the alarm rings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Cause {
    /// A REM period ended inside the window.
    RemEnd,
    /// Sleep was light inside the window.
    LightSleep,
    /// The window ended.
    WindowEnd,
    /// A snooze ended.
    SnoozeEnd,
    /// The user is trying the sound.
    Test,
}

/// What must outlive a restart for the alarm to ring once and only once. It changes about twice a day.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Memory {
    /// The window's end that the alarm still owes, in local seconds.
    pub owed_end_s: Option<i64>,
    /// The end of the last window that was dismissed.
    pub dismissed_end_s: Option<i64>,
}

/// The alarm. See the [module](super) for an example.
#[derive(Clone, Debug)]
pub struct SmartAlarm {
    settings: Option<AlarmSettings>,
    memory: Memory,
    runs: StageRuns,
    state: State,
    /// Time in this state. Only forward steps count, so setting the clock back does not stretch a snooze.
    elapsed_s: i64,
    test_left_s: i64,
    /// The volume of the test, if it has its own.
    test_volume: Option<f32>,
    now_s: Option<i64>,
    last_epoch_s: i64,
}

impl SmartAlarm {
    /// An alarm that is set, or off.
    pub fn new(settings: Option<AlarmSettings>) -> Self {
        Self::resume(settings, Memory::default())
    }

    /// An alarm after a restart. It rings at once if its window ended in the last 3 hours and was not dismissed.
    pub fn resume(settings: Option<AlarmSettings>, memory: Memory) -> Self {
        let state = if settings.is_some() { State::Waiting } else { State::Off };
        let runs = StageRuns::default();
        Self {
            settings,
            memory,
            runs,
            state,
            elapsed_s: 0,
            test_left_s: 0,
            test_volume: None,
            now_s: None,
            last_epoch_s: 0,
        }
    }

    /// Changes the settings, or turns the alarm off. A new window silences it and starts afresh.
    pub fn set(&mut self, settings: Option<AlarmSettings>) {
        if settings.map(|new| new.window) != self.settings.map(|old| old.window) {
            *self = Self { runs: self.runs.clone(), last_epoch_s: self.last_epoch_s, ..Self::new(settings) };
        }
        self.settings = settings;
    }

    /// The settings in force.
    pub fn settings(&self) -> Option<AlarmSettings> {
        self.settings
    }

    /// What to store whenever it changes, for [`resume`](Self::resume).
    pub fn memory(&self) -> Memory {
        self.memory
    }

    /// Moves time on. Call it about once a second, with or without EEG.
    pub fn poll(&mut self, now_s: i64) -> State {
        let before_s = self.now_s.replace(now_s).unwrap_or(now_s);
        let step_s = now_s.saturating_sub(before_s).clamp(0, GIVE_UP_S);
        self.elapsed_s = self.elapsed_s.saturating_add(step_s);
        self.test_left_s = (self.test_left_s - step_s).max(0);
        let Some(settings) = self.settings else { return self.state() };

        if self.state == State::Waiting {
            self.find_owed_end(settings.window, now_s);
        }
        let end_s = self.memory.owed_end_s.unwrap_or(now_s);
        match self.state {
            State::Waiting if now_s >= end_s => self.enter(State::Ringing(Cause::WindowEnd)),
            State::Snoozed if before_s < end_s && now_s >= end_s => {
                self.enter(State::Ringing(Cause::WindowEnd))
            }
            State::Snoozed if self.elapsed_s >= 60 * i64::from(settings.snooze_minutes.max(1)) => {
                self.enter(State::Ringing(Cause::SnoozeEnd));
            }
            State::Ringing(_) if self.elapsed_s.min(now_s.saturating_sub(end_s)) >= GIVE_UP_S => {
                self.finish()
            }
            _ => {}
        }
        self.state()
    }

    /// Takes the score of an epoch that ended at `now_s`, and the count from an EOG channel if there is one.
    pub fn push_epoch(&mut self, now_s: i64, score: &Score, eye_movements: Option<u16>) -> State {
        if now_s.abs_diff(core::mem::replace(&mut self.last_epoch_s, now_s)) > STALE_S as u64 {
            self.runs = StageRuns::default();
        }
        let trigger = self.settings.map(|settings| settings.trigger).unwrap_or_default();
        let good_moment = self.runs.push(trigger, score, eye_movements);
        self.poll(now_s);
        if good_moment && self.state == State::Waiting && self.in_window() {
            self.enter(State::Ringing(match trigger {
                Trigger::RemEnd => Cause::RemEnd,
                Trigger::LightSleep => Cause::LightSleep,
            }));
        }
        self.state()
    }

    /// What the alarm was doing at the last poll. Withhold stimulation while it rings or is snoozed.
    pub fn state(&self) -> State {
        match self.state {
            State::Ringing(_) => self.state,
            _ if self.test_left_s > 0 => State::Ringing(Cause::Test),
            _ => self.state,
        }
    }

    /// Whether the last poll was inside a window that has not been dismissed.
    pub fn in_window(&self) -> bool {
        let (Some(settings), Some(end_s), Some(now_s)) = (self.settings, self.memory.owed_end_s, self.now_s)
        else {
            return false;
        };
        (0..=60 * i64::from(settings.window.minutes())).contains(&end_s.saturating_sub(now_s))
    }

    /// The level for the [`Chime`](super::Chime), from 0 to 1 of full scale; 0 unless it is ringing.
    pub fn level(&self) -> f32 {
        let (volume, rise_s) =
            self.settings.map_or((AlarmSettings::VOLUME, 0), |set| (set.volume, set.rise_s));
        let is_test = self.state() == State::Ringing(Cause::Test);
        let volume = self.test_volume.filter(|_| is_test).unwrap_or(volume);
        // An alarm with a broken volume must still wake someone.
        let volume = if volume.is_nan() { AlarmSettings::VOLUME } else { volume.clamp(0.0, 1.0) };
        let risen = match self.state() {
            State::Ringing(Cause::Test) => (TEST_S + 1 - self.test_left_s) as f32 / TEST_S as f32,
            State::Ringing(_) => self.elapsed_s as f32 / f32::from(rise_s.max(1)),
            _ => return 0.0,
        };
        // Squared, because the ear hears ratios.
        volume * (FIRST_LEVEL + (1.0 - FIRST_LEVEL) * risen * risen).min(1.0)
    }

    /// Quiets a ringing alarm for a while, or ends a test.
    pub fn snooze(&mut self) {
        self.test_left_s = 0;
        if let State::Ringing(_) = self.state {
            self.enter(State::Snoozed);
        }
    }

    /// Ends a ringing or snoozed alarm until its next window, or ends a test. A waiting alarm is left set.
    pub fn dismiss(&mut self) {
        if core::mem::take(&mut self.test_left_s) > 0 && !matches!(self.state, State::Ringing(_)) {
            return;
        }
        if let State::Ringing(_) | State::Snoozed = self.state {
            self.finish();
        }
    }

    /// Rings for 5 s, rising to the full volume, and changes nothing else.
    pub fn test(&mut self) {
        (self.test_left_s, self.test_volume) = (TEST_S, None);
    }

    /// As [`test`](Self::test), but rises to this volume, from 0 to 1, whatever the settings say.
    pub fn test_at(&mut self, volume: f32) {
        (self.test_left_s, self.test_volume) = (TEST_S, Some(volume));
    }

    fn enter(&mut self, state: State) {
        (self.state, self.elapsed_s) = (state, 0);
    }

    fn finish(&mut self) {
        let dismissed_end_s = self.memory.owed_end_s;
        self.memory =
            Memory { owed_end_s: dismissed_end_s.map(|end_s| end_s.saturating_add(DAY_S)), dismissed_end_s };
        self.enter(State::Waiting);
    }

    /// Keeps an end that has just passed, and otherwise looks afresh, since the clock may have been set.
    fn find_owed_end(&mut self, window: Window, now_s: i64) {
        if self.memory.owed_end_s.is_some_and(|end_s| (0..=GRACE_S).contains(&now_s.saturating_sub(end_s))) {
            return;
        }
        let end_s = window.next_end_s(now_s);
        let dismissed = self.memory.dismissed_end_s == Some(end_s);
        self.memory.owed_end_s = Some(if dismissed { end_s.saturating_add(DAY_S) } else { end_s });
    }
}
