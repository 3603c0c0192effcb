//! Files as other programs export them, each with its right result.

use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::{ErrorKind, Hypnogram, HypnogramOptions, Recording, Result, StartTime};
use sws_stage::Stage::{self, N1, N2, N3, Rem, Unknown, Wake};

use crate::support::{deep_sleep, file_of, open, patched};

const NIGHT: [Stage; 6] = [Wake, Wake, N1, N2, N3, Rem];

/// For a recording that began a minute before midnight.
fn read(text: impl Into<Vec<u8>>) -> Result<Hypnogram> {
    let start = StartTime::new(2024, 3, 9, 23, 59, 0).unwrap();
    Hypnogram::from_bytes(text.into(), &HypnogramOptions::default().start(start))
}

#[track_caller]
fn assert_stages(text: &str, stages: &[Stage]) {
    assert_eq!(read(text).unwrap_or_else(|error| panic!("{text}: {error}")).stages(), stages, "{text}");
}

#[test]
fn hypnograms_of_other_programs_give_the_same_night() {
    for text in [
        // Visbrain
        "*Duration_sec\t180.0\n*Datafile\tnight.edf\nWake\t59.99\nN1\t89.99\nN2\t119.99\nN3\t149.99\nREM\t179.99\n",
        "A title\t\n\"*Duration_sec\"\t\"180\"\nW\t60\nN1\t90\nN2\t120\nN3\t150\nREM\t180\n",
        // Luna
        "class\tinstance\tchannel\tstart\tstop\tmeta\nW\t.\t.\t0\t+60\t.\nN1\t.\t.\t60\t+30\t.\nN2\t.\t.\t90\t+30\t.\n\
         N3\t.\t.\t120\t+30\t.\nR\t.\t.\t150\t+30\t.\n",
        "W\t.\t.\t23.59.00\t00.00.00\nN1\t.\t.\t00.00.00\t00.00.30\nN2\t.\t.\t00.00.30\t00.01.00\n\
         N3\t.\t.\t00.01.00\t00.01.30\nR\t.\t.\t00.01.30\t00.02.00\n",
        // No headings: onset and duration, onset and end, onset alone
        "W\t0\t60\rN1\t60\t30\rN2\t90\t30\rN3\t120\t30\rR\t150\t30\r",
        "W,0,60\nN1,60,90\nN2,90,120\nN3,120,150\nR,150,180\n",
        "W;0\nN1;60\nN2;90\nN3;120\nR;150\n",
        // Settings above a list
        "EPOCH=30.0s\nSTART=2024-03-09 23:59:00\nW\nW\nN1\nN2\nN3\nR\n",
        "Epoch length: 15 s\nScorer: X\nW\nW\nW\nW\nN1\nN1\nN2\nN2\nN3\nN3\nR\nR\n",
        "Epochs: 6\nW\nW\nN1\nN2\nN3\nR\n",
        // Profusion
        "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages><SleepStage>0</SleepStage><SleepStage>0</SleepStage>\
         <SleepStage>1</SleepStage><SleepStage>2</SleepStage><SleepStage>4</SleepStage><SleepStage>5</SleepStage>\
         </SleepStages></CMPStudyConfig>",
    ] {
        assert_stages(text, &NIGHT);
    }
    assert_stages("L\nW\nN1\n", &[Unknown, Wake, N1]);
}

#[test]
fn a_hypnogram_that_begins_late_is_lined_up() {
    let event = |kind: &str, concept: &str, start: u32| {
        format!(
            "<ScoredEvent><EventType>{kind}</EventType><EventConcept>{concept}</EventConcept>\
             <Start>{start}.0</Start><Duration>30.0</Duration></ScoredEvent>\n"
        )
    };
    let nsrr = [
        event("", "Recording Start Time", 0),
        event("Stages|Stages", "Stage 2 sleep|2", 60),
        event("Respiratory|Respiratory", "Hypopnea|Hypopnea", 70),
        event("Stages|Stages", "REM sleep|5", 90),
    ];
    for text in [
        "RemLogic Event Export\r\nPatient:\tX\r\n\r\nEvents Included:\r\nSLEEP-S2\r\nSLEEP-REM\r\n\r\n\
         Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\r\nMT\t23.59.30\tSLEEP-MT\t30\r\nS2\t00.00.00\tSLEEP-S2\t30\r\n\
         S2\t00.00.04\tMCAP-A1\t7\r\nS2\t00.00.20\tMCAP-A1\t5\r\nR\t00.00.30\tSLEEP-REM\t30\r\n\
         R\t00.00.31\tMCAP-A3\t4\r\nR\t00.00.41\tMCAP-A3\t2\r\n",
        "start date;start time;stage\n10.03.24;12.00.00 AM;N2\n10.03.24;12.00.30 AM;R\n",
        "start,duration,stage\n45361.0000000000,30,N2\n45361.0003472222,30,R\n",
        "onset,duration,description\n1970-01-01 00:01:00,30.0,Sleep stage 2\n1970-01-01 00:01:30,30.0,Sleep stage R\n",
        "onset,duration,stage\n01/01/1970 00:01:00,30,N2\n01/01/1970 00:01:30,30,R\n",
        "onset,duration,stage\n25569.0006944444,30,N2\n25569.0010416667,30,R\n",
        "Start time: 00:00:00\nN2\nR\n",
        &format!(
            "\u{feff}<?xml version=\"1.0\"?>\n<PSGAnnotation><ScoredEvents>{}</ScoredEvents></PSGAnnotation>",
            nsrr.concat()
        ),
    ] {
        assert_stages(text, &[Unknown, Unknown, N2, Rem]);
    }
}

