//! The tables of hardware and software filters that the recorder writes under `[Comment]`.

use std::f64::consts::TAU;

use super::sections::Sections;

/// Cells are two or more spaces apart, and may hold single ones.
fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split("  ").flat_map(|part| part.split('\t')).map(str::trim).filter(|cell| !cell.is_empty())
}

/// The highest low cutoff of each channel.
pub(super) fn high_pass_hz(file: &Sections, channels: usize) -> Vec<Option<f64>> {
    let mut corners_hz = vec![None; channels];
    // The column of the table that is being read, and whether it holds time constants.
    let mut table = None;
    for line in file.lines("Comment") {
        if line.starts_with('#') {
            let heading = cells(line).enumerate().find(|(_, cell)| cell.starts_with("Low Cutoff"));
            table = heading.map(|(column, cell)| (column, cell.contains("[s]")));
            continue;
        }
        let number = cells(line).next().and_then(|cell| cell.parse::<usize>().ok());
        let Some(((column, is_time), number)) = table.zip(number) else {
            table = None;
            continue;
        };
        let value = cells(line).nth(column).and_then(|cell| cell.parse::<f64>().ok());
        let corner_hz = value.map(|value| if is_time { 1.0 / (TAU * value) } else { value });
        if let Some(highest) = corners_hz.get_mut(number.wrapping_sub(1))
            && corner_hz.is_some_and(|corner_hz| corner_hz.is_normal() && corner_hz > highest.unwrap_or(0.0))
        {
            *highest = corner_hz;
        }
    }
    corners_hz
}
