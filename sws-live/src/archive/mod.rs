//! The folder of past nights. Night `ID` is the recording `ID.bdf` and the folder `ID`.

mod restart;

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use sws_lab::replay::{LoggedNight, RunInfo};
use sws_lab::study::Diary;
use sws_lab::{EPOCH_S, ErrorKind, StartTime};
use sws_stage::Stage;

use crate::request::Refusal;
use crate::stored;
use crate::sync::lock;

const SUMMARY: &str = "summary.json";
const REPORT: &str = "report.html";
/// The folder, inside a night's, for the results of one that is still running.
const SO_FAR: &str = "so-far";
/// A file in a night's folder that its process keeps locked. A night that was killed has lost the lock.
const LOCK: &str = ".lock";

/// What the page's list of past nights knows of one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    started: String,
    pub(crate) duration_s: f64,
    /// Left out for an encrypted night.
    pub(crate) sleep: Option<Sleep>,
    pub(crate) finished: bool,
    pub(crate) blind: bool,
    /// The pulses of this recording that count against the night's limit. Left out for an encrypted night.
    #[serde(default)]
    pub(crate) pulses_sent: Option<u32>,
    #[serde(default)]
    pub(crate) muted: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sleep {
    pub asleep_min: f64,
    pub deep_sleep_min: f64,
    pub pulses: u32,
}

impl Sleep {
    pub(crate) fn add_epoch(&mut self, stage: Stage) {
        self.asleep_min += if stage.is_sleep() { EPOCH_S / 60.0 } else { 0.0 };
        self.deep_sleep_min += if stage == Stage::N3 { EPOCH_S / 60.0 } else { 0.0 };
    }
}

impl Summary {
    /// A finished night that began at this local time, with a stage for each 30 s.
    pub fn new(started: StartTime, stages: &[Stage], pulses: u32) -> Self {
        let mut sleep = Sleep { pulses, ..Sleep::default() };
        stages.iter().for_each(|&stage| sleep.add_epoch(stage));
        let duration_s = stages.len() as f64 * EPOCH_S;
        Self {
            started: started.to_string(),
            duration_s,
            sleep: Some(sleep),
            finished: true,
            blind: false,
            pulses_sent: Some(pulses),
            muted: false,
        }
    }

    /// Makes the page list the night whose folder this is. The folder's name has letters, digits, `-` and `_`.
    pub fn save(&self, folder: &Path) -> Result<()> {
        stored::save(&folder.join(SUMMARY), self)
    }
}

#[derive(Debug, Serialize)]
pub(crate) struct Listing {
    pub id: String,
    started: String,
    duration_s: f64,
    deep_sleep_min: Option<f64>,
    pulses: Option<u32>,
    efficiency_percent: Option<f64>,
    felt_quality: Option<u8>,
    finished: bool,
    encrypted: bool,
    blind: bool,
    report: bool,
}

pub(crate) struct Archive {
    pub folder: PathBuf,
    /// The whole folder is one study night, which has one diary however often it was restarted.
    one_diary: bool,
    reporting: Mutex<()>,
    /// The [`LOCK`] of the last night that this process began.
    claimed: Mutex<Option<File>>,
}

impl Archive {
    pub(crate) fn open(folder: PathBuf, one_diary: bool) -> Result<Self> {
        fs::create_dir_all(&folder)
            .with_context(|| format!("cannot make the folder {}", folder.display()))?;
        Ok(Self { folder, one_diary, reporting: Mutex::default(), claimed: Mutex::default() })
    }

    /// Makes the folder of a new night, which no other run can then take.
    pub(crate) fn claim(&self, start: StartTime) -> Result<String> {
        let stamp = start.to_string().replace(':', "-");
        let mut id = stamp.clone();
        for attempt in 2.. {
            match fs::create_dir(self.folder.join(&id)) {
                Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {
                    id = format!("{stamp}_{attempt}")
                }
                made => {
                    made.with_context(|| format!("cannot write in {}", self.folder.display()))?;
                    // Some file systems have no locks. The night is no less recorded there.
                    let file = File::create(self.folder.join(&id).join(LOCK)).ok();
                    *lock(&self.claimed) = file.filter(|file| file.try_lock().is_ok());
                    return Ok(id);
                }
            }
        }
        unreachable!("the attempts never run out")
    }

