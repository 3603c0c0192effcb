//! Judges the electrodes from their impedance, which arrives every 0.4 s while the converter runs.

use core::sync::atomic::Ordering::Relaxed;

use ads1299::MAX_CHANNELS;

use crate::Device;

const GOOD_KOHM: u16 = 50;
const OFF_KOHM: u16 = 100;
/// Lower than [`OFF_KOHM`], so that an electrode at the limit does not flicker.
const BACK_ON_KOHM: u16 = 90;
const FLAG_INTERVAL_US: u64 = 60_000_000;
/// The first reading after a start is dropped, while the input network settles.
const CHECK_READINGS: u8 = 2;

pub(super) struct Contact<'a> {
    device: &'a Device,
    kohm: heapless::Vec<u16, MAX_CHANNELS>,
    readings_wanted: u8,
    /// Channels whose last reading disagreed with `off`. It takes two in a row, as a movement spoils one.
    doubted: u16,
    off: u16,
    flagged: u16,
    next_flag_us: u64,
}

/// What a reading changed.
pub(super) struct Change {
    /// The channels to flag as off, if that is due.
    pub(super) flagged: Option<u16>,
    /// Whether an electrode came off or went back on, or a check ended.
    pub(super) affects_status: bool,
}

impl<'a> Contact<'a> {
    pub(super) fn new(device: &'a Device) -> Self {
        let kohm = heapless::Vec::new();
        Self { device, kohm, readings_wanted: 0, doubted: 0, off: 0, flagged: 0, next_flag_us: 0 }
    }

    pub(super) fn reset(&mut self) {
        *self = Self::new(self.device);
    }

    pub(super) fn kohm(&self) -> &[u16] {
        &self.kohm
    }

    pub(super) fn off(&self) -> u16 {
        self.off
    }

    pub(super) fn is_off(&self, channel: u8) -> bool {
        self.off.checked_shr(channel.into()).is_some_and(|off| off & 1 == 1)
    }

    pub(super) fn is_checking(&self) -> bool {
        self.readings_wanted > 0
    }

    pub(super) fn begin_check(&mut self) {
        self.kohm.clear();
        self.readings_wanted = CHECK_READINGS;
    }

    /// Takes a reading of each channel in use.
    pub(super) fn push(&mut self, kohm: &[u16], now_us: u64) -> Change {
        let before = (self.off, self.is_checking());
        self.readings_wanted = self.readings_wanted.saturating_sub(1);
        if !self.is_checking() {
            self.kohm = kohm.iter().copied().collect();
        }
        self.device.good_contact.store(kohm.iter().all(|&kohm| kohm <= GOOD_KOHM), Relaxed);
        self.update_off(kohm);
        Change {
            flagged: self.update_flags(now_us),
            affects_status: before != (self.off, self.is_checking()),
        }
    }

    fn update_off(&mut self, kohm: &[u16]) {
        let mut high = 0;
        for (channel, &kohm) in (0..).zip(kohm) {
            let limit_kohm = if self.is_off(channel) { BACK_ON_KOHM } else { OFF_KOHM };
            high |= u16::from(kohm > limit_kohm) << channel;
        }
        let disagreeing = high ^ self.off;
        self.off ^= disagreeing & self.doubted;
        self.doubted = disagreeing & !self.doubted;
    }

    /// Clears a flag at once and raises one at most once a minute. Gives the flags if they changed.
    fn update_flags(&mut self, now_us: u64) -> Option<u16> {
        let before = self.flagged;
        self.flagged &= self.off;
        if self.flagged != self.off && now_us >= self.next_flag_us {
            self.flagged = self.off;
            self.next_flag_us = now_us + FLAG_INTERVAL_US;
        }
        (self.flagged != before).then_some(self.flagged)
    }
}
