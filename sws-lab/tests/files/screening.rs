//! Screening of synthetic nights whose events are known.

use std::f64::consts::TAU;
use std::ops::Range;

use approx::assert_relative_eq;
use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::screening::{AhiSource, EventKind, Options, Screening, Severity, TimeBase, screen};
use sws_lab::{Hypnogram, Recording};
use sws_stage::Stage;

use crate::support::{deep_sleep, open};

const HOUR_S: f64 = 3600.0;
/// One event every three minutes: 20 an hour.
const CYCLE_S: f64 = 180.0;
const EVENT_S: Range<f64> = 120.0..145.0;

type Channel<'a> = (&'a str, f64, &'a dyn Fn(f64) -> f64);

fn recording(duration_s: f64, channels: &[Channel]) -> Recording {
    let signal = |&(label, rate_hz, _): &Channel| Signal::new(label, "uV", rate_hz, -1000.0..=1000.0);
    let layout = channels.iter().map(signal).fold(Layout::new(Format::Bdf), Layout::signal);
    let mut writer = Writer::new(Vec::new(), layout).unwrap();
    for second in 0..duration_s as u32 {
        for (index, (_, rate_hz, value)) in channels.iter().enumerate() {
            for sample in 0..*rate_hz as u32 {
                writer.push(index, value(f64::from(second) + f64::from(sample) / rate_hz)).unwrap();
            }
        }
    }
    open(writer.into_inner().unwrap()).unwrap()
}

fn screened(channels: &[Channel]) -> Screening {
    screen(&recording(HOUR_S, channels), &Options::default()).unwrap()
}

/// Breathing that falls to `share` of its depth in each event.
fn breathing(share: f64) -> impl Fn(f64) -> f64 {
    move |t| 100.0 * (TAU * t / 4.0).sin() * if EVENT_S.contains(&(t % CYCLE_S)) { share } else { 1.0 }
}

/// SpO2 that is lowest, by `points`, 15 s after each event.
fn spo2(points: f64) -> impl Fn(f64) -> f64 {
    move |t| (96.0 - points * (1.0 - ((t % CYCLE_S - 160.0) / 15.0).abs()).max(0.0)).round()
}

fn count(night: &Screening, kind: EventKind) -> usize {
    night.events.iter().filter(|event| event.kind == kind).count()
}

#[test]
fn effort_tells_obstructive_from_central() {
    for (effort, kind) in [(0.8, EventKind::ObstructiveApnea), (0.0, EventKind::CentralApnea)] {
        let night = screened(&[("Flow", 8.0, &breathing(0.0)), ("Chest", 8.0, &breathing(effort))]);
        assert_eq!(count(&night, kind), 20);
        assert_eq!((night.severity, night.ahi_source), (Some(Severity::Moderate), Some(AhiSource::Airflow)));
        assert_eq!((night.odi, night.time_base), (None, TimeBase::Recording));
    }
}

#[test]
fn a_hypopnea_needs_three_points() {
    for (points, hypopneas) in [(2.0, 0), (3.0, 20)] {
        let night = screened(&[("Flow", 8.0, &breathing(0.5)), ("SpO2", 1.0, &spo2(points))]);
        assert_eq!(count(&night, EventKind::Hypopnea), hypopneas);
        assert_eq!((night.odi, night.odi_4), (Some(hypopneas as f64), Some(0.0)));
    }
}

#[test]
fn a_hypopnea_may_end_in_an_arousal() {
    let sleep = deep_sleep(100.0, 1800.0);
    let eeg = |t: f64| {
        let aroused = (143.0..151.0).contains(&(t % CYCLE_S));
        let fast = 40.0 * ((TAU * 10.0 * t).sin() + (TAU * 21.0 * t).sin());
        f64::from(sleep[(t * 100.0).round() as usize]) + if aroused { fast } else { 0.0 }
    };
    let file = recording(1800.0, &[("C3-A2", 100.0, &eeg), ("Flow", 8.0, &breathing(0.5))]);
    let mut options = Options::default();
    options.hypnogram = Some(Hypnogram::new(vec![Stage::N3; 60]));
    let night = screen(&file, &options).unwrap();
    assert_eq!((count(&night, EventKind::Arousal), count(&night, EventKind::Hypopnea)), (10, 10));
    assert_eq!(screen(&file, &Options::default()).unwrap().time_base, TimeBase::Eeg);
}

#[test]
fn dropouts_are_masked_and_leave_the_index_alone() {
    let dips = spo2(8.0);
    let night = screened(&[("SpO2", 1.0, &|t| if (910.0..1800.0).contains(&t) { 0.0 } else { dips(t) })]);
    assert_relative_eq!(night.odi_4.unwrap(), 20.0, epsilon = 0.1);
    assert_eq!((night.lowest_spo2_percent, night.ahi_source), (Some(88.0), Some(AhiSource::Oximetry)));
    assert!(night.under_90_minutes.is_some_and(|minutes| (1.0..2.0).contains(&minutes)));
    assert!(night.notes.iter().any(|note| note == "15 min of SpO2 dropouts were masked."));
}

