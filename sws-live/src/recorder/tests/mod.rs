//! The recorder by itself: what it is given is what a reader gets.

mod bursts;
mod disks;

use std::time::Instant;

use sws_lab::Recording;
use sws_lab::night_log::Entry;

use super::*;

const RATE_HZ: f64 = 100.0;

fn start() -> StartTime {
    StartTime::from_unix_s(1 << 30)
}

fn two_channels() -> StreamInfo {
    StreamInfo::new(RATE_HZ, ["F3", "F4"]).full_scale_uv(10_000.0).equipment("amplifier")
}

/// Sample `n` is `n` on the first channel and `-n` on the second.
fn ramp(samples: std::ops::Range<u64>) -> Vec<f32> {
    samples.flat_map(|n| [n as f32, -(n as f32)]).collect()
}

fn record(recorder: &Recorder, samples: std::ops::Range<u64>) {
    recorder.samples(samples.start, ramp(samples));
}

#[track_caller]
fn assert_ramp(recording: &Recording, samples: std::ops::Range<usize>) {
    let (first, second) = (recording.read(0).unwrap(), recording.read(1).unwrap());
    for n in samples {
        assert!((first[n] - n as f64).abs() < 0.001 && (second[n] + n as f64).abs() < 0.001, "sample {n}");
    }
}

fn create(keys: &[String]) -> (Recorder, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    (Recorder::create(&folder.path().join("night"), &two_channels(), start(), keys).unwrap(), folder)
}

fn padding(onset_s: f64, duration_s: f64) -> Annotation {
    Annotation::new(onset_s, "BAD_padding").lasting(duration_s)
}

/// The first thing that `probe` finds.
#[track_caller]
fn until<T>(mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(90);
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(50));
    }
}

#[cfg(feature = "encryption")]
struct Key {
    identity: age::x25519::Identity,
    public: Vec<String>,
    folder: tempfile::TempDir,
}

#[cfg(feature = "encryption")]
impl Key {
    fn new() -> Self {
        use age::secrecy::ExposeSecret;
        let identity = age::x25519::Identity::generate();
        let key = Self {
            public: vec![identity.to_public().to_string()],
            identity,
            folder: tempfile::tempdir().unwrap(),
        };
        std::fs::write(key.path(), key.identity.to_string().expose_secret()).unwrap();
        key
    }

    fn path(&self) -> PathBuf {
        self.folder.path().join("key")
    }

    fn open(&self, recording: &Path) -> Option<Recording> {
        let out = self.folder.path().join("out.bdf");
        let _ = std::fs::remove_file(&out);
        decrypt(recording, &self.path(), &out).ok()?;
        Recording::from_bytes(std::fs::read(out).ok()?, &Default::default()).ok()
    }
}

#[test]
fn samples_gaps_annotations_and_the_summary_are_stored_at_their_times() {
    let (recorder, folder) = create(&[]);
    record(&recorder, 0..130);
    recorder.annotate(Annotation::new(1.0, "é".repeat(200)));
    recorder.summarise(&Summary::new(start(), &[], 0));
    record(&recorder, 155..300);
    record(&recorder, 301..450);
    assert_eq!(recorder.failure(), None);

    let recording = Recording::open(recorder.finish().unwrap().path).unwrap();
    [0..130, 155..300, 301..450].into_iter().for_each(|samples| assert_ramp(&recording, samples));
    let expected = [
        Annotation::new(1.0, "é".repeat(150)),
        Entry::Gap(0.25).at(1.3),
        Entry::Gap(0.01).at(3.0),
        Entry::End.at(4.5),
        padding(4.5, 0.5),
    ];
    assert_eq!(recording.annotations(), expected);
    assert_eq!((recording.start(), recording.read(0).unwrap().len()), (Some(start()), 500));
    assert!(folder.path().join("night/summary.json").exists());
}

#[test]
fn the_loop_is_fed_exactly_what_a_reader_gets() {
    let (recorder, _folder) = create(&[]);
    let given = [0.0, 0.123_456, -77.777_7, 9_999.0, 20_000.0, -20_000.0];
    let fed = given.map(|uv| recorder.stored(uv));
    recorder.samples(0, given.iter().flat_map(|&uv| [uv, 0.0]).collect());
    let read = Recording::open(recorder.finish().unwrap().path).unwrap().read(0).unwrap();
    assert_eq!(fed[..], read[..6].iter().map(|&uv| uv as f32).collect::<Vec<_>>());
    assert_eq!((fed[0], fed[4], fed[5]), (0.0, 10_000.0, -10_000.0));
    assert!(fed[1] != given[1] && (fed[1] - given[1]).abs() < 0.000_6);
}

