use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_stage::Stage;

use crate::support::{Folder, column};

/// `night.bdf`: 200 s of deep sleep at F3 and F4, over a large wave that the mastoids share. `Clean` has
/// the sleep alone. F3 goes flat after `good_s`.
fn with_montage(good_s: usize) -> Folder {
    let config = SleeperConfig::default().rate_hz(128.0).duration_s(200.0).hold(Stage::N3).artefacts(false);
    let signal = |label: &str| Signal::new(label, "uV", 128.0, -3000.0..=3000.0);
    let labels = ["EEG F3", "EEG F4", "EEG M1", "EEG M2", "Clean"];
    let layout = labels.iter().fold(Layout::new(Format::Bdf), |layout, label| layout.signal(signal(label)));
    let folder = Folder::new();
    let mut writer = Writer::create(folder.path("night.bdf"), layout).unwrap();
    for (sample, uv) in Sleeper::new(config).unwrap().enumerate() {
        let (uv, shared_uv) = (f64::from(uv), 200.0 * (sample as f64 * 0.03).sin());
        let left_uv = if sample < 128 * good_s { uv } else { 0.0 };
        let row_uv = [left_uv + shared_uv, uv + shared_uv, shared_uv, shared_uv, uv];
        row_uv.into_iter().enumerate().for_each(|(channel, uv)| writer.push(channel, uv).unwrap());
    }
    writer.finish().unwrap();
    folder
}

fn pulse_times_s(folder: &Folder, flags: &str) -> Vec<f64> {
    folder.sws(&format!("replay night.bdf --out run --gate-epochs 0 {flags}"));
    column(&folder.read("run/pulses.csv"), "time_s").iter().map(|time_s| time_s.parse().unwrap()).collect()
}

#[test]
fn a_derivation_gives_the_pulses_of_the_signal_that_it_stands_for() {
    let folder = with_montage(200);
    let clean_s = pulse_times_s(&folder, "--channel Clean");
    assert!(clean_s.len() > 20);
    for flags in ["--channel F3-M2", "--channel f3,f4-m1,m2", "--channel M2-F3 --invert"] {
        let times_s = pulse_times_s(&folder, flags);
        let is_near = |time_s: &&f64| times_s.iter().any(|own_s| (own_s - *time_s).abs() < 0.02);
        assert!(clean_s.iter().filter(is_near).count() * 10 >= clean_s.len() * 9, "{flags}");
    }
    assert_eq!(pulse_times_s(&folder, "--channel -Clean --invert"), clean_s);
}

#[test]
fn a_fallback_carries_the_night_on_and_the_report_says_so() {
    let folder = with_montage(80);
    let after_the_fault = |times_s: Vec<f64>| times_s.into_iter().filter(|time_s| *time_s > 82.0).count();
    assert_eq!(after_the_fault(pulse_times_s(&folder, "--channel F3-M2")), 0);
    assert!(after_the_fault(pulse_times_s(&folder, "--channel F3-M2 --fallback F4-M1")) > 10);
    let report = folder.read("run/report.html");
    assert!(report.contains("Moved to F4-M1: the channel before is flat"));
    assert!(report.contains("<td>F3-M2</td><td class=\"figure\">40."), "{report}");
}

#[test]
fn what_is_no_derivation_of_the_file_is_refused() {
    let folder = with_montage(200);
    let refused =
        |flags: &str, cause| folder.assert_refused(&format!("replay night.bdf --out run {flags}"), cause);
    refused("--channel F3-M9", "no channel \"M9\"; the file has \"EEG F3\", \"EEG F4\", \"EEG M1\"");
    refused("--channel F3-M2 --fallback F7-M1", "no channel \"F7\"");
    refused("--channel F3-M2 --fallback #1-#4", "already among");
    refused("--channel F3-F3", "leaves nothing");
    refused("--channel F3-", "a label is missing");
    refused("--recorder-high-pass 5", "recorder_high_pass_hz must be from 0 to 2");
    folder.assert_refused("study new study --participants 2 --fallback F4-M1", "must name its channel");
}

#[test]
fn a_high_pass_in_the_header_is_told_of_until_the_flag_is_given() {
    let folder = Folder::with_deep_sleep(2, 1.0);
    let said = |flags: &str| folder.sws(&format!("replay night.edf --out run{flags}")).1;
    assert!(!said("").contains("high-pass"));

    let mut bytes = std::fs::read(folder.path("night.edf")).unwrap();
    let signals: usize = String::from_utf8_lossy(&bytes[252..256]).trim().parse().unwrap();
    bytes[256 + 136 * signals..][..16].copy_from_slice(b"HP:0.5Hz LP:35Hz");
    folder.write("night.edf", bytes);
    assert!(said("").contains("29° early; --recorder-high-pass 0.5"));
    assert!(!said(" --recorder-high-pass 0.5").contains("early"));
}
