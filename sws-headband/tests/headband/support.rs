use std::path::PathBuf;
use std::time::Duration;

use sws_ble_proto::{Command, Mode};
use sws_headband::{Error, Headband, NightRequest, SettingsFile, Started};
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_link::Address;
use sws_simulator::{SerialProtocol, Simulation};
use sws_stim::Stage;
use tempfile::TempDir;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Firmware {
    Current,
    First,
}

/// A virtual headband with deep sleep on its second electrode, upside down, and a folder for files.
pub struct Fixture {
    pub simulation: Simulation,
    pub folder: TempDir,
}

impl Fixture {
    pub fn new(firmware: Firmware) -> Self {
        let build = move || {
            let sleeper = Sleeper::new(SleeperConfig::default().seed(3).hold(Stage::N3).artefacts(false));
            let frames = sleeper.unwrap().map(|uv| [0.0, -uv, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
            let mut device = sws_simulator::Headband::new(frames, SerialProtocol::Native);
            if firmware == Firmware::First {
                device.imitate_first_release();
            }
            device
        };
        let simulation = Simulation::start(Default::default(), build).unwrap();
        Self { simulation, folder: tempfile::tempdir().unwrap() }
    }

    pub fn address(&self) -> Address {
        Address::Serial(self.simulation.terminal().display().to_string())
    }

    pub fn connect(&self) -> Headband {
        Headband::connect(&self.address()).unwrap()
    }

    pub fn write_settings(&self, text: &str) -> PathBuf {
        let path = self.folder.path().join("settings.toml");
        std::fs::write(&path, text).unwrap();
        path
    }

    pub fn request(&self, settings: &str) -> NightRequest {
        let mut request = NightRequest::default();
        request.file = SettingsFile::load(Some(&self.write_settings(settings))).unwrap();
        request
    }

    pub fn start(&self, settings: &str) -> Result<Started, Error> {
        self.connect().start(&self.request(settings))
    }

    /// Lets minutes pass at once. What the headband sends meanwhile is dropped, as with no host.
    pub fn sleep(&self, minutes: u64) {
        self.simulation.with(move |device| {
            device.run(Duration::from_secs(60 * minutes));
            device.read();
        });
    }

    pub fn stop(&self) {
        self.simulation.with(|device| device.request(Command::SetMode(Mode::Idle))).unwrap().unwrap();
    }

    /// The rows of its status, but for the battery's.
    pub fn status(&self) -> String {
        let rows =
            self.connect().describe().unwrap().into_iter().filter(|(heading, _)| *heading != "Battery");
        rows.map(|(heading, text)| format!("{heading}: {text}\n")).collect()
    }
}
