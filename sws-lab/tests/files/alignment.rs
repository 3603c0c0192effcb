//! Wherever a hypnogram meets a recording, their starts and lengths are compared.

use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::replay::Replayer;
use sws_lab::score::Scorecard;
use sws_lab::{Annotation, Eeg, Hypnogram, HypnogramOptions, StartTime, screening};
use sws_stage::Stage::{N2, N3, Unknown, Wake};

use crate::support::{deep_sleep, open};

fn start() -> StartTime {
    StartTime::new(2024, 3, 9, 23, 59, 0).unwrap()
}

fn read(text: impl Into<Vec<u8>>, start: Option<StartTime>) -> Hypnogram {
    let mut options = HypnogramOptions::default();
    options.start = start;
    Hypnogram::from_bytes(text.into(), &options).unwrap()
}

/// A minute of N2 and a minute of N3, as the annotations of a file that began then.
fn annotations(start: StartTime) -> Vec<u8> {
    let layout = Layout::new(Format::Edf).signal(Signal::new("x", "", 1.0, -1.0..=1.0)).start(start);
    let mut writer = Writer::new(Vec::new(), layout).unwrap();
    writer.annotate(&Annotation::new(0.0, "Sleep stage 2").lasting(60.0)).unwrap();
    writer.annotate(&Annotation::new(60.0, "Sleep stage 3").lasting(60.0)).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn a_start_moves_the_stages_alike_at_reading_and_afterwards() {
    let event = |concept: &str, start_s: u32, clock: &str| {
        format!(
            "<ScoredEvent><EventType/><EventConcept>{concept}</EventConcept><Start>{start_s}</Start>\
             <Duration>60</Duration>{clock}</ScoredEvent>"
        )
    };
    let clock = event("Recording Start Time", 0, "<ClockTime>00.00.00 23.59.40</ClockTime>");
    for file in [
        annotations(StartTime::new(2024, 3, 9, 23, 59, 30).unwrap()),
        "time,stage\n23:59:45,N2\n00:00:15,N2\n00:00:45,N3\n00:01:15,N3\n".into(),
        "Start time: 23:59:30\nN2\nN2\nN3\nN3\n".into(),
        "Start time: 23:59:30\nonset,duration,stage\n0,60,N2\n60,60,N3\n".into(),
        r#"{"values": ["N2", "N2", "N3", "N3"], "freq": "30s", "start": "2024-03-09T23:59:30"}"#.into(),
        format!("<a>{clock}{}{}</a>", event("Stage 2 sleep|2", 0, ""), event("Stage 3 sleep|3", 60, ""))
            .into(),
    ] {
        let afterwards = read(file.clone(), None).lined_up_with(Some(start()));
        for hypnogram in
            [afterwards.lined_up_with(Some(start())), afterwards, read(file.clone(), Some(start()))]
        {
            let text = String::from_utf8_lossy(&file);
            assert_eq!(hypnogram.stages()[..5], [Unknown, N2, N2, N3, N3], "{text}");
            assert!(matches!(hypnogram.warnings(), [shift, ..] if shift.contains("s after")), "{text}");
            assert_eq!(hypnogram.check_against(150.0), Ok(Vec::new()), "{text}");
            assert!(hypnogram.alignment(150.0).contains("by their clocks, with a shift of +"));
        }
    }
    let early = read("Start time: 23:58:30\nW\nN2\nN3\n", None).lined_up_with(Some(start()));
    assert_eq!(early.stages(), [N2, N3]);
}

#[test]
fn another_night_s_hypnogram_is_doubted_or_refused() {
    let doubts =
        |file: Vec<u8>| read(file, Some(start())).check_against(120.0).map(|doubts| doubts.join("\n"));
    let dated = |date: &str| format!("time,duration,stage\n{date} 23:59:00,120,N2\n").into_bytes();
    for date in ["2024-03-09", "09/03/2024", "03/09/2024"] {
        assert_eq!(doubts(dated(date)), Ok(String::new()), "{date}");
    }
    for file in [dated("2024-03-16"), annotations(StartTime::new(2024, 3, 16, 22, 0, 0).unwrap())] {
        assert!(doubts(file).unwrap().contains("dated 2024-03-16"));
    }
    let next_evening = annotations(StartTime::new(2024, 3, 10, 22, 0, 0).unwrap());
    assert!(doubts(next_evening).unwrap_err().to_string().contains("outside the recording"));
}

#[test]
fn a_stage_for_each_sample_is_refused() {
    let each_sample: String = (0..10).map(|epoch| format!("N{}\n", 1 + epoch % 3).repeat(3000)).collect();
    let error = read(each_sample, None).check_against(300.0).unwrap_err().to_string();
    assert!(error.contains("--epoch-s 0.01"), "{error}");
}

#[test]
fn replay_scoring_and_screening_line_up_what_they_are_given() {
    let late = read("Start time: 00:00:00\nN3\nN3\n", None);
    let eeg_uv = deep_sleep(100.0, 120.0);
    let eeg = Eeg::from_samples(eeg_uv.clone(), 100.0).unwrap().described("C3", Some(start()));
    let replay = Replayer::default().hypnogram(late.clone()).run(&eeg).unwrap();
    assert_eq!(replay.hypnogram().stages(), [Unknown, Unknown, N3, N3]);
    assert!(replay.warnings().iter().any(|warning| warning.contains("60 s after")));

    let mut card = Scorecard::new(45.0);
    card.add(&eeg, &late, &Hypnogram::new(vec![Wake, Wake, N3, N3]), &[]).unwrap();
    assert!(card.figures().contains(&("accuracy", 1.0)));

    let layout = Layout::new(Format::Edf).signal(Signal::new("C3", "uV", 100.0, -500.0..=500.0));
    let mut writer = Writer::new(Vec::new(), layout.start(start())).unwrap();
    eeg_uv.iter().for_each(|&uv| writer.push(0, uv.into()).unwrap());
    let mut options = screening::Options::default();
    options.hypnogram = Some(late);
    let notes = screening::screen(&open(writer.into_inner().unwrap()).unwrap(), &options).unwrap().notes;
    assert!(notes.iter().any(|note| note.ends_with("with a shift of +60 s")), "{notes:?}");
}
