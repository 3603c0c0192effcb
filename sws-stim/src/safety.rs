//! The limits that every pulse must pass, whoever asked for it.

use heapless::Deque;

use crate::Reason;
use crate::clock::micros;
use crate::settings::{SettingsError, check};
use crate::sound::BURST_S;

const MOST_PER_MINUTE: usize = 120;
const MINUTE_MS: u32 = 60_000;
/// Time for the phase estimator to settle after the start or after bad signal.
const SETTLE_US: u64 = 3_000_000;
/// After a change of derivation the estimator has its size to learn too.
const CHANNEL_SETTLE_US: u64 = 6_000_000;
/// Arousals lower the volume no further than this share.
const QUIETEST: f32 = 0.25;
/// Undisturbed pulses that it takes to win back the whole volume from silence.
const RECOVERY_PULSES: f32 = 100.0;
/// A silence this long ends a run of pulses, so the next fades in again.
const FADE_AGAIN_US: u64 = 60_000_000;

/// The safety limits. Each has a range that it cannot be set beyond.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Limits {
    /// The ceiling on a pulse's level, whatever the volume; from 0 to 1 of full scale. 0.5.
    pub max_level: f32,
    /// Pulses in any 60 s, up to 120. 40.
    pub pulses_per_minute: u8,
    /// Pulses from the loop's start, up to 20,000. 5,000.
    pub pulses_per_night: u32,
    /// Silence after the last sign of an arousal, from 5 to 600 s. 10 s.
    pub arousal_pause_s: f32,
    /// What each arousal soon after a pulse multiplies the level by, from 0.1 to 1. 0.7.
    pub arousal_gain: f32,
    /// Pulses over which the level rises after a silence, and falls as deep sleep or the night's
    /// allowance ends; from 1 to 50. 5.
    pub fade_pulses: u8,
}

impl Limits {
    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        check("limits.max_level", self.max_level, 0.0, 1.0)?;
        check("limits.pulses_per_minute", f32::from(self.pulses_per_minute), 0.0, MOST_PER_MINUTE as f32)?;
        check("limits.pulses_per_night", self.pulses_per_night as f32, 0.0, 20_000.0)?;
        check("limits.arousal_pause_s", self.arousal_pause_s, 5.0, 600.0)?;
        check("limits.arousal_gain", self.arousal_gain, 0.1, 1.0)?;
        check("limits.fade_pulses", f32::from(self.fade_pulses), 1.0, 50.0)
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_level: 0.5,
            pulses_per_minute: 40,
            pulses_per_night: 5000,
            arousal_pause_s: 10.0,
            arousal_gain: 0.7,
            fade_pulses: 5,
        }
    }
}

/// Keeps the [`Limits`].
#[derive(Clone, Debug)]
pub(crate) struct Safety {
    limits: Limits,
    pub(crate) paused: bool,
    settled_at_us: u64,
    calm_at_us: u64,
    last_onset_us: Option<u64>,
    /// The last minute's onsets, in wrapping milliseconds to save RAM.
    recent_ms: Deque<u32, MOST_PER_MINUTE>,
    pub(crate) delivered: u32,
    fade_step: u8,
    arousal_gain: f32,
}

impl Safety {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            limits,
            paused: false,
            settled_at_us: SETTLE_US,
            calm_at_us: 0,
            last_onset_us: None,
            recent_ms: Deque::new(),
            delivered: 0,
            fade_step: 0,
            arousal_gain: 1.0,
        }
    }

    pub(crate) fn note_bad_signal(&mut self, now_us: u64) {
        self.settled_at_us = self.settled_at_us.max(now_us + SETTLE_US);
    }

    pub(crate) fn note_channel_change(&mut self, now_us: u64) {
        self.settled_at_us = now_us + CHANNEL_SETTLE_US;
    }

    /// Starts or extends the pause, and says whether this is a new arousal.
    pub(crate) fn note_arousal(&mut self, now_us: u64) -> bool {
        let is_new = now_us >= self.calm_at_us;
        self.calm_at_us = now_us + micros(self.limits.arousal_pause_s);
        if is_new && self.fade_step > 0 && !self.long_silent(now_us) {
            self.arousal_gain = (self.arousal_gain * self.limits.arousal_gain).max(QUIETEST);
        }
        self.fade_step = 0;
        is_new
    }

    /// Why nothing may sound now, if so.
    #[inline]
    pub(crate) fn hold(&self, now_us: u64) -> Option<Reason> {
        match () {
            () if self.paused => Some(Reason::Paused),
            () if now_us < self.settled_at_us => Some(Reason::BadSignal),
            () if now_us < self.calm_at_us => Some(Reason::Arousal),
            () => None,
        }
    }

    /// The limit that leaves no room for a pulse now, if one does.
    #[inline]
    pub(crate) fn limit_reached(&self, now_us: u64) -> Option<Reason> {
        if self.delivered >= self.limits.pulses_per_night {
            return Some(Reason::NightLimit);
        }
        if self.recent_ms.len() < usize::from(self.limits.pulses_per_minute) {
            return None;
        }
        let now_ms = (now_us / 1000) as u32;
        // Signed, since an onset may still lie ahead.
        let expired =
            self.recent_ms.front().is_some_and(|ms| now_ms.wrapping_sub(*ms) as i32 > MINUTE_MS as i32);
        (!expired).then_some(Reason::MinuteLimit)
    }

    /// Counts a pulse at `onset_us` against the limits, unless it would break one.
    pub(crate) fn admit(&mut self, onset_us: u64) -> Result<(), Reason> {
        if self.last_onset_us.is_some_and(|last_us| onset_us < last_us + micros(BURST_S)) {
            return Err(Reason::Overlap);
        }
        if self.delivered >= self.limits.pulses_per_night {
            return Err(Reason::NightLimit);
        }
        let onset_ms = (onset_us / 1000) as u32;
        while self.recent_ms.front().is_some_and(|ms| onset_ms.wrapping_sub(*ms) > MINUTE_MS) {
            self.recent_ms.pop_front();
        }
        if self.recent_ms.len() >= usize::from(self.limits.pulses_per_minute) {
            return Err(Reason::MinuteLimit);
        }
        self.recent_ms.push_back(onset_ms).map_err(|_| Reason::MinuteLimit)?;
        if self.long_silent(onset_us) {
            self.fade_step = 0;
        }
        self.last_onset_us = Some(onset_us);
        self.delivered += 1;
        Ok(())
    }

    /// The most that any pulse may have at this volume.
    pub(crate) fn ceiling(&self, volume: f32) -> f32 {
        volume.min(self.limits.max_level)
    }

    /// The share of the ceiling for the pulse just admitted.
    pub(crate) fn next_gain(&mut self, waning: bool) -> f32 {
        let steps = self.limits.fade_pulses;
        // A fade-out stops half-way, because the gate may stay open for minutes yet.
        let goal = if waning { steps.div_ceil(2) } else { steps };
        self.fade_step =
            if self.fade_step > goal { self.fade_step - 1 } else { goal.min(self.fade_step + 1) };
        let left_tonight = self.limits.pulses_per_night.saturating_sub(self.delivered) + 1;
        let gain = self.arousal_gain * left_tonight.min(u32::from(self.fade_step)) as f32 / f32::from(steps);
        self.arousal_gain = (self.arousal_gain + 1.0 / RECOVERY_PULSES).min(1.0);
        gain
    }

    fn long_silent(&self, now_us: u64) -> bool {
        self.last_onset_us.is_none_or(|last_us| now_us > last_us + FADE_AGAIN_US)
    }
}

#[cfg(test)]
mod tests;
