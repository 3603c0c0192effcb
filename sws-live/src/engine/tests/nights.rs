//! What a night leaves behind.

use sws_stim::{ClosedLoop, Event, SampleRate};

use super::*;

#[test]
fn replaying_the_recording_repeats_every_decision() {
    let mut harness = Harness::new();
    harness.run_s(40);
    harness.ask(Request::Pause(true)).unwrap();
    harness.run_s(15);
    harness.ask(Request::Pause(false)).unwrap();
    harness.ask(Request::LevelDb(-20.0)).unwrap();
    harness.ask(Request::Pulse).unwrap();
    harness.run_s(20);
    let resent = harness.take(30);
    harness.send(SourceMessage::Record(resent));
    for _ in 0..600 {
        let block = harness.take(25);
        harness.deliver(block, 0.02);
    }
    let night = harness.status().night.unwrap();
    let (recording, log) = harness.stop();

    let mut closed_loop = ClosedLoop::new(SampleRate::HZ_250, log.settings()).unwrap();
    let (mut player, mut pulses, mut stages) = (log.player(RATE_HZ), Vec::new(), Vec::new());
    for uv in recording.eeg(Some(log.channel())).unwrap().to_vec().unwrap() {
        player.push(&mut closed_loop, uv, |event| match event {
            Event::Pulse(pulse) if pulse.is_delivered() => {
                pulses.push((pulse.onset_s * RATE_HZ, pulse.level))
            }
            Event::Epoch(epoch) => stages.push(epoch.score.stage),
            _ => {}
        });
    }
    assert_eq!((stages.len(), &stages[..]), (4, log.stages()));
    assert_eq!(pulses.len() as u32, night.pulses + night.dropped);
    assert!(
        night.pulses >= 10
            && harness
                .stimuli()
                .iter()
                .all(|stimulus| pulses.contains(&(stimulus.onset_sample, stimulus.level)))
    );
}

#[test]
fn the_arms_of_a_study_differ_in_nothing_but_the_sound() {
    let [stim, sham] = [Arm::Stim, Arm::Sham].map(|arm| {
        let study = StudyStatus { participant: "P01".into(), night: 1 };
        let mut harness = Harness::with(|_, plan| (plan.study, plan.arm) = (Some(study), Some(arm)));
        let mut notices = harness.engine.publisher.notices.subscribe();
        let mut seen = Vec::new();
        for second in 0..60 {
            harness.ask(Request::Pause(second == 40)).unwrap();
            harness.run_s(1);
            seen.extend(std::iter::from_fn(|| notices.try_recv().ok()).map(|text| text.to_string()));
        }
        assert!(harness.ask(Request::Pulse).is_err() && harness.engine.publisher.history().evoked.is_none());
        let id = harness.status().night.unwrap().id;
        let (recording, _) = harness.stop();
        assert!(harness.engine.archive.report(&id).is_err());
        let loudest = harness.stimuli().iter().map(|stimulus| stimulus.level).fold(0.0, f32::max);
        seen.extend(
            lock(&harness.notes)
                .iter()
                .map(|note| format!("{note:?}"))
                .filter(|note| note.contains("Silent")),
        );
        (seen.concat().replace(&id, ""), recording.annotations().to_vec(), loudest)
    });
    assert!(stim.0.contains(r#""outcome":"blind""#) && stim.0 == sham.0);
    assert!(stim.0.contains(r#""type":"hold""#) && stim.0.contains("Silent: "));
    assert_eq!(stim.1, sham.1);
    assert!(stim.2 > 0.0 && sham.2 == 0.0);
}

#[test]
#[cfg(feature = "encryption")]
fn an_encrypted_night_opens_with_its_key_alone_closed_or_not() {
    use age::secrecy::ExposeSecret;

    let (key, keys) = (age::x25519::Identity::generate(), tempfile::tempdir().unwrap());
    let in_keys = |name: &str| keys.path().join(name);
    std::fs::write(in_keys("right"), key.to_string().expose_secret()).unwrap();
    std::fs::write(in_keys("wrong"), age::x25519::Identity::generate().to_string().expose_secret()).unwrap();
    let mut harness =
        Harness::with(|settings, _| settings.recording.encrypt_to = vec![key.to_public().to_string()]);
    harness.run_s(12);
    let path = harness.engine.night.as_ref().unwrap().path().clone();
    // A second name keeps the journal that a clean end deletes, as a crash would.
    let journal = harness.folder.path().join("cut.bdf.age.journal");
    std::fs::hard_link(path.with_added_extension("journal"), &journal).unwrap();
    harness.ask(Request::Stop).unwrap();

    assert!(!std::fs::read(&path).unwrap().windows(7).any(|bytes| bytes == b"BIOSEMI"));
    assert!(harness.engine.archive.list().len() == 1 && !path.with_added_extension("journal").exists());
    assert!(crate::decrypt(&path, &in_keys("wrong"), &in_keys("whole.bdf")).is_err());
    crate::decrypt(&path, &in_keys("right"), &in_keys("whole.bdf")).unwrap();
    let whole = Recording::open(in_keys("whole.bdf")).unwrap();
    assert!(whole.warnings().is_empty());
    assert_holds(&whole, 0..3000);

    let bytes = std::fs::read(&journal).unwrap();
    std::fs::write(&journal, &bytes[..bytes.len() - 100]).unwrap();
    crate::decrypt(&journal.with_extension(""), &in_keys("right"), &in_keys("cut.bdf")).unwrap();
    assert_holds(&Recording::open(in_keys("cut.bdf")).unwrap(), 0..2750);
}

#[test]
fn requests_that_make_no_sense_now_are_refused() {
    let mut harness = Harness::with(|_, plan| plan.starts_itself = false);
    for request in [Request::Stop, Request::Pause(true), Request::Pulse, Request::CheckElectrodes] {
        assert!(matches!(harness.ask(request), Err(Refusal::NotNow(_))));
    }
    harness.run_s(3);
    harness.ask(Request::Start).unwrap();
    assert!(matches!(harness.ask(Request::Start), Err(Refusal::NotNow(_))));
    for text in ["", "two\nlines", "a\u{14}b", &"x".repeat(201)] {
        assert!(matches!(harness.ask(Request::Marker(text.into())), Err(Refusal::Invalid(_))));
    }
    harness.run_s(5);
    assert_eq!(harness.stop().1.entries().last(), Some(&(5.0, Entry::End)));
}
