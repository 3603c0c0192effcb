use sws_stim::Reason;

use crate::support::{Folder, column};

const REPLAY: &str = "replay night.edf --hypnogram night.hypnogram.csv --out run";

fn pulse_times_s(folder: &Folder, flags: &str) -> Vec<f64> {
    folder.sws(format!("{REPLAY} {flags}").trim_end());
    column(&folder.read("run/pulses.csv"), "time_s").iter().map(|time| time.parse().unwrap()).collect()
}

#[test]
fn the_demo_is_called_synthetic_and_its_saved_night_replays_the_same() {
    let folder = Folder::new();
    let (summary, _) = folder.sws("demo --hours 1 --out demo");
    assert!(summary.contains("report.html") && folder.read("demo/report.html").contains("Synthetic"));
    assert!(column(&folder.read("demo/pulses.csv"), "time_s").len() > 30);
    folder.sws("replay demo/synthetic.edf --out again");
    for name in ["pulses.csv", "hypnogram.csv"] {
        assert_eq!(folder.read(&format!("demo/{name}")), folder.read(&format!("again/{name}")));
    }
    assert_eq!(folder.sws("stage demo/synthetic.edf").0, folder.read("demo/hypnogram.csv"));
}

#[test]
fn pulses_land_on_the_target_through_a_latency() {
    let folder = Folder::with_deep_sleep(12, 1.0);
    for (flags, target) in [("--protocol continuous", 45), ("--target-phase -30 --latency-ms 150", -30)] {
        let times_s = pulse_times_s(&folder, flags);
        assert!(times_s[0] > 89.9 && times_s.windows(2).all(|pair| pair[1] - pair[0] >= 0.5));
        let score = folder.json(&format!("score night.edf run --json --target {target}"));
        assert!(score["pulses"].as_f64() > Some(15.0) && score["kappa"].is_null(), "{score}");
        assert!(score["mean_abs_error_deg"].as_f64().unwrap() < 35.0, "{score}");
    }
}

#[test]
fn sham_decides_alike_and_another_estimator_does_not() {
    let folder = Folder::with_deep_sleep(8, 1.0);
    let played = pulse_times_s(&folder, "");
    assert_eq!(pulse_times_s(&folder, "--sham"), played);
    assert!(column(&folder.read("run/pulses.csv"), "outcome").iter().all(|&outcome| outcome == "sham"));
    assert_ne!(pulse_times_s(&folder, "--estimator pll"), played);
}

#[test]
fn model_files_take_the_place_of_the_built_in_ones() {
    let folder = Folder::with_deep_sleep(8, 1.0);
    folder.write("phase.swsm", include_bytes!("../../../sws-dsp/models/phase.swsm"));
    folder.write("stager.swsm", sws_stage::ModelStager::built_in_bytes());
    let built_in = pulse_times_s(&folder, "");
    assert_eq!(pulse_times_s(&folder, "--model phase.swsm --model stager.swsm"), built_in);
    assert!(folder.read("run/report.html").contains("a model file"));
    let stages = |flags: &str| folder.sws(&format!("stage night.edf {flags}")).0;
    assert_eq!(stages("--stager detector --model stager.swsm"), stages("--stager model"));
    assert_ne!(stages("--stager detector"), stages("--stager model"));
    folder.assert_refused("stage night.edf --model stager.swsm --model stager.swsm", "already");
}

#[test]
fn an_inverted_recording_is_warned_of_until_it_is_inverted_back() {
    let (upright, inverted) = (Folder::with_deep_sleep(30, 1.0), Folder::with_deep_sleep(30, -1.0));
    assert!(inverted.sws(REPLAY).1.contains("inverted"));
    assert!(inverted.read("run/report.html").contains("looks inverted"));
    assert_eq!(inverted.sws(&format!("{REPLAY} --invert")), upright.sws(REPLAY));
    assert!(!inverted.read("run/report.html").contains("looks inverted"));
}

#[test]
fn a_hold_for_polarity_is_told_with_the_deep_sleep_that_it_cost() {
    let folder = Folder::with_deep_sleep(40, -1.0);
    let (summary, warnings) = folder.sws(&format!("{REPLAY} --polarity hold"));
    assert!(warnings.contains("held the sound") && warnings.matches("warning:").count() == 1, "{warnings}");
    let page = folder.read("run/report.html");
    assert!(page.contains("held the sound") && page.contains(Reason::Inverted.advice()));

    let minutes_before = |words: &str, text: &str| -> f64 {
        text.split_once(words).unwrap().0.split_whitespace().next_back().unwrap().parse().unwrap()
    };
    let held_after_min = minutes_before(" min the loop", &warnings);
    let lost_min = minutes_before(&format!(" min  {}", Reason::Inverted.description()), &summary);
    assert!((held_after_min + lost_min - 20.0).abs() < 0.15, "{summary}");
    let pulses = folder.read("run/pulses.csv");
    assert!(
        column(&pulses, "time_s")
            .iter()
            .all(|time| time.parse::<f64>().unwrap() < 60.0 * held_after_min + 1.0)
    );
}

