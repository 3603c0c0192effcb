//! A study that version 0.1.0 began still opens, goes on, and gives the results that it gave then.
//!
//! In `study-v1`, A1 has slept both nights and was unblinded early, and B2 has slept none.
//! `study-v1-ended` has what unblinding everyone and reporting then wrote.

use std::fs;
use std::path::{Path, PathBuf};

use approx::assert_relative_eq;
use sws_lab::study::{Arm, Study};
use tempfile::TempDir;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name)
}

/// A folder with the files of each stored folder in turn.
fn copy_of(names: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut pending: Vec<_> =
        names.iter().rev().map(|name| (stored(name), folder.path().to_owned())).collect();
    while let Some((from, to)) = pending.pop() {
        if from.is_file() {
            fs::copy(from, to).unwrap();
            continue;
        }
        fs::create_dir_all(&to).unwrap();
        let entries = from.read_dir().unwrap().map(Result::unwrap);
        pending.extend(entries.map(|entry| (entry.path(), to.join(entry.file_name()))));
    }
    folder
}

#[test]
fn a_study_under_way_keeps_its_design_its_blind_and_its_allocation() {
    let folder = copy_of(&["study-v1"]);
    let study = Study::open(folder.path()).unwrap();
    assert_eq!(study.design().name, "Stored pilot");
    assert_eq!(study.design().participants, ["A1", "B2"]);
    let settings = study.settings();
    assert_eq!((settings.target_phase_deg, settings.gate.epochs), (30.0, 0));
    assert_eq!(settings.protocol, "pairs".parse().unwrap());

    let arms: Vec<_> = study.nights().map(|night| night.arm().unwrap()).collect();
    assert_eq!(arms, [Some(Arm::Stim), Some(Arm::Sham), None, None]);
    let recorded: Vec<_> = study.nights().map(|night| night.recordings().unwrap().len()).collect();
    assert_eq!(recorded, [1, 1, 0, 0]);
    assert_eq!(study.seed().unwrap(), None);
    assert_eq!(
        [1, 2].map(|night| study.night("B2", night).unwrap().begin().unwrap()),
        [Arm::Sham, Arm::Stim]
    );
}

#[test]
fn an_ended_study_gives_the_table_that_it_gave_before() {
    let folder = copy_of(&["study-v1", "study-v1-ended"]);
    let results = Study::open(folder.path()).unwrap().results(|_| {}).unwrap();
    assert_eq!((results.seed, results.unblinded.as_str()), (7, "2026-12-24T20:52:25Z"));
    assert_eq!(results.notes[0], "A1: unblinded early, at 2026-12-24T20:52:15Z");

    let mut table = Vec::new();
    results.write_nights(&mut table).unwrap();
    let rows = |bytes: &[u8]| -> Vec<std::collections::BTreeMap<String, String>> {
        csv::Reader::from_reader(bytes).deserialize().map(Result::unwrap).collect()
    };
    let (now, before) = (rows(&table), rows(&fs::read(stored("study-v1-ended/nights.csv")).unwrap()));
    assert_eq!((now.len(), before.len()), (4, 4));
    for (now, before) in now.iter().zip(&before) {
        for (column, cell) in before {
            match cell.parse::<f64>() {
                Ok(number) => {
                    assert_relative_eq!(now[column].parse::<f64>().unwrap(), number, max_relative = 1e-4)
                }
                Err(_) => assert_eq!(now[column], *cell, "{column}"),
            }
        }
    }
}
