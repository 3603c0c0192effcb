//! The commands that work on recordings, run as a user runs them.

mod channels;
mod files;
mod replay;
mod results;
mod support;
mod targets;
