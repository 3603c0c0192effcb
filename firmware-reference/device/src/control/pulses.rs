//! Pulses on their way to the sound task, and the limits that hold whatever a host asks for.

use heapless::Deque;
use sws_ble_proto::{DeviceEvent, EventKind, MAX_PULSE_LEVEL, PulseOutcome, Refusal};
use sws_stim::Pulse;
use sws_stim::sound::BURST_S;

use super::reporter::Reporter;
use super::{Answer, require};
use crate::Device;
use crate::acquisition::{NOMINAL_PERIOD_US, Sample};
use crate::sound::{MAX_PLANNED, PULSE_NOTICE_US, Sound};

/// The device's own ceilings, in either kind of night.
pub(super) const MAX_PULSES_PER_MINUTE: usize = 120;
pub(super) const MAX_PULSES_PER_NIGHT: u32 = 20_000;
/// A pulse asked for earlier could outlive the host that should call it off.
const MAX_HOST_LEAD_US: u64 = 2_000_000;
/// The sound task pads a pulse to a whole block, so the next one cannot follow at once.
const SPACING_US: u64 = (BURST_S * 1e6) as u64 + 5_000;

pub(super) struct Pulses<'a> {
    sound: &'a Sound,
    /// The stream's newest sample, which ties sample indices to the clock.
    time_base: Option<Sample>,
    in_flight: Deque<InFlight, MAX_PLANNED>,
    /// When the last pulse that may yet sound will be over.
    free_at_us: u64,
    recent_host_onsets_ms: Deque<u32, MAX_PULSES_PER_MINUTE>,
    /// `None` between nights.
    tonight: Option<u32>,
    late: u32,
}

/// A pulse as the wire gives it: `offset_us` of the stream's time after `sample`.
#[derive(Clone, Copy)]
pub(super) struct StreamPulse {
    pub(super) sample: u32,
    pub(super) offset_us: u32,
    pub(super) level: f32,
}

struct InFlight {
    number: u32,
    onset_us: u64,
    pulse: StreamPulse,
}

/// The time of a sample since the stream's first, at the nominal rate.
fn stream_us(sample: u64) -> u64 {
    sample * u64::from(NOMINAL_PERIOD_US)
}

