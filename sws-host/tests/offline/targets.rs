//! The gate's stages and hours, and spindles, on the synthetic sleeper.

use crate::support::{Folder, column};

const REPLAY: &str = "replay demo/synthetic.edf --out run";

fn night() -> Folder {
    let folder = Folder::new();
    folder.sws("demo --hours 2 --out demo");
    folder
}

/// The time of each pulse, and the sleeper's true stage then.
fn pulses(folder: &Folder, flags: &str) -> Vec<(f64, String)> {
    folder.sws(&format!("{REPLAY} {flags}"));
    let (truth, table) = (folder.read("demo/synthetic.hypnogram.csv"), folder.read("run/pulses.csv"));
    let stages = column(&truth, "stage");
    let times_s = column(&table, "time_s").into_iter().map(|time_s| time_s.parse::<f64>().unwrap());
    times_s.map(|time_s| (time_s, stages[(stages.len() - 1).min(time_s as usize / 30)].to_owned())).collect()
}

fn count(pulses: &[(f64, String)], stage: &str) -> usize {
    pulses.iter().filter(|(_, own)| own == stage).count()
}

#[test]
fn sound_falls_in_the_chosen_stages() {
    let folder = night();
    let (deep, both) = (pulses(&folder, "--gate-stages N3"), pulses(&folder, "--gate-stages n3,n2"));
    assert!(count(&both, "N2") > 50 + count(&deep, "N2") && count(&both, "N3") > 100);
    assert!(50 * (count(&both, "N2") + count(&both, "N3")) >= 49 * both.len());
    assert!(folder.read("run/report.html").contains("3 epochs of N2,N3"));

    let rem = pulses(&folder, "--gate-stages REM --protocol open-loop");
    assert!(rem.len() > 10 && 10 * count(&rem, "REM") >= 8 * rem.len(), "{rem:?}");
}

#[test]
fn sound_keeps_to_the_hours_after_sleep_onset() {
    let folder = night();
    let within = pulses(&folder, "--hypnogram demo/synthetic.hypnogram.csv --gate-hours 0.5-0.75");
    let truth = folder.read("demo/synthetic.hypnogram.csv");
    let stages = column(&truth, "stage");
    let onset_s = 30.0 * stages.windows(3).position(|run| !run.contains(&"W")).unwrap() as f64;
    let [first_s, last_s] = [&within[0], &within[within.len() - 1]].map(|(time_s, _)| time_s - onset_s);
    assert!((1800.0..1830.0).contains(&first_s) && (2670.0..=2700.0).contains(&last_s), "{first_s} {last_s}");
    assert!(folder.read("run/report.html").contains("outside the hours"));
}

#[test]
fn spindles_get_a_sound_each_and_no_phase_error_is_claimed() {
    let folder = night();
    let flags = "--gate-stages N2,N3 --target-event spindle";
    let aimed = pulses(&folder, flags);
    assert!(count(&aimed, "N2") > 50, "{}", count(&aimed, "N2"));
    assert!(aimed.windows(2).all(|pair| pair[1].0 - pair[0].0 >= 1.0));
    assert!(!folder.sws(&format!("{REPLAY} {flags}")).0.contains("Phase error"));
    assert!(!folder.read("run/report.html").contains("True phase"));
}

#[test]
fn what_cannot_be_honoured_is_refused() {
    let folder = Folder::with_deep_sleep(1, 1.0);
    for (flags, cause) in [
        ("--gate-stages W,N2", "never wake"),
        ("--gate-stages N2 --gate-epochs 0", "gate.epochs cannot be 0"),
        ("--gate-hours 4-2", "the earlier first"),
        ("--gate-hours 0-0", "the earlier first"),
        ("--gate-hours 4", "such as 0-4"),
        ("--gate-hours 0-40", "gate.until_h must be from 0 to 24"),
        ("--target-event spindle --target-phase 90", "target_phase_deg does not apply"),
        ("--target-event spindle --gate-stages REM", "N2 or N3"),
    ] {
        folder.assert_refused(&format!("replay night.edf --out run {flags}"), cause);
    }
}
