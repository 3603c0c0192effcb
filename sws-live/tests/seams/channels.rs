use std::time::Instant;

use sws_lab::montage::Followed;
use sws_lab::replay::Replayer;
use sws_lab::study::{Design, Study};
use sws_live::source::{Samples, StreamInfo};
use sws_live::{Session, Settings, Source};
use sws_stim::Pattern;

use crate::support::*;

fn amplifier() -> StreamInfo {
    StreamInfo::new(RATE_HZ, ["F3", "F4", "M1"])
}

/// Two minutes of deep sleep over a wave that all the channels share. F3 is said to be off for the second.
fn night(info: StreamInfo, change: impl FnOnce(&mut Settings)) -> (Ran, tempfile::TempDir) {
    let row = |(sample, uv): (usize, f32)| {
        let shared_uv = 150.0 * (sample as f32 * 0.015).sin();
        [uv + shared_uv + 9000.0, 0.8 * uv + shared_uv - 4000.0, shared_uv]
    };
    let rows_uv: Vec<f32> = deep_sleep(120).into_iter().enumerate().flat_map(row).collect();
    let source = Scripted::default().then(info, move |sink| {
        let start = Instant::now();
        for (second, uv) in rows_uv.chunks(3 * 250).enumerate() {
            sink.set_lead_off((second >= 60).then_some(0));
            sink.push(
                Samples::new(uv.to_vec(), after(start, 250 * second)).first_index(250 * second as u64),
            )?;
        }
        Ok(())
    });
    let (mut settings, folder) = settings();
    settings.closed_loop.protocol = Pattern::default();
    change(&mut settings);
    (run(Session::new(settings, Source::new("an amplifier", source).speed(1000.0).unwrap())), folder)
}

#[test]
fn a_night_moves_to_its_fallback_and_replays_exactly() {
    let (ran, _folder) = night(amplifier(), |settings| {
        (settings.channel, settings.fallbacks) = (Some("f3-3".into()), vec!["F4-M1".into()]);
    });
    let (log, history) = (ran.log(), ran.log().channels());
    assert_eq!(history.derivations, ["F3-M1", "F4-M1"]);
    let [(moved_s, moved)] = &history.moves[..] else { panic!("{history:?}") };
    assert!((60.0..62.0).contains(moved_s) && moved.cause == "lead-off" && ran.said("Moved to F4-M1"));
    let percent: Vec<_> =
        history.usable.iter().map(|(label, share)| (&label[..], (10.0 * share).round())).collect();
    assert_eq!(percent[..2], [("F3-M1", 5.0), ("F4-M1", 10.0)]);
    assert_eq!(percent.len(), 5);

    let eeg = Followed::of_night(&ran.recording(), &log).unwrap().eeg;
    let replayed_s = Replayer::new(log.settings()).live(log.clone()).run(&eeg).unwrap().pulse_times_s();
    let logged_s = log.pulse_times_s();
    assert!(logged_s.iter().filter(|time_s| *time_s > moved_s).count() > 3, "{logged_s:?}");
    // The last may still have been on its way when the night ended.
    assert!(replayed_s.len() - logged_s.len() <= 1);
    assert!(
        logged_s.iter().zip(&replayed_s).all(|(logged_s, replayed_s)| (logged_s - replayed_s).abs() < 1e-3)
    );
}

#[test]
fn a_sources_own_fallbacks_go_only_with_its_own_derivation() {
    let info = || amplifier().derivation("F3-M1").fallback("F4-M1");
    let (usual, _folder) = night(info(), |_| {});
    assert_eq!(usual.log().channels().derivations, ["F3-M1", "F4-M1"]);
    let (chosen, _folder) = night(info(), |settings| settings.channel = Some("M1-F4".into()));
    assert_eq!(chosen.log().channels().derivations, ["M1-F4"]);
}

#[test]
fn an_unknown_label_is_refused_with_those_that_there_are() {
    let (ran, _folder) = night(amplifier(), |settings| settings.fallbacks = vec!["F4-M2".into()]);
    ran.assert_failed_with("no channel \"M2\"; the source has \"F3\", \"F4\", \"M1\"");
}

#[test]
fn a_study_gives_its_derivations_and_refuses_others() {
    let (mut settings, folder) = settings();
    let mut design = Design::new("Montage", ["A", "B"]);
    (design.channel, design.fallbacks) = (Some("F3-M1".into()), vec!["F4-M1".into()]);
    Study::create(folder.path().join("study"), design, Some(1)).unwrap();
    let study = Study::open(folder.path().join("study")).unwrap();
    settings.take_channels_of(&study).unwrap();
    assert_eq!((settings.channel.as_deref(), settings.fallbacks.len()), (Some("F3-M1"), 1));
    settings.channel = Some("F4".into());
    assert!(settings.take_channels_of(&study).unwrap_err().to_string().contains("F3-M1"));
}