impl<'a> Pulses<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        Self {
            sound: &device.sound,
            time_base: None,
            in_flight: Deque::new(),
            free_at_us: 0,
            recent_host_onsets_ms: Deque::new(),
            tonight: None,
            late: 0,
        }
    }

    /// Gives the pulses so far in this night: the true count, or after a restart the stored one.
    pub(super) fn begin_night(&mut self, stored: u32) -> u32 {
        *self.tonight.get_or_insert(stored)
    }

    pub(super) fn end_night(&mut self) {
        self.tonight = None;
    }

    /// The pulses of this night that were planned or sham.
    pub(super) fn tonight(&self) -> u32 {
        self.tonight.unwrap_or(0)
    }

    /// The pulses that were dropped as late.
    pub(super) fn late(&self) -> u32 {
        self.late
    }

    pub(super) fn reset_late(&mut self) {
        self.late = 0;
    }

    pub(super) fn set_time_base(&mut self, newest: &Sample) {
        self.time_base = Some(*newest);
    }

    /// Cancels and reports what is in flight, so that it is logged within its own night.
    pub(super) fn end_stream(&mut self, now_us: u64, reporter: &mut Reporter) {
        self.time_base = None;
        self.cancel(now_us);
        while let Ok((number, outcome)) = self.sound.outcomes.try_receive() {
            self.finish(number, outcome, now_us, reporter);
        }
        while let Some(InFlight { pulse, onset_us, .. }) = self.in_flight.pop_front() {
            let outcome = if onset_us <= now_us { PulseOutcome::Played } else { PulseOutcome::Cancelled };
            self.report(pulse, outcome, now_us, reporter);
        }
    }

    /// Plays or only reports a pulse of the device's own loop, which has kept the limits.
    pub(super) fn plan_for_loop(&mut self, decided: &Pulse, now_us: u64, reporter: &mut Reporter) {
        let offset_us = decided.onset_us.saturating_sub(stream_us(decided.decided_at)) as u32;
        let pulse = StreamPulse { sample: decided.decided_at as u32, offset_us, level: decided.level };
        match (decided.outcome.into(), self.onset_us(pulse)) {
            (PulseOutcome::Played, Some(onset_us)) => self.plan(pulse, onset_us, now_us, reporter),
            (PulseOutcome::Played, None) => self.report(pulse, PulseOutcome::Late, now_us, reporter),
            (PulseOutcome::Sham, _) => {
                self.count();
                self.report(pulse, PulseOutcome::Sham, now_us, reporter);
            }
            (withheld, _) => self.report(pulse, withheld, now_us, reporter),
        }
    }

    pub(super) fn plan_for_host(
        &mut self,
        asked: StreamPulse,
        now_us: u64,
        reporter: &mut Reporter,
    ) -> Answer {
        let pulse = StreamPulse { level: asked.level.min(MAX_PULSE_LEVEL), ..asked };
        let Some(onset_us) = self.onset_us(pulse).filter(|&at_us| at_us >= now_us + PULSE_NOTICE_US) else {
            self.report(pulse, PulseOutcome::Late, now_us, reporter);
            return Err(Refusal::Late);
        };
        require(onset_us <= now_us + MAX_HOST_LEAD_US, Refusal::Unsafe)?;
        require(onset_us >= self.free_at_us, Refusal::Unsafe)?;
        require(self.tonight() < MAX_PULSES_PER_NIGHT, Refusal::Unsafe)?;
        require(!self.in_flight.is_full(), Refusal::Busy)?;
        self.count_against_minute(onset_us)?;
        self.plan(pulse, onset_us, now_us, reporter);
        Ok(())
    }

    /// Drops the pulses that have not begun.
    pub(super) fn cancel(&mut self, now_us: u64) {
        self.sound.cancel_pulses();
        self.free_at_us = self.free_at_us.min(now_us + SPACING_US);
    }

    /// As [`cancel`](Self::cancel), but a host may not fill the time that this frees.
    pub(super) fn cancel_for_gap(&self) {
        self.sound.cancel_pulses();
    }

    /// Drops every pulse, even one that is sounding.
    pub(super) fn mute(&self) {
        self.sound.mute_pulses();
    }

    /// The loop withdraws its last pulse at `sample`. As in a replay, that cannot reach a pulse that is
    /// nearer than the latency.
    pub(super) fn recall(&mut self, sample: u64, latency_ms: f32, now_us: u64) {
        let Some(InFlight { pulse, .. }) = self.in_flight.back() else { return };
        let onset_us = stream_us(pulse.sample.into()) + u64::from(pulse.offset_us);
        let reach_us = stream_us(sample) + (latency_ms * 1000.0) as u64;
        if onset_us > reach_us {
            self.cancel(now_us);
        }
    }

    /// Takes the sound task's word on the pulse with this number.
    pub(super) fn finish(
        &mut self,
        number: u32,
        outcome: PulseOutcome,
        now_us: u64,
        reporter: &mut Reporter,
    ) {
        if self.in_flight.front().is_some_and(|oldest| oldest.number == number)
            && let Some(oldest) = self.in_flight.pop_front()
        {
            self.report(oldest.pulse, outcome, now_us, reporter);
        }
    }

    fn count_against_minute(&mut self, onset_us: u64) -> Answer {
        let onset_ms = (onset_us / 1000) as u32;
        let recent = &mut self.recent_host_onsets_ms;
        while recent.front().is_some_and(|&ms| onset_ms.wrapping_sub(ms) as i32 > 60_000) {
            recent.pop_front();
        }
        recent.push_back(onset_ms).map_err(|_| Refusal::Unsafe)
    }

    /// Maps the stream's time to the clock's, at the converter's measured rate.
    fn onset_us(&self, pulse: StreamPulse) -> Option<u64> {
        let newest = self.time_base?;
        let whole_periods = pulse.sample.wrapping_sub(newest.index) as i32;
        let periods = whole_periods as f32 + pulse.offset_us as f32 / NOMINAL_PERIOD_US as f32;
        newest.time_us.checked_add_signed((periods * newest.period_us) as i64)
    }

    fn plan(&mut self, pulse: StreamPulse, onset_us: u64, now_us: u64, reporter: &mut Reporter) {
        let number = if self.in_flight.is_full() { None } else { self.sound.plan(onset_us, pulse.level) };
        let Some(number) = number else {
            return self.report(pulse, PulseOutcome::Withheld, now_us, reporter);
        };
        let _ = self.in_flight.push_back(InFlight { number, onset_us, pulse });
        self.free_at_us = onset_us + SPACING_US;
        self.count();
    }

    fn count(&mut self) {
        if let Some(count) = &mut self.tonight {
            *count += 1;
        }
    }

    fn report(&mut self, pulse: StreamPulse, outcome: PulseOutcome, now_us: u64, reporter: &mut Reporter) {
        let StreamPulse { sample, offset_us, level } = pulse;
        self.late += u32::from(outcome == PulseOutcome::Late);
        reporter.report(DeviceEvent { sample, kind: EventKind::Pulse { offset_us, level, outcome } }, now_us);
    }
}
