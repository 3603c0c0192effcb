//! One run of indices and even times for a link's whole life, whatever the device's counters do.

use std::num::NonZeroU16;
use std::time::{Duration, Instant};

use sws_ble_proto::clock::EvenClock;

use crate::session::{Actions, Notice};
use crate::{LinkEvent, Samples};

pub(crate) struct Timeline {
    /// The moment from which the link's microseconds count.
    origin: Instant,
    channels: usize,
    nominal_period_us: f64,
    clock: EvenClock,
    next_index: u64,
}

impl Timeline {
    pub fn new(origin: Instant, rate_hz: NonZeroU16, channels: usize) -> Self {
        let nominal_period_us = 1e6 / f64::from(rate_hz.get());
        Self { origin, channels, nominal_period_us, clock: EvenClock::new(rate_hz), next_index: 0 }
    }

    /// One past the last live sample.
    pub fn next_index(&self) -> u64 {
        self.next_index
    }

    pub fn period_us(&self) -> f64 {
        self.clock.period_us()
    }

    /// The index for a sample taken at `time_us` by a device that has begun to count anew.
    pub fn resume_index(&self, time_us: f64) -> u64 {
        let Some(due_us) = self.clock.time_us(self.next_index) else { return 0 };
        // A rate that was measured over seconds is too rough for an outage of minutes.
        let missing = ((time_us - due_us) / self.nominal_period_us).round();
        // At least one is missing, so that nobody joins the two streams.
        self.next_index + missing.max(1.0) as u64
    }

    pub fn live(&mut self, index: u64, estimate_us: f64, uv: impl Iterator<Item = f32>, out: &mut Actions) {
        self.clock.push(index, estimate_us);
        self.next_index = index + 1;
        self.append(true, index, uv, out);
    }

    pub fn record(&self, index: u64, uv: impl Iterator<Item = f32>, out: &mut Actions) {
        self.append(false, index, uv, out);
    }

    fn append(&self, is_live: bool, index: u64, uv: impl Iterator<Item = f32>, out: &mut Actions) {
        let latest = out.notices.iter_mut().rev().find_map(|notice| match notice {
            Notice::Event(LinkEvent::Live(samples)) if is_live => Some(samples),
            Notice::Event(LinkEvent::Record(samples)) if !is_live => Some(samples),
            _ => None,
        });
        if let Some(samples) = latest.filter(|samples| samples.end_index() == index) {
            return samples.microvolts.extend(uv);
        }
        let samples = Samples {
            first_index: index,
            channels: self.channels,
            microvolts: uv.collect(),
            first_time: self.instant(self.clock.time_us(index).unwrap_or(0.0)),
            period: Duration::from_secs_f64(self.period_us() / 1e6),
        };
        out.event(if is_live { LinkEvent::Live(samples) } else { LinkEvent::Record(samples) });
    }

    fn instant(&self, time_us: f64) -> Instant {
        let distance = Duration::from_micros(time_us.abs() as u64);
        let instant =
            if time_us < 0.0 { self.origin.checked_sub(distance) } else { self.origin.checked_add(distance) };
        instant.unwrap_or(self.origin)
    }
}
