use serde_json::json;

use crate::support::{Folder, column};

#[test]
fn info_gives_the_agreed_json() {
    let folder = Folder::new();
    folder.write("a.csv", "Fpz (mV)\n0.5\n-0.25\n0.125\n1.0\n");
    let info = folder.json("info a.csv --rate 250 --json");
    let channel = json!({"label": "Fpz (mV)", "rate_hz": 250.0, "samples": 4, "unit": "mV", "first": [0.5, -0.25, 0.125]});
    assert_eq!((&info["channels"], &info["annotations"]), (&json!([channel]), &json!(0)));
}

#[test]
fn a_recording_and_its_feature_table_are_staged_alike() {
    let folder = Folder::with_deep_sleep(8, 1.0);
    let (table, _) = folder.sws("features night.edf");
    assert!(table.starts_with("energy_a5,") && !table.contains("stage"));
    let stages = folder.sws("stage night.edf").0;
    assert_eq!(column(&stages, "onset_s")[..3], ["0", "30", "60"]);
    let labelled =
        table.lines().enumerate().map(|(n, row)| format!("{},{row}\n", if n == 0 { "stage" } else { "W" }));
    folder.write("table.csv", labelled.collect::<String>());
    assert_eq!(column(&folder.sws("stage table.csv").0, "stage"), column(&stages, "stage"));
}

#[test]
fn bad_input_is_refused_by_its_cause_and_leaves_no_results() {
    let folder = Folder::with_deep_sleep(1, 1.0);
    folder.write("cut.edf", &std::fs::read(folder.path("night.edf")).unwrap()[..300]);
    folder.write("paper.edf", "%PDF-1.7");
    folder.write("bare.csv", "1.5\n2.5\n");
    folder.write("codes.txt", "0\n1\n");
    for (arguments, cause) in [
        ("absent.edf", "absent.edf"),
        (".", "folder"),
        ("cut.edf", "truncated"),
        ("paper.edf", "PDF"),
        ("bare.csv", "--rate"),
        ("bare.csv --rate 50", "100 Hz"),
        ("night.edf --channel Cz", "\"EEG Fpz\""),
        ("night.edf --unit V", "wrong unit"),
        ("night.edf --model night.edf", "not a slowwave model"),
        ("night.edf --hypnogram codes.txt", "--stage-codes"),
        ("night.edf --latency-ms -1", "latency"),
        ("night.edf --estimator magic", "learned"),
    ] {
        folder.assert_refused(&format!("replay {arguments} --out run"), cause);
    }
    assert!(!folder.path("run").exists());
    for gain in [1e-6, 1e4] {
        Folder::with_deep_sleep(1, gain).assert_refused("stage night.edf", "wrong unit");
    }
}

#[test]
fn a_truncated_recording_is_used_with_a_warning() {
    let folder = Folder::with_deep_sleep(3, 1.0);
    let whole = std::fs::read(folder.path("night.edf")).unwrap();
    folder.write("cut.edf", &whole[..whole.len() - 1000]);
    let (stages, warnings) = folder.sws("stage cut.edf");
    assert!(folder.sws("stage night.edf").0.starts_with(&stages) && column(&stages, "stage").len() == 2);
    assert!(warnings.contains("truncated"));
}

#[test]
fn a_hypnogram_is_converted_and_summed_up() {
    let folder = Folder::new();
    folder.write("codes.txt", "0\n1\n5\n");
    assert_eq!(
        folder.sws("hypnogram codes.txt --stage-codes ucddb").0,
        "onset_s,stage\n0,W\n30,REM\n60,N3\n"
    );
    assert_eq!(folder.json("hypnogram codes.txt --stage-codes rk --statistics")["total_sleep_min"], 1.0);
}
