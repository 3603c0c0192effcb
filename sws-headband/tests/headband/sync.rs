//! Nights from the headband's log.

use std::fs;
use std::path::PathBuf;

use sws_ble_proto::Command;
use sws_headband::{Error, SyncOptions, SyncProgress};
use sws_stim::Reason;

use crate::support::{Firmware, Fixture};

/// The folders of the new nights.
fn sync(fixture: &Fixture, all: bool, erase: bool) -> Result<Vec<PathBuf>, Error> {
    let (mut options, mut folders) = (SyncOptions::default(), Vec::new());
    (options.all, options.erase) = (all, erase);
    let count = fixture.connect().sync(&fixture.folder.path().join("nights"), options, |progress| {
        if let SyncProgress::Saved { folder, warnings, .. } = progress {
            assert_eq!(warnings, [] as [String; 0]);
            folders.push(folder.to_owned());
        }
    })?;
    assert_eq!(count, folders.len());
    Ok(folders)
}

#[test]
fn a_night_comes_with_its_settings_and_the_deep_sleep_lost_to_each_cause() {
    let fixture = Fixture::new(Firmware::Current);
    fixture.start("channel = 2\n[loop]\ninvert = true\nlimits.pulses_per_night = 10").unwrap();
    fixture.sleep(15);
    fixture.connect().request(Command::SetPaused(true)).unwrap();
    fixture.sleep(2);
    fixture.connect().request(Command::SetPaused(false)).unwrap();
    fixture.sleep(1);
    assert!(matches!(sync(&fixture, false, true), Err(Error::EraseInNight)));
    fixture.stop();

    let [night] = &sync(&fixture, false, false).unwrap()[..] else { panic!("one night was run") };
    let read = |name| fs::read_to_string(night.join(name)).unwrap();
    let settings = read("settings.csv");
    assert!(["\nchannel,2\n", "\nloop.invert,true\n"].iter().all(|row| settings.contains(row)), "{settings}");
    let silence = read("silence.csv");
    let whole_epochs = |cause: &str| silence.matches(&format!(",{cause},30.000\n")).count();
    assert!(whole_epochs("paused") >= 3 && whole_epochs("night-limit") >= 1, "{silence}");
    let report = read("report.html");
    for reason in [Reason::Paused, Reason::NightLimit] {
        assert!(report.contains(reason.description()), "{reason}");
    }
    assert!(report.contains("10 a night"));
    let stimuli = read("stimuli.csv");
    assert_eq!(stimuli.matches(",played,").count(), read("pulses.csv").lines().count() - 1);
    assert!(stimuli.contains(",withheld,paused,0.0000,,1,,N3,EEG 2\n"), "{stimuli}");
    fs::remove_file(night.join("stimuli.csv")).unwrap();

    assert_eq!(sync(&fixture, true, false).unwrap(), [] as [PathBuf; 0]);
    assert_eq!(read("stimuli.csv"), stimuli, "a night that lacks the table gets it");
    // As the first release would have saved it.
    let events = read("events.csv");
    let without: String = events.split_inclusive('\n').filter(|row| !row.contains(",polarity,")).collect();
    assert_ne!(without, events);
    fs::write(night.join("events.csv"), without).unwrap();
    assert_eq!(sync(&fixture, false, true).unwrap(), [] as [PathBuf; 0]);
    fs::remove_dir_all(night).unwrap();
    assert_eq!(sync(&fixture, true, false).unwrap(), [] as [PathBuf; 0], "the log was erased");
}

#[test]
fn a_night_of_the_first_firmware_does_not_claim_that_nothing_was_lost() {
    let fixture = Fixture::new(Firmware::First);
    fixture.start("").unwrap();
    fixture.sleep(1);
    fixture.stop();
    let [night] = &sync(&fixture, false, false).unwrap()[..] else { panic!("one night was run") };
    assert!(fs::read_to_string(night.join("report.html")).unwrap().contains("does not log why"));
    assert!(!night.join("silence.csv").exists());
}

#[test]
fn a_damaged_bookmark_is_named_and_reading_all_mends_it() {
    let fixture = Fixture::new(Firmware::Current);
    sync(&fixture, false, false).unwrap();
    let bookmark =
        fs::read_dir(fixture.folder.path().join("nights")).unwrap().next().unwrap().unwrap().path();
    fs::write(&bookmark, "{").unwrap();
    assert!(matches!(sync(&fixture, false, false), Err(Error::Bookmark { path, .. }) if path == bookmark));
    sync(&fixture, true, false).unwrap();
    sync(&fixture, false, false).unwrap();
}
