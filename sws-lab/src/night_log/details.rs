//! What the loop knew of a pulse when it decided it. The words are stored, so they never change.

use std::fmt;

use sws_stage::Stage;

/// Which half of a protocol's cycle of blocks a pulse fell in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Block {
    /// Pulses sound.
    On,
    /// Pulses are only logged.
    Off,
}

impl Block {
    /// `on` or `off`.
    pub fn name(self) -> &'static str {
        match self {
            Self::On => "on",
            Self::Off => "off",
        }
    }
}

/// What is known of a pulse beside its time and its outcome. It is the same in every arm of a study.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Details {
    /// The level that the loop asked for, from 0 to 1. It is 0 for a withheld pulse.
    pub level: Option<f32>,
    /// Its place in its pair or train, from 1. A pulse that was asked for by hand has none.
    pub position: Option<u8>,
    /// Its block, if the protocol has blocks and the gate was open.
    pub block: Option<Block>,
    /// The stage that the loop went by: that of the last whole epoch.
    pub stage: Option<Stage>,
    /// Which cue of the playlist it was, from 1.
    pub cue: Option<usize>,
    /// The last sample that the loop had seen.
    pub decided_at_sample: Option<u64>,
    /// The size that the estimator expected of the wave.
    pub predicted_amplitude_uv: Option<f32>,
    /// The error that the estimator expected of itself.
    pub expected_error_deg: Option<f32>,
}

impl Details {
    /// Passes over what it does not know, which a later version may have added.
    pub(super) fn parse(text: &str) -> Self {
        let mut details = Self::default();
        for (key, value) in text.split(' ').filter_map(|field| field.split_once('=')) {
            match key {
                "level" => details.level = value.parse().ok(),
                "position" => details.position = value.parse().ok(),
                "block" => details.block = [Block::On, Block::Off].into_iter().find(|it| it.name() == value),
                "stage" => details.stage = value.parse().ok(),
                "cue" => details.cue = value.parse().ok(),
                "sample" => details.decided_at_sample = value.parse().ok(),
                "uv" => details.predicted_amplitude_uv = value.parse().ok(),
                "deg" => details.expected_error_deg = value.parse().ok(),
                _ => {}
            }
        }
        details
    }
}

/// The entry's text: `details`, then `key=value` for all that is known.
impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn field(f: &mut fmt::Formatter<'_>, key: &str, value: Option<impl fmt::Display>) -> fmt::Result {
            value.map_or(Ok(()), |value| write!(f, " {key}={value}"))
        }
        f.write_str("details")?;
        field(f, "level", self.level)?;
        field(f, "position", self.position)?;
        field(f, "block", self.block.map(Block::name))?;
        field(f, "stage", self.stage)?;
        field(f, "cue", self.cue)?;
        field(f, "sample", self.decided_at_sample)?;
        field(f, "uv", self.predicted_amplitude_uv)?;
        field(f, "deg", self.expected_error_deg)
    }
}
