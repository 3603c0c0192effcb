//! The decisions of the first release, which a loop with a stager of the user's own still makes.

use sws_stim::Stage::{N2, N3, Wake};
use sws_stim::{EstimatorKind, Event, Pattern, PatternPlayer, Settings, Sham};

use crate::support::*;

/// How many events of the released kinds there are, and an FNV-1a hash of all that they hold.
fn digest(change: fn(&mut Settings)) -> (usize, u64) {
    let mut settings = Settings::default();
    change(&mut settings);
    let stages = &[N2, N3, N3, N3, N3, N3, Wake, N3];
    let mut closed_loop = loop_with(settings, stages, PatternPlayer::new(settings.protocol));
    let mut events = run(&mut closed_loop, &deep_sleep(420.0));
    events.retain(|event| {
        matches!(
            event,
            Event::Epoch(_)
                | Event::Pulse(_)
                | Event::SlowWave { .. }
                | Event::Quality { .. }
                | Event::Arousal { .. }
                | Event::Gate { .. }
                | Event::Silence { .. }
        )
    });
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    (events.len(), format!("{events:?}").bytes().fold(0xcbf2_9ce4_8422_2325, mix))
}

#[test]
fn the_events_are_those_of_the_first_release() {
    let digests = [
        digest(|_| {}),
        digest(|settings| (settings.gate.epochs, settings.latency_ms) = (0, 150.0)),
        digest(|settings| (settings.protocol, settings.sham) = (Pattern::PAIRS, Sham::AfterFive)),
        digest(|settings| (settings.protocol, settings.estimator) = (Pattern::BLOCKS, EstimatorKind::Pll)),
        digest(|settings| (settings.protocol, settings.limits.pulses_per_minute) = (Pattern::TRAIN, 12)),
    ];
    let released = [
        (377, 18118082935085185157),
        (396, 14023593615794079122),
        (410, 7121517748406813472),
        (143, 16601216577041451305),
        (409, 96054363736526422),
    ];
    assert_eq!(digests, released);
}
