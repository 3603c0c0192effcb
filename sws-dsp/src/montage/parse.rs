//! A derivation from its text. Labels may hold a minus themselves, so each minus is tried as the divide.

use core::fmt;

use super::Derivation;

/// The hyphen, and what word processors put in its place.
const MINUS: [char; 3] = ['-', '\u{2212}', '\u{2013}'];
/// Room for the most channels with long labels. It bounds the search.
const MOST_BYTES: usize = 1024;

/// Why there is no such [`Derivation`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DerivationError<'text> {
    /// No channel has this label.
    Unknown(&'text str),
    /// A label is left out, as in `F3-` or `F3,,F4`.
    EmptyLabel,
    /// More than one minus could be the divide.
    Ambiguous,
    /// One side has a channel twice.
    Repeated,
    /// Both sides are the same, so nothing is left.
    Cancels,
    /// It has more than [`Derivation::MAX_CHANNELS`] channels.
    TooMany,
}

impl fmt::Display for DerivationError<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown(label) => write!(f, "there is no channel \"{label}\""),
            Self::EmptyLabel => f.write_str("a label is missing; write it as F3, F3-M2 or F3,F4-M1,M2"),
            Self::Ambiguous => {
                f.write_str("it can be read in two ways; name the channels by number, as #1-#2")
            }
            Self::Repeated => f.write_str("it has a channel twice on one side"),
            Self::Cancels => f.write_str("it takes channels from themselves, which leaves nothing"),
            Self::TooMany => write!(f, "a derivation has at most {} channels", Derivation::MAX_CHANNELS),
        }
    }
}

impl core::error::Error for DerivationError<'_> {}

/// The text before the minus and after it. `None` is a side that is left out.
#[derive(Clone, Copy)]
struct Sides<'text>(Option<&'text str>, Option<&'text str>);

impl<'text> Sides<'text> {
    fn labels(self) -> impl Iterator<Item = &'text str> {
        labels(self.0).chain(labels(self.1))
    }
}

fn labels(side: Option<&str>) -> impl Iterator<Item = &str> {
    side.into_iter().flat_map(|side| side.split(',')).map(str::trim)
}

/// The text divided at each minus in turn, and then not at all.
fn readings(text: &str) -> impl Iterator<Item = Sides<'_>> {
    let divided = text.match_indices(MINUS).filter_map(|(at, minus)| {
        let (before, after) = (text.get(..at)?, text.get(at + minus.len()..)?);
        Some(Sides(Some(before).filter(|before| !before.is_empty()), Some(after)))
    });
    divided.chain([Sides(Some(text), None)])
}

impl Derivation {
    /// Reads `F3`, `F3-M2`, `F3,F4-M1,M2` or `-TP9`. `find` gives the channel that has a label.
    ///
    /// A channel that has the whole text as its label wins.
    ///
    /// ```
    /// use sws_dsp::montage::{Derivation, DerivationError};
    ///
    /// let find = |label: &str| ["F3", "M2", "F3-M2"].iter().position(|own| *own == label);
    /// assert_eq!(Derivation::parse("F3-M2", find), Ok(Derivation::single(2)));
    /// assert_eq!(Derivation::parse("F3-M1", find), Err(DerivationError::Unknown("M1")));
    /// ```
    pub fn parse(text: &str, find: impl Fn(&str) -> Option<usize>) -> Result<Self, DerivationError<'_>> {
        if let Some(channel) = find(text) {
            return Self::new([channel], []);
        }
        if text.len() > MOST_BYTES {
            return Err(DerivationError::TooMany);
        }
        let text = text.trim();
        let is_known = |label: &str| !label.is_empty() && find(label).is_some();
        let mut whole = readings(text).filter(|sides| sides.labels().all(is_known));
        match (whole.next(), whole.next()) {
            (Some(Sides(before, after)), None) => {
                Self::new(labels(before).filter_map(&find), labels(after).filter_map(&find))
            }
            (Some(_), Some(_)) => Err(DerivationError::Ambiguous),
            (None, _) => Err(likeliest_mistake(text, is_known)),
        }
    }
}

/// The first bad label of the reading that has most good ones. If none has any, it is the whole text.
fn likeliest_mistake(text: &str, is_known: impl Fn(&str) -> bool) -> DerivationError<'_> {
    let known = |sides: &Sides| sides.labels().filter(|label| is_known(label)).count();
    let best = readings(text).max_by_key(known);
    match best.and_then(|sides| sides.labels().find(|label| !is_known(label))).unwrap_or(text) {
        "" => DerivationError::EmptyLabel,
        label => DerivationError::Unknown(label),
    }
}
