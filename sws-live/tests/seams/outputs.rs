use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use sws_live::Session;
use sws_live::output::{Entry, Marker, MarkerOutput, OutputError, Playback, SoundOutput, Stimulus};

use crate::support::*;

struct Collector(Sender<Marker>);

impl MarkerOutput for Collector {
    fn mark(&mut self, marker: &Marker) -> Result<(), OutputError> {
        self.0.send(marker.clone()).map_err(OutputError::failed)
    }
}

/// Blocks until the test is over.
struct Hung(Receiver<()>);

impl MarkerOutput for Hung {
    fn mark(&mut self, _: &Marker) -> Result<(), OutputError> {
        self.0.recv().map_err(OutputError::failed)
    }
}

#[test]
fn each_marker_output_gets_the_whole_log_though_another_hangs() {
    let (settings, _folder) = settings();
    let ((first, first_markers), (second, second_markers), (_release, hung)) =
        (channel(), channel(), channel());
    let ran = run(Session::new(settings, fast_source(40))
        .marker_output("first", Collector(first))
        .marker_output("hung", Hung(hung))
        .marker_output("second", Collector(second)));

    let mut markers: Vec<Marker> = first_markers.try_iter().collect();
    assert_eq!(markers, second_markers.try_iter().collect::<Vec<_>>());
    markers.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    let log = ran.log();
    assert!(log.pulse_times_s().len() > 10 && log.stages().len() == 1);
    assert_eq!(markers.len(), log.entries().len());
    for (time_s, entry) in log.entries() {
        assert!(markers.iter().any(|marker| marker.entry == *entry && (marker.time_s - time_s).abs() < 1e-3));
    }
    assert!(markers.iter().any(|marker| marker.entry == Entry::End && marker.text() == "sws end"));
}

struct Unused;

impl SoundOutput for Unused {
    fn play(&mut self, _: &Stimulus) -> Result<Option<Playback>, OutputError> {
        Err(OutputError::failed("it was given a pulse"))
    }

    fn cancel(&mut self) {}

    fn lead(&mut self) -> Duration {
        Duration::ZERO
    }
}

#[test]
fn a_night_faster_than_real_time_gives_an_output_no_pulse() {
    let (mut settings, _folder) = settings();
    settings.sound.mute = false;
    let ran = run(Session::new(settings, fast_source(20)).sound_output("mine", Unused));
    assert!(ran.log().pulse_times_s().len() > 5 && ran.said("Sound: muted") && !ran.said("given a pulse"));
}

#[test]
fn a_setting_that_an_output_of_ones_own_cannot_honour_is_refused() {
    type Change = fn(&mut sws_live::SoundSettings);
    let changes: [(Change, &str); 6] = [
        (|sound| sound.device = Some("headband".into()), "sound.device"),
        (|sound| sound.cues = vec!["a.wav".into()], "sound.cues"),
        (|sound| sound.keep_alive = true, "sound.keep_alive"),
        (|sound| sound.buffer_ms = 40.0, "sound.buffer_ms"),
        (|sound| sound.level_db_spl = Some(50.0), "dB SPL"),
        (|sound| sound.above_threshold_db = Some(10.0), "sound.above_threshold_db"),
    ];
    for (change, key) in changes {
        let (mut settings, _folder) = settings();
        settings.sound.mute = false;
        change(&mut settings.sound);
        run(Session::new(settings, fast_source(1).speed(1.0).unwrap()).sound_output("mine", Unused))
            .assert_failed_with(key);
    }
}