#[test]
fn pulses_after_a_turn_over_are_judged_on_the_upright_signal() {
    let (upright, inverted) = (Folder::with_deep_sleep(60, 1.0), Folder::with_deep_sleep(60, -1.0));
    let (summary, warnings) = inverted.sws(&format!("{REPLAY} --polarity turn-over"));
    assert!(warnings.contains("turned it over") && warnings.matches("warning:").count() == 1, "{warnings}");

    // The same times, with no word of a turn-over, beside the signal as it should have been.
    let pulses = inverted.read("run/pulses.csv");
    upright.sws(REPLAY);
    upright.write("run/pulses.csv", format!("time_s\n{}\n", column(&pulses, "time_s").join("\n")));
    let [truth, score] = [&upright, &inverted].map(|folder| folder.json("score night.edf run --json"));
    let error_deg = truth["mean_abs_error_deg"].as_f64().unwrap();
    assert!(
        error_deg < 50.0 && (score["mean_abs_error_deg"].as_f64().unwrap() - error_deg).abs() < 0.1,
        "{score}"
    );
    let shown = summary.split_once("Phase error  ").unwrap().1.split_once('°').unwrap().0;
    assert!((shown.parse::<f64>().unwrap() - error_deg).abs() < 0.2, "{summary}");
}

#[test]
fn the_flags_of_the_watch_and_the_polarity_reach_the_loop() {
    let folder = Folder::with_deep_sleep(2, 1.0);
    folder.sws(&format!("{REPLAY} --watch on --polarity turn-over"));
    let page = folder.read("run/report.html");
    assert!(page.contains("<td>Watch</td><td>on</td>") && page.contains("<td>turn-over</td>"));
    folder.assert_refused(&format!("{REPLAY} --watch maybe"), "auto, on, off");
}

#[test]
fn results_never_replace_the_input() {
    let folder = Folder::with_deep_sleep(1, 1.0);
    folder.write("hypnogram.csv", "N3\n");
    folder.assert_refused("replay night.edf --hypnogram hypnogram.csv --out .", "overwrite");
    assert_eq!(folder.read("hypnogram.csv"), "N3\n");
}

#[test]
fn results_replace_only_an_earlier_replay_unless_forced() {
    for name in ["hypnogram.csv", "pulses.csv", "withheld.csv", "report.html"] {
        let (folder, path) = (Folder::with_deep_sleep(1, 1.0), format!("run/{name}"));
        folder.sws(REPLAY);
        folder.sws(REPLAY);
        folder.write(&path, "onset_s,stage\n0,N2\n");
        folder.assert_refused(REPLAY, name);
        folder.assert_refused("demo --hours 0.01 --out run", "--force");
        assert_eq!(folder.read(&path), "onset_s,stage\n0,N2\n");
        folder.sws(&format!("{REPLAY} --force"));
        folder.sws(REPLAY);
    }
}

#[test]
fn a_replay_in_a_live_nights_folder_is_replaced_only_by_a_replay_of_that_night() {
    let folder = Folder::with_deep_sleep(1, 1.0);
    folder.sws(REPLAY);
    folder.write("run/summary.json", "{}");
    std::fs::copy(folder.path("night.edf"), folder.path("other.edf")).unwrap();
    folder.assert_refused("replay other.edf --out run", "another night");
    folder.sws(REPLAY);
}

#[test]
fn a_real_night_meets_its_targets() {
    let folder = Folder::new();
    let fetch = |kind| folder.fetch(&format!("data/nights/ucddb018.{kind}"), &format!("night.{kind}"));
    if !fetch("edf") || !fetch("hypnogram.csv") {
        return;
    }
    assert_eq!(folder.sws("replay night.edf --out run").1, "");
    let score = folder.json("score night.edf run --json");
    let figure = |name: &str| score[name].as_f64().unwrap();
    assert!(figure("kappa") >= 0.75 && figure("outside_n2_n3") <= 0.02, "{score}");
    assert!(figure("pulses_per_n3_min") >= 3.0 && figure("mean_abs_error_deg") <= 22.0, "{score}");
}
