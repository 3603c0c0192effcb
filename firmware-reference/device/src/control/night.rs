//! The night that is open, and its closed loop.
//!
//! The loop runs in both modes. While the host decides, its pulses are ignored and its stages serve the
//! alarm and the log, so both carry on when the link is lost.

use sws_ble_proto::stim::NightSettings;
use sws_ble_proto::{Acquisition, LoopStatus, MAX_SILENCES, Mode, PolarityCheck, Silence};
use sws_stage::channels::Move;
use sws_stim::alarm::EyeMovements;
use sws_stim::{ClosedLoop, Derivation, Event, Quality, Relation, SampleRate, Settings};

use super::converter;
use super::montage::Montage;
use super::silence::SilenceTally;
use crate::acquisition::Sample;
use crate::storage::{OpenNight, Saved};

/// From a sample at the electrode to the earliest sound that it can cause in a stand-alone night: 6 ms
/// in the converter's filter, 17 ms for the sound output and 7 ms to compute. `sws replay --latency-ms`
/// with this value makes the same decisions.
pub const LATENCY_MS: f32 = 30.0;
/// Just inside the converter's range.
const RAIL_COUNTS: f32 = 8_384_000.0;
/// A night that began longer ago than this is not taken up again after a restart.
const RESUME_WITHIN_S: u64 = 16 * 3600;
/// Nor is one that keeps restarting the device.
const MAX_RESTARTS: u8 = 5;
/// The night's count of pulses is stored in steps of this many, rounded up.
const STORED_PULSES_STEP: u32 = 250;
const BATTERY_REPORT_US: u64 = 300_000_000;

/// One sample gives at most one event of each kind, and the loop has fewer kinds than this.
pub(super) type LoopEvents = heapless::Vec<Event, 16>;

pub(super) struct Night {
    /// What outlives a restart. `None` between nights.
    open: Option<OpenNight>,
    paused: bool,
    running: Option<Running>,
    /// `None` while the loop follows one plain channel.
    montage: Option<Montage>,
}

/// What begins afresh with each stream of a night.
struct Running {
    closed_loop: ClosedLoop,
    silence: SilenceTally,
    eyes: EyeMovements,
    uv_per_count: f32,
    next_battery_report_us: u64,
}

impl Night {
    pub(super) fn resume(saved: &Saved) -> Self {
        Self { open: saved.night, paused: saved.paused, running: None, montage: None }
    }

    pub(super) fn store(&self, saved: &mut Saved) {
        saved.night = self.open;
        saved.paused = self.paused;
    }

    pub(super) fn mode(&self) -> Mode {
        self.open.map_or(Mode::Idle, |open| open.mode)
    }

    pub(super) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    pub(super) fn is_paused(&self) -> bool {
        self.paused
    }

    pub(super) fn set_paused(&mut self, paused: bool) {
        self.paused = paused;
    }

    /// Starts a new loop, and opens a night unless one is open. False if the loop refuses the settings.
    // Apart from its caller, so that the loop is off the stack before the montage is built.
    #[inline(never)]
    pub(super) fn begin(
        &mut self,
        mode: Mode,
        settings: Settings,
        acquisition: &Acquisition,
        pulses_so_far: u32,
        unix_s: Option<u64>,
    ) -> bool {
        let Ok(mut closed_loop) = ClosedLoop::new(SampleRate::HZ_250, settings) else { return false };
        let uv_per_count = converter::uv_per_count(acquisition);
        closed_loop.set_rail_uv(RAIL_COUNTS * uv_per_count);
        closed_loop.resume_count(pulses_so_far);
        if let Some(open) = self.open {
            // Without the dates, the gate's hours may be over.
            let age_s = unix_s.zip(open.began_unix_s).and_then(|(now, then)| now.checked_sub(then));
            closed_loop.resume_hours(age_s.and_then(|age_s| age_s.try_into().ok()).unwrap_or(u32::MAX));
        }
        let eyes = EyeMovements::new(SampleRate::HZ_250);
        let silence = SilenceTally::new();
        self.running = Some(Running { closed_loop, silence, eyes, uv_per_count, next_battery_report_us: 0 });

        let fresh = OpenNight { mode, began_unix_s: unix_s, pulses: 0, restarts: 0 };
        self.open.get_or_insert(fresh).mode = mode;
        true
    }

    /// Has the loop that has just begun follow the derivations of these settings, if they have any.
    #[inline(never)]
    pub(super) fn set_montage(&mut self, night: &NightSettings) {
        let Some(running) = &self.running else { return };
        self.montage = Montage::of(night, RAIL_COUNTS * running.uv_per_count);
    }

    /// Ends the stream's loop, and leaves the night open.
    pub(super) fn stop_loop(&mut self) {
        self.running = None;
        self.montage = None;
    }

    pub(super) fn end(&mut self) {
        self.open = None;
        self.paused = false;
    }

    /// Counts a restart of the device against the open night, if there is one, and gives the total.
    pub(super) fn count_restart(&mut self) -> Option<u8> {
        let open = self.open.as_mut()?;
        open.restarts = open.restarts.saturating_add(1);
        Some(open.restarts)
    }

