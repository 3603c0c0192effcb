//! Whole sessions on sources, outputs and loops that come from outside the crate.

#[cfg(unix)]
mod channels;
mod headband;
mod loops;
mod outputs;
mod sources;
mod support;