#[test]
fn a_dead_airflow_sensor_is_not_an_apnea() {
    let night = screened(&[("Flow", 8.0, &|_| 0.0), ("SpO2", 1.0, &spo2(0.0))]);
    assert_eq!((night.ahi, night.ahi_source), (Some(0.0), Some(AhiSource::Oximetry)));
}

#[test]
fn apneas_are_scored_on_the_thermal_sensor_and_hypopneas_on_nasal_pressure() {
    for (thermal, pressure, kind) in
        [(0.8, 0.45, EventKind::Hypopnea), (0.8, 0.0, EventKind::Hypopnea), (0.0, 0.0, EventKind::Apnea)]
    {
        let (thermal, pressure) = (breathing(thermal), breathing(pressure));
        let night = screened(&[
            ("Nasal Pressure", 8.0, &pressure),
            ("Thermistor", 8.0, &thermal),
            ("SpO2", 1.0, &spo2(4.0)),
        ]);
        assert_eq!(
            (count(&night, kind), night.events.iter().filter(|it| it.kind.is_breathing()).count()),
            (20, 20)
        );
        assert!(
            night.notes.concat().contains("\"Thermistor\", and hypopneas on the nasal pressure"),
            "{:?}",
            night.notes
        );
    }
}

#[test]
fn a_sensor_that_gives_only_noise_gives_way_to_one_that_works() {
    let noise = |t: f64| ((t * 12_989.8).sin() * 43_758.5).rem_euclid(1.0);
    for rate_hz in [1.0, 8.0] {
        let night = screened(&[
            ("AIRFLOW", rate_hz, &noise),
            ("NEW AIR", rate_hz, &breathing(0.0)),
            ("Chest", rate_hz, &noise),
            ("SaO2", 1.0, &|_| 0.0),
            ("SpO2", 1.0, &spo2(4.0)),
        ]);
        assert_eq!(
            (night.signals.airflow.as_deref(), night.signals.spo2.as_deref()),
            (Some("NEW AIR"), Some("SpO2"))
        );
        assert_eq!(count(&night, EventKind::Apnea), 20);
        assert!(night.notes.contains(&"\"AIRFLOW\" shows no breathing, and was not used.".to_owned()));
    }
}

#[test]
fn airflow_by_any_name_is_no_belt() {
    for label in ["Resp Airflow", "Resp oral", "Resp oro-nasal", "Resp Cannula", "PTAF"] {
        let file =
            recording(900.0, &[("Blood Pressure", 4.0, &breathing(1.0)), (label, 4.0, &breathing(0.0))]);
        let night = screen(&file, &Options::default()).unwrap();
        assert_eq!((night.signals.airflow.as_deref(), count(&night, EventKind::Apnea)), (Some(label), 5));
        assert!(night.signals.effort.is_empty(), "{label}");
    }
}

#[test]
fn only_sleep_counts_when_there_is_a_hypnogram() {
    let dips = spo2(4.0);
    let file = recording(HOUR_S, &[("SaO2", 1.0, &|t| if t < 1800.0 { 96.0 } else { dips(t) })]);
    assert_eq!(screen(&file, &Options::default()).unwrap().odi, Some(10.0));
    let mut options = Options::default();
    options.hypnogram = Some(Hypnogram::new([[Stage::Wake; 60], [Stage::N2; 60]].concat()));
    let night = screen(&file, &options).unwrap();
    assert_eq!((night.odi, night.hours, night.time_base), (Some(20.0), 0.5, TimeBase::Hypnogram));
}

#[test]
fn nothing_to_screen_is_an_error_that_says_why() {
    let refusal =
        |channel| screen(&recording(600.0, &[channel]), &Options::default()).unwrap_err().to_string();
    assert!(refusal(("Pulse", 1.0, &|_| 60.0)).contains("Pulse"));
    assert!(refusal(("SpO2", 1.0, &|_| 0.0)).contains("dropout"));
}

#[test]
fn the_report_draws_events_and_keeps_labels_as_text() {
    let page = screened(&[("Flow <b>", 8.0, &breathing(0.0)), ("SpO2", 1.0, &spo2(4.0))]).report("<script>");
    assert!(!page.contains("<script>") && !page.contains("<b>") && page.contains("Flow &lt;b&gt;"));
    assert_eq!(page.matches("Close up").count(), 3);
    assert!(page.contains("shade red") && page.contains("no diagnosis"));
}
