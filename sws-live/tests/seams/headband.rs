use sws_link::{Address, Link};
use sws_live::{Session, Source};
use sws_simulator::{Headband, SerialProtocol, Simulation};

use crate::support::*;

#[test]
fn a_headband_plays_for_a_night_on_channel_2_though_electrode_1_is_off() {
    let build = || {
        let mut headband =
            Headband::new(deep_sleep(120).into_iter().map(|uv| [uv; 8]), SerialProtocol::Native);
        headband.change_electrodes(|electrodes| electrodes.electrode_kohm[0] = 200.0);
        headband
    };
    let simulation = Simulation::start(Default::default(), build).unwrap();
    let address = Address::Serial(simulation.terminal().display().to_string());
    let source = Source::link("virtual", move |options| Ok(Link::open(&address, options)?));

    let (mut settings, _folder) = settings();
    settings.channel = Some("2".to_owned());
    settings.headband.channels = Some(2);
    settings.sound.mute = false;
    settings.sound.device = Some("headband".to_owned());
    settings.closed_loop.latency_ms = 400.0;
    let ran = run(Session::new(settings, source).end_after_s(10.0).unwrap());

    let sounds = simulation.with(|headband| headband.sounds().len()).unwrap();
    assert!(sounds > 0 && !ran.log().pulse_times_s().is_empty(), "{:?}", ran.log().entries());
}
