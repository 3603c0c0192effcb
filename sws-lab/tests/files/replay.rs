use approx::assert_relative_eq;
use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::night_log::{Control, Delivery, Entry, Header, NightLog};
use sws_lab::replay::{Replay, Replayer, read_pulse_times_s, replay_file};
use sws_lab::score::Scorecard;
use sws_lab::{Eeg, Hypnogram, report};
use sws_stim::{ClosedLoop, Event, Reason, SampleRate, Settings, Stage};

use crate::support::{deep_sleep, file_of, open};

fn in_deep_sleep(eeg: &Eeg) -> Replay {
    let stages = Hypnogram::new(vec![Stage::N3; (eeg.duration_s() / 30.0) as usize]);
    Replayer::default().hypnogram(stages).run(eeg).unwrap()
}

fn replayed(eeg_uv: Vec<f32>) -> Vec<f64> {
    in_deep_sleep(&Eeg::from_samples(eeg_uv, 100.0).unwrap()).pulse_times_s()
}

#[test]
fn a_shorter_recording_gives_the_beginning_of_the_same_night() {
    let eeg_uv = deep_sleep(100.0, 240.0);
    let (whole, part) = (replayed(eeg_uv.clone()), replayed(eeg_uv[..18_007].to_vec()));
    assert!(part.len() > 5 && part.len() < whole.len() && whole.starts_with(&part));
}

#[test]
fn rounding_noise_at_the_start_changes_no_pulse() {
    let mut eeg_uv = deep_sleep(100.0, 180.0);
    let [above, below] = [1e-12, -1e-12].map(|first_uv| {
        eeg_uv[0] = first_uv;
        replayed(eeg_uv.clone())
    });
    assert!(above.len() > 5 && above == below);
}

#[test]
fn one_missing_sample_does_not_poison_the_night() {
    let cell = |(n, uv): (usize, f32)| if n == 3000 { "NaN\n".to_owned() } else { format!("{uv}\n") };
    let cells: String = deep_sleep(100.0, 240.0).into_iter().enumerate().map(cell).collect();
    let eeg = open(format!("# Sample rate: 100 Hz\n{cells}")).unwrap().eeg(None).unwrap();
    let replay = in_deep_sleep(&eeg);
    assert!(replay.pulse_times_s().len() > 10);
    assert!(!report::night(&eeg, &replay, "").unwrap().contains("NaN "));
}

#[test]
fn given_stages_tell_the_deep_sleep_that_a_gap_took() {
    let mut eeg_uv = deep_sleep(100.0, 420.0);
    eeg_uv[18_000..24_000].fill(f32::NAN);
    let eeg = Eeg::from_samples_with_gaps(eeg_uv, 100.0).unwrap();
    let replay = in_deep_sleep(&eeg);
    let lost = std::collections::BTreeMap::from_iter(replay.lost_sleep().minutes());
    assert!(lost[&Reason::BadSignal] > 1.0, "{lost:?}");
    // The gap's minute, and three epochs before the gate opens at the start and again after the gap.
    assert_relative_eq!(lost[&Reason::BadSignal] + lost[&Reason::GateShut], 4.0, epsilon = 0.01);
    let is_silent = |decided_s: f64| replay.silences().iter().any(|(span, _)| span.contains(&decided_s));
    let mut delivered = replay.pulses().iter().filter(|pulse| pulse.is_delivered()).peekable();
    assert!(
        delivered.peek().is_some()
            && !delivered.any(|pulse| is_silent((pulse.decided_at as f64 - 0.5) / 100.0))
    );
    assert!(report::night(&eeg, &replay, "").unwrap().contains("of the 7 min of deep sleep"));
}

#[test]
fn a_night_without_signal_gives_empty_results_and_a_report() {
    for seconds in [1, 200] {
        let eeg = Eeg::from_samples(vec![7.0; 100 * seconds], 100.0).unwrap();
        let replay = Replayer::default().run(&eeg).unwrap();
        assert_eq!(
            (replay.hypnogram().stages(), replay.pulses()),
            (&vec![Stage::Unknown; seconds / 30][..], &[][..])
        );
        assert!(report::night(&eeg, &replay, "").unwrap().contains("There were no pulses"));
    }
}

