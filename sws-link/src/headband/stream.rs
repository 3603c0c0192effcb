//! A headband's samples, from its own count and clock onto the link's.

use std::num::NonZeroU16;
use std::time::{Duration, Instant};

use sws_ble_proto::clock::ClockSync;
use sws_ble_proto::samples::{ReceivedSample, Receiver, SamplePacket, Slot, Span};
use sws_ble_proto::{Command, Settings};

use crate::Error;
use crate::session::Actions;
use crate::timeline::Timeline;

/// More than any headband's history: 16 s at 250 Hz.
const SLOTS: usize = 4096;

pub(super) struct Stream {
    timeline: Timeline,
    settings: Settings,
    receiver: Receiver<Vec<Slot>>,
    /// The link's index for the receiver's zero. `None` until a packet has come.
    base: Option<u64>,
}

impl Stream {
    pub fn new(origin: Instant, settings: &Settings) -> Result<Self, Error> {
        let rate_hz = NonZeroU16::new(settings.acquisition.rate_hz).ok_or_else(|| impossible(settings))?;
        let timeline = Timeline::new(origin, rate_hz, settings.acquisition.channels.into());
        Ok(Self { timeline, settings: settings.clone(), receiver: receiver(settings)?, base: None })
    }

    /// Whether a device with these settings, about to take this sample, is still in the same count.
    pub fn is_continued_by(&self, settings: &Settings, next_sample: u32) -> bool {
        let has_gone_back =
            self.index_of(next_sample).is_some_and(|index| index < self.timeline.next_index());
        settings.stream == self.settings.stream && !has_gone_back
    }

    /// Follows the device into a new count of the same rate and channels.
    pub fn restart(&mut self, settings: &Settings, out: &mut Actions) -> Result<(), Error> {
        self.poll(u64::MAX, out);
        (self.receiver, self.settings, self.base) = (receiver(settings)?, settings.clone(), None);
        Ok(())
    }

    pub fn tag(&self) -> u8 {
        self.settings.stream
    }

    pub fn push(&mut self, packet: &SamplePacket, clock: &mut ClockSync, now_us: u64, out: &mut Actions) {
        let (header, period_us) = (packet.header(), self.timeline.period_us());
        if !header.resent {
            let duration_us = (header.frames - 1) as f64 * period_us;
            clock.arrived(header.device_time_us.wrapping_add(duration_us as u32), now_us);
        }
        let Some(first_us) = clock.host_time_us(header.device_time_us) else { return };
        if self.base.is_none() && !header.resent {
            self.base = Some(self.timeline.resume_index(first_us));
        }
        let Self { timeline, settings, receiver, base: Some(base) } = self else { return };
        let first = receiver.index_of(header.index).unwrap_or(0);
        receiver.push(packet, now_us, |received| match received {
            ReceivedSample::Live { index, counts } => {
                let time_us = first_us + (index as i64 - first) as f64 * period_us;
                timeline.live(*base + index, time_us, microvolts(settings, counts), out);
            }
            ReceivedSample::Record { index, counts } => {
                timeline.record(*base + index, microvolts(settings, counts), out)
            }
        });
    }

    /// Gives the recording what no longer waits behind a gap.
    pub fn poll(&mut self, now_us: u64, out: &mut Actions) {
        self.recording(out, |receiver, deliver| receiver.poll(now_us, deliver));
    }

    /// The stream has ended just before this sample of the device.
    pub fn ends_at(&mut self, next_sample: u32, now_us: u64, out: &mut Actions) {
        self.recording(out, |receiver, deliver| receiver.expect(next_sample, now_us, deliver));
    }

    fn recording(
        &mut self,
        out: &mut Actions,
        act: impl FnOnce(&mut Receiver<Vec<Slot>>, &mut dyn FnMut(ReceivedSample)),
    ) {
        let Self { timeline, settings, receiver, base: Some(base) } = self else { return };
        act(receiver, &mut |received| {
            if let ReceivedSample::Record { index, counts } = received {
                timeline.record(*base + index, microvolts(settings, counts), out);
            }
        });
    }

    pub fn give_up(&mut self, gone: Span) {
        self.receiver.give_up(gone);
    }

    pub fn next_request(&mut self, now_us: u64) -> Option<Span> {
        self.receiver.next_request(now_us)
    }

    pub fn is_waiting(&self) -> bool {
        self.receiver.is_waiting()
    }

    /// The link's index for one of the device's.
    pub fn index_of(&self, sample: u32) -> Option<u64> {
        Some(self.base?.saturating_add_signed(self.receiver.index_of(sample)?))
    }

    /// `None` for a moment that the device's present count does not have.
    pub fn pulse(&self, index: u64, offset: Duration, level: f32) -> Option<Command> {
        let sample = self.receiver.wire_index(index.checked_sub(self.base?)?)?;
        Some(Command::Pulse {
            stream: self.tag(),
            sample,
            offset_us: offset.as_micros().try_into().ok()?,
            level,
        })
    }
}

fn receiver(settings: &Settings) -> Result<Receiver<Vec<Slot>>, Error> {
    let receiver =
        Receiver::new(vec![Slot::default(); SLOTS], settings.stream, settings.acquisition.channels.into());
    let has_scale = settings.microvolts_per_count.is_normal() && settings.microvolts_per_count > 0.0;
    receiver.ok().filter(|_| has_scale).ok_or_else(|| impossible(settings))
}

fn impossible(settings: &Settings) -> Error {
    Error::Connection(format!("the headband reports impossible settings: {settings:?}"))
}

fn microvolts(settings: &Settings, counts: &[i32]) -> impl Iterator<Item = f32> {
    counts.iter().map(|&count| settings.microvolts(count))
}
