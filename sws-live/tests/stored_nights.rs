//! Three nights that version 0.1.0 recorded from a synthetic signal still open whole: a plain one, an
//! encrypted one, and an encrypted one whose process was killed.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;

use serde_json::{Value, json};
use sws_lab::night_log::{Control, Delivery, Entry, NightLog};
use sws_lab::replay::{LoggedNight, Replayer, read_pulse_times_s};
use sws_lab::{Hypnogram, Recording};
use sws_live::{Note, Session, Settings, decrypt};
use sws_stage::Stage;

const PLAIN: &str = "2026-12-24T20-51-49";
const ENCRYPTED: &str = "2026-12-24T20-51-58";
const KILLED: &str = "2026-12-24T20-52-02";
const PULSES_S: [f64; 6] = [6.0, 9.0, 12.0, 21.0, 24.0, 27.0];

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/nights-v1").join(name)
}

fn plain_night() -> (Recording, NightLog) {
    let recording = Recording::open(stored(&format!("{PLAIN}.bdf"))).unwrap();
    let log = NightLog::read(&recording).unwrap().unwrap();
    (recording, log)
}

/// `size_uv` is the sum of the samples' magnitudes, as the edfio library reads them.
#[track_caller]
fn assert_samples(recording: &Recording, count: usize, size_uv: f64) {
    let samples_uv = recording.read(0).unwrap();
    assert_eq!((recording.channels()[0].rate_hz, samples_uv.len()), (100.0, count));
    assert!((samples_uv[0] - 3.129_244).abs() < 1e-6);
    assert!((samples_uv.iter().map(|uv| uv.abs()).sum::<f64>() - size_uv).abs() < 0.01);
    assert!(recording.warnings().is_empty(), "{:?}", recording.warnings());
}

#[test]
fn a_night_keeps_its_samples_settings_and_every_entry() {
    let (recording, log) = plain_night();
    assert_samples(&recording, 3500, 179_303.57);
    assert_eq!(recording.start().unwrap().to_string(), "2026-12-24T20:51:49");

    let settings = log.settings();
    assert_eq!((log.channel(), log.header().software.as_str(), log.is_blind()), ("EEG Fpz", "0.1.0", false));
    assert_eq!((settings.target_phase_deg, settings.gate.epochs), (30.0, 0));
    assert_eq!((settings.protocol.rest_s, settings.limits.pulses_per_minute), (3.0, 6));

    let muted = || Entry::Pulse(Delivery::Muted);
    let withheld = |reason: &str| Entry::Pulse(Delivery::Withheld(reason.to_owned()));
    let entries = [
        (0.0, withheld("bad-signal")),
        (0.0, Entry::Stage(Stage::N3)),
        (3.0, withheld("bad-signal")),
        (6.0, muted()),
        (8.24, Entry::Marker("Lights off".to_owned())),
        (9.0, muted()),
        (12.0, muted()),
        (14.48, Entry::Control(Control::Paused(true))),
        (15.0, withheld("paused")),
        (18.0, withheld("paused")),
        (20.48, Entry::Control(Control::Paused(false))),
        (20.48, Entry::Control(Control::Volume(0.1))),
        (21.0, muted()),
        (24.0, muted()),
        (27.0, muted()),
        (30.0, withheld("minute-limit")),
        (33.0, withheld("minute-limit")),
        (34.72, Entry::End),
    ];
    assert_eq!(log.entries(), entries);
}

#[test]
fn a_night_replays_to_the_pulses_of_its_stored_tables() {
    let (recording, log) = plain_night();
    let eeg = recording.eeg(Some(log.channel())).unwrap();
    let replay = Replayer::new(log.settings()).live(log).run(&eeg).unwrap();
    assert_eq!(replay.pulse_times_s(), PULSES_S);
    assert_eq!(read_pulse_times_s(stored(PLAIN).join("pulses.csv")).unwrap(), PULSES_S);
    assert_eq!(Hypnogram::read(stored(PLAIN).join("hypnogram.csv")).unwrap().stages(), [Stage::N3]);
}

#[test]
fn an_encrypted_night_opens_and_a_killed_one_is_recovered_from_its_journal() {
    let folder = tempfile::tempdir().unwrap();
    for (id, count, size_uv, marker, has_end) in
        [(ENCRYPTED, 500, 27_688.76, "Closed", true), (KILLED, 400, 20_525.76, "Killed", false)]
    {
        let out = folder.path().join(format!("{id}.bdf"));
        decrypt(&stored(&format!("{id}.bdf.age")), &stored("test-key.txt"), &out).unwrap();
        let recording = Recording::open(&out).unwrap();
        assert_samples(&recording, count, size_uv);

        let log = NightLog::read(&recording).unwrap().unwrap();
        let has = |wanted: Entry| log.entries().iter().any(|(_, entry)| *entry == wanted);
        assert!(has(Entry::Marker(marker.to_owned())), "{id}");
        assert_eq!(has(Entry::End), has_end, "{id}");
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let copy = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &copy);
        } else {
            fs::copy(entry.path(), copy).unwrap();
        }
    }
}

