use sws_lab::Models;
use sws_lab::night_log::{Delivery, Entry};
use sws_live::Session;
use sws_stage::{Stager, StagerKind};
use sws_stim::{
    Aim, ClosedLoop, Moment, Protocol, PulseRequest, SampleRate, Score, Settings, SettingsError, Stage,
    Target,
};

use crate::support::*;

struct AlwaysDeep;

impl Stager for AlwaysDeep {
    fn push(&mut self, _: f32) {}

    fn end_epoch(&mut self, _: bool) -> Score {
        Score::certain(Stage::N3)
    }
}

/// Foresees an event 50 ms after every 500th sample.
struct EveryTwoSeconds(u32);

impl Target for EveryTwoSeconds {
    fn push(&mut self, _: f32) -> Option<Aim> {
        self.0 += 1;
        self.0.is_multiple_of(500).then(|| Aim::new(0.05, 50.0, 1.0, 10.0))
    }

    fn reset(&mut self) {}

    fn set_latency_s(&mut self, _: f32) {}
}

struct OnEveryAim;

impl Protocol for OnEveryAim {
    fn decide(&mut self, moment: &Moment) -> Option<PulseRequest> {
        moment.aim.map(|aim| PulseRequest::play(aim.in_s))
    }
}

type OwnLoop = ClosedLoop<(), AlwaysDeep, OnEveryAim, EveryTwoSeconds>;

fn own_loop(rate: SampleRate, settings: Settings) -> Result<OwnLoop, SettingsError> {
    ClosedLoop::with_target(rate, settings, EveryTwoSeconds(0), AlwaysDeep, OnEveryAim)
}

#[test]
fn a_night_runs_on_ones_own_stager_target_and_protocol_within_the_gate_and_the_limits() {
    let (mut settings, _folder) = settings();
    settings.closed_loop.gate.epochs = 1;
    settings.closed_loop.limits.pulses_per_night = 5;
    let ran = run(Session::new(settings, fast_source(90)).closed_loop("mine", own_loop));

    let (log, times_s) = (ran.log(), ran.log().pulse_times_s());
    assert_eq!((log.stages(), log.header().own_loop.as_deref()), (&[Stage::N3; 3][..], Some("mine")));
    assert!(times_s.len() == 5 && times_s[0] > 30.0);
    assert!(times_s.iter().all(|time_s| ((time_s - times_s[0] + 1e-3) % 2.0) < 2e-3), "{times_s:?}");
    let over_the_limit = Entry::Pulse(Delivery::Withheld("night-limit".into()));
    assert!(log.entries().iter().any(|(_, entry)| *entry == over_the_limit));

    let page = std::fs::read_to_string(ran.path().with_extension("").join("report.html")).unwrap();
    assert!(page.contains("own loop, mine") && page.contains("<dt>Muted pulses</dt><dd>5</dd>"));
    assert!(Models::default().of_night(&log, ran.path()).is_err());
}

#[test]
fn a_loop_that_leaves_out_the_settings_or_would_leave_out_a_stager_is_refused() {
    let (mut settings, _folder) = settings();
    let careless = |rate, _| own_loop(rate, Settings::default());
    run(Session::new(settings.clone(), fast_source(1)).closed_loop("mine", careless))
        .assert_failed_with("the settings that it is given");

    let failing = |_, _| Err::<OwnLoop, _>("its weights are missing");
    run(Session::new(settings.clone(), fast_source(1)).closed_loop("mine", failing))
        .assert_failed_with("its weights are missing");

    settings.stager = Some(StagerKind::Cnn);
    run(Session::new(settings, fast_source(1)).closed_loop("mine", own_loop)).assert_failed_with("`stager`");
}
