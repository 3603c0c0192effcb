//! A table's column of times.

use super::{head::Head, layout::Layout, rows::Row};
use crate::StartTime;
use crate::text::{DAY_S, Dialect, nearest_lag_s, time_of_day_s};

/// Larger times count from 1970.
pub(super) const UNIX_S: f64 = 1e9;

/// The unit of a time that counts from 1970, told by its size.
pub(super) fn unix_unit_s(time: f64) -> Option<f64> {
    [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(|unit_s| (UNIX_S..10.0 * UNIX_S).contains(&(time * unit_s)))
}

/// Reads times as numbers, or as clock times that run on past midnight.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    dialect: Dialect,
    column: Option<usize>,
    last_s: f64,
}

impl Clock {
    pub fn new(layout: &Layout) -> Self {
        Self { dialect: layout.dialect, column: layout.time, last_s: 0.0 }
    }

    pub fn read(&mut self, row: &Row<'_>) -> Option<f64> {
        let cell = row.cell(self.column);
        if !cell.contains(':') {
            return self.dialect.number(cell).filter(|time| time.is_finite());
        }
        self.last_s += nearest_lag_s(time_of_day_s(cell)? - self.last_s);
        Some(self.last_s)
    }
}

/// The local time of the first row. A time from 1970 alone does not give it, for want of the zone.
pub(super) fn start(head: &Head, layout: &Layout) -> Option<StartTime> {
    let cells = head.cells(head.rows.iter().find(|line| line.number >= layout.first_line)?);
    let (cell, local_s) =
        cells.iter().find_map(|cell| Some((cell, time_of_day_s(cell).filter(|&s| s < DAY_S)? as u32)))?;
    let dated = || {
        let mut parts = cell.get(..10)?.split('-');
        let (year, month, day) =
            (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        StartTime::new(
            year,
            month,
            day,
            (local_s / 3600) as u8,
            (local_s / 60 % 60) as u8,
            (local_s % 60) as u8,
        )
    };
    dated().or_else(|| {
        let time = head.dialect.number(cells.get(layout.time?)?)?;
        let unix_s = (time * unix_unit_s(time)?).floor();
        Some(StartTime::from_unix_s((unix_s + nearest_lag_s(f64::from(local_s) - unix_s)) as u64))
    })
}
