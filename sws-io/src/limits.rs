//! What a file may claim. Anything larger is refused before memory is set aside for it.

use crate::{Error, ErrorKind, Result};

/// The longest recording or hypnogram, gaps included: 14 days.
pub const DURATION_S: f64 = 14.0 * 86_400.0;
/// The highest sample rate of any channel.
pub const RATE_HZ: f64 = 1_000_000.0;
/// The largest EDF or BDF data record, or XDF chunk.
pub const RECORD_BYTES: u64 = 1 << 28;
/// The most samples of one channel that are held in memory at once: 37 hours at 2,000 Hz.
pub const SAMPLES_IN_MEMORY: u64 = 1 << 28;
/// The most annotations in a file.
pub const ANNOTATIONS: usize = 2_000_000;
/// The longest line of a text file.
pub const LINE_BYTES: usize = 1 << 20;
/// The most columns of a recording in text.
pub const COLUMNS: usize = 1024;
/// The most text of a hypnogram, a table of pulses, a BrainVision header or a file's markers.
pub const TEXT_IN_MEMORY_BYTES: u64 = 1 << 26;
/// The longest run of blank lines in a text file.
pub const BLANK_BYTES: u64 = 1 << 26;
/// The most that is kept of a pipe or a compressed EDF, BDF or XDF file, which cannot be read in place.
pub const BUFFERED_BYTES: u64 = 1 << 30;
/// The most channels of a BrainVision or XDF file.
pub const CHANNELS: u64 = 4096;
/// The most streams of an XDF file.
pub const XDF_STREAMS: u64 = 256;
/// The most XML in one header of an XDF file.
pub const XDF_HEADER_BYTES: u64 = 1 << 22;
/// The deepest nesting of XML, in a hypnogram or an XDF file.
pub const XML_DEPTH: u64 = 64;
/// The largest model file.
pub const MODEL_BYTES: u64 = 1 << 24;

/// Refuses more than `most` of something. `what` is its name in the plural.
pub fn check_count(what: &str, count: u64, most: u64) -> Result<()> {
    if count <= most {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Limit, format!("it has more than the limit of {most} {what}")))
}

/// Refuses more than [`DURATION_S`].
pub fn check_duration(duration_s: f64) -> Result<()> {
    if duration_s <= DURATION_S {
        return Ok(());
    }
    let (days, most) = (duration_s / 86_400.0, DURATION_S / 86_400.0);
    Err(Error::new(ErrorKind::Limit, format!("it spans {days:.1} days; the limit is {most}")))
}

pub(crate) fn check_rate(rate_hz: f64) -> Result<()> {
    if rate_hz > 0.0 && rate_hz <= RATE_HZ {
        return Ok(());
    }
    let message = format!("a sample rate must be above 0 and at most {RATE_HZ} Hz, not {rate_hz}");
    Err(Error::new(ErrorKind::Rate, message))
}

/// An empty vector with room for `samples`. Refuses more than [`SAMPLES_IN_MEMORY`].
pub fn room_for<T>(samples: u64) -> Result<Vec<T>> {
    if samples <= SAMPLES_IN_MEMORY {
        return Ok(Vec::with_capacity(samples as usize));
    }
    let message =
        format!("{samples} samples are too many to hold in memory; the limit is {SAMPLES_IN_MEMORY}");
    Err(Error::new(ErrorKind::Limit, message))
}