    /// Whether the open night may go on after a restart. Without the date it might be the next day.
    pub(super) fn may_resume(&self, unix_s: Option<u64>) -> bool {
        let Some(open) = self.open else { return false };
        let age_s = unix_s.zip(open.began_unix_s).and_then(|(now, then)| now.checked_sub(then));
        open.restarts <= MAX_RESTARTS && age_s.is_some_and(|age_s| age_s < RESUME_WITHIN_S)
    }

    /// Gives a date to a night that began without one, and says whether it did.
    pub(super) fn date_if_undated(&mut self, unix_s: Option<u64>) -> bool {
        let Some(open) = self.open.as_mut().filter(|open| open.began_unix_s.is_none()) else { return false };
        open.began_unix_s = unix_s;
        unix_s.is_some()
    }

    /// No fewer than the pulses of the open night.
    pub(super) fn stored_pulses(&self) -> u32 {
        self.open.map_or(0, |open| open.pulses)
    }

    /// Keeps the stored count at or above `pulses`, and says whether it had to rise.
    pub(super) fn raise_stored_pulses(&mut self, pulses: u32) -> bool {
        let Some(open) = self.open.as_mut().filter(|open| open.pulses < pulses) else { return false };
        open.pulses = pulses.next_multiple_of(STORED_PULSES_STEP);
        true
    }

    /// Whether a reading of the battery is due in the log. If so, the wait for the next begins.
    pub(super) fn take_battery_report(&mut self, now_us: u64) -> bool {
        let Some(running) = &mut self.running else { return false };
        let is_due = now_us >= running.next_battery_report_us;
        if is_due {
            running.next_battery_report_us = now_us + BATTERY_REPORT_US;
        }
        is_due
    }

    /// Takes a volume that has been checked.
    pub(super) fn set_volume(&mut self, volume: f32) {
        if let Some(running) = &mut self.running {
            let _ = running.closed_loop.set_volume(volume);
        }
    }

    fn microvolts(&self, sample: &Sample, channel: u8) -> Option<f32> {
        let count = *sample.counts.get(usize::from(channel))?;
        Some(count as f32 * self.running.as_ref()?.uv_per_count)
    }

    /// The derivation in use, unless the loop follows one plain channel.
    pub(super) fn derivation(&self) -> Option<&Derivation> {
        self.montage.as_ref().map(Montage::in_use)
    }

    /// What the loop gets of a sample, or of one that was missed, and the move that comes just before it.
    pub(super) fn derive(
        &mut self,
        sample: Option<&Sample>,
        plain_channel: u8,
        is_off: impl Fn(usize) -> bool,
    ) -> (f32, Option<Move>) {
        let uv_per_count = self.running.as_ref().map_or(f32::NAN, |running| running.uv_per_count);
        let uv_of = |channel: usize| {
            let count = sample.and_then(|sample| sample.counts.get(channel));
            count.map_or(f32::NAN, |&count| count as f32 * uv_per_count)
        };
        match &mut self.montage {
            Some(montage) => montage.push(uv_of, is_off),
            None => (uv_of(plain_channel.into()), None),
        }
    }

    /// Passes one sample through the loop. `change` is there if it is the first of another derivation.
    pub(super) fn step(
        &mut self,
        uv: f32,
        change: Option<Relation>,
        lead_off: bool,
        paused: bool,
    ) -> LoopEvents {
        let mut events = LoopEvents::new();
        let Some(Running { closed_loop, silence, .. }) = &mut self.running else { return events };
        closed_loop.set_lead_off(lead_off);
        closed_loop.set_paused(paused);
        let mut take = |event| {
            match event {
                Event::Hold { reason, .. } => silence.set_reason(reason.map(Into::into)),
                Event::Polarity { polarity, turned_over, .. } => {
                    silence.set_polarity(PolarityCheck { verdict: polarity.into(), turned_over });
                }
                _ => {}
            }
            let _ = events.push(event);
        };
        if let Some(relation) = change {
            closed_loop.change_channel(relation, &mut take);
        }
        closed_loop.push(uv, take);
        silence.count_sample();
        events
    }

    /// Where the loop stands, if it is the one that decides.
    pub(super) fn loop_status(&self) -> Option<LoopStatus> {
        let running = self.running.as_ref().filter(|_| self.mode() == Mode::Standalone)?;
        Some(running.silence.status())
    }

    /// Takes some of the totals of silence since the last call. `None` once all are taken.
    pub(super) fn take_silences(&mut self) -> Option<heapless::Vec<Silence, MAX_SILENCES>> {
        self.running.as_mut()?.silence.take_totals()
    }

    /// Whether the missed samples so far are too many for the loop to bridge.
    pub(super) fn is_in_long_gap(&self) -> bool {
        self.running.as_ref().is_some_and(|running| running.closed_loop.quality() == Quality::Gap)
    }

    pub(super) fn latency_ms(&self) -> f32 {
        self.running.as_ref().map_or(LATENCY_MS, |running| running.closed_loop.settings().latency_ms)
    }

    pub(super) fn push_eye_channel(&mut self, sample: &Sample, channel: u8) {
        if let (Some(uv), Some(running)) = (self.microvolts(sample, channel), &mut self.running) {
            running.eyes.push(uv);
        }
    }

    /// The eye movements since the last call.
    pub(super) fn take_eye_movements(&mut self) -> Option<u16> {
        self.running.as_mut().map(|running| running.eyes.take_count())
    }
}
