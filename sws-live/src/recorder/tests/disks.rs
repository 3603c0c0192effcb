//! A disk that is full or stalls.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use super::super::records::Lists;
use super::super::rescue::Place;
use super::*;
use crate::sync::lock;

#[derive(Default)]
struct Disk {
    is_full: AtomicBool,
    has_a_bug: AtomicBool,
    /// It answers nothing while a test holds this.
    stall: Mutex<()>,
    syncs: AtomicU32,
}

/// A real file, behind a disk that can fail.
struct OnDisk(Box<dyn Store>, Arc<Disk>);

impl OnDisk {
    fn ask(&self) -> io::Result<()> {
        drop(lock(&self.1.stall));
        assert!(!self.1.has_a_bug.load(Relaxed), "a bug in the store");
        if self.1.is_full.load(Relaxed) { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }
}

impl Store for OnDisk {
    fn records(&self) -> u64 {
        self.0.records()
    }

    fn append(&mut self, samples: &[u8], waiting: &mut Lists) -> io::Result<()> {
        self.ask().and_then(|()| self.0.append(samples, waiting))
    }

    fn annotate(&mut self, waiting: &mut Lists, may_wait: bool) -> io::Result<()> {
        self.ask().and_then(|()| self.0.annotate(waiting, may_wait))
    }

    fn sync(&mut self) -> io::Result<()> {
        self.1.syncs.fetch_add(1, Relaxed);
        self.ask().and_then(|()| self.0.sync())
    }

