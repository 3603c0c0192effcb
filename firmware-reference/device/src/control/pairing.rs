//! The paired hosts, and whether another may pair now.

use core::sync::atomic::Ordering::Relaxed;

use crate::Device;
use crate::link::Links;
use crate::storage::{Bond, Bonds, Saved};

/// How long a press of the button lets a host pair.
const ALLOWED_US: u64 = 120_000_000;

pub(super) struct Pairing<'a> {
    links: &'a Links,
    bonds: Bonds,
    /// False if the flash could not be read, so that there may be paired hosts that are not known.
    is_loaded: bool,
    allowed_until_us: u64,
}

impl<'a> Pairing<'a> {
    pub(super) fn resume(device: &'a Device, saved: &Saved, is_loaded: bool) -> Self {
        device.links.bonds.signal(saved.bonds.clone());
        Self { links: &device.links, bonds: saved.bonds.clone(), is_loaded, allowed_until_us: 0 }
    }

    pub(super) fn store(&self, saved: &mut Saved) {
        saved.bonds = self.bonds.clone();
    }

    /// Lets one new host pair, for a while.
    pub(super) fn allow(&mut self, now_us: u64) {
        self.allowed_until_us = now_us + ALLOWED_US;
        self.poll(now_us);
    }

    pub(super) fn add(&mut self, bond: Bond) {
        self.bonds.retain(|known| known.address != bond.address);
        if self.bonds.is_full() {
            self.bonds.remove(0);
        }
        let _ = self.bonds.push(bond);
        self.publish();
    }

    pub(super) fn forget_all(&mut self) {
        self.bonds.clear();
        self.publish();
    }

    /// The first host may always pair. Later ones need a press of the button.
    pub(super) fn poll(&self, now_us: u64) {
        let is_first = self.is_loaded && self.bonds.is_empty();
        self.links.pairing_allowed.store(is_first || now_us < self.allowed_until_us, Relaxed);
    }

    fn publish(&mut self) {
        self.links.bonds.signal(self.bonds.clone());
        self.allowed_until_us = 0;
        self.poll(0);
    }
}
