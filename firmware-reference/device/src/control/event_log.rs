//! Gathers events into chunks for the flash.

use sws_ble_proto::log::{self, Chunk};
use sws_ble_proto::{DeviceEvent, EventKind, PulseOutcome, Refusal};

use super::Answer;
use crate::Device;
use crate::storage::StorageRequest;

/// The most that a power cut can take from the end of the log.
const MAX_AGE_US: u64 = 60_000_000;
/// Once a night has written this much, only what matters most is added, so that a night of poor signal
/// cannot push the week's other nights out.
const DETAIL_BYTES: usize = 128 * 1024;

pub(super) struct EventLog<'a> {
    device: &'a Device,
    chunk: Chunk,
    flush_at_us: u64,
    night_bytes: usize,
    /// The number that the next chunk will have.
    end: u32,
    /// Whether the flash fell so far behind in this night that events were dropped.
    has_lost: bool,
}

impl<'a> EventLog<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        Self { device, chunk: Chunk::new(), flush_at_us: 0, night_bytes: 0, end: 0, has_lost: false }
    }

    pub(super) fn end(&self) -> u32 {
        self.end
    }

    pub(super) fn set_end(&mut self, end: u32) {
        self.end = end;
    }

    pub(super) fn has_lost_events(&self) -> bool {
        self.has_lost
    }

    pub(super) fn write(&mut self, event: &DeviceEvent, now_us: u64) {
        if let EventKind::NightStarted { .. } = event.kind {
            (self.night_bytes, self.has_lost) = (0, false);
        }
        if self.night_bytes > DETAIL_BYTES && is_detail(&event.kind) {
            return;
        }
        let mut was_empty = self.chunk.is_empty();
        if log::append(&mut self.chunk, event).is_err() {
            self.flush();
            was_empty = self.chunk.is_empty();
            self.has_lost |= log::append(&mut self.chunk, event).is_err();
        }
        if was_empty {
            self.flush_at_us = now_us + MAX_AGE_US;
        }
    }

    pub(super) fn poll(&mut self, now_us: u64) {
        if now_us >= self.flush_at_us {
            self.flush();
        }
    }

    /// Hands the chunk to the flash, or keeps it for the next poll if the flash is behind.
    pub(super) fn flush(&mut self) {
        self.flush_at_us = 0;
        let requests = &self.device.storage.requests;
        if !self.chunk.is_empty() && requests.try_send(StorageRequest::Append(self.chunk.clone())).is_ok() {
            self.night_bytes += core::mem::take(&mut self.chunk).len();
        }
    }

    pub(super) fn erase(&mut self) -> Answer {
        self.device.storage.requests.try_send(StorageRequest::EraseLog).map_err(|_| Refusal::Busy)?;
        self.chunk.clear();
        Ok(())
    }
}

fn is_detail(kind: &EventKind) -> bool {
    match kind {
        EventKind::Pulse { outcome, .. } => !matches!(outcome, PulseOutcome::Played | PulseOutcome::Sham),
        EventKind::Quality(_)
        | EventKind::Arousal
        | EventKind::Marker { .. }
        | EventKind::Missed { .. }
        | EventKind::Fault(_) => true,
        _ => false,
    }
}
