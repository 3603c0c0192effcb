//! Whole sessions on sources, outputs and loops that come from outside the crate.

mod loops;
mod outputs;
mod sources;
mod support;
