//! EDF and BDF files. [`Recording`](crate::Recording) reads every kind; [`Writer`] writes EDF+C and BDF+C.

mod annotations;
mod header;
mod layout;
mod prefilter;
mod reader;
mod writer;

pub use annotations::encode as encode_annotation;
pub use layout::{Layout, Signal};
pub(crate) use reader::scan;
pub use writer::Writer;

/// The two sample widths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// 16 bits a sample.
    Edf,
    /// 24 bits a sample, which holds an ADS1299's output exactly.
    Bdf,
}

impl Format {
    /// The format of a file that begins with these bytes.
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        let version = head.get(..8)?;
        // A column of numbers can begin with "0" and spaces too, but a header has no line breaks.
        let edf = version[0] == b'0' && version[1..].iter().all(|byte| b" \0".contains(byte));
        let text = head[8..].iter().filter(|&&byte| byte == b'\n').count() > 1;
        if version == Self::Bdf.version() { Some(Self::Bdf) } else { (edf && !text).then_some(Self::Edf) }
    }

    fn version(self) -> &'static [u8; 8] {
        match self {
            Self::Edf => b"0       ",
            Self::Bdf => b"\xffBIOSEMI",
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Edf => "EDF",
            Self::Bdf => "BDF",
        }
    }

    fn sample_bytes(self) -> usize {
        match self {
            Self::Edf => 2,
            Self::Bdf => 3,
        }
    }

    fn digital_range(self) -> (i32, i32) {
        let half = 1 << (8 * self.sample_bytes() - 1);
        (-half, half - 1)
    }
}

/// Widths of the header's fields: version, patient, recording, date, time, header bytes, reserved, records,
/// record duration and signals.
const FILE_FIELDS: [usize; 10] = [8, 80, 80, 8, 8, 8, 44, 8, 8, 4];
/// Widths of each signal's fields: label, transducer, unit, physical minimum and maximum, digital minimum and
/// maximum, prefilter, samples a record and reserved.
const SIGNAL_FIELDS: [usize; 10] = [16, 80, 8, 8, 8, 8, 8, 80, 8, 32];
/// The size of the header's first part, and of each signal's.
const BLOCK_BYTES: usize = 256;
const RECORD_COUNT_OFFSET: u64 = 236;
const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

/// The straight line from stored integers to physical values.
#[derive(Clone, Copy, Debug)]
struct Scale {
    gain: f64,
    offset: f64,
}

impl Scale {
    /// `None` if either range is empty.
    fn between(digital: (f64, f64), physical: (f64, f64)) -> Option<Self> {
        let gain = (physical.1 - physical.0) / (digital.1 - digital.0);
        let offset = physical.1 / gain - digital.1;
        (gain.is_normal() && offset.is_finite()).then_some(Self { gain, offset })
    }

    fn physical(self, digital: i32) -> f64 {
        (f64::from(digital) + self.offset) * self.gain
    }

    fn digital(self, physical: f64) -> i32 {
        (physical / self.gain - self.offset).round() as i32
    }
}
