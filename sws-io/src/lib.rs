#![doc = include_str!("../README.md")]

mod brainvision;
pub mod edf;
mod error;
mod hypnogram;
mod input;
pub mod limits;
mod muse;
mod number_type;
mod recording;
mod table;
pub mod text;
mod timing;
mod xdf;

pub use error::{Error, ErrorKind, Result};
pub use hypnogram::{EPOCH_S, Hypnogram, HypnogramOptions, Placement, SleepStatistics, StageCodes};
pub use input::Input;
pub use recording::{
    Annotation, Channel, Chunk, Eeg, NamedDerivation, ReadOptions, Recording, StartTime, marks_bad,
    microvolts_per, names_other_signal,
};
pub use text::Decimal;