#[test]
fn a_night_is_never_written_over() {
    let (_first, folder) = create(&[]);
    assert!(Recorder::create(&folder.path().join("night"), &two_channels(), start(), &[]).is_err());
}

#[test]
fn a_record_is_the_fewest_seconds_that_hold_whole_samples() {
    for (rate_hz, seconds) in
        [(250.0, 1.0), (127.5, 2.0), (1000.0 / 3.0, 3.0), (250.0 - 1e-9, 1.0), (100.01, 100.0)]
    {
        assert_eq!(record_s(rate_hz).unwrap(), seconds, "{rate_hz} Hz");
    }
    assert_eq!(record_s(500.0 / 1.000_025).unwrap(), 1.000_025);
    assert!(record_s(100.001).unwrap_err().to_string().contains("100.001 Hz"));
}

#[test]
fn a_longer_record_has_as_much_room_for_annotations_each_second() {
    let (folder, source) = (tempfile::tempdir().unwrap(), StreamInfo::new(100.25, ["F3"]));
    let recorder = Recorder::create(&folder.path().join("night"), &source, start(), &[]).unwrap();
    (0..4).for_each(|_| recorder.annotate(Annotation::new(0.0, "x".repeat(MOST_TEXT_BYTES))));
    recorder.samples(0, vec![0.0; 400]);
    let recording = Recording::open(recorder.finish().unwrap().path).unwrap();
    assert_eq!((recording.annotations().len(), recording.read(0).unwrap().len()), (6, 401));
}

#[test]
fn a_recording_of_several_rates_or_another_unit_is_not_exported() {
    for (unit, rate_hz) in [("mV", 100.0), ("uV", 50.0)] {
        let folder = tempfile::tempdir().unwrap();
        let (path, out) = (folder.path().join("other.bdf"), folder.path().join("other.edf"));
        let signals =
            [Signal::new("F3", "uV", 100.0, -1.0..=1.0), Signal::new("F4", unit, rate_hz, -1.0..=1.0)];
        let mut writer =
            Writer::create(&path, signals.into_iter().fold(Layout::new(Format::Bdf), Layout::signal))
                .unwrap();
        writer.push(0, 0.0).unwrap();
        writer.finish().unwrap();
        assert!(
            export_edf(&path, &out).unwrap_err().to_string().contains("in uV and at one rate")
                && !out.exists()
        );
    }
}

#[test]
fn an_export_keeps_the_waves_and_the_notes_for_people_and_drops_the_offset() {
    let (recorder, folder) = create(&[]);
    let wave = |n: usize| 50.0 * (std::f64::consts::TAU * n as f64 / RATE_HZ).sin();
    let step = |n: usize| if n < 100 { 5000.0 } else { 4000.0 };
    recorder.samples(0, (0..1999).flat_map(|n| [(8000.0 + wave(n)) as f32, step(n)]).collect());
    recorder.annotate(Entry::Arousal.at(2.0));
    let out = folder.path().join("night.edf");
    export_edf(&recorder.finish().unwrap().path, &out).unwrap();

    let copy = Recording::open(&out).unwrap();
    assert_eq!(
        (copy.annotations(), copy.start()),
        (&[Entry::Arousal.at(2.0), padding(19.99, 0.01)][..], Some(start()))
    );
    let (first, second) = (copy.read(0).unwrap(), copy.read(1).unwrap());
    assert!(
        first.len() == 2000 && first[..1999].iter().enumerate().all(|(n, uv)| (uv - wave(n)).abs() < 3.5)
    );
    // A high-pass at 0.03 Hz has a time constant of 5.3 s.
    assert!((second[100 + 530] + 1000.0 / std::f64::consts::E).abs() < 2.0, "{}", second[630]);
}

#[cfg(feature = "encryption")]
mod encrypted {
    use std::fs;

    use age::secrecy::ExposeSecret;

    use super::*;

    /// Ten seconds that were closed, and the journal that a crash at their end would have left.
    struct Night {
        folder: tempfile::TempDir,
        path: PathBuf,
        journal: Vec<u8>,
    }

    impl Night {
        fn new() -> Self {
            let key = age::x25519::Identity::generate();
            let (recorder, folder) = create(&[key.to_public().to_string()]);
            fs::write(folder.path().join("key"), key.to_string().expose_secret()).unwrap();
            let (journal, kept) = (recorder.path.with_added_extension("journal"), folder.path().join("kept"));
            fs::hard_link(&journal, &kept).unwrap();
            record(&recorder, 0..999);
            let path = recorder.finish().unwrap().path;
            assert!(!journal.exists());
            Self { journal: fs::read(kept).unwrap(), folder, path }
        }

