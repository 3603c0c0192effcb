use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use sws_lab::edf::{Format, Layout, Signal, Writer};
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_stage::Stage;

/// An empty folder in which `sws` runs.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `night.edf`, so many epochs of deep sleep times `gain`, and `night.hypnogram.csv`.
    pub fn with_deep_sleep(epochs: u32, gain: f64) -> Self {
        let config = SleeperConfig::default().rate_hz(128.0).duration_s(f64::from(30 * epochs));
        let sleeper = Sleeper::new(config.hold(Stage::N3).artefacts(false)).unwrap();
        let (folder, range) = (Self::new(), 500.0 * gain.abs());
        let stages = std::fs::File::create(folder.path("night.hypnogram.csv")).unwrap();
        sleeper.hypnogram().write_csv(stages).unwrap();
        let layout = Layout::new(Format::Edf).signal(Signal::new("EEG Fpz", "uV", 128.0, -range..=range));
        let mut writer = Writer::create(folder.path("night.edf"), layout).unwrap();
        sleeper.for_each(|uv| writer.push(0, gain * f64::from(uv)).unwrap());
        writer.finish().unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn spawn(&self, line: &str) -> Output {
        let mut sws = Command::new(env!("CARGO_BIN_EXE_sws"));
        sws.args(line.split(' ')).current_dir(&self.0).output().unwrap()
    }

    /// The standard output and standard error of a command that must succeed.
    pub fn sws(&self, line: &str) -> (String, String) {
        let Output { status, stdout, stderr } = self.spawn(line);
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(status.success(), "sws {line}: {stderr}");
        (stdout, stderr)
    }

    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.sws(line).0).unwrap()
    }

    pub fn assert_refused(&self, line: &str, cause: &str) {
        let Output { status, stdout, stderr } = self.spawn(line);
        let stderr = String::from_utf8_lossy(&stderr);
        assert!(matches!(status.code(), Some(1 | 2)) && stdout.is_empty(), "sws {line}: {status}, {stderr}");
        assert!(stderr.contains(cause), "sws {line} should name {cause}: {stderr}");
    }

    /// Copies one of the real recordings, which are not in the repository. False if it is absent.
    pub fn fetch(&self, shared_path: &str, name: &str) -> bool {
        let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared");
        let path = std::env::var_os("SWS_SHARED").map_or_else(beside, PathBuf::from).join(shared_path);
        let bytes = std::fs::read(&path).inspect_err(|_| println!("skipped: {} is absent", path.display()));
        bytes.map(|bytes| self.write(name, bytes)).is_ok()
    }
}

pub fn column<'a>(table: &'a str, name: &str) -> Vec<&'a str> {
    let index = table.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    table.lines().skip(1).map(|line| line.split(',').nth(index).unwrap()).collect()
}
