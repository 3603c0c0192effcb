//! What the converter has been told to do, and how far its stream of samples has come.

use ads1299::{Config, Gain, LeadOffDrive, Scale};
use sws_ble_proto::samples::STREAM_TAGS;
use sws_ble_proto::{Acquisition, DeviceEvent, EventKind};

use crate::Device;
use crate::acquisition::{Sample, Setup};
use crate::storage::StorageRequest;

/// Even a converter that is dead is reported more often than this.
const LONGEST_SILENCE_US: u64 = 5_000_000;

/// The converter's registers for a night.
pub(super) fn config(acquisition: &Acquisition) -> Config {
    let mut config = Config::default();
    config.channels[0].joined_to_srb1 = true;
    config
        .with_channels(acquisition.channels.into())
        .with_gain(Gain::from_factor(acquisition.gain).unwrap_or(Gain::X24))
        .with_lead_off(LeadOffDrive::AcQuarterRate)
}

pub(super) fn uv_per_count(acquisition: &Acquisition) -> f32 {
    Scale::new(&config(acquisition)).uv_per_count()[0]
}

pub(super) struct Converter<'a> {
    device: &'a Device,
    /// `None` in standby.
    setup: Option<Setup>,
    responded_us: u64,
    stream: Stream,
}

/// The present or last run of sample indices.
#[derive(Default)]
struct Stream {
    tag: u8,
    next_sample: u32,
    missed_samples: u32,
    /// The index up to which missed samples have been counted.
    counted_up_to: u32,
}

impl<'a> Converter<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        Self { device, setup: None, responded_us: 0, stream: Stream::default() }
    }

    pub(super) fn stream_samples(&mut self, config: Config, now_us: u64) {
        self.set(Some(Setup { config, stream: Some(self.stream.tag) }), now_us);
    }

    pub(super) fn measure_impedance(&mut self, config: Config, now_us: u64) {
        self.set(Some(Setup { config, stream: None }), now_us);
    }

    pub(super) fn stop(&mut self, now_us: u64) {
        self.set(None, now_us);
    }

    /// The converter is left alone if this is no change.
    fn set(&mut self, setup: Option<Setup>, now_us: u64) {
        if setup == self.setup {
            return;
        }
        self.setup = setup;
        self.responded_us = now_us;
        self.device.acquisition.set(setup);
        if setup.is_none() {
            let _ = self.device.storage.requests.try_send(StorageRequest::EraseAhead);
        }
    }

    pub(super) fn is_running(&self) -> bool {
        self.setup.is_some()
    }

    pub(super) fn note_response(&mut self, now_us: u64) {
        self.responded_us = now_us;
    }

    pub(super) fn hangs(&self, now_us: u64) -> bool {
        self.is_running() && now_us > self.responded_us + LONGEST_SILENCE_US
    }

    /// The stream's tag.
    pub(super) fn stream(&self) -> u8 {
        self.stream.tag
    }

    pub(super) fn restart_stream(&mut self) {
        self.stream = Stream { tag: (self.stream.tag + 1) % STREAM_TAGS, ..Stream::default() };
    }

    /// A host that missed a restart of the device must not take the new stream for the one that it knew.
    pub(super) fn skip_stream_tags(&mut self, restarts: u8) {
        self.stream.tag = restarts % 4 * 8;
    }

    pub(super) fn next_sample(&self) -> u32 {
        self.stream.next_sample
    }

    pub(super) fn missed_samples(&self) -> u32 {
        self.stream.missed_samples
    }

    /// Something that happened at the newest sample.
    pub(super) fn event(&self, kind: EventKind) -> DeviceEvent {
        DeviceEvent { sample: self.stream.next_sample.saturating_sub(1), kind }
    }

    /// How far the stream has yet to advance to reach `sample`.
    pub(super) fn missed_before(&self, sample: &Sample) -> u32 {
        if sample.stream == self.stream.tag {
            sample.index.saturating_sub(self.stream.next_sample)
        } else {
            0
        }
    }

    /// Counts the samples missed before `sample`. False if they have been counted already.
    pub(super) fn count_gap_before(&mut self, sample: &Sample) -> bool {
        let is_new = self.stream.counted_up_to < sample.index;
        if is_new {
            self.stream.missed_samples += self.missed_before(sample);
            self.stream.counted_up_to = sample.index;
        }
        is_new
    }

    /// Moves on by one sample, taken or missed.
    pub(super) fn advance(&mut self) {
        self.stream.next_sample += 1;
    }

    /// Moves on to the sample after `index` at once, and counts those before it as missed.
    pub(super) fn advance_past(&mut self, index: u32) {
        self.stream.missed_samples += index.saturating_sub(self.stream.next_sample);
        self.stream.next_sample = index.wrapping_add(1);
    }
}
