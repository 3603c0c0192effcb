//! The layout of a table from no known recorder, told by its headings and its numbers.

use super::head::{Head, is_blank};
use super::layout::{Column, Layout};
use crate::recording::{microvolts_per, split_unit};
use crate::text::{simplified, time_of_day_s};
use crate::{Error, Result};

const TIME_HEADINGS: [&str; 9] =
    ["time", "zeit", "temps", "tiempo", "sec", "elapsed", "datetime", "unix", "onset"];
const COUNTER_HEADINGS: [&str; 7] = ["index", "sample", "count", "packet", "unnamed", "row", "id"];
const MARKER_HEADINGS: [&str; 4] = ["marker", "event", "trigger", "annotation"];

fn seconds_per(unit: &str) -> Option<f64> {
    match unit.to_lowercase().as_str() {
        "s" | "sec" | "seconds" => Some(1.0),
        "ms" | "msec" | "millis" => Some(1e-3),
        "us" | "µs" | "micros" => Some(1e-6),
        "min" | "minutes" => Some(60.0),
        _ => None,
    }
}

fn is_unit(text: &str) -> bool {
    microvolts_per(text).or_else(|| seconds_per(text)).is_some()
}

/// What a row of units has for a column without one.
fn is_no_unit(text: &str) -> bool {
    is_blank(text) || ["-", "--", "–", "?", "none"].contains(&text.to_lowercase().as_str())
}

/// What else a row of units may hold.
fn is_no_voltage(cell: &str) -> bool {
    const UNITS: [&str; 9] = ["%", "a.u.", "au", "adc", "bpm", "counts", "g", "hz", "°c"];
    is_no_unit(unbracketed(cell)) || UNITS.contains(&unbracketed(cell).to_lowercase().as_str())
}

fn unbracketed(cell: &str) -> &str {
    cell.trim_matches(['[', ']', '(', ')'])
}

/// Every column, with the unit from its heading (`Fpz (mV)`, `eeg_uv`) or from a line below that.
fn columns(head: &Head) -> Vec<Column> {
    let width = head.typical().len();
    let used =
        (0..width).rfind(|&index| head.column(index).any(|cell| !cell.is_empty())).map_or(0, |last| last + 1);
    let mut lines = head.preamble.iter().rev().map(|line| head.cells(line)).peekable();
    let is_units = |cells: &Vec<&str>| {
        let units = cells.iter().filter(|cell| is_unit(unbracketed(cell))).count();
        let could_be_unit = |cell: &&&str| is_unit(unbracketed(cell)) || is_no_voltage(cell);
        let has_no_label = cells.iter().all(|cell| could_be_unit(&cell));
        let has_mostly_units =
            2 * cells.iter().filter(could_be_unit).filter(|cell| !cell.is_empty()).count() > used;
        head.preamble.len() > 1 && (2 * units >= used || has_no_label || has_mostly_units)
    };
    let units = lines.next_if(is_units).unwrap_or_default();
    // A title has too few cells to be the headings.
    let labels = lines.next().filter(|cells| cells.iter().skip(used / 2).any(|cell| !cell.is_empty()));
    let labels = labels.unwrap_or_default();
    let column = |index: usize| {
        let label = labels.get(index).copied().unwrap_or_default();
        let suffix = label.rsplit(['_', ' ', '/']).next().filter(|suffix| is_unit(suffix));
        let unit = units.get(index).map(|unit| unbracketed(unit)).filter(|unit| !is_no_unit(unit));
        let unit = unit.or(split_unit(label).1).or(suffix);
        Column { index, label: label.to_owned(), unit: unit.unwrap_or_default().to_owned() }
    };
    (0..width).map(column).collect()
}

/// The step of a column whose numbers nearly always rise by about the same amount.
fn even_step(head: &Head, column: usize) -> Option<f64> {
    let values: Vec<f64> = head.column(column).map_while(|cell| head.dialect.number(cell)).collect();
    let mut steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    let usual = *steps.get(steps.len() / 2)?;
    let even = steps.iter().filter(|step| (*step / usual - 1.0).abs() < 0.4).count();
    (usual > 0.0 && 50 * even >= 49 * steps.len()).then_some(usual)
}

pub(super) fn layout(head: &Head) -> Result<Layout> {
    let mut layout = Layout::new("CSV", head, Vec::new());
    let columns = columns(head);
    let last = columns.len().saturating_sub(1);
    for mut column in columns {
        let (index, name) = (column.index, simplified(split_unit(&column.label).0));
        let headed = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        let mostly = |test: &dyn Fn(&str) -> bool| {
            let filled = || head.column(index).filter(|cell| !is_blank(cell));
            2 * filled().filter(|cell| test(cell)).count() > filled().count()
        };
        let leads = name.is_empty() && layout.channels.is_empty() && index < last;
        let step = even_step(head, index);
        let says_time = headed(&TIME_HEADINGS) || name == "t" || seconds_per(&column.unit).is_some();
        if headed(&MARKER_HEADINGS) {
            layout.marker.get_or_insert(index);
        } else if step == Some(1.0) && (leads || headed(&COUNTER_HEADINGS) || name == "n") {
            layout.counter.get_or_insert(index);
        } else if says_time || leads && step.is_some() || mostly(&|cell| time_of_day_s(cell).is_some()) {
            if layout.time.is_none() {
                (layout.time, layout.time_unit_s) = (Some(index), seconds_per(&column.unit));
            }
        } else if mostly(&|cell| head.dialect.number(cell).is_some())
            || !name.is_empty() && head.column(index).all(is_blank)
        {
            if column.label.is_empty() {
                column.label = format!("Column {}", index + 1);
            }
            layout.channels.push(column);
        }
    }
    if layout.channels.is_empty() {
        return Err(Error::format("this table has no column of samples"));
    }
    Ok(layout)
}
