//! Takes the place of `lsl` in a build without that feature.

use anyhow::{Result, bail};

use super::MarkerOutput;
use crate::source::{Block, StreamInfo};

const LACKING: &str = "needs the `lsl` feature, which this program was built without";

pub(super) fn marker_outlet(_: &str) -> Result<Box<dyn MarkerOutput>> {
    bail!("output.lsl_markers {LACKING}")
}

pub(crate) enum EegOutlet {}

impl EegOutlet {
    pub(crate) fn open(_: &str, _: &StreamInfo) -> Result<Self> {
        bail!("output.lsl_eeg {LACKING}")
    }

    pub(crate) fn push(&self, _: &Block) {
        match *self {}
    }
}
