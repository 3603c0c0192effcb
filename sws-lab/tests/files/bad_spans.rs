//! What annotations mark as bad is left out, and the user is told how much.

use std::f64::consts::TAU;

use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::night_log::{Entry, Header, NightLog};
use sws_lab::replay::Replayer;
use sws_lab::{Annotation, Hypnogram, Models, Recording, screening, staging};
use sws_stage::Stage;
use sws_stim::Settings;

use crate::support::{deep_sleep, open};

fn marked(labels: &[&str], rate_hz: f64, values: &[f32], marks: &[(f64, f64, &str)]) -> Recording {
    let signal = |label: &&str| Signal::new(*label, "uV", rate_hz, -1000.0..=1000.0);
    let layout = labels.iter().map(signal).fold(Layout::new(Format::Bdf), Layout::signal);
    let mut writer = Writer::new(Vec::new(), layout).unwrap();
    for &(onset_s, duration_s, text) in marks {
        writer.annotate(&Annotation::new(onset_s, text).lasting(duration_s)).unwrap();
    }
    for &value in values {
        (0..labels.len()).for_each(|index| writer.push(index, value.into()).unwrap());
    }
    open(writer.into_inner().unwrap()).unwrap()
}

/// The samples of a channel's EEG that are missing, and how many it has in all.
fn missing(recording: &Recording, label: &str) -> (Vec<usize>, usize) {
    let mut eeg_uv = Vec::new();
    recording.eeg(Some(label)).unwrap().for_each(|uv| eeg_uv.push(uv)).unwrap();
    ((0..eeg_uv.len()).filter(|&sample| eeg_uv[sample].is_nan()).collect(), eeg_uv.len())
}

#[test]
fn marks_cover_their_own_samples_on_their_own_channels() {
    let marks = [
        (-1.0, 1.5, "BAD_before"),
        (2.0, 2.0, "bad movement"),
        (2.5, 0.5, "BAD_within"),
        (3.5, 1.0, "Bad Interval/Gradient"),
        (5.0, 0.0, "BAD boundary"),
        (6.0, 1.0, "BAD_pop@@C4"),
        (7.0, 1.0, "marker: bad dream"),
        (9.5, 60.0, "BAD_past_the_end"),
    ];
    let recording = marked(&["C3", "C4"], 100.0, &deep_sleep(100.0, 10.0), &marks);
    let shared = || (0..50).chain(200..450);
    assert_eq!(missing(&recording, "C3"), (shared().chain(950..1000).collect(), 1000));
    assert_eq!(missing(&recording, "C4").0, Vec::from_iter(shared().chain(600..700).chain(950..1000)));
    assert_eq!(
        ["C3", "C4"].map(|label| recording.eeg(Some(label)).unwrap().warnings().last().unwrap().clone()),
        [
            "3.5 s (35.0 %) of the recording, in 3 span(s) marked BAD, are left out",
            "4.5 s (45.0 %) of channel \"C4\", in 4 span(s) marked BAD, are left out"
        ]
    );
    assert!(recording.read(1).unwrap().iter().all(|value| value.is_finite()), "the stored values stay");
}

#[test]
fn the_eeg_ends_where_padding_begins() {
    let recording = marked(&["C3"], 100.0, &deep_sleep(100.0, 9.25), &[(9.25, 0.75, "BAD_padding")]);
    assert_eq!(missing(&recording, "C3"), (Vec::new(), 925));
    assert_eq!((recording.eeg(None).unwrap().duration_s(), recording.bad_span_warning(0)), (9.25, None));
}

#[test]
fn a_marked_span_is_neither_staged_nor_stimulated() {
    let eeg_uv = deep_sleep(100.0, 300.0);
    let run = |marks| {
        let eeg = marked(&["C3"], 100.0, &eeg_uv, marks).eeg(None).unwrap();
        let replayer = Replayer::new(Settings::default()).hypnogram(Hypnogram::new(vec![Stage::N3; 10]));
        let times_s = replayer.run(&eeg).unwrap().pulse_times_s();
        let stage = staging::stage(&eeg, Models::default().stager()).unwrap()[6].stage;
        (stage == Stage::Unknown, times_s.iter().any(|time_s| (181.0..210.0).contains(time_s)))
    };
    assert_eq!((run(&[]), run(&[(180.0, 30.0, "BAD_sweat")])), ((false, true), (true, false)));
}

#[test]
fn a_live_night_s_own_gaps_leave_its_replay_as_it_was() {
    let (mut eeg_uv, settings) = (deep_sleep(100.0, 240.0), Settings::default());
    let mut log = Header::new("C3", settings).annotations();
    let mut gaps = Vec::new();
    for (first, lost) in [(12_000, 3), (15_001, 170)] {
        let (held_uv, onset_s) = (eeg_uv[first - 1], first as f64 / 100.0);
        eeg_uv[first..first + lost].fill(held_uv);
        log.push(Entry::Missed(lost as u64).at(onset_s));
        gaps.push((onset_s, lost as f64 / 100.0, "BAD_gap"));
    }
    let log = NightLog::from_annotations(&log).unwrap().unwrap();
    let replayer = Replayer::new(settings).hypnogram(Hypnogram::new(vec![Stage::N3; 8])).live(log);
    let pulses = |marks| {
        replayer.run(&marked(&["C3"], 100.0, &eeg_uv, marks).eeg(None).unwrap()).unwrap().pulse_times_s()
    };
    assert!(pulses(&[]).last() > Some(&160.0));
    assert_eq!(pulses(&gaps), pulses(&[]));
}

#[test]
fn screening_counts_nothing_in_a_marked_span() {
    let depth = |time_s: f64| if (120.0..145.0).contains(&(time_s % 180.0)) { 0.0 } else { 100.0 };
    let flow = (0..8 * 1800).map(|n| f64::from(n) / 8.0).map(|t| (depth(t) * (TAU * t / 4.0).sin()) as f32);
    let recording = marked(&["Flow"], 8.0, &Vec::from_iter(flow), &[(0.0, 540.0, "BAD_sensor off")]);
    let night = screening::screen(&recording, &screening::Options::default()).unwrap();
    let apneas = night.events.iter().filter(|event| event.kind == screening::EventKind::Apnea);
    assert_eq!(apneas.count(), 7);
    assert!((night.ahi.unwrap() - 20.0).abs() < 1.0, "{:?}", night.ahi);
    assert!(night.notes.iter().any(|note| note.starts_with("540.0 s (30.0 %)")), "{:?}", night.notes);
}
