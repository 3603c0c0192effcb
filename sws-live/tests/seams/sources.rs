use std::time::Instant;

use sws_lab::night_log::Entry;
use sws_live::source::{Samples, SourceError, StreamInfo};
use sws_live::{Session, Settings, Source};

use crate::support::*;

fn one_channel() -> StreamInfo {
    StreamInfo::new(RATE_HZ, ["Fpz"]).timeout(None)
}

fn run_source(settings: Settings, source: Scripted) -> Ran {
    run(Session::new(settings, Source::new("a script", source)))
}

#[track_caller]
fn assert_holds(stored: &[f64], given: &[f32]) {
    assert!(stored.len() >= given.len());
    assert!(stored.iter().zip(given).all(|(stored, &given)| (stored - f64::from(given)).abs() < 0.02));
}

#[test]
fn every_channel_is_recorded_and_the_loop_follows_the_one_that_is_named() {
    for name in ["f4", "2", "#2"] {
        let ((mut settings, _folder), uv) = (settings(), deep_sleep(4));
        settings.channel = Some(name.to_owned());
        let both: Vec<f32> = uv.iter().flat_map(|&uv| [-uv, uv]).collect();
        let info = StreamInfo::new(RATE_HZ, ["F3", "F4"]);
        let ran = run_source(
            settings,
            Scripted::default().then(info, move |sink| push_all(sink, &both, Instant::now())),
        );
        assert_eq!((ran.log().channel(), &ran.error), ("F4", &None));
        assert_holds(&ran.recording().read(1).unwrap(), &uv);
        assert_holds(&ran.recording().read(0).unwrap(), &uv.iter().map(|uv| -uv).collect::<Vec<_>>());
    }
}

#[test]
fn every_lost_sample_is_marked_whether_it_was_skipped_or_not_finite() {
    let ((settings, _folder), uv) = (settings(), deep_sleep(8));
    let mut spoilt = uv.clone();
    spoilt[100] = f32::NAN;
    spoilt[300..303].fill(f32::INFINITY);
    let source = Scripted::default().then(one_channel(), move |sink| {
        let start = Instant::now();
        for range in [0..500, 501..1000, 900..1200, 1456..2000] {
            let samples = Samples::new(spoilt[range.clone()].to_vec(), after(start, range.start));
            sink.push(samples.first_index(range.start as u64))?;
        }
        Ok(())
    });
    let ran = run_source(settings, source);
    assert_eq!(ran.gaps(), [(100, 1), (300, 3), (500, 1), (1200, 256)]);
    let log = ran.log();
    let missed = log
        .entries()
        .iter()
        .filter_map(|(_, entry)| if let Entry::Missed(count) = entry { Some(*count) } else { None });
    assert_eq!(missed.collect::<Vec<_>>(), [1, 3, 1, 256]);
    let stored = ran.recording().read(0).unwrap();
    assert_holds(&stored[501..], &uv[501..1200]);
    assert_holds(&stored[1456..], &uv[1456..]);
}

#[test]
fn a_source_is_reconnected_until_it_is_the_same_again_and_the_clock_measures_the_gap() {
    let ((settings, _folder), uv, start) = (settings(), deep_sleep(10), Instant::now());
    let (first, last) = (uv[..500].to_vec(), uv[1750..].to_vec());
    let source = Scripted::default()
        .then(one_channel(), move |sink| {
            push_all(sink, &first, start)?;
            Err(std::io::Error::other("the cable came out"))?
        })
        .then(StreamInfo::new(RATE_HZ, ["Cz"]), |_| panic!("another channel was let in"))
        .then(one_channel(), move |sink| sink.push(Samples::new(last, after(start, 1750)).first_index(7)));
    let ran = run_source(settings, source);
    assert_eq!((ran.gaps(), &ran.error), (vec![(500, 1250)], &None));
    assert!(ran.said("the cable came out") && ran.said("other channels") && ran.said("link works again"));
    assert_holds(&ran.recording().read(0).unwrap()[1750..], &uv[1750..]);
}

#[test]
fn a_stream_that_cannot_be_recorded_is_refused_with_the_cause() {
    let labelled = |labels: &[&str]| StreamInfo::new(RATE_HZ, labels.iter().copied());
    for (info, cause) in [
        (labelled(&[]), "no channels"),
        (labelled(&["Fpz", "fpz"]), "two channels"),
        (labelled(&["Électrode"]), "Électrode"),
        (labelled(&["F3", "F4"]), "no channel \"Fpz\"; the source has \"F3\", \"F4\""),
        (one_channel().follow(1), "index 1 of 1"),
        (one_channel().full_scale_uv(f32::NAN), "full scale"),
        (StreamInfo::new(3.0, ["Fpz"]), "Hz"),
    ] {
        let (mut settings, _folder) = settings();
        settings.channel = Some("Fpz".to_owned());
        run_source(settings, Scripted::default().then(info, |_| Ok(()))).assert_failed_with(cause);
    }
    let (settings, _folder) = settings();
    run_source(settings, Scripted::default())
        .assert_failed_with("cannot connect to a script: it is switched off");
}

#[test]
fn a_source_that_goes_wrong_ends_the_night_with_the_cause_and_loses_nothing() {
    type Fault = fn(&mut sws_live::source::Sink) -> Result<(), SourceError>;
    let faults: [(Fault, &str); 4] = [
        (|sink| push_all(sink, &[0.0; 3], Instant::now()), "3 values for 2 channels"),
        (|sink| sink.push(Samples::new(vec![0.0; 2], Instant::now()).first_index(u64::MAX)), "jumped"),
        (|_| Err(SourceError::fatal("its licence ran out")), "its licence ran out"),
        (|_| panic!("a bug in the source"), "panicked"),
    ];
    for (fault, cause) in faults {
        let ((settings, _folder), uv) = (settings(), deep_sleep(4));
        let both: Vec<f32> = uv.iter().flat_map(|&uv| [uv, uv]).collect();
        let source = Scripted::default().then(StreamInfo::new(RATE_HZ, ["F3", "F4"]), move |sink| {
            push_all(sink, &both, Instant::now())?;
            fault(sink)
        });
        let ran = run_source(settings, source);
        ran.assert_failed_with(cause);
        assert_holds(&ran.recording().read(1).unwrap(), &uv);
    }
}