    /// Newest first. A folder whose summary cannot be read is passed over.
    pub(crate) fn list(&self) -> Vec<Listing> {
        let mut nights: Vec<_> = self.ids().filter_map(|id| self.listing(&id)).collect();
        nights.sort_by(|a, b| (&b.started, &b.id).cmp(&(&a.started, &a.id)));
        nights
    }

    /// Every name in the folder, a night's or not.
    fn ids(&self) -> impl Iterator<Item = String> {
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().into_string().ok())
    }

    fn listing(&self, id: &str) -> Option<Listing> {
        let Summary { started, duration_s, sleep, finished, blind, .. } = self.summary(id).ok()?;
        let scored_min = (duration_s / EPOCH_S).floor() * EPOCH_S / 60.0;
        Some(Listing {
            id: id.to_owned(),
            started,
            duration_s,
            deep_sleep_min: sleep.map(|sleep| sleep.deep_sleep_min),
            pulses: sleep.map(|sleep| sleep.pulses),
            efficiency_percent: sleep
                .filter(|_| scored_min > 0.0)
                .map(|sleep| 100.0 * sleep.asleep_min / scored_min),
            felt_quality: self.diary(id).ok().and_then(|diary| diary.quality),
            finished,
            encrypted: sleep.is_none(),
            blind,
            report: !blind && (self.recording(id).exists() || self.folder.join(id).join(REPORT).exists()),
        })
    }

    fn summary(&self, id: &str) -> Result<Summary, Refusal> {
        let plain = id.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter));
        let found = if plain { stored::load(&self.folder.join(id).join(SUMMARY))? } else { None };
        found.ok_or_else(|| Refusal::NotFound("there is no such night".into()))
    }

    fn recording(&self, id: &str) -> PathBuf {
        self.folder.join(id).with_extension("bdf")
    }

    fn is_running(&self, id: &str) -> bool {
        let file = File::open(self.folder.join(id).join(LOCK));
        file.is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Writes the night's tables and report from its log, unless they are there, and gives the report's path.
    /// Those of a night that is still running are kept apart.
    pub(crate) fn write_report(&self, id: &str) -> Result<PathBuf, Refusal> {
        let summary = self.summary(id)?;
        let _one_at_a_time = lock(&self.reporting);
        let (mut folder, recording) = (self.folder.join(id), self.recording(id));
        if !summary.finished && self.is_running(id) {
            folder.push(SO_FAR);
        }
        let report = folder.join(REPORT);
        if recording.exists()
            && let Err(error) = LoggedNight::update(&recording, &folder)
        {
            // A report of the first release is whole without the table that could not be added to it.
            let is_whole = report.exists() && RunInfo::read(&folder) == Ok(None);
            if !is_whole {
                return Err(anyhow::Error::from(error).into());
            }
        }
        if summary.blind {
            return Err(Refusal::not_now("a study night has no report of its own: it would show the arm"));
        }
        if !report.exists() {
            return Err(Refusal::not_now("this night has no unencrypted EEG to report on"));
        }
        Ok(report)
    }

    pub(crate) fn report(&self, id: &str) -> Result<String, Refusal> {
        Ok(fs::read_to_string(self.write_report(id)?).context("cannot read the report")?)
    }

    fn diary_folder(&self, id: &str) -> Result<PathBuf, Refusal> {
        self.summary(id)?;
        Ok(if self.one_diary { self.folder.clone() } else { self.folder.join(id) })
    }

    pub(crate) fn diary(&self, id: &str) -> Result<Diary, Refusal> {
        Ok(Diary::load(&self.diary_folder(id)?).map_err(anyhow::Error::from)?.unwrap_or_default())
    }

    pub(crate) fn save_diary(&self, id: &str, diary: &Diary) -> Result<(), Refusal> {
        diary.save(&self.diary_folder(id)?).map_err(|error| match error.kind() {
            ErrorKind::Invalid => Refusal::Invalid(error.to_string()),
            _ => Refusal::Failed(error.to_string()),
        })
    }
}
