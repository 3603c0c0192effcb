//! What each column of a table holds.

use super::head::Head;
use crate::text::Dialect;

#[derive(Debug)]
pub(super) struct Column {
    pub index: usize,
    pub label: String,
    pub unit: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    /// Every row has every column, so one that differs is a fault.
    Regular,
    /// OpenBCI's rows differ in what follows the EEG, and its footer may follow them.
    Ragged,
    /// As `Ragged`, in the converter's own hexadecimal counts.
    Card,
}

#[derive(Debug)]
pub(super) struct Layout {
    pub format: &'static str,
    pub dialect: Dialect,
    pub style: Style,
    pub first_line: u64,
    /// Files that were joined repeat these lines.
    pub preamble: Vec<String>,
    /// How many cells a whole row has.
    pub width: usize,
    pub channels: Vec<Column>,
    pub counter: Option<usize>,
    pub time: Option<usize>,
    /// The unit of the times, if their heading gives it.
    pub time_unit_s: Option<f64>,
    /// The times are a computer's, so they show only roughly which of the usual rates it is.
    pub stamped_on_arrival: bool,
    pub marker: Option<usize>,
    pub stated_rate_hz: Option<f64>,
    /// The recorder's default, for when nothing else tells.
    pub usual_rate_hz: Option<f64>,
    /// The board runs no slower than this, so stamps that seem to are those of a link that loses samples.
    pub least_rate_hz: Option<f64>,
    pub warnings: Vec<String>,
}

impl Layout {
    /// A regular table of these channels and nothing else.
    pub fn new(format: &'static str, head: &Head, channels: Vec<Column>) -> Self {
        Self {
            format,
            dialect: head.dialect,
            style: Style::Regular,
            first_line: head.rows[0].number,
            preamble: head.preamble.iter().map(|line| line.text.to_string()).collect(),
            width: head.typical().len(),
            channels,
            counter: None,
            time: None,
            time_unit_s: None,
            stamped_on_arrival: false,
            marker: None,
            stated_rate_hz: head.stated(&[
                "samplerate",
                "samplingrate",
                "samplingfrequency",
                "rate",
                "fs",
                "sfreq",
            ]),
            usual_rate_hz: None,
            least_rate_hz: None,
            warnings: Vec::new(),
        }
    }
}
