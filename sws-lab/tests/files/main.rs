//! Recordings, hypnograms and the synthetic sleeper, through the public API. One binary links faster than many.

mod alignment;
mod bad_spans;
mod boards;
mod damage;
mod edf;
mod exports;
mod hypnograms;
mod muse_captures;
mod polarity;
mod readers;
mod replay;
mod screening;
mod stored_study;
mod support;
mod synthetic;
mod tables;
