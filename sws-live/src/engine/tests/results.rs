//! A night's tables and report tell what happened, and its limit outlives a restart.

use std::fs;
use std::path::{Path, PathBuf};

use sws_lab::replay::{LoggedNight, Replayer, replay_file};
use sws_stim::Pattern;

use super::*;

/// A pair of pulses every 2 s.
fn pairs(settings: &mut Settings, _: &mut Plan) {
    let protocol = &mut settings.closed_loop.protocol;
    *protocol = Pattern::OPEN_LOOP;
    (protocol.pulses, protocol.spacing_s, protocol.rest_s) = (2, 0.5, 1.5);
    settings.closed_loop.limits.pulses_per_minute = 120;
}

impl Harness {
    fn night_folder(&self) -> PathBuf {
        self.folder.path().join(self.status().night.unwrap().id)
    }
}

fn column(folder: &Path, file: &str, name: &str) -> Vec<String> {
    let table = fs::read_to_string(folder.join(file)).unwrap();
    let index = table.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    table.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().to_owned()).collect()
}

fn count_of(cells: &[String], word: &str) -> usize {
    cells.iter().filter(|cell| *cell == word).count()
}

#[test]
fn the_tables_hold_what_the_output_answered_and_a_replay_does_not_replace_them() {
    let mut harness = Harness::with(pairs);
    harness.run_s(35);
    harness.ask(Request::Pulse).unwrap();
    harness.run_s(1);
    for _ in 0..3 {
        let block = harness.take(250);
        harness.deliver(block, 1.0);
    }
    lock(&harness.speaker).never_answers = true;
    harness.run_s(8);
    let (folder, night) = (harness.night_folder(), harness.status().night.unwrap());
    let (_, log) = harness.stop();

    let table = fs::read_to_string(folder.join("stimuli.csv")).unwrap();
    assert!(table.starts_with("time_s,outcome,reason,level,cue,position,block,stage,channel\n"));
    let outcomes = column(&folder, "stimuli.csv", "outcome");
    let logged = |delivery| count(&log, &Entry::Pulse(delivery));
    for (word, expected) in [
        ("played", night.pulses as usize),
        ("dropped", logged(DropReason::Late.into())),
        ("unconfirmed", logged(Delivery::Unconfirmed)),
    ] {
        assert!(expected > 0 && count_of(&outcomes, word) == expected, "{word}: {table}");
    }
    assert_eq!(column(&folder, "pulses.csv", "outcome"), vec!["played"; night.pulses as usize]);
    assert!(table.contains(",withheld,bad-signal,0.0000,,1,,?,EEG 1\n"), "{table}");
    assert!(table.contains(&format!(",,2,,{},EEG 1\n", log.stages()[0])), "{table}");
    assert_eq!(count_of(&column(&folder, "stimuli.csv", "position"), ""), 1, "the manual pulse");
    let first_level = format!("{:.4}", harness.stimuli()[0].level);
    assert_eq!(column(&folder, "pulses.csv", "level")[0], first_level);
    let page = fs::read_to_string(folder.join("report.html")).unwrap();
    for words in ["from its log", "Dropped pulses", "Unconfirmed pulses", "average, position 2"] {
        assert!(page.contains(words), "{words}");
    }

    let (recording, again) = (folder.with_extension("bdf"), harness.folder.path().join("again"));
    assert!(replay_file(&recording, &folder).unwrap_err().to_string().contains("what happened"));
    replay_file(&recording, &again).unwrap();
    assert!(fs::read_to_string(again.join("report.html")).unwrap().contains("This is a replay"));
    assert_eq!(count_of(&column(&again, "stimuli.csv", "outcome"), "dropped"), 0);
    for (file, name) in [("stimuli.csv", "position"), ("stimuli.csv", "level"), ("hypnogram.csv", "p_n3")] {
        assert_eq!(column(&again, file, name), column(&folder, file, name), "{name}");
    }
    assert!(LoggedNight::open(&recording).unwrap().save(&again).is_err());
}

#[test]
fn the_arms_of_a_study_have_the_same_table_and_no_other() {
    let [stim, sham] = [Arm::Stim, Arm::Sham].map(|arm| {
        let mut harness = Harness::with(|settings, plan| {
            pairs(settings, plan);
            plan.arm = Some(arm);
        });
        harness.run_s(10);
        let folder = harness.night_folder();
        harness.stop();
        for name in ["report.html", "pulses.csv"] {
            assert!(!folder.join(name).exists(), "{name}");
        }
        fs::read_to_string(folder.join("stimuli.csv")).unwrap()
    });
    assert!(stim == sham && stim.contains(",blind,,0.0") && !stim.contains("played"), "{stim}");
}

#[test]
fn a_restart_does_not_begin_the_gates_hours_again() {
    let mut harness = Harness::with(|settings, _| {
        (settings.closed_loop.gate.epochs, settings.closed_loop.gate.until_h) = (3, 4.0);
    });
    let mut resumed = Vec::new();
    for _ in 0..2 {
        harness.run_s(2);
        let (recording, _) = harness.stop();
        resumed.push(recording.annotations().iter().any(|it| it.text.starts_with("sws earlier-seconds")));
        harness.ask(Request::Start).unwrap();
    }
    assert_eq!(resumed, [false, true]);
}

#[test]
fn a_restart_counts_the_earlier_pulses_and_replays_exactly() {
    let mut harness = Harness::with(|settings, plan| {
        pairs(settings, plan);
        settings.closed_loop.limits.pulses_per_night = 12;
    });
    let mut pulses = Vec::new();
    for seconds in [8, 20, 8] {
        harness.run_s(seconds);
        let (recording, log) = harness.stop();
        let eeg = recording.eeg(Some(log.channel())).unwrap();
        let replay = Replayer::new(log.settings()).live(log.clone()).run(&eeg).unwrap();
        assert_eq!(replay.pulse_times_s().len(), log.pulse_times_s().len());
        pulses.push(log.pulse_times_s().len());
        harness.ask(Request::Start).unwrap();
    }
    assert!(pulses[0] > 0 && pulses[1] > 0 && pulses[0] + pulses[1] == 12 && pulses[2] == 0, "{pulses:?}");
    assert_eq!(harness.said("12 earlier pulses"), 2);
}