        fn decrypt(&self, path: &Path) -> (Result<()>, Option<Recording>) {
            let out = self.folder.path().join("out.bdf");
            let outcome = decrypt(path, &self.folder.path().join("key"), &out);
            let bytes = fs::read(&out).ok().inspect(|_| fs::remove_file(&out).unwrap());
            (outcome, bytes.map(|bytes| Recording::from_bytes(bytes, &Default::default()).unwrap()))
        }

        fn recover(&self, change: impl FnOnce(&mut Vec<u8>)) -> (Result<()>, Option<Recording>) {
            let (mut bytes, path) = (self.journal.clone(), self.folder.path().join("cut.bdf.age.journal"));
            change(&mut bytes);
            fs::write(&path, bytes).unwrap();
            self.decrypt(&path)
        }
    }

    #[track_caller]
    fn assert_seconds(recording: Option<Recording>, seconds: usize) {
        let recording = recording.unwrap();
        assert!(recording.warnings().is_empty(), "{:?}", recording.warnings());
        assert_eq!(recording.read(0).unwrap().len(), 100 * seconds);
        assert_ramp(&recording, 0..100 * seconds - 1);
    }

    #[test]
    fn a_closed_night_opens_whole_and_holds_nothing_plain() {
        let night = Night::new();
        let (outcome, recording) = night.decrypt(&night.path);
        outcome.unwrap();
        assert_seconds(recording, 10);
        for bytes in [&fs::read(&night.path).unwrap(), &night.journal] {
            assert!(!bytes.windows(7).any(|bytes| bytes == b"BIOSEMI"));
        }
    }

    #[test]
    fn the_records_are_counted_right_when_each_is_smaller_than_the_header() {
        let (key, folder) = (age::x25519::Identity::generate(), tempfile::tempdir().unwrap());
        let in_folder = |name: &str| folder.path().join(name);
        fs::write(in_folder("key"), key.to_string().expose_secret()).unwrap();
        let (source, keys) = (StreamInfo::new(10.0, ["F3", "F4"]), [key.to_public().to_string()]);
        let recorder = Recorder::create(&in_folder("night"), &source, start(), &keys).unwrap();
        record(&recorder, 0..49);
        decrypt(&recorder.finish().unwrap().path, &in_folder("key"), &in_folder("out")).unwrap();
        assert_eq!(&fs::read(in_folder("out")).unwrap()[236..244], b"5       ");
    }

    #[test]
    fn a_journal_gives_all_that_is_whole_however_a_power_cut_ended_it() {
        type Damage = fn(&mut Vec<u8>);
        let damages: [(Damage, usize); 6] = [
            (|_| {}, 10),
            (|bytes| bytes.extend([0; 5000]), 10),
            (|bytes| _ = bytes.pop(), 9),
            (|bytes| bytes.iter_mut().rev().skip(1500).take(100).for_each(|byte| *byte = 0), 8),
            (|bytes| bytes.iter_mut().rev().take(100).for_each(|byte| *byte = 0), 9),
            (|bytes| bytes.iter_mut().rev().take(1600).for_each(|byte| *byte = 0), 8),
        ];
        let night = Night::new();
        for (damage, seconds) in damages {
            let (outcome, recording) = night.recover(damage);
            outcome.unwrap();
            assert_seconds(recording, seconds);
        }
    }

    #[test]
    fn damage_well_before_a_journals_end_is_an_error_that_keeps_what_came_before() {
        let (outcome, recording) = Night::new().recover(|bytes| bytes[4600] ^= 1);
        assert!(format!("{:#}", outcome.unwrap_err()).contains("out.bdf has the night up to there"));
        assert_seconds(recording, 2);
    }

    #[test]
    fn a_wrong_key_or_another_kind_of_file_leaves_nothing() {
        let night = Night::new();
        let (outcome, recording) = night.recover(|bytes| bytes[0] ^= 1);
        assert!(outcome.is_err() && recording.is_none());
        fs::write(
            night.folder.path().join("key"),
            age::x25519::Identity::generate().to_string().expose_secret(),
        )
        .unwrap();
        for (outcome, recording) in [night.recover(|_| {}), night.decrypt(&night.path)] {
            assert!(outcome.is_err() && recording.is_none());
        }
        assert!(check_keys(&["bob".to_owned()]).is_err());
    }
}
