//! The many ways to write when a stage begins and ends.

use super::placement::Origin;
use crate::{StartTime, text::time_of_day_s};

/// A spreadsheet's dates count days from 1900. These are the years 1954 to 2118.
const SERIAL_DAYS: std::ops::Range<f64> = 20_000.0..80_000.0;
/// The first of January 1970 as such a date.
pub(super) const SERIAL_DAY_OF_1970: f64 = 25_569.0;
/// Times that should meet may be a sample or a rounding apart.
const MEETING_S: f64 = 0.51;

/// Seconds since midnight, in a cell such as `23:10:00`, `23.10.00` or `09.03.24-23.10.00`.
pub(super) fn clock_s(cell: &str) -> Option<f64> {
    time_of_day_s(cell).or_else(|| {
        let (clock, half_of_day) =
            cell.split_at(cell.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ').len());
        let mut parts = clock.rsplit([' ', '-', 'T']).next()?.splitn(3, '.');
        let (hour, minute, second) = (parts.next()?, parts.next()?, parts.next()?);
        let widths = [hour, minute, second.split(['.', ',']).next()?].map(str::len);
        matches!(widths, [1 | 2, 2, 2])
            .then(|| time_of_day_s(&format!("{hour}:{minute}:{second}{half_of_day}")))?
    })
}

/// The moment in a cell that holds a clock time, with or without a date.
pub(super) fn origin_of(cell: &str) -> Option<Origin> {
    let time_of_day_s = clock_s(cell)?;
    let on = |year: &str, month: &str, day: &str| {
        let midnight = StartTime::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?, 0, 0, 0);
        midnight?.plus_s(time_of_day_s as u32)
    };
    let numbers: Vec<&str> =
        cell.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
    let dates = match numbers[..] {
        [year, month, day, _, _, ..] if year.len() == 4 => [on(year, month, day), None],
        [one, other, year, _, _, ..] if year.len() == 4 => [on(year, other, one), on(year, one, other)],
        _ => [None; 2],
    };
    Some(Origin::Clock { time_of_day_s, dates })
}

/// Whether a clock time is in truth the time since the recording began, as MNE and Luna write it.
pub(super) fn is_elapsed(cell: &str) -> bool {
    let before_minutes = cell.split(':').next().unwrap_or_default();
    cell.starts_with("0+")
        || before_minutes.split(|c: char| !c.is_ascii_digit()).any(|number| number == "1970")
}

/// Whether these onsets are a spreadsheet's dates, in days. As seconds, a whole night would last one or two.
pub(super) fn are_serial_dates(first: f64, last: f64) -> bool {
    SERIAL_DAYS.contains(&first) && last > first && last - first < 2.0 && (last - first).fract() != 0.0
}

/// What two columns of times are, if only one reading has nearly every row begin where the last one ends.
pub(super) fn name_pair(rows: &[[f64; 2]]) -> Option<[&'static str; 2]> {
    type Span = fn([f64; 2]) -> (f64, f64);
    const READINGS: [([&str; 2], Span); 3] = [
        (["onset", "duration"], |[onset, duration]| (onset, onset + duration)),
        (["onset", "end"], |[onset, end]| (onset, end)),
        (["duration", "onset"], |[duration, onset]| (onset, onset + duration)),
    ];
    let mut fitting = READINGS.into_iter().filter(|(_, span)| {
        let meets = |pair: &&[[f64; 2]]| {
            let ((onset, end), (next_onset, _)) = (span(pair[0]), span(pair[1]));
            end - onset >= 1.0 && (next_onset - end).abs() < MEETING_S
        };
        10 * rows.windows(2).filter(meets).count() > 9 * rows.len().saturating_sub(1)
    });
    let (names, _) = fitting.next()?;
    fitting.next().is_none().then_some(names)
}
