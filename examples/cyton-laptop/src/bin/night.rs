//! A whole night from a Cyton: sound, a recording, the page and a report.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use sws_link::{Address, Link};
use sws_live::{Note, Session, Settings, Source};

fn main() -> Result<()> {
    let port = std::env::args().nth(1).context("give the dongle's port, such as /dev/ttyUSB0")?;
    let stop = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&stop))?;
    night(port, Settings::default()).run(&stop, |note| match note {
        Note::Page(text) | Note::Message(text) => eprintln!("{text}"),
        Note::Recording(path) | Note::Report(path) => println!("{}", path.display()),
        _ => {}
    })
}

fn night(port: String, mut settings: Settings) -> Session {
    settings.headband.channels = Some(1);
    let address = Address::Cyton(port);
    let source = Source::link("Cyton", move |options| Ok(Link::open(&address, options)?));
    Session::new(settings, source).start_at_once()
}

#[cfg(all(test, unix))]
mod tests {
    use sws_simulator::{Headband, SerialProtocol, Simulation};

    use super::*;

    const TOOTH_UV: i32 = 100;

    #[test]
    fn a_night_is_recorded() -> Result<()> {
        // A sawtooth shows a sample that is lost, repeated, scaled or upside down.
        let sawtooth = (0..TOOTH_UV).cycle().map(|uv| [uv as f32; 8]);
        let board = || Headband::new(sawtooth, SerialProtocol::Cyton);
        let (cyton, folder) = (Simulation::start(Default::default(), board)?, tempfile::tempdir()?);
        let mut settings = Settings::default();
        (settings.nights, settings.sound.mute) = (Some(folder.path().to_owned()), true);
        settings.page.listen.set_port(0);

        let (notes, inbox) = std::sync::mpsc::channel();
        let session = night(cyton.terminal().display().to_string(), settings).end_after_s(2.0)?;
        session.run(&AtomicBool::new(false), move |note| _ = notes.send(note))?;
        let recording = inbox
            .try_iter()
            .find_map(|note| if let Note::Recording(path) = note { Some(path) } else { None });
        let uv = sws_lab::Recording::open(recording.context("no recording")?)?.read(0)?;
        assert!(uv.len() >= 2 * 250);
        for pair in uv[..2 * 250].windows(2) {
            let expected_uv = (pair[0].round() + 1.0) % f64::from(TOOTH_UV);
            assert!((pair[1] - expected_uv).abs() < 0.1, "{pair:?}");
        }
        Ok(())
    }
}
