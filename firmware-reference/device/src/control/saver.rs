//! When and whether the settings are written to the flash.

use crate::Device;
use crate::storage::{Saved, Storage, StorageRequest};

pub(super) struct Saver<'a> {
    storage: &'a Storage,
    /// This boot included.
    boots: u32,
    /// False if the flash could not be read, so that defaults never replace what it holds.
    is_loaded: bool,
    is_flash_working: bool,
    due_us: Option<u64>,
}

impl<'a> Saver<'a> {
    pub(super) fn resume(device: &'a Device, saved: &Saved, is_loaded: bool) -> Self {
        let boots = saved.boots.wrapping_add(1);
        Self { storage: &device.storage, boots, is_loaded, is_flash_working: true, due_us: None }
    }

    pub(super) fn boots(&self) -> u32 {
        self.boots
    }

    pub(super) fn is_loaded(&self) -> bool {
        self.is_loaded
    }

    pub(super) fn set_flash_working(&mut self, is_working: bool) {
        self.is_flash_working = is_working;
    }

    pub(super) fn has_failed(&self) -> bool {
        !(self.is_loaded && self.is_flash_working)
    }

    /// Makes a save due then, unless one comes sooner.
    pub(super) fn save_at(&mut self, due_us: u64) {
        self.due_us = Some(due_us);
    }

    pub(super) fn is_due(&self, now_us: u64) -> bool {
        self.due_us.is_some_and(|due_us| due_us <= now_us)
    }

    pub(super) fn save(&mut self, saved: Saved) {
        self.due_us = None;
        if self.is_loaded {
            self.storage.save.signal(Saved { boots: self.boots, ..saved });
        }
    }

    /// Has the storage task tell the supervisor once all that came before is written.
    pub(super) fn signal_when_written(&self) {
        let _ = self.storage.requests.try_send(StorageRequest::Flush);
    }
}
