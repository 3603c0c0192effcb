//! What a replay's folder says of itself, and what no command may replace.

use crate::support::{Folder, column};

const REPLAY: &str = "replay night.edf --hypnogram night.hypnogram.csv";

fn numbers(table: &str, name: &str) -> Vec<f64> {
    column(table, name).iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn a_replay_is_scored_by_its_own_settings_unless_a_flag_says_otherwise() {
    let (upright, inverted) = (Folder::with_deep_sleep(12, 1.0), Folder::with_deep_sleep(12, -1.0));
    upright.sws(&format!("{REPLAY} --out up"));
    upright.sws(&format!("{REPLAY} --out down --target-phase 270"));
    inverted.sws(&format!("{REPLAY} --out up --invert"));
    let error_deg = |folder: &Folder, words: &str| {
        folder.json(&format!("score {words} --json"))["mean_abs_error_deg"].as_f64().unwrap()
    };
    let [up, down] = ["night.edf up", "night.edf down"].map(|words| error_deg(&upright, words));
    let both = error_deg(&upright, "night.edf up night.edf down");
    assert!(up.max(down) < 35.0 && (up.min(down)..up.max(down)).contains(&both), "{up} {down} {both}");
    assert!((error_deg(&inverted, "night.edf up") - up).abs() < 1.0);
    assert!(error_deg(&upright, "night.edf down --target 45") > 100.0);
    assert!(upright.sws("score night.edf down --target 45").1.contains("aimed at 270°"));

    let stored = upright.read("down/run.json");
    upright.write("down/run.json", stored.replace("\"version\": 1", "\"version\": 2"));
    upright.assert_refused("score night.edf down", "version 2");
    upright.write("down/run.json", &stored[..stored.len() / 2]);
    upright.assert_refused("score night.edf down", "damaged");
    upright.write("down/run.json", include_str!("../stored/run-v1.json"));
    assert_eq!(error_deg(&upright, "night.edf down"), down);
    // As the first release left it.
    std::fs::remove_file(upright.path("down/run.json")).unwrap();
    assert_eq!(error_deg(&upright, "night.edf down --target 270"), down);
}

#[test]
fn a_score_reads_the_channel_and_the_rate_of_the_replay_and_a_label_stays_text() {
    let folder = Folder::with_deep_sleep(8, 1.0);
    let eeg_uv = sws_lab::Recording::open(folder.path("night.edf")).unwrap().read(0).unwrap();
    let rows: String = eeg_uv.iter().map(|uv| format!("{:.2},{uv:.2}\n", -uv)).collect();
    folder.write("night.csv", format!("EEG Fpz,=Cz\n{rows}"));
    folder.sws("replay night.csv --hypnogram night.hypnogram.csv --rate 128 --channel #2 --out run");
    let score = folder.json("score night.csv run --json");
    assert!(score["mean_abs_error_deg"].as_f64().unwrap() < 35.0, "{score}");
    assert!(column(&folder.read("run/stimuli.csv"), "channel").iter().all(|&label| label == "'=Cz"));
}

#[test]
fn stimuli_have_their_positions_and_each_position_its_own_average() {
    let folder = Folder::with_deep_sleep(10, 1.0);
    let (summary, _) = folder.sws(&format!("{REPLAY} --out run --protocol pairs"));
    let table = folder.read("run/stimuli.csv");
    let rows = |name: &str| folder.read(name).lines().count() - 1;
    assert_eq!(rows("run/stimuli.csv"), rows("run/pulses.csv") + rows("run/withheld.csv"));
    let (times_s, positions) = (numbers(&table, "time_s"), numbers(&table, "position"));
    assert!(positions.iter().filter(|&&position| position == 2.0).count() > 5);
    for row in 1..times_s.len() {
        let follows = (times_s[row] - times_s[row - 1] - 1.075).abs() < 1e-5;
        assert_eq!(positions[row], if follows { 2.0 } else { 1.0 }, "{}", times_s[row]);
    }
    let page = folder.read("run/report.html");
    for heading in ["average, position 1", "average, position 2", "phase at position 2", "first pulses"] {
        assert!(page.contains(heading), "{heading}");
    }
    assert!(summary.contains("at position 2"), "{summary}");
}

#[test]
fn the_block_is_the_one_that_the_protocol_was_in() {
    let folder = Folder::with_deep_sleep(12, 1.0);
    folder.sws(&format!("{REPLAY} --out run --protocol blocks"));
    let table = folder.read("run/stimuli.csv");
    let rows = column(&table, "block").into_iter().zip(column(&table, "outcome"));
    let rows: Vec<_> = rows.zip(numbers(&table, "time_s")).collect();
    for wanted in [("", "withheld"), ("on", "played"), ("off", "withheld")] {
        assert!(rows.iter().any(|(row, _)| *row == wanted), "{wanted:?}");
    }
    // The gate opens after three epochs, and a moment.
    for ((block, _), time_s) in rows.into_iter().filter(|(_, time_s)| (time_s - 90.0) % 6.0 > 0.5) {
        assert_eq!(block, if (time_s - 90.0) % 12.0 < 6.0 { "on" } else { "off" }, "{time_s}");
    }
}

#[test]
fn a_corrected_hypnogram_is_not_taken_for_the_replays_own() {
    let folder = Folder::with_deep_sleep(2, 1.0);
    folder.sws(&format!("{REPLAY} --out run"));
    folder.write("run/hypnogram.csv", folder.read("run/hypnogram.csv").replacen("N3", "N2", 1));
    folder.assert_refused(&format!("{REPLAY} --out run"), "edited");
    folder.assert_refused("report night.edf", "no log");
}

#[test]
fn each_command_replaces_its_own_files_and_no_others_unless_forced() {
    let folder = Folder::with_deep_sleep(2, 1.0);
    folder.sws("study rehearse trial --participants 2 --hours 0.01");
    assert!(folder.read("trial/nights/P01-night-1/synthetic/stimuli.csv").starts_with("time_s,outcome"));
    folder.sws("study unblind trial");
    for (command, paths) in [
        ("demo --hours 0.01 --out demo", ["demo/synthetic.edf", "demo/synthetic.hypnogram.csv"]),
        ("screen night.edf --out screen", ["screen/screening.html", "screen/screening.json"]),
        ("study report trial", ["trial/report.html", "trial/nights.csv"]),
        ("replay night.edf --out run", ["run/stimuli.csv", "run/run.json"]),
    ] {
        folder.sws(command);
        for path in paths {
            folder.sws(command);
            folder.write(path, "mine");
            folder.assert_refused(command, "--force");
            assert_eq!(folder.read(path), "mine");
            folder.sws(&format!("{command} --force"));
        }
    }
    folder.write("synthetic.hypnogram.csv", "onset_s,stage\n0,N2\n");
    folder.assert_refused("demo --hours 0.01 --out .", "no demo wrote this");
}
