//! When a recording began.

use std::{fmt, time::Duration};

use jiff::civil::{self, DateTime};

/// A date and time on the recorder's own clock, with no time zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct StartTime {
    pub year: u16,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
}

const UNIX_EPOCH: DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

impl StartTime {
    /// `None` unless the calendar has such a moment.
    pub fn new(year: u16, month: u8, day: u8, hour: u8, minute: u8, second: u8) -> Option<Self> {
        let time = Self { year, month, day, hour, minute, second };
        time.to_civil().map(|_| time)
    }

    /// The moment so many seconds after 1970 began, up to the year 9999. Add your zone's offset for local time.
    pub fn from_unix_s(seconds: u64) -> Self {
        Self::from_civil(UNIX_EPOCH.saturating_add(Duration::from_secs(seconds)))
    }

    /// So many seconds later.
    pub fn plus_s(self, seconds: u32) -> Option<Self> {
        Some(Self::from_civil(self.to_civil()?.saturating_add(Duration::from_secs(seconds.into()))))
    }

    /// Whether its date is the one that EDF has for a date that is not known.
    pub(crate) fn has_unknown_date(self) -> bool {
        (self.year, self.month, self.day) == (1985, 1, 1)
    }

    /// Whether its time of day is not known either.
    pub(crate) fn is_anonymised(self) -> bool {
        self.has_unknown_date() && self.time_of_day_s() == 0
    }

    pub(crate) fn from_civil(time: DateTime) -> Self {
        Self {
            year: time.year().unsigned_abs(),
            month: time.month().unsigned_abs(),
            day: time.day().unsigned_abs(),
            hour: time.hour().unsigned_abs(),
            minute: time.minute().unsigned_abs(),
            second: time.second().unsigned_abs(),
        }
    }

    /// Seconds from `earlier` to this moment, negative if that is in fact later. `None` if a field of either
    /// was set to a value that the calendar lacks.
    pub fn seconds_since(self, earlier: Self) -> Option<i64> {
        Some(self.to_civil()?.duration_since(earlier.to_civil()?).as_secs())
    }

    fn to_civil(self) -> Option<DateTime> {
        let year = i16::try_from(self.year).ok()?;
        let [month, day, hour, minute, second] =
            [self.month, self.day, self.hour, self.minute, self.second].map(|field| i8::try_from(field).ok());
        DateTime::new(year, month?, day?, hour?, minute?, second?, 0).ok()
    }

    /// Seconds since midnight.
    pub fn time_of_day_s(self) -> u32 {
        u32::from(self.hour) * 3600 + u32::from(self.minute) * 60 + u32::from(self.second)
    }
}

/// ISO 8601, such as `2026-03-01T22:30:00`.
impl fmt::Display for StartTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day, hour, minute, second } = self;
        write!(f, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unix_time_follows_the_calendar() {
        assert_eq!(StartTime::from_unix_s(0).to_string(), "1970-01-01T00:00:00");
        assert_eq!(StartTime::from_unix_s(951_868_799).to_string(), "2000-02-29T23:59:59");
        assert_eq!(StartTime::from_unix_s(u64::MAX).to_string(), "9999-12-31T23:59:59");
        assert_eq!(StartTime::new(2100, 2, 29, 0, 0, 0), None);
        assert_eq!(StartTime::new(10_000, 1, 1, 0, 0, 0), None);
        assert_eq!(StartTime::new(2026, 1, 1, 0, 0, 60), None);
    }

    #[test]
    fn the_time_between_two_moments_counts_a_leap_day() {
        let evening = StartTime::new(2024, 2, 28, 23, 0, 0).unwrap();
        let morning = StartTime::new(2024, 3, 1, 7, 0, 0).unwrap();
        assert_eq!(morning.seconds_since(evening), Some(32 * 3600));
        assert_eq!(evening.seconds_since(morning), Some(-32 * 3600));
        assert_eq!(StartTime { day: 30, ..evening }.seconds_since(morning), None);
    }
}