#[test]
fn a_nights_folder_gains_the_stimuli_of_its_log_and_keeps_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(&stored(PLAIN), folder.path());
    LoggedNight::update(stored(&format!("{PLAIN}.bdf")), &folder).unwrap();
    let table = fs::read_to_string(folder.path().join("stimuli.csv")).unwrap();
    let rows: Vec<&str> = table.lines().collect();
    assert_eq!((rows.len(), rows[3]), (13, "6.000000,muted,,,,1,,?,EEG Fpz"));
    assert_eq!(rows[12], "33.000000,withheld,minute-limit,0.0000,,1,,N3,EEG Fpz");
    for name in ["report.html", "pulses.csv", "hypnogram.csv"] {
        assert_eq!(fs::read(folder.path().join(name)).unwrap(), fs::read(stored(PLAIN).join(name)).unwrap());
    }

    let page = LoggedNight::open(stored(&format!("{PLAIN}.bdf"))).unwrap().report().unwrap();
    assert!(page.contains("<dt>Muted pulses</dt><dd>6</dd>") && !page.contains("No deep sleep was lost"));
}

#[test]
fn results_are_made_again_once_the_recording_has_grown() {
    let folder = tempfile::tempdir().unwrap();
    let (path, whole) = (folder.path().join("night.bdf"), fs::read(stored(&format!("{PLAIN}.bdf"))).unwrap());
    let pulses = [&whole[..whole.len() / 2], &whole].map(|bytes| {
        fs::write(&path, bytes).unwrap();
        LoggedNight::update(&path, &folder).unwrap();
        read_pulse_times_s(folder.path().join("pulses.csv")).unwrap().len()
    });
    assert_eq!(pulses, [3, 6]);
}

fn get(address: &str, route: &str) -> std::io::Result<String> {
    let mut stream = TcpStream::connect(address)?;
    write!(stream, "GET /api/v1{route} HTTP/1.0\r\nHost: {address}\r\n\r\n")?;
    let mut answer = String::new();
    stream.read_to_string(&mut answer)?;
    Ok(answer)
}

/// The bodies of the API's answers, from a session that serves a copy of the stored nights.
fn serve<const N: usize>(routes: [String; N]) -> [String; N] {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(&stored(""), folder.path());
    let mut settings = Settings::default();
    settings.nights = Some(folder.path().to_owned());
    settings.page.listen = "127.0.0.1:0".parse().unwrap();

    let (stop, (sender, notes)) = (AtomicBool::new(false), mpsc::channel());
    let answers = std::thread::scope(|scope| {
        let notify = move |note| drop(sender.send(note));
        scope.spawn(|| Session::without_source(settings).run(&stop, notify).unwrap());
        let url = notes.iter().find_map(|note| if let Note::Page(url) = note { Some(url) } else { None });
        let url = url.expect("the session serves a page");
        let address = url.trim_start_matches("http://").trim_end_matches('/');
        let answers = routes.map(|route| get(address, &route));
        stop.store(true, Relaxed);
        answers
    });
    answers.map(|answer| answer.unwrap().split_once("\r\n\r\n").unwrap().1.to_owned())
}

/// Later versions may add fields to an answer.
#[track_caller]
fn assert_fields(answer: &Value, expected: &Value) {
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(answer.get(name), Some(value), "{name} of {answer}");
    }
}

#[test]
fn the_page_shows_every_summary_the_diary_and_the_report() {
    let [nights, diary, report] =
        serve(["/nights".to_owned(), format!("/nights/{PLAIN}/diary"), format!("/nights/{PLAIN}/report")]);

    let nights: Vec<Value> = serde_json::from_str(&nights).unwrap();
    let expected = [
        json!({"id": KILLED, "finished": false, "encrypted": true, "pulses": null}),
        json!({"id": ENCRYPTED, "finished": true, "encrypted": true, "duration_s": 4.1}),
        json!({
            "id": PLAIN, "started": "2026-12-24T20:51:49", "duration_s": 34.72, "deep_sleep_min": 0.5,
            "pulses": 6, "efficiency_percent": 100.0, "felt_quality": 4, "finished": true,
            "encrypted": false, "blind": false, "report": true,
        }),
    ];
    assert_eq!(nights.len(), expected.len());
    nights.iter().zip(&expected).for_each(|(night, expected)| assert_fields(night, expected));

    let answers = json!({
        "quality": 4, "rested": 3, "latency_min": 15, "awakenings": 2, "heard_sounds": false,
        "notes": "Slept well, \"mostly\" – a café downstairs.",
    });
    assert_fields(&serde_json::from_str(&diary).unwrap(), &answers);
    assert_eq!(report, fs::read_to_string(stored(PLAIN).join("report.html")).unwrap());
}