    fn close(self: Box<Self>) -> io::Result<Option<String>> {
        self.ask().and_then(|()| self.0.close())
    }
}

/// A recorder that has stored 3 s, with a marker and a gap that reaches into the fourth.
fn begun(keys: &[String], most_waiting_bytes: usize) -> (Recorder, Arc<Disk>, tempfile::TempDir) {
    let (folder, disk) = (tempfile::tempdir().unwrap(), Arc::<Disk>::default());
    let open = |path: &Path, header| {
        Ok(Box::new(OnDisk(create_store(path, header, keys)?, Arc::clone(&disk))) as Box<dyn Store>)
    };
    let night = folder.path().join("night");
    let recorder =
        Recorder::with_store(&night, &two_channels(), start(), keys, most_waiting_bytes, open).unwrap();
    record(&recorder, 0..280);
    recorder.annotate(Entry::Marker("before".into()).at(1.0));
    record(&recorder, 320..330);
    let stored = backlog::Progress { records: 3, annotations: 2 };
    until(|| (recorder.writer.state().backlog.stored() == stored).then_some(()));
    assert!(disk.syncs.load(Relaxed) > 0, "nothing is forgotten before it is synced");
    (recorder, disk, folder)
}

/// The rest of a night of 9.5 s.
fn go_on(recorder: &Recorder) {
    record(recorder, 330..600);
    recorder.annotate(Entry::Marker("after".into()).at(6.0));
    record(recorder, 610..950);
}

#[track_caller]
fn assert_whole(recording: &Recording) {
    [0..280, 320..600, 610..950].into_iter().for_each(|samples| assert_ramp(recording, samples));
    let expected = [
        Entry::Marker("before".into()).at(1.0),
        Entry::Gap(0.4).at(2.8),
        Entry::Marker("after".into()).at(6.0),
        Entry::Gap(0.1).at(6.0),
        Entry::End.at(9.5),
        padding(9.5, 0.5),
    ];
    assert_eq!(recording.annotations(), expected);
    assert_eq!((recording.duration_s(), recording.start()), (10.0, Some(start())));
}

/// Ends a night whose disk has failed, and gives what the user is told and the file that it names.
fn rescue(recorder: Recorder, folder: &Path, patience: Duration) -> (String, PathBuf) {
    std::fs::write(folder.join("a file"), "").unwrap();
    let places = ["a file", "spare"].map(|name| Place { folder: folder.join(name), is_temporary: false });
    let told = recorder.finish_or_rescue(patience, &places).err().unwrap().to_string();
    let path = told.split_once("saved in ").and_then(|(_, rest)| rest.split_once(" instead")).expect(&told).0;
    (told.clone(), path.into())
}

#[test]
fn a_disk_that_is_full_for_a_while_is_reported_and_loses_nothing() {
    let (recorder, disk, _folder) = begun(&[], backlog::MOST_BYTES);
    disk.is_full.store(true, Relaxed);
    go_on(&recorder);
    until(|| recorder.failure().filter(|why| why.contains("storage")));
    disk.is_full.store(false, Relaxed);
    until(|| recorder.failure().is_none().then_some(()));
    assert_whole(&Recording::open(recorder.finish().unwrap().path).unwrap());
}

#[test]
fn a_stalled_disk_holds_nobody_up_and_what_is_lost_past_the_bound_is_counted_and_marked() {
    // Room for 100 s.
    let (recorder, disk, _folder) = begun(&[], 80_000);
    let stall = lock(&disk.stall);
    (33..9000).for_each(|block| record(&recorder, 10 * block..10 * block + 10));
    until(|| recorder.writer.failure(Duration::from_millis(50)).filter(|why| why == disk::STALLED));
    assert!(recorder.is_losing_eeg() && recorder.failure().is_some());
    assert!(recorder.losses()[0].starts_with("798.0 s of EEG were lost"), "{:?}", recorder.losses());
    (0..1000).for_each(|_| recorder.annotate(Entry::Marker("x".repeat(52)).at(5.0)));
    assert!(recorder.refusal_of_markers().is_some());

    drop(stall);
    until(|| recorder.failure().is_none().then_some(()));
    recorder.samples(90_000, vec![7.0; 200]);
    let closed = recorder.finish().unwrap();
    let recording = Recording::open(&closed.path).unwrap();
    assert_ramp(&recording, 320..10_000);
    assert!((recording.read(0).unwrap()[90_000] - 7.0).abs() < 0.001 && recording.duration_s() == 901.0);
    let note = Entry::Note("79800 samples were lost for want of a disk".into());
    assert!([Entry::Gap(798.0), note].iter().all(|entry| recording.annotations().contains(&entry.at(102.0))));
    let kept = recording.annotations().iter().filter(|annotation| annotation.onset_s == 5.0).count();
    assert!(kept > 0 && closed.warnings[1].starts_with(&format!("{} markers", 1000 - kept)));
}

#[test]
fn eeg_that_is_being_lost_when_the_night_ends_is_marked_too() {
    let (recorder, disk, _folder) = begun(&[], 8000);
    let stall = lock(&disk.stall);
    (33..300).for_each(|block| record(&recorder, 10 * block..10 * block + 10));
    drop(stall);
    let recording = Recording::open(recorder.finish().unwrap().path).unwrap();
    assert!(recording.annotations().contains(&Entry::Gap(18.0).at(12.0)) && recording.duration_s() == 30.0);
}

#[test]
fn the_rest_of_a_night_whose_disk_stays_full_or_stalled_is_saved_elsewhere_and_can_be_joined() {
    for stalls in [false, true] {
        let (recorder, disk, folder) = begun(&[], backlog::MOST_BYTES);
        let (night, whole) = (recorder.path.clone(), folder.path().join("whole.bdf"));
        disk.is_full.store(!stalls, Relaxed);
        let _stall = stalls.then(|| lock(&disk.stall));
        go_on(&recorder);
        let patience = if stalls { Duration::from_millis(50) } else { CLOSING_PATIENCE };
        let (told, rest) = rescue(recorder, folder.path(), patience);
        assert!(told.contains("The last 7 s") && told.contains("`sws join"), "{told}");

        let alone = Recording::open(&rest).unwrap();
        assert_eq!((alone.start(), alone.duration_s()), (start().plus_s(3), 7.0));
        assert_eq!(alone.annotations()[0], Entry::Gap(0.4).at(-0.2), "its flat start is marked");
        join(&night, &rest, &whole).unwrap();
        assert_whole(&Recording::open(&whole).unwrap());
        assert!(matches!(join(&night, &rest, &whole), Err(JoinError::Io { .. })), "nothing is written over");
    }
}

#[test]
fn only_the_rest_of_that_night_is_joined_to_it() {
    let (recorder, disk, folder) = begun(&[], backlog::MOST_BYTES);
    let (night, out) = (recorder.path.clone(), folder.path().join("out.bdf"));
    disk.is_full.store(true, Relaxed);
    go_on(&recorder);
    let (_, rest) = rescue(recorder, folder.path(), CLOSING_PATIENCE);
    let other = |name: &str, source: StreamInfo, start, samples| {
        let recorder = Recorder::create(&folder.path().join(name), &source, start, &[]).unwrap();
        record(&recorder, 0..samples);
        recorder.finish().unwrap().path
    };
    for (first, second, words) in [
        (rest.clone(), night, "does not say"),
        (other("later", two_channels(), start().plus_s(60).unwrap(), 500), rest.clone(), "another time"),
        (other("short", two_channels(), start(), 100), rest.clone(), "ends before"),
        (other("back", StreamInfo::new(RATE_HZ, ["O1", "O2"]), start(), 500), rest, "channels"),
    ] {
        assert!(
            join(&first, &second, &out).unwrap_err().to_string().contains(words) && !out.exists(),
            "{words}"
        );
    }
}

#[test]
fn a_writer_that_has_crashed_is_reported_and_the_rest_is_saved() {
    let (recorder, disk, folder) = begun(&[], backlog::MOST_BYTES);
    disk.has_a_bug.store(true, Relaxed);
    go_on(&recorder);
    until(|| recorder.failure().filter(|why| why == "the recorder crashed"));
    assert!(rescue(recorder, folder.path(), CLOSING_PATIENCE).1.exists());
}

#[test]
fn with_no_place_left_the_loss_is_told() {
    let (recorder, disk, _folder) = begun(&[], backlog::MOST_BYTES);
    disk.is_full.store(true, Relaxed);
    go_on(&recorder);
    let told = recorder.finish_or_rescue(CLOSING_PATIENCE, &[]).err().unwrap().to_string();
    assert!(told.contains("storage") && told.contains("The last 7 s are lost"), "{told}");
}

#[cfg(feature = "encryption")]
#[test]
fn the_rest_of_an_encrypted_night_is_encrypted() {
    let key = Key::new();
    let (recorder, disk, folder) = begun(&key.public, backlog::MOST_BYTES);
    let night = recorder.path.clone();
    disk.is_full.store(true, Relaxed);
    go_on(&recorder);
    let (told, rest) = rescue(recorder, folder.path(), CLOSING_PATIENCE);
    assert!(told.contains("sws decrypt") && std::fs::read(&rest).unwrap().starts_with(b"age-encryption.org"));
    assert_eq!(std::fs::read_dir(rest.parent().unwrap()).unwrap().count(), 1);

    let [first, second, whole] = ["1.bdf", "2.bdf", "whole.bdf"].map(|name| folder.path().join(name));
    decrypt(&night, &key.path(), &first).unwrap();
    decrypt(&rest, &key.path(), &second).unwrap();
    join(&first, &second, &whole).unwrap();
    assert_whole(&Recording::open(whole).unwrap());
}
