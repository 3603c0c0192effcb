//! What goes wrong in a night.

use super::*;
use crate::output::Marker;
use crate::time::seconds;

#[test]
fn an_inverted_montage_gets_the_same_pulses_and_is_stored_as_inverted() {
    let (mut upright, mut inverted) =
        (Harness::new(), Harness::with(|settings, _| settings.closed_loop.invert = true));
    inverted.eeg = Box::new(deep_sleep().map(|uv| -uv));
    upright.run_s(60);
    inverted.run_s(60);
    assert!(upright.stimuli().len() >= 5);
    assert_eq!(upright.stimuli(), inverted.stimuli());
    assert!(inverted.stop().1.settings().invert && !upright.stop().1.settings().invert);
}

#[test]
fn in_bursts_from_a_fast_clock_a_pulse_is_on_its_sample_or_dropped_and_counted() {
    for chunk in [1, 4, 125] {
        let mut harness = Harness::new();
        harness.period_s /= 1.005;
        // Nothing but such bursts would keep the loop silent, so small blocks come between them.
        let sizes = std::iter::once(chunk).chain(std::iter::repeat_n(chunk.min(5), 25));
        for (n, size) in sizes.cycle().enumerate() {
            let block = harness.take(size);
            harness.deliver(block, 0.002 * (n * 7 % 9) as f64);
            if harness.index >= 120 * 250 {
                break;
            }
        }
        let (night, stimuli) = (harness.status().night.unwrap(), harness.stimuli());
        assert!(stimuli.iter().all(|stimulus| {
            (seconds(stimulus.onset) - stimulus.onset_sample * harness.period_s).abs() < 2e-9
        }));
        assert_eq!(night.pulses as usize, stimuli.len());
        assert!(night.pulses + night.dropped >= 10, "{chunk}: {night:?}");
        assert!(if chunk == 125 { night.dropped > 0 } else { night.dropped <= 1 }, "{chunk}: {night:?}");

        let (recording, log) = harness.stop();
        assert_eq!(count(&log, &Entry::Pulse(Delivery::Dropped("late".into()))), night.dropped as usize);
        assert_holds(&recording, 0..120 * 250);
    }
}

#[test]
fn a_gap_is_exact_keeps_the_time_base_and_pauses_the_sound_unless_it_is_bridged() {
    for lost in [1, 50, 255, 256, 257, 65_536] {
        let mut harness = Harness::new();
        harness.run_s(20);
        harness.take(lost);
        let (before, resumed_s) = (harness.stimuli().len(), harness.now_s());
        harness.run_s(60);
        assert_eq!(harness.status().source.lost_samples, lost as u64);
        let is_bridged = lost <= 50;
        assert!(is_bridged || seconds(harness.stimuli()[before].onset) >= resumed_s + 3.0);

        let (recording, log) = harness.stop();
        assert!(log.entries().contains(&(20.0, Entry::Gap(lost as f64 / RATE_HZ))), "{lost}");
        let bad_signal = Entry::Hold(Some(sws_stim::Reason::BadSignal));
        let held =
            log.entries().iter().any(|(time_s, entry)| (20.0..21.0).contains(time_s) && *entry == bad_signal);
        assert_eq!(held, !is_bridged, "{lost}");
        assert_holds(&recording, 5000 + lost..20_000 + lost);
    }
}

#[test]
fn a_link_that_is_lost_twice_and_repeats_itself_is_reported_once_and_stores_no_duplicates() {
    let mut harness = Harness::new();
    harness.run_s(20);
    let last = harness.take(50);
    harness.deliver(last.clone(), 0.0);
    (0..2).for_each(|_| harness.send(SourceMessage::Lost("it went quiet".into())));
    assert_eq!((harness.status().problems[0].kind, harness.said("it went quiet")), ("link", 1));
    assert!(matches!(harness.ask(Request::Pulse), Err(Refusal::NotNow(_))));

    harness.send(SourceMessage::Connected(source().into()));
    harness.deliver(last, 0.0);
    let before = harness.stimuli().len();
    harness.run_s(40);
    assert!(harness.status().problems.is_empty() && harness.stimuli().len() > before);
    assert_eq!(harness.status().night.unwrap().elapsed_s, 60.2);
    let (recording, log) = harness.stop();
    assert_eq!(count(&log, &Entry::Note("link failed".into())), 1);
    assert_holds(&recording, 0..15_050);
}

#[test]
fn a_device_that_cannot_be_told_from_another_is_noted_each_time_and_shown_once() {
    let mut harness = Harness::new();
    for _ in 0..2 {
        harness.run_s(1);
        harness.send(SourceMessage::Warning(sws_link::UNCHECKED_DEVICE.to_owned()));
    }
    assert_eq!((harness.status().warnings.len(), harness.said("no serial number")), (1, 2));
    assert_eq!(count(&harness.stop().1, &Entry::Note(sws_link::UNCHECKED_DEVICE.to_owned())), 2);
}

