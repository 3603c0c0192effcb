//! The doctor's findings.

use sws_headband::doctor::{self, Verdict};

use crate::support::{Firmware, Fixture};

/// The checks that failed. Two channels are sent, of which the first is flat.
fn failures(channel: &str) -> Vec<String> {
    failures_with(&format!("channel = '{channel}'"))
}

fn failures_with(settings: &str) -> Vec<String> {
    let fixture = Fixture::new(Firmware::Current);
    let text = format!("{settings}\nnights = '.'\n[sound]\nmute = true\n[headband]\nchannels = 2");
    let mut failures = Vec::new();
    doctor::check(
        sws_live::Settings::load(Some(&fixture.write_settings(&text))),
        Some(&fixture.address()),
        |finding| {
            assert_eq!(finding.fix.is_none(), finding.verdict == Verdict::Pass);
            failures.extend((finding.verdict == Verdict::Fail).then_some(finding.check));
        },
    );
    failures
}

#[test]
fn a_flat_signal_fails_on_the_loops_channel() {
    assert_eq!(failures("1"), ["noise 1"]);
}

#[test]
fn a_flat_signal_on_another_channel_does_not_fail() {
    assert_eq!(failures("EEG 2"), [] as [&str; 0]);
}

#[test]
fn a_channel_that_the_device_does_not_send_fails() {
    assert_eq!(failures("3"), ["channel"]);
}

#[test]
fn every_channel_of_a_derivation_counts_and_a_fallback_must_be_there() {
    assert_eq!(failures_with("channel = '2-1'\nfallbacks = ['2', '2-3']"), ["fallbacks", "noise 1"]);
}
