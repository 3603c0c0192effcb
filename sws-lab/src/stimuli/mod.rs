//! `stimuli.csv`: a row for each stimulus that was asked for, and what became of it.
//!
//! ```
//! use sws_lab::night_log::Delivery;
//! use sws_lab::stimuli::{self, Stimulus};
//! use sws_stim::Pattern;
//!
//! let mut pair = [10.0, 11.075].map(|time_s| Stimulus::new(time_s, Delivery::Muted));
//! stimuli::place_by_time(&mut pair, &Pattern::PAIRS, &Default::default());
//! let mut table = Vec::new();
//! stimuli::write_csv(&pair, &mut table)?;
//! assert!(table.ends_with(b"11.075000,muted,,,,2,,?,\n"));
//! # Ok::<(), std::io::Error>(())
//! ```

mod placing;

use std::io;

pub(crate) use self::placing::SAME_PULSE_S;
pub use self::placing::{Placer, place_by_time};
use crate::night_log::{Block, Delivery, Details};
use crate::study::as_text;

pub(crate) const HEADINGS: &str = "time_s,outcome,reason,level,cue,position,block,stage,channel";

/// One stimulus that was asked for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stimulus {
    /// From the first sample: its onset at the ear, or the planned one if it had none.
    pub time_s: f64,
    /// What became of it.
    pub delivery: Delivery,
    /// It is of a study night, so whether it sounded is not known.
    pub blind: bool,
    /// Its level, its position and more, as far as they are known.
    pub details: Details,
    /// The channel or derivation that the loop followed.
    pub channel: String,
}

impl Stimulus {
    /// A stimulus of which no more is known.
    pub fn new(time_s: f64, delivery: Delivery) -> Self {
        Self { time_s, delivery, blind: false, details: Details::default(), channel: String::new() }
    }

    /// `played`, `sham`, `muted`, `withheld`, `dropped` or `unconfirmed`. In a study night, `blind` stands for
    /// the first two.
    pub fn outcome(&self) -> &'static str {
        match self.delivery {
            Delivery::Played | Delivery::Sham if self.blind => "blind",
            _ => self.delivery.words().0,
        }
    }

    /// Why it was withheld or dropped.
    pub fn reason(&self) -> Option<&str> {
        self.delivery.words().1
    }

    pub(crate) fn is_withheld(&self) -> bool {
        matches!(self.delivery, Delivery::Withheld(_))
    }
}

/// Writes `stimuli.csv`. What is not known is left empty.
pub fn write_csv(stimuli: &[Stimulus], out: impl io::Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(HEADINGS.split(','))?;
    for stimulus in stimuli {
        let details = &stimulus.details;
        table.write_record([
            format!("{:.6}", stimulus.time_s),
            stimulus.outcome().to_owned(),
            as_text(stimulus.reason().unwrap_or_default()),
            decimal_cell(details.level, 4),
            cell(details.cue),
            cell(details.position),
            cell(details.block.map(Block::name)),
            cell(details.stage),
            as_text(&stimulus.channel),
        ])?;
    }
    table.flush()
}

pub(crate) fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

pub(crate) fn decimal_cell(value: Option<f32>, decimals: usize) -> String {
    cell(value.map(|value| format!("{value:.decimals$}")))
}
