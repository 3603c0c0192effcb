//! Several channels: the state of each, and which derivation the loop should follow.

mod candidate;
mod monitor;
mod selector;

pub use self::monitor::{ChannelMonitor, Condition};
pub use self::selector::{ChannelSelector, Move, Relation};
