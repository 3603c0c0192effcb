//! OpenBCI's boards: a Galea's columns, and the counter of a Cyton on a bad link or after a command.

use sws_lab::Recording;

use crate::support::open;

const START_S: f64 = 1_772_400_600.0;

/// A Daisy's file whose first channel is the sample's number, from each sample's number and count.
fn daisy(rows: impl Iterator<Item = (u32, u32)>, arrival_s: impl Fn(u32) -> f64) -> Recording {
    let row = |(n, count): (u32, u32)| {
        format!("{}.0\t{n}.5{}\t{:.6}\t0.0\n", count % 256, "\t0.0".repeat(28), START_S + arrival_s(n))
    };
    open(rows.map(row).collect::<String>()).unwrap()
}

fn on_time(n: u32) -> f64 {
    f64::from(n) / 125.0
}

/// As a dongle with its default latency timer delivers them.
fn in_bursts(n: u32) -> f64 {
    on_time(n / 60 * 60 + 60) + f64::from(n / 60 % 3) * 0.004
}

/// The furthest that a sample lies from its true place.
fn worst_shift(recording: &Recording) -> f64 {
    let values = recording.read(0).unwrap();
    (0..).zip(values).map(|(place, value)| (value - 0.5 - f64::from(place)).abs()).fold(0.0, f64::max)
}

#[test]
fn a_counter_that_starts_again_is_no_loss() {
    for arrival_s in [on_time, in_bursts] {
        for (at, first) in [(1000, 0), (1030, 1), (1100, 2), (9100, 0)] {
            let rows = (0..10_000).map(|n| (n, if n < at { 2 * n } else { first + 2 * (n - at) }));
            let recording = daisy(rows, arrival_s);
            assert_eq!((recording.duration_s(), recording.warnings()), (80.0, &[][..]), "at {at}");
        }
        // A true loss may end on the same count.
        let recording = daisy((0..1000).chain(1024..3000).map(|n| (n, 2 * n)), arrival_s);
        assert_eq!((recording.duration_s(), worst_shift(&recording)), (24.0, 0.0));
    }
    let card = (0..600)
        .map(|n| format!("{:02X}{}\n", (if n < 100 { n } else { n - 100 }) % 256, ",00000A".repeat(8)));
    let recording = open(card.collect::<String>()).unwrap();
    assert_eq!(recording.duration_s(), 2.4);
    assert!(recording.warnings().iter().any(|warning| warning.contains("starts again 1 time")));
}

#[test]
fn a_link_that_is_bad_late_or_throughout_keeps_its_rate_and_its_time_base() {
    for bad in [0..16_000, 10_000..14_000] {
        // Of each 2 s, 0.4 s are lost, and one count in five is garbled.
        let rows = (0..16_000).filter(|n| !bad.contains(n) || !(100..150).contains(&(n % 250)));
        let garbling =
            |n: u32| if bad.contains(&n) && n.is_multiple_of(5) { [254, 4, 252][n as usize % 3] } else { 0 };
        let recording = daisy(rows.map(|n| (n, 2 * n + garbling(n))), on_time);
        assert_eq!(recording.channels()[0].rate_hz, 125.0);
        assert!(worst_shift(&recording) <= 3.0, "{} in {bad:?}", worst_shift(&recording));
        assert!(recording.warnings()[0].contains("bad link"), "{:?}", recording.warnings());
    }
}

#[test]
fn a_galea_s_eeg_is_told_from_its_emg_and_eog() {
    for (channels, first_eeg) in [(24, 9.5), (16, 7.5)] {
        let values: String = (1..=channels).map(|column| format!("\t{column}.5")).collect();
        let row = |n: u32| {
            let time_s = f64::from(n) / 250.0;
            format!("{}{values}\t{START_S:.3}\t{time_s:.3}\t{:.3}\t0\n", n % 256, START_S + time_s)
        };
        let recording = open((0..500).chain(510..1000).map(row).collect::<String>()).unwrap();
        assert_eq!(
            (recording.format(), recording.channels().len(), recording.duration_s()),
            ("Galea", channels, 4.0)
        );
        let eeg = recording.eeg(None).unwrap();
        assert_eq!((eeg.label(), eeg.to_vec().unwrap()[0]), ("EEG Channel 0", first_eeg));
    }
    let gui = open(include_bytes!("../stored/recording/galea.txt")).unwrap();
    assert_eq!((gui.format(), gui.channels().len()), ("Galea", 3));
    assert_eq!(gui.start().unwrap().to_string(), "2026-03-01T22:30:00");
}
