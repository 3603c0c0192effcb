//! The checks that the property tests make too.

#[path = "../../../sws-lab/tests/files/readers.rs"]
pub mod readers;
