//! Bursts of annotations: each is stored at once, and none makes the night longer.

use std::fs;

use super::*;

fn marker(number: usize, onset_s: f64) -> Annotation {
    Entry::Marker(format!("{number:0>200}")).at(onset_s)
}

/// Gives so many of the longest markers that the API takes, all at one onset.
fn burst(recorder: &Recorder, count: usize, onset_s: f64) -> Vec<Annotation> {
    let markers: Vec<_> = (0..count).map(|number| marker(number, onset_s)).collect();
    markers.iter().for_each(|marker| recorder.annotate(marker.clone()));
    markers
}

fn markers_in(recording: &Recording) -> Vec<Annotation> {
    recording
        .annotations()
        .iter()
        .filter(|annotation| annotation.text.starts_with("marker"))
        .cloned()
        .collect()
}

/// The file as a crash would leave it now.
fn as_it_is(path: &Path) -> Option<Recording> {
    Recording::from_bytes(fs::read(path).ok()?, &Default::default()).ok()
}

#[test]
fn a_burst_is_in_the_file_in_order_though_no_sample_follows_and_adds_no_record() {
    // Too early for the records' free room, and late enough.
    for seconds in [2, 300] {
        let (recorder, _folder) = create(&[]);
        record(&recorder, 0..100 * seconds + 50);
        let markers = burst(&recorder, 200, seconds as f64 - 0.5);
        let cut = until(|| as_it_is(&recorder.path).filter(|cut| markers_in(cut).len() == 200));
        assert_eq!((markers_in(&cut), cut.duration_s()), (markers.clone(), seconds as f64));

        let closed = Recording::open(recorder.finish().unwrap().path).unwrap();
        assert_eq!((markers_in(&closed), closed.duration_s()), (markers, seconds as f64 + 1.0));
        assert!(closed.warnings().is_empty(), "{:?}", closed.warnings());
        assert_ramp(&closed, 0..10_000.min(100 * seconds as usize + 50));
    }
}

#[test]
fn the_room_that_an_early_burst_needed_is_given_back() {
    let size_with = |markers| {
        let (recorder, _folder) = create(&[]);
        record(&recorder, 0..200);
        burst(&recorder, markers, 1.0);
        until(|| as_it_is(&recorder.path).filter(|cut| markers_in(cut).len() == markers));
        record(&recorder, 200..100_000);
        let path = recorder.finish().unwrap().path;
        assert_eq!(markers_in(&Recording::open(&path).unwrap()).len(), markers);
        fs::metadata(path).unwrap().len()
    };
    assert_eq!(size_with(200), size_with(0));
}

#[test]
fn what_is_done_to_the_loop_at_one_sample_keeps_its_order_across_a_burst() {
    let (recorder, _folder) = create(&[]);
    let paused = |paused| Entry::Control(sws_lab::night_log::Control::Paused(paused)).at(99.5);
    record(&recorder, 0..9_950);
    recorder.annotate(paused(true));
    record(&recorder, 9_950..10_000);
    burst(&recorder, 20, 99.7);
    recorder.annotate(paused(false));
    record(&recorder, 10_000..10_100);
    let recording = Recording::open(recorder.finish().unwrap().path).unwrap();
    assert_eq!(recording.annotations()[..2], [paused(true), paused(false)]);
}

#[test]
fn a_steady_flood_is_stored_whole_and_exported_without_more_records() {
    let (recorder, folder) = create(&[]);
    let mut markers = Vec::new();
    for second in 0..60 {
        markers.extend(burst(&recorder, 50, second as f64));
        record(&recorder, 100 * second..100 * second + 100);
    }
    let (path, copy) = (recorder.finish().unwrap().path, folder.path().join("copy.edf"));
    export_edf(&path, &copy).unwrap();
    for recording in [path, copy].map(|path| Recording::open(path).unwrap()) {
        assert!(markers_in(&recording) == markers && recording.duration_s() == 60.0);
    }
}

#[test]
fn an_annotation_at_an_impossible_time_is_counted_and_spoils_nothing() {
    let (recorder, _folder) = create(&[]);
    record(&recorder, 0..100);
    [f64::NAN, 1e300, 1.8e9].into_iter().for_each(|onset_s| recorder.annotate(marker(0, onset_s)));
    let closed = recorder.finish().unwrap();
    assert!(closed.warnings[0].starts_with("3 markers or log entries were not recorded"));
    let note = Entry::Note("3 annotations could not be recorded".into());
    assert_eq!(Recording::open(closed.path).unwrap().annotations(), [note.at(1.0), Entry::End.at(1.0)]);
}

#[test]
fn a_night_without_a_sample_is_all_padding() {
    let recording = Recording::open(create(&[]).0.finish().unwrap().path).unwrap();
    assert_eq!(recording.annotations(), [Entry::End.at(0.0), padding(0.0, 1.0)]);
}

#[cfg(feature = "encryption")]
#[test]
fn an_encrypted_burst_is_there_after_a_crash_or_a_clean_end_and_adds_no_record() {
    // The second is more than the `age` file is made to wait for.
    for (count, keeps_journal) in [(200, false), (6000, true)] {
        let key = Key::new();
        let (recorder, _folder) = create(&key.public);
        record(&recorder, 0..250);
        let markers = burst(&recorder, count, 1.5);
        let cut = until(|| key.open(&recorder.path).filter(|cut| markers_in(cut).len() == count));
        assert!(markers_in(&cut) == markers && cut.duration_s() == 2.0);

        let closed = recorder.finish().unwrap();
        assert_eq!(closed.path.with_added_extension("journal").exists(), keeps_journal);
        assert_eq!(closed.warnings.concat().contains("journal"), keeps_journal);
        let whole = key.open(&closed.path).unwrap();
        assert!(markers_in(&whole) == markers && whole.duration_s() == 3.0 && whole.warnings().is_empty());
        assert_eq!(whole.annotations()[count..], [Entry::End.at(2.5), padding(2.5, 0.5)]);
        assert_ramp(&whole, 0..250);
    }
}

#[cfg(feature = "encryption")]
#[test]
fn age_alone_gives_every_marker_and_marks_the_records_that_only_hold_them() {
    let key = Key::new();
    let (recorder, _folder) = create(&key.public);
    record(&recorder, 0..200);
    let markers = burst(&recorder, 20, 1.5);
    let plain = age::decrypt(&key.identity, &fs::read(recorder.finish().unwrap().path).unwrap()).unwrap();
    let recording = Recording::from_bytes(plain, &Default::default()).unwrap();
    assert_eq!(markers_in(&recording), markers);
    assert_eq!(recording.annotations().last(), Some(&padding(2.0, recording.duration_s() - 2.0)));
}
