//! Takes the place of `lsl` in a build without that feature.

use std::time::Duration;

use super::{LslStream, Source, SourceError};

const LACKING: &str = "needs the `lsl` feature, which this program was built without";

pub(super) fn source(name: &str) -> Result<Source, SourceError> {
    Err(SourceError::fatal(format!("the source lsl:{name} {LACKING}")))
}

pub(super) fn streams(_: Duration) -> std::io::Result<Vec<LslStream>> {
    Err(std::io::Error::other(format!("looking for LSL streams {LACKING}")))
}
