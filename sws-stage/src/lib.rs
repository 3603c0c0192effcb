#![doc = include_str!("../README.md")]
#![no_std]

pub mod channels;
pub mod features;
pub mod monitor;
pub mod screening;
pub mod watch;

mod any;
mod cnn;
mod context;
mod detector;
mod math;
mod model;
mod score;
mod stage;
mod stager;

pub use any::{AnyStager, ParseStagerError, StagerKind};
pub use cnn::CnnStager;
pub use detector::SlowWaveSleepDetector;
pub use model::ModelStager;
pub use score::Score;
pub use stage::{ParseStageError, Stage};
pub use stager::{EPOCH_S, EPOCH_SAMPLES, STAGING_RATE_HZ, Stager};
pub use sws_dsp::model_file::ModelError;