#[test]
fn a_marker_while_the_link_is_lost_has_its_own_time() {
    let mut harness = Harness::new();
    harness.run_s(10);
    harness.send(SourceMessage::Lost("out of range".into()));
    harness.take(250 * 90);
    harness.ask(Request::Marker("back from the bathroom".into())).unwrap();
    harness.send(SourceMessage::Connected(source().into()));
    harness.run_s(5);
    let log = harness.stop().1;
    let (time_s, _) = log.entries().iter().find(|(_, entry)| matches!(entry, Entry::Marker(_))).unwrap();
    assert!((time_s - 100.0).abs() < 0.01, "{time_s}");
}

#[test]
fn an_unplugged_speaker_stops_the_pulses_and_not_the_recording() {
    let mut harness = Harness::new();
    harness.run_s(30);
    lock(&harness.speaker).unplugged = true;
    harness.run_s(1);
    let pulses = harness.status().night.unwrap().pulses;
    harness.run_s(29);
    let status = harness.status();
    assert_eq!(
        (status.night.unwrap().pulses, status.sound.state, harness.said("unplugged")),
        (pulses, "failed", 1)
    );
    let (recording, log) = harness.stop();
    assert!(count(&log, &Entry::Pulse(Delivery::Withheld("paused".into()))) > 0);
    assert_holds(&recording, 0..15_000);
}

#[test]
fn an_electrode_that_is_off_stops_the_pulses() {
    let mut harness = Harness::new();
    harness.send(SourceMessage::LeadOff(vec![0]));
    harness.run_s(40);
    assert!(harness.stimuli().is_empty());
    assert_eq!(harness.status().source.electrodes[0].contact, "off");
}

#[test]
fn a_source_that_goes_quiet_without_a_word_is_reported_until_its_next_samples() {
    let mut harness = Harness::new();
    harness.run_s(10);
    for (quiet_s, problems) in [(2.9, 0), (3.1, 1)] {
        harness.engine.step(None, 10.0 + quiet_s).unwrap();
        assert_eq!(harness.status().problems.len(), problems);
    }
    assert!(!harness.status().source.connected && harness.said("no sample has come for 3s") == 1);
    harness.take(1000);
    harness.run_s(1);
    assert!(harness.status().problems.is_empty() && harness.status().source.connected);
}

#[test]
fn an_output_that_panics_is_cut_off_until_it_is_tried_again_and_the_recording_goes_on() {
    let mut harness = Harness::new();
    lock(&harness.speaker).panics = true;
    harness.run_s(30);
    lock(&harness.speaker).panics = false;
    harness.run_s(30);
    assert_eq!((harness.stimuli().len(), harness.said("the output panicked")), (0, 1));
    harness.ask(Request::ReopenSound).unwrap();
    harness.run_s(30);
    assert!(!harness.stimuli().is_empty() && harness.status().problems.is_empty());
    let (recording, log) = harness.stop();
    assert_eq!(count(&log, &Entry::Pulse(Delivery::Unconfirmed)), 1);
    assert_holds(&recording, 0..90 * 250);
}

#[test]
fn a_pulse_that_the_output_never_answers_for_is_logged_once_as_unconfirmed() {
    let mut harness = Harness::new();
    lock(&harness.speaker).never_answers = true;
    harness.run_s(40);
    let (sent, night) = (harness.stimuli().len(), harness.status().night.unwrap());
    assert!(night.dropped >= 3 && night.pulses == 0);
    assert_eq!(count(&harness.stop().1, &Entry::Pulse(Delivery::Unconfirmed)), sent);
}

#[test]
fn a_source_whose_stamps_are_in_the_future_gets_no_sound() {
    let mut harness = Harness::new();
    for _ in 0..2000 {
        let block = harness.take(5);
        harness.deliver(Block { first_s: block.first_s + 3600.0, ..block }, 0.0);
    }
    assert!(harness.stimuli().is_empty());
    assert!(count(&harness.stop().1, &Entry::Pulse(DropReason::Untimed.into())) >= 3);
}

/// Shows the test each marker, and then fails.
struct ClosedPort(std::sync::mpsc::Sender<Marker>);

impl MarkerOutput for ClosedPort {
    fn mark(&mut self, marker: &Marker) -> Result<(), OutputError> {
        self.0.send(marker.clone()).map_err(OutputError::failed)?;
        Err(OutputError::failed("the port is closed"))
    }
}

#[test]
fn a_marker_output_that_fails_is_shown_and_stops_no_sound() {
    let (sender, markers) = std::sync::mpsc::channel();
    let mut harness =
        Harness::with_markers(vec![("COM3".to_owned(), Box::new(ClosedPort(sender)))], |_, _| {});
    harness.run_s(30);
    // By the time of a later marker, the first one's failure has been noted.
    let pulse = markers.iter().find(|marker| marker.entry == Entry::Pulse(Delivery::Played)).unwrap();
    assert_eq!(pulse.at, harness.stimuli()[0].onset);
    let before = harness.stimuli().len();
    harness.run_s(30);
    let status = harness.status();
    assert!(status.marker_outputs[0].error.is_some() && status.problems.is_empty());
    assert!(harness.stimuli().len() > before && harness.said("Markers do not reach COM3") == 1);
    assert_eq!(count(&harness.stop().1, &Entry::Note("marker output 1 failed".into())), 1);
}
