//! The default loop on real EEG, when it is there.

use std::path::{Path, PathBuf};

use sws_lab::{Eeg, Hypnogram, Recording};

use crate::support::Run;

fn data(path: &str) -> Option<PathBuf> {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared");
    let path = std::env::var_os("SWS_SHARED").map_or_else(beside, PathBuf::from).join("data").join(path);
    if !path.exists() {
        println!("skipped: {} is absent", path.display());
    }
    path.exists().then_some(path)
}

fn eeg(path: &Path) -> Eeg {
    Recording::open(path).unwrap().eeg(None).unwrap()
}

#[test]
fn the_night_of_a_person_not_trained_on_is_staged_and_stimulated() {
    let Some(path) = data("nights/ucddb018.edf") else { return };
    let (eeg, expert) = (eeg(&path), Hypnogram::read(path.with_extension("hypnogram.csv")).unwrap());
    let figures = Run::of(&eeg).figures(&eeg, &expert);
    assert!(figures["kappa"] >= 0.8 && figures["outside_n2_n3"] <= 0.01, "{figures:?}");
    assert!(figures["pulses_per_n3_min"] >= 8.0 && figures["mean_abs_error_deg"] <= 15.0, "{figures:?}");
}

#[test]
fn people_who_are_awake_get_no_pulses() {
    let Some(folder) = data("wake") else { return };
    let files = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let recordings: Vec<_> = files.filter(|path| path.extension().is_some_and(|end| end == "edf")).collect();
    assert!(!recordings.is_empty());
    for path in recordings {
        assert_eq!(Run::of(&eeg(&path)).pulse_times_s, [0.0; 0], "{}", path.display());
    }
}
