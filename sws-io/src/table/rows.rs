//! One pass over the rows of a table.

use super::head::is_blank;
use super::layout::{Layout, Style};
use crate::text::{Line, Lines};
use crate::{Result, input::Input, limits, recording::Flow, text::quoted};

/// A Cyton's 4.5 V reference, at a gain of 24.
const MICROVOLTS_A_COUNT: f64 = 4.5e6 / 24.0 / 8_388_607.0;

pub(super) struct Row<'a> {
    line: &'a Line<'a>,
    cells: Vec<&'a str>,
    layout: &'a Layout,
}

impl<'a> Row<'a> {
    /// `None` for a line that is no part of the table.
    pub fn of(line: &'a Line<'a>, layout: &'a Layout) -> Option<Self> {
        let is_heading = || layout.preamble.iter().any(|text| *text == line.text);
        if line.number < layout.first_line || line.is_comment() || is_heading() {
            return None;
        }
        let mut cells = Vec::with_capacity(layout.width);
        cells.extend(layout.dialect.fields(&line.text).take(limits::COLUMNS));
        Some(Self { line, cells, layout })
    }

    pub fn cell(&self, column: Option<usize>) -> &'a str {
        column.and_then(|column| self.cells.get(column)).copied().unwrap_or_default()
    }

    pub fn channels(&self) -> usize {
        self.layout.channels.len()
    }

    /// Mind Monitor gives its events rows of their own.
    pub fn is_sample(&self) -> bool {
        self.layout.channels.iter().any(|column| !self.cell(Some(column.index)).is_empty())
            || self.marker().is_empty()
    }

    /// Empty if there is none.
    pub fn marker(&self) -> &'a str {
        let cell = self.cell(self.layout.marker);
        match self.layout.dialect.number(cell) {
            Some(code) if code == 0.0 || code.is_nan() => "",
            Some(code) if code.fract() == 0.0 && !cell.contains(['e', 'E']) => {
                cell.rsplit_once(['.', ',']).map_or(cell, |(whole, _)| whole)
            }
            _ if is_blank(cell) => "",
            _ => cell,
        }
    }

    pub fn count(&self) -> Option<i64> {
        let cell = self.cell(self.layout.counter);
        match self.layout.style {
            Style::Card => u8::from_str_radix(cell, 16).ok().map(i64::from),
            _ => self.layout.dialect.number(cell).filter(|n| (0.0..1e15).contains(n)).map(|n| n as i64),
        }
    }

    /// NaN where the cell is blank.
    pub fn value(&self, channel: usize) -> Result<f64> {
        let column = &self.layout.channels[channel];
        let cell = self.cell(Some(column.index));
        let value = match self.layout.style {
            Style::Card => (u32::from_str_radix(cell, 16).ok())
                .map(|bits| f64::from((bits << 8).cast_signed() >> 8) * MICROVOLTS_A_COUNT),
            _ => self.layout.dialect.number(cell).or_else(|| is_blank(cell).then_some(f64::NAN)),
        };
        value.ok_or_else(|| {
            self.line.fault(format!("{} is {}, not a number", quoted(&column.label), quoted(cell)))
        })
    }

    fn is_cut(&self) -> bool {
        let last = self.layout.channels.last().map_or(0, |column| column.index);
        let whole_digits = || self.cells[1..=last].iter().all(|cell| cell.len() == 6);
        self.cells.len() <= last
            || !self.line.ended && self.cells.len() < self.layout.width
            || self.layout.style == Style::Card && !whole_digits()
    }

    /// Decimal commas in a table of commas would shift every column after them.
    fn is_too_wide(&self) -> bool {
        let is_number = |cell: &&str| self.layout.dialect.number(cell).is_some();
        let spare = self.layout.width.max(self.layout.marker.map_or(0, |marker| marker + 1));
        self.layout.style == Style::Regular && self.cells.iter().skip(spare).any(is_number)
    }
}

/// What a pass finds besides rows.
#[derive(Default)]
pub(super) struct Rest {
    /// The first line that was cut short, and how many were.
    pub cut: Option<(u64, u64)>,
    pub footer_rate_hz: Option<f64>,
}

pub(super) fn for_each(
    input: &Input,
    layout: &Layout,
    mut take: impl FnMut(&Row<'_>) -> Result<Flow>,
) -> Result<Rest> {
    let (mut lines, mut rest) = (Lines::open(input)?, Rest::default());
    // Only the last row of a regular table may be cut.
    let mut fault_if_more = None;
    let (mut after_comment, mut rate_follows) = (false, false);
    while let Some(line) = lines.next()? {
        if std::mem::replace(&mut rate_follows, line.text.starts_with("%SamplingFreq"))
            && layout.style == Style::Card
        {
            rest.footer_rate_hz = u16::from_str_radix(line.text.trim(), 16).ok().map(f64::from);
        }
        let Some(row) = Row::of(&line, layout) else {
            after_comment = line.is_comment();
            continue;
        };
        fault_if_more.take().map_or(Ok(()), Err)?;
        let misfit =
            || line.fault(format!("it has {} cells, and other rows {}", row.cells.len(), layout.width));
        if row.is_too_wide() {
            return Err(misfit());
        } else if !row.is_cut() {
            after_comment = false;
            if take(&row)?.is_break() {
                break;
            }
        } else if layout.style == Style::Regular || !after_comment {
            // The short lines under an SD card's comments are its clock and statistics.
            rest.cut.get_or_insert((line.number, 0)).1 += 1;
            fault_if_more = (layout.style == Style::Regular).then(misfit);
        }
    }
    Ok(rest)
}
