//! The stored samples of each format read, and no damage to them makes a reader panic.

use std::path::Path;

use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};
use sws_lab::{Hypnogram, HypnogramOptions};
use sws_stage::Stage;

use crate::{readers, support::open};

fn stored(kind: &str) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(kind);
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| std::fs::read(path).unwrap()).collect()
}

/// Each recording's three files, joined.
fn stored_brainvision() -> Vec<Vec<u8>> {
    let joined = |form: &str| {
        let mut files = stored(&format!("brainvision/{form}"));
        files.rotate_left(1);
        files.join(&readers::NEXT_FILE)
    };
    vec![joined("binary"), joined("ascii")]
}

/// Each with some bytes replaced by those that mean most to a parser, and perhaps cut short.
fn damaged(files: Vec<Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let edits = vec(
        (any::<Index>(), prop::sample::select(&b"0199-+e.,;: \t\n\"%\0\x01\x08\x14\x7f\xff<=&"[..])),
        1..6,
    );
    (prop::sample::select(files), edits, any::<Option<Index>>()).prop_map(|(mut bytes, edits, cut)| {
        edits.into_iter().for_each(|(index, byte)| *index.get_mut(&mut bytes) = byte);
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        bytes
    })
}

#[test]
fn the_stored_files_read() {
    for bytes in stored("recording") {
        let recording = open(bytes).unwrap();
        let eeg_uv = recording.eeg(None).unwrap().to_vec().unwrap();
        approx::assert_relative_eq!(eeg_uv[..4], [-12.5, 0.0, 12.5, 25.0], epsilon = 0.02);
    }
    for bytes in stored_brainvision() {
        let recording = readers::brainvision(&bytes).unwrap();
        assert_eq!(
            (recording.duration_s(), recording.annotations().len()),
            (0.1, 2),
            "{:?}",
            recording.warnings()
        );
    }
    for bytes in stored("hypnogram") {
        let hypnogram = Hypnogram::from_bytes(bytes, &HypnogramOptions::default()).unwrap();
        assert_eq!(hypnogram.stages(), [Stage::Wake, Stage::N2, Stage::N2, Stage::Rem]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(1500) })]

    #[test]
    fn a_damaged_recording_is_read_or_refused(bytes in damaged(stored("recording"))) {
        _ = readers::recording(&bytes).map(|recording| sws_lab::night_log::NightLog::read(&recording));
    }

    #[test]
    fn a_damaged_xdf_file_is_read_or_refused(bytes in damaged(vec![include_bytes!("../stored/recording/streams.xdf").into()])) {
        readers::recording(&bytes);
    }

    #[test]
    fn a_damaged_brainvision_recording_is_read_or_refused(bytes in damaged(stored_brainvision())) {
        readers::brainvision(&bytes);
    }

    #[test]
    fn a_damaged_hypnogram_is_read_or_refused(bytes in damaged(stored("hypnogram"))) {
        readers::hypnogram(&bytes);
    }
}