#[test]
fn times_that_cannot_be_trusted_are_refused() {
    let in_minutes: String =
        (0..80).map(|row| format!("{},N{}\n", f64::from(row) / 2.0, 1 + row % 2)).collect();
    for (text, cause) in [
        ("W\t60\nN1\t90\nN2\t150\n", "onsets, durations or ends"),
        ("class,start,stop\nW,e:1,e:2\nN1,e:3,e:3\n", "not a time"),
        (&format!("onset,stage\n{in_minutes}"), "not seconds"),
        ("start;stop;stage\n0;+5.820;W\n5.820;+30;N1\n5.850;+60;W\n", "thousands separators"),
        ("EPOCH=0\nW\nN1\n", "an epoch lasts"),
        ("<html><body>Not found</body></html>", "no stages"),
        ("<CMPStudyConfig><SleepStages><SleepStage>0</SleepStage>", "cut short"),
        (&"<a>".repeat(100), "limit of 64"),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error} should name {cause}");
    }
}

#[test]
fn a_hypnogram_is_checked_against_its_recording() {
    let each_second: String = (0..10).map(|epoch| format!("N{}\n", 1 + epoch % 3).repeat(30)).collect();
    let error = read(each_second.clone()).unwrap().check_against(300.0).unwrap_err();
    assert!(error.kind() == ErrorKind::Ambiguous && error.to_string().contains("--epoch-s 1"), "{error}");
    let told = Hypnogram::from_bytes(each_second.into_bytes(), &HypnogramOptions::default().epoch_s(1.0));
    assert_eq!(told.unwrap().check_against(300.0), Ok(Vec::new()));

    // A whole night's stages beside a part of its EEG are in doubt, and no more.
    let night = read("W\nN1\nN2\n".repeat(100)).unwrap();
    assert!(night.check_against(300.0).unwrap()[0].contains("belong together"));
    let clocked =
        Hypnogram::from_bytes(*b"time,stage\n23:00:00,W\n23:00:30,N1\n", &HypnogramOptions::default());
    assert!(clocked.unwrap().check_against(60.0).unwrap()[0].contains("taken to begin"));
}

fn edf_of(labels: &[&str]) -> Vec<u8> {
    let signal = |label: &&str| Signal::new(*label, "uV", 100.0, -500.0..=500.0);
    let layout = labels.iter().map(signal).fold(Layout::new(Format::Edf), Layout::signal);
    let mut writer = Writer::new(Vec::new(), layout).unwrap();
    for uv in deep_sleep(100.0, 2.0) {
        (0..labels.len()).for_each(|index| writer.push(index, uv.into()).unwrap());
    }
    writer.into_inner().unwrap()
}

#[test]
fn a_faulty_start_keeps_its_time_of_day() {
    for (identity, start, expected, warns) in [
        ("Startdate X", "09.03.2423.59.60", "2024-03-10T00:00:00", false),
        ("Startdate 09-MAR-2024", "00.00.0023.10.00", "2024-03-09T23:10:00", false),
        ("Startdate X", "00.00.0023.10.00", "1985-01-01T23:10:00", true),
    ] {
        let file = patched(edf_of(&["C3"]), 88, format!("{identity:80}{start}"));
        let recording = open(file).unwrap();
        assert_eq!(recording.start().unwrap().to_string(), expected);
        assert_eq!(recording.warnings().iter().any(|text| text.contains("start date")), warns);
    }
}

