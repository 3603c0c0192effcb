#![doc = include_str!("../README.md")]
#![no_std]

pub mod alarm;
mod clock;
mod closed_loop;
mod event;
mod gate;
mod named;
mod pattern;
mod polarity;
mod protocol;
mod reason;
mod safety;
mod setting_table;
mod settings;
pub mod sound;
mod spindle;
mod target;

pub use closed_loop::ClosedLoop;
pub use event::{Event, Outcome, Pulse};
pub use gate::{Gate, GateSettings, GateStages, UnknownStages, WatchMode};
pub use named::UnknownName;
pub use pattern::{Pattern, PatternPlayer, UnknownPattern};
/// The first name of [`PulseRequest`].
#[doc(no_inline)]
pub use protocol::PulseRequest as Cue;
pub use protocol::{Moment, Protocol, PulseRequest};
pub use reason::Reason;
pub use safety::Limits;
pub use setting_table::{Setting, Value, ValueError};
pub use settings::{PolarityAction, Settings, SettingsError, Sham, TargetEvent};
pub use target::Target;
// What a user of the loop has to name, so that this crate is enough.
pub use sws_dsp::SampleRate;
pub use sws_dsp::montage::Derivation;
pub use sws_dsp::phase::{Aim, EstimatorKind};
pub use sws_dsp::quality::Quality;
pub use sws_stage::channels::Relation;
pub use sws_stage::monitor::{Epoch, Polarity};
pub use sws_stage::{Score, Stage};
