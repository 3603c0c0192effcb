//! Which derivation a night followed when, and how usable each channel was.

use sws_stage::channels::{Move, Relation};

/// The loop's move to another derivation.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChannelMove {
    /// The derivation now in use: 0 for the first choice, and from 1 a fallback.
    pub derivation: usize,
    /// Its label.
    pub label: String,
    /// What was the matter with the one before, such as `sweat`; or [`RECOVERED`](Self::RECOVERED).
    pub cause: String,
    /// Whether the two are the same way up.
    pub relation: Relation,
}

impl ChannelMove {
    /// The cause of going back to a derivation that is good again.
    pub const RECOVERED: &str = "recovered";

    /// A selector's move to the derivation with this label.
    pub fn new(moved: Move, label: impl Into<String>) -> Self {
        let cause = moved.cause.map_or(Self::RECOVERED, |cause| cause.name()).to_owned();
        Self { derivation: moved.to, label: label.into(), cause, relation: moved.relation }
    }

    /// It in plain words.
    pub fn sentence(&self) -> String {
        let label = &self.label;
        let why = match self.cause.as_str() {
            Self::RECOVERED => return format!("Back on {label}, which is good again"),
            "sweat" => "drifts as if with sweat",
            "not-asleep" => "does not show the sleep that this one does",
            "lead-off" => "has an electrode off",
            "flat" => "is flat",
            "railed" => "is out of range",
            "gap" => "has no samples",
            "mains" => "hums",
            _ => "is noisy",
        };
        let caveat = match self.relation {
            Relation::Opposite => ". The two are opposite ways up, so check their order",
            _ => "",
        };
        format!("Moved to {label}: the channel before {why}{caveat}")
    }

    /// As the log has it: `1 same sweat F4-M1`.
    pub(crate) fn to_words(&self) -> String {
        format!("{} {} {} {}", self.derivation, self.relation.name(), self.cause, self.label)
    }

    pub(crate) fn from_words(words: &str) -> Option<Self> {
        let mut words = words.splitn(4, ' ');
        let derivation = words.next()?.parse().ok()?;
        let relation = words.next()?;
        let relation = Relation::ALL.into_iter().find(|known| known.name() == relation)?;
        let (cause, label) = (words.next()?.to_owned(), words.next()?.to_owned());
        Some(Self { derivation, label, cause, relation })
    }
}

/// Which derivation a night followed when, and how usable each channel was.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChannelHistory {
    /// The labels of the derivations, in order of preference. The night began on the first.
    pub derivations: Vec<String>,
    /// Each move, with its time in seconds from the first sample.
    pub moves: Vec<(f64, ChannelMove)>,
    /// The share of the night, from 0 to 1, for which each derivation and channel was usable. It is empty
    /// where that was not measured, as in a replay of one plain channel.
    pub usable: Vec<(String, f64)>,
}

impl ChannelHistory {
    /// That of a night on one channel.
    pub fn of_one(label: impl Into<String>) -> Self {
        Self { derivations: vec![label.into()], ..Self::default() }
    }

    /// The label of the derivation in use at this time.
    pub fn label_at(&self, time_s: f64) -> Option<&str> {
        let earlier = &self.moves[..self.moves.partition_point(|(at_s, _)| *at_s <= time_s)];
        earlier.last().map(|(_, moved)| &moved.label).or(self.derivations.first()).map(String::as_str)
    }

    pub(crate) fn set_usable(&mut self, label: &str, share: f64) {
        match self.usable.iter_mut().find(|(own, _)| own == label) {
            Some((_, own)) => *own = share,
            None => self.usable.push((label.to_owned(), share)),
        }
    }

    /// How long the derivation with this label was in use, in a night that lasted `duration_s`.
    pub fn time_in_use_s(&self, label: &str, duration_s: f64) -> f64 {
        let starts_s = std::iter::once(0.0).chain(self.moves.iter().map(|(at_s, _)| *at_s));
        let ends_s = self.moves.iter().map(|(at_s, _)| *at_s).chain([duration_s]);
        let spans_s = starts_s.zip(ends_s).filter(|(start_s, _)| self.label_at(*start_s) == Some(label));
        spans_s.fold(0.0, |total_s, (start_s, end_s)| total_s + (end_s - start_s).max(0.0))
    }
}
