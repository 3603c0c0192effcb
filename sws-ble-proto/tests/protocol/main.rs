//! The protocol's tests, in one binary.

mod commands;
mod cyton;
mod decoders;
mod hostile;
mod link;
mod muse;
mod pinned;
mod radio;
mod samples;
mod stim;
mod zmax;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..Config::default() }
}

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// The text of docs/protocol.md, unless this is a package without it.
fn specification() -> Option<String> {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/protocol.md"));
    page.inspect_err(|_| eprintln!("skipped: the specification is not part of the package")).ok()
}