#[test]
fn a_report_stands_alone_and_keeps_text_as_text() {
    let signal = Signal::new("<i>&", "uV", 100.0, -500.0..=500.0);
    let file = file_of(Format::Edf, signal, deep_sleep(100.0, 180.0).into_iter().map(f64::from));
    let eeg = open(file).unwrap().eeg(None).unwrap();
    let page = report::night(&eeg, &in_deep_sleep(&eeg), "<script>\"").unwrap();
    assert!(page.contains("&lt;script&gt;&quot;") && page.contains("&lt;i&gt;&amp;"));
    assert!(!page.contains("<script") && !page.contains("://"));
    for part in ["Hypnogram", "Spectrogram", "Polar plot", "Mean EEG", "Sleep efficiency", "withheld"] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn scores_of_a_sine_are_their_closed_form() {
    let sine = (0..12_000).map(|n| 80.0 * ((n % 100) as f32 * 0.01 * std::f32::consts::TAU).sin());
    let eeg = Eeg::from_samples(sine.collect(), 100.0).unwrap();
    let expert = Hypnogram::new(vec![Stage::Wake, Stage::N3, Stage::N3, Stage::Wake]);
    let scored = Hypnogram::new(vec![Stage::Wake, Stage::N3, Stage::Wake, Stage::Wake]);
    let mut card = Scorecard::new(45.0);
    // At 0°, 36°, 72° and 108°.
    card.add(&eeg, &expert, &scored, &[10.0, 50.1, 60.2, 70.3]).unwrap();
    let figure = |name| card.figures().iter().find(|figure| figure.0 == name).unwrap().1;
    for (name, expected) in [
        ("accuracy", 0.75),
        ("kappa", 0.5),
        ("n3_recall", 0.5),
        ("outside_n2_n3", 0.25),
        ("pulses_per_n3_min", 3.0),
        ("mean_abs_error_deg", 33.0),
        ("bias_deg", 27.0),
        ("within_45_deg", 2.0 / 3.0),
        ("median_amplitude_uv", 80.0),
    ] {
        assert_relative_eq!(figure(name), expected, max_relative = 1e-3);
    }
}

#[test]
fn a_live_night_is_repeated_with_its_settings_and_its_pause() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("night.bdf");
    let signal = |label| Signal::new(label, "uV", 100.0, -500.0..=500.0);
    let mut writer = Writer::create(
        &path,
        Layout::new(Format::Bdf).annotation_bytes(400).signal(signal("A")).signal(signal("B")),
    )
    .unwrap();
    let mut settings = Settings::default();
    (settings.gate.epochs, settings.target_phase_deg) = (0, 10.0);
    let (mut closed_loop, mut live_s) = (ClosedLoop::new(SampleRate::HZ_100, settings).unwrap(), Vec::new());
    let mut notes = Header::new("B", settings).annotations();
    notes.push(Entry::Marker("<b>".into()).at(3.0));
    for (sample, uv) in deep_sleep(100.0, 150.0).into_iter().enumerate() {
        if sample == 10_000 {
            closed_loop.set_paused(true);
            notes.push(Entry::Control(Control::Paused(true)).at(100.0));
        }
        closed_loop.push(writer.quantize(1, uv.into()).unwrap() as f32, |event| match event {
            Event::Pulse(pulse) if pulse.is_delivered() => live_s.push(pulse.onset_s),
            _ => {}
        });
        writer.push(0, 0.0).and_then(|()| writer.push(1, uv.into())).unwrap();
    }
    notes.extend(live_s.iter().map(|&onset_s| Entry::Pulse(Delivery::Played).at(onset_s)));
    notes.iter().for_each(|note| writer.annotate(note).unwrap());
    writer.finish().unwrap();

    let replay = replay_file(&path, &folder).unwrap();
    assert!(live_s.len() > 5 && replay.pulse_times_s() == live_s);
    assert_relative_eq!(
        read_pulse_times_s(folder.path().join("pulses.csv")).unwrap()[..],
        live_s[..],
        epsilon = 1e-6
    );
    let page = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert!(page.contains("made the same decisions") && page.contains("&lt;b&gt;"));

    let eeg = sws_lab::Recording::open(&path).unwrap().eeg(Some("B")).unwrap();
    let log = NightLog::from_annotations(&notes).unwrap().unwrap();
    let unpaused = Replayer::new(settings).live(log).undisturbed().run(&eeg).unwrap();
    assert!(report::night(&eeg, &unpaused, "").unwrap().contains("decided otherwise"));
}
