//! What must hold of the readers for any bytes at all. The fuzz targets make these checks too.

use std::fs;

use sws_io::{Hypnogram, HypnogramOptions, ReadOptions, Recording, StartTime};

/// A few bytes can claim days of gap, which it would only be slow to fill.
const MOST_SAMPLES: f64 = 1e5;

/// Stands between the header, the markers and the data of a BrainVision recording.
pub const NEXT_FILE: u8 = 0x1c;

pub fn recording(bytes: &[u8]) -> Option<Recording> {
    let opened = Recording::from_bytes(bytes, &ReadOptions::default())
        .or_else(|_| Recording::from_bytes(bytes, &ReadOptions::default().rate_hz(250.0)));
    opened.ok().inspect(check)
}

pub fn brainvision(bytes: &[u8]) -> Option<Recording> {
    let folder = tempfile::tempdir().unwrap();
    for (name, part) in
        ["night.vhdr", "night.vmrk", "night.eeg"].iter().zip(bytes.splitn(3, |&byte| byte == NEXT_FILE))
    {
        fs::write(folder.path().join(name), part).unwrap();
    }
    Recording::open(folder.path().join("night.vhdr")).ok().inspect(check)
}

fn check(recording: &Recording) {
    assert!(recording.annotations().is_sorted_by(|a, b| a.onset_s <= b.onset_s));
    for (index, channel) in recording.channels().iter().enumerate().rev().take(3) {
        let span = recording.duration_s() * channel.rate_hz;
        if span < MOST_SAMPLES {
            let values = recording.read(index).expect("a file that opens can be read");
            assert!((values.len() as f64 - span).abs() <= 1.0, "{} values in a span of {span}", values.len());
            assert!(values.len() as u64 >= channel.samples);
            _ = recording.eeg(Some(&format!("#{}", index + 1))).and_then(|eeg| eeg.to_vec());
        }
    }
}

pub fn hypnogram(bytes: &[u8]) {
    let start = StartTime::new(2026, 3, 1, 22, 30, 0).unwrap();
    let options = HypnogramOptions::default().codes("rk".parse().unwrap()).start(start);
    let Ok(hypnogram) = Hypnogram::from_bytes(bytes, &options) else { return };
    _ = hypnogram.lined_up_with(StartTime::new(2026, 3, 1, 23, 0, 0)).check_against(3600.0);
    let sleep = hypnogram.statistics();
    assert!(
        sleep.total_sleep_min <= sleep.sleep_period_min && sleep.sleep_period_min <= sleep.time_in_bed_min
    );
    if hypnogram.stages().len() < 200 {
        let mut written = Vec::new();
        hypnogram.write_csv(&mut written).unwrap();
        assert_eq!(Hypnogram::from_bytes(written, &HypnogramOptions::default()), Ok(hypnogram));
    }
}
