//! A whole night, with page and recorder, on a source and an output of your own.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_live::output::{DropReason, OutputError, Playback, SoundOutput, Stimulus};
use sws_live::source::{EegSource, Samples, Sink, SourceError, StreamInfo};
use sws_live::{Session, Settings, Source};

/// Stands for your amplifier: a synthetic sleeper, 5 samples every 20 ms.
struct Amplifier(Sleeper);

impl EegSource for Amplifier {
    fn connect(&mut self, _: &Settings) -> Result<StreamInfo, SourceError> {
        Ok(StreamInfo::new(250.0, ["Fpz"]).equipment("synthetic"))
    }

    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        let (mut first_time, packet) = (Instant::now(), Duration::from_millis(20));
        while sink.wait_until(first_time + packet) {
            sink.push(Samples::new(self.0.by_ref().take(5).collect(), first_time))?;
            first_time += packet;
        }
        Ok(())
    }
}

/// Stands for your stimulator: it prints the order that it would give.
struct Stimulator;

impl SoundOutput for Stimulator {
    fn play(&mut self, stimulus: &Stimulus) -> Result<Option<Playback>, OutputError> {
        let Some(wait) = stimulus.onset.checked_duration_since(Instant::now()) else {
            return Ok(Some(Playback::Dropped(DropReason::Late)));
        };
        println!("pulse {} in {wait:.0?}", stimulus.id);
        Ok(Some(Playback::Began(stimulus.onset)))
    }

    fn cancel(&mut self) {
        println!("cancel");
    }

    fn lead(&mut self) -> Duration {
        Duration::from_millis(10)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let seconds = std::env::args().nth(1).map_or(Ok(8.0 * 3600.0), |text| text.parse())?;
    let sleeper = Sleeper::new(SleeperConfig::default().rate_hz(250.0).duration_s(seconds + 60.0))?;
    let session = Session::new(Settings::load(None)?, Source::new("my amplifier", Amplifier(sleeper)));
    let session = session.sound_output("my stimulator", Stimulator).start_at_once().end_after_s(seconds)?;
    Ok(session.run(&AtomicBool::new(false), |note| println!("{note:?}"))?)
}
