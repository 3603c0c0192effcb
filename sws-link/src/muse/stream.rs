//! A Muse's samples with the link's indices and times.

use std::num::NonZeroU16;
use std::time::Instant;

use sws_ble_proto::clock::ClockSync;
use sws_ble_proto::muse::RATE_HZ;

use super::CHANNELS;
use crate::session::Actions;
use crate::timeline::Timeline;

const RATE: NonZeroU16 = NonZeroU16::new(RATE_HZ).unwrap();

pub(super) struct Stream {
    timeline: Timeline,
    /// Its device time is the sample's index times the nominal period.
    clock: ClockSync,
    /// The link's index for this connection's first sample.
    first_index: Option<u64>,
}

impl Stream {
    pub fn new(origin: Instant) -> Self {
        Self {
            timeline: Timeline::new(origin, RATE, CHANNELS),
            clock: ClockSync::default(),
            first_index: None,
        }
    }

    /// The samples are about to be counted from zero.
    pub fn restart(&mut self) {
        (self.clock, self.first_index) = Default::default();
    }

    /// Takes samples that arrived together.
    pub fn push(&mut self, samples: &[(u64, [f32; CHANNELS])], now_us: u64, out: &mut Actions) {
        let device_us = |index: u64| (u128::from(index) * 1_000_000 / u128::from(RATE_HZ)) as u32;
        // The last of them waited least, so it says most about when the others were taken.
        if let Some((last, _)) = samples.last() {
            self.clock.arrived(device_us(*last), now_us);
        }
        for &(index, uv) in samples {
            let time_us = self.clock.host_time_us(device_us(index)).unwrap_or(now_us as f64);
            let index = index + *self.first_index.get_or_insert_with(|| self.timeline.resume_index(time_us));
            self.timeline.live(index, time_us, uv.into_iter(), out);
            self.timeline.record(index, uv.into_iter(), out);
        }
    }
}
