//! What the engine does for every source: its latency, and its markers.

use super::*;

/// Blocks of 20 ms that each come so much late.
fn run_late(harness: &mut Harness, seconds: usize, delay_s: f64) {
    for _ in 0..50 * seconds {
        let block = harness.take(5);
        harness.deliver(block, delay_s);
    }
}

#[test]
fn the_loop_aims_ahead_by_the_latency_that_it_measures() {
    for (delay_s, ahead_ms) in [(0.0, 55.0), (0.1, 155.0), (0.24, 295.0)] {
        let mut harness = Harness::new();
        run_late(&mut harness, 60, delay_s);
        let night = harness.status().night.unwrap();
        assert!((ahead_ms..=ahead_ms + 5.0).contains(&night.latency_ms), "{night:?}");
        assert!(night.pulses >= 5 && night.dropped == 0, "{night:?}");
    }
}

#[test]
fn past_what_it_can_forecast_it_is_silent_says_why_and_comes_back_by_itself() {
    let mut harness = Harness::new();
    run_late(&mut harness, 60, 0.4);
    let status = harness.status();
    assert_eq!((status.problems[0].kind, status.night.unwrap().dropped), ("timing", 0));
    assert_eq!(harness.said("420 ms old on arrival and the sound takes 30 ms"), 1);
    assert!(harness.stimuli().is_empty());

    run_late(&mut harness, 60, 0.1);
    assert!(harness.status().problems.is_empty() && !harness.stimuli().is_empty());
    let (recording, log) = harness.stop();
    assert_eq!(count(&log, &Entry::Note("timing failed".into())), 1);
    assert_holds(&recording, 0..120 * 250);
}

#[test]
fn a_latency_that_the_user_sets_raises_the_limit() {
    let mut harness = Harness::with(|settings, _| settings.closed_loop.latency_ms = 480.0);
    run_late(&mut harness, 90, 0.4);
    assert!(harness.status().problems.is_empty() && !harness.stimuli().is_empty());
}

#[test]
fn the_backlog_after_a_stall_is_no_cause_for_silence() {
    let mut harness = Harness::new();
    harness.run_s(10);
    for left in (0..100).rev() {
        let block = harness.take(5);
        harness.deliver(block, 0.02 * f64::from(left));
    }
    harness.run_s(10);
    assert_eq!(harness.said("latency is too long"), 0);
}

#[test]
fn a_source_that_distrusts_its_times_gets_no_sound_until_it_trusts_them() {
    let mut harness = Harness::new();
    harness.send(SourceMessage::Untimed(Some("its rate is wrong".into())));
    harness.run_s(40);
    assert!(harness.stimuli().is_empty() && harness.said("Sound is off: its rate is wrong") == 1);
    harness.send(SourceMessage::Untimed(None));
    harness.run_s(40);
    assert!(!harness.stimuli().is_empty());
}

#[test]
fn a_sources_marker_is_stored_at_the_sample_of_its_moment_whenever_it_comes() {
    let mut harness = Harness::new();
    harness.period_s /= 1.01;
    let period_s = harness.period_s;
    let at_sample =
        |text: &str, sample: f64| SourceMessage::Marker { text: text.into(), host_s: sample * period_s };
    harness.send(at_sample("before the night", -10.0));
    harness.send(at_sample("before the first block", 2.0));
    harness.run_s(40);
    harness.send(at_sample("long ago", 2500.0));

    let log = harness.stop().1;
    let marker = |(time_s, entry): &(f64, Entry)| match entry {
        Entry::Marker(text) => Some((text.clone(), (time_s * RATE_HZ).round())),
        _ => None,
    };
    let markers: Vec<_> = log.entries().iter().filter_map(marker).collect();
    assert_eq!(markers, [("before the first block".to_owned(), 2.0), ("long ago".to_owned(), 2500.0)]);
}
