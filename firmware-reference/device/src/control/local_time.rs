//! The date and the time zone.

use core::ops::Range;

use sws_ble_proto::{Refusal, WallClock};

use super::require;
use crate::board::Calendar;
use crate::storage::Saved;

/// The years 2000 to 2099, which any real-time clock can hold.
const UNIX_MS: Range<i64> = 946_684_800_000..4_102_444_800_000;
const MAX_OFFSET_MINUTES: u16 = 18 * 60;

pub(super) struct LocalTime<'a> {
    calendar: &'a mut dyn Calendar,
    /// As a host last set it. The real-time clock has the time, and this the time zone.
    last_set: Option<WallClock>,
}

impl<'a> LocalTime<'a> {
    pub(super) fn resume(calendar: &'a mut dyn Calendar, saved: &Saved) -> Self {
        Self { calendar, last_set: saved.clock }
    }

    pub(super) fn store(&self, saved: &mut Saved) {
        saved.clock = self.last_set;
    }

    /// Sets the clock, and says whether the time zone changed.
    pub(super) fn set(&mut self, clock: WallClock) -> Result<bool, Refusal> {
        require(UNIX_MS.contains(&clock.unix_ms), Refusal::Invalid)?;
        for minutes in [clock.utc_offset_minutes, clock.utc_offset_minutes_at(i64::MAX)] {
            require(minutes.unsigned_abs() <= MAX_OFFSET_MINUTES, Refusal::Invalid)?;
        }
        self.calendar.set_unix_s((clock.unix_ms as u64 + 500) / 1000);
        let zone = |clock| WallClock { unix_ms: 0, ..clock };
        let before = self.last_set.replace(clock);
        Ok(before.map(zone) != Some(zone(clock)))
    }

    pub(super) fn unix_s(&mut self) -> Option<u64> {
        self.calendar.unix_s()
    }

    pub(super) fn wall_clock(&mut self) -> Option<WallClock> {
        let unix_ms = i64::try_from(self.unix_s()?).ok()?.checked_mul(1000)?;
        let set = self.last_set?;
        let next_change = set.next_change.filter(|change| change.at_unix_ms > unix_ms);
        Some(WallClock { unix_ms, utc_offset_minutes: set.utc_offset_minutes_at(unix_ms), next_change })
    }

    /// Seconds since 1970 began on the local clock.
    pub(super) fn local_s(&mut self) -> Option<i64> {
        let clock = self.wall_clock()?;
        Some(clock.unix_ms / 1000 + 60 * i64::from(clock.utc_offset_minutes))
    }
}
