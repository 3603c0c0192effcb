//! The loop on synthetic waves, with scripted stages.

mod channels;
mod determinism;
mod faults;
mod pinned;
mod polarity;
mod protocols;
mod safety;
mod silence;
mod support;
mod target;
