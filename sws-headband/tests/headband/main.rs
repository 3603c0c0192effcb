//! The library against virtual headbands on pseudo-terminals.
#![cfg(unix)]

mod doctor;
mod start;
mod support;
mod sync;