#[test]
fn a_high_pass_in_the_header_stays_with_the_eeg() {
    let signal = Signal::new("C3", "uV", 100.0, -500.0..=500.0).prefilter("HP:0.3Hz LP:35Hz");
    let file = file_of(Format::Edf, signal, deep_sleep(100.0, 2.0).into_iter().map(f64::from));
    assert_eq!(open(file).unwrap().eeg(None).unwrap().load().unwrap().high_pass_hz(), Some(0.3));
}

#[test]
fn a_lead_by_the_eye_is_not_taken_for_eeg() {
    for other in
        ["E1-M2", "E2:M1", "LOC-A2", "ROCA1", "EEG LOC-A2", "Lefteye", "EEG EOG(L)", "LAT1 EMG", "Thorax"]
    {
        assert_eq!(open(edf_of(&[other, "C3-M2"])).unwrap().eeg(None).unwrap().label(), "C3-M2", "{other}");
    }
    assert_eq!(open(edf_of(&["E1", "E2", "E3"])).unwrap().eeg(None).unwrap().label(), "E1");
}

fn labels(recording: &Recording) -> Vec<&str> {
    recording.channels().iter().map(|channel| channel.label.as_str()).collect()
}

#[test]
fn rows_stamped_in_packets_have_the_rate_of_the_packets() {
    for (size, rate_hz) in [(9, 300), (12, 256), (32, 250), (100, 500)] {
        let row = |sample: u32| {
            let (packet, place) = (sample / size, sample % size);
            let late_s = f64::from(packet * 7 % 5) * 0.001;
            let time_s = 71_359.94 + f64::from(packet * size) / f64::from(rate_hz) + f64::from(place) * 1e-5;
            format!("{:.6},{}.5\n", time_s + late_s, sample % 50)
        };
        let recording =
            open(format!("timestamp,Fz (uV)\n{}", (0..9600).map(row).collect::<String>())).unwrap();
        assert_eq!(recording.channels()[0].rate_hz, f64::from(rate_hz));
        assert_eq!(recording.duration_s(), 9600.0 / f64::from(rate_hz), "{:?}", recording.warnings());
    }
}

#[test]
fn a_daisy_on_a_bad_link_has_its_rate_and_its_losses() {
    let (mut time_s, mut count, mut text) = (1.7e9, 0, String::new());
    for row in 0..3000 {
        let is_bad = row < 1500;
        time_s += if is_bad && row % 50 == 49 { 0.408 } else { 0.008 };
        count = (count + if is_bad && row % 5 == 0 { [0, 4, 254, 6][row / 5 % 4] } else { 2 }) % 256;
        text += &format!("{count}.0\t{}{}{time_s:.6}\t0.0\n", "12.5\t".repeat(16), "0.0\t".repeat(13));
    }
    let recording = open(text).unwrap();
    assert_eq!((recording.channels()[0].rate_hz, recording.duration_s()), (125.0, 36.0));
    assert!(recording.warnings().iter().any(|text| text.contains("bad link")));
}

#[test]
fn a_row_of_units_is_not_taken_for_the_labels() {
    let rows: String = (0..300).map(|row| format!("{:.5},1.5,2.5,\n", f64::from(row) / 128.0)).collect();
    for (units, unit) in [("s,-,-,", ""), ("s,,,", ""), ("s,-,-,any", ""), ("[s],[mV],[a.u.],", "mV")] {
        let recording = open(format!("time,C3,C4,marker\n{units}\n{rows}")).unwrap();
        assert_eq!((labels(&recording), recording.channels()[0].unit.as_str()), (vec!["C3", "C4"], unit));
    }
}

#[test]
fn emotiv_files_have_their_electrodes_and_rate() {
    let rows: String = (0..1000).map(|row| format!("{},0,4200.5,4201.5,4\n", row % 129)).collect();
    for head in [
        "title:x, sampling:128, labels:COUNTER INTERPOLATED AF3 Pz CQ_AF3, chan:5, units:emotiv",
        "title:x, sampling rate:eeg_128;mot_64, samples:1000\nEEG.Counter,EEG.Interpolated,EEG.AF3,EEG.Pz,CQ.AF3",
    ] {
        let recording = open(format!("{head}\n{rows}")).unwrap();
        assert_eq!((labels(&recording), recording.duration_s()), (vec!["AF3", "Pz"], 1000.0 / 128.0));
        assert_eq!(recording.first(0, 1).unwrap(), [4200.5]);
    }
}
