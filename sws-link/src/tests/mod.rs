//! Sessions against devices in virtual time, and the worker against transports that misbehave.

mod cyton;
mod harness;
mod headband;
mod muse;
mod settings;
mod worker;
