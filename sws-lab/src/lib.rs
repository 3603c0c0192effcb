#![doc = include_str!("../README.md")]

pub mod analysis;
mod interpolate;
mod models;
pub mod montage;
pub mod night_log;
pub mod polarity;
pub mod replay;
pub mod report;
pub mod results;
pub mod score;
pub mod screening;
pub mod staging;
pub mod stimuli;
pub mod study;
pub mod synthetic;

pub use models::{ModelIds, Models, OwnedEstimator, OwnedStager};
use sws_io::text;
pub use sws_io::{
    Annotation, Channel, Chunk, Decimal, EPOCH_S, Eeg, Error, ErrorKind, Hypnogram, HypnogramOptions,
    ReadOptions, Recording, Result, SleepStatistics, StageCodes, StartTime, edf, limits, microvolts_per,
    names_other_signal,
};
