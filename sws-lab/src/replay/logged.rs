//! A live night as its log tells it.

use std::fs;
use std::path::{Path, PathBuf};

use sws_stim::{SampleRate, Score};

use super::files::{File, REPORT, STIMULI};
use super::run_info::{self, Origin};
use super::{LiveNight, Replay, RunInfo, folder};
use crate::montage::Followed;
use crate::night_log::{Entry, NightLog};
use crate::polarity::PolarityCheck;
use crate::stimuli::Stimulus;
use crate::{EPOCH_S, Eeg, Error, Recording, Result, report, results};

/// All that a study night's folder gets. A report's average would show a response to sound, and so the arm.
const BLIND_FILES: &[&str] = &[STIMULI, run_info::FILE];

/// What happened in a live night. No loop is run and no model is used, so no later version changes it.
///
/// ```no_run
/// let night = sws_lab::replay::LoggedNight::open("2026-03-01T22-45-10.bdf")?;
/// let played = night.stimuli().iter().filter(|stimulus| stimulus.outcome() == "played").count();
/// night.save("2026-03-01T22-45-10")?;
/// # Ok::<(), sws_lab::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LoggedNight {
    path: PathBuf,
    bytes: u64,
    eeg: Eeg,
    /// Has no [`pulses`](Replay::pulses), which only a loop can make.
    run: Replay,
}

impl LoggedNight {
    /// Reads the log in a recording of `sws run`. Any other file is refused.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        // Before it is read, so that whatever a running night adds meanwhile counts as growth.
        let bytes = size_of_file(path)?;
        let recording = Recording::open(path)?;
        let Some(log) = NightLog::read(&recording).map_err(|error| error.in_file(path))? else {
            let message =
                "this recording has no log of a live night; `sws replay` shows what the loop would do";
            return Err(Error::invalid(message).in_file(path));
        };
        let eeg = Followed::of_night(&recording, &log)?.eeg;
        let run = Replay::of_log(&log, eeg.rate()?);
        Ok(Self { path: path.to_owned(), bytes, eeg, run })
    }

    /// Every stimulus that was asked for, in order: the rows of `stimuli.csv`.
    pub fn stimuli(&self) -> Vec<Stimulus> {
        self.run.stimuli(&self.eeg)
    }

    /// Each epoch as it was scored. The first release logged no probabilities, so its are NaN.
    pub fn scores(&self) -> &[Score] {
        self.run.scores()
    }

    /// Its channel, settings and models.
    pub fn info(&self) -> RunInfo {
        let title = self.path.file_name().unwrap_or_default().to_string_lossy();
        RunInfo { recording_bytes: Some(self.bytes), ..self.run.info(&self.eeg, &title) }
    }

    /// What casts doubt on the results.
    pub fn warnings(&self) -> &[String] {
        self.run.warnings()
    }

    /// The night's page. A study night has none.
    pub fn report(&self) -> Result<String> {
        if self.run.is_blind() {
            return Err(Error::invalid("a study night has no report of its own: it would show the arm"));
        }
        let (mut run, eeg) = (self.run.clone(), self.eeg.load()?);
        run.check_polarity(&eeg)?;
        report::night(&eeg, &run, &self.info().title)
    }

    /// Writes the [same files](Replay::FILES) as a replay in `folder`, or for a study night `stimuli.csv` and
    /// `run.json`. This night's earlier ones are replaced, and any other file in the way is an error.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        folder::check(folder.as_ref(), Origin::Log, &self.info().title)?;
        self.save_replacing(folder)
    }

    /// As [`save`](Self::save), but replaces files of the same names whatever they hold.
    pub fn save_replacing(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.write(folder.as_ref(), Replay::FILES)
    }

    /// Brings a night's folder up to date: adds the files that it lacks, and replaces those that were made
    /// before the recording was whole. Otherwise the recording is not read, and nothing is changed.
    pub fn update(recording: impl AsRef<Path>, folder: impl AsRef<Path>) -> Result<()> {
        let (recording, folder) = (recording.as_ref(), folder.as_ref());
        let wanted = match RunInfo::read(folder)? {
            Some(info) if info.made_from == Origin::Replay => return Ok(()),
            Some(info) if info.recording_bytes != Some(size_of_file(recording)?) => {
                return Self::open(recording)?.save(folder);
            }
            Some(info) if info.blind => BLIND_FILES,
            // The first release made the other files, by a replay.
            None if folder.join(REPORT).exists() => &[STIMULI],
            _ => Replay::FILES,
        };
        let missing: Vec<&str> = wanted.iter().copied().filter(|name| !folder.join(name).exists()).collect();
        if missing.is_empty() {
            return Ok(());
        }
        Self::open(recording)?.write(folder, &missing)
    }

    /// The tables need no EEG, so they are written even if the report cannot be.
    fn write(&self, folder: &Path, names: &[&str]) -> Result<()> {
        let is_wanted = |name: &str| {
            let shows_no_arm = !self.run.is_blind() || BLIND_FILES.contains(&name);
            names.contains(&name) && shows_no_arm
        };
        let mut files: Vec<File> = self.run.tables(&self.eeg, self.info())?;
        files.retain(|(name, _)| is_wanted(name));
        let report = is_wanted(REPORT).then(|| self.report()).transpose();
        if let Ok(Some(page)) = &report {
            files.insert(0, (REPORT, page.clone().into_bytes()));
        }
        results::replace(folder, &files)?;
        report.map(drop)
    }
}

fn size_of_file(path: &Path) -> Result<u64> {
    Ok(fs::metadata(path).map_err(|error| Error::io(path, error))?.len())
}

impl Replay {
    fn of_log(log: &NightLog, rate: SampleRate) -> Self {
        let mut run = Self::new(rate, log.settings());
        let unknown = |&stage| Score { stage, probabilities: [f32::NAN; 5] };
        run.scores = log.stages().iter().map(unknown).collect();
        run.stimuli = log.stimuli();
        run.channels = log.channels();
        run.models = log.header().models.clone();
        run.live = Some(LiveNight::logged(log));
        for &(time_s, ref entry) in log.entries() {
            match *entry {
                Entry::Probabilities(probabilities) => {
                    if let Some(score) = run.scores.get_mut((time_s / EPOCH_S).round() as usize) {
                        score.probabilities = probabilities;
                    }
                }
                Entry::Arousal => run.arousals_s.push(time_s),
                Entry::Gate(open) => run.change_gate(time_s, open),
                Entry::Hold(reason) => run.change_silence(time_s, reason),
                Entry::Polarity { verdict, turned_over } => run.change_polarity(time_s, verdict, turned_over),
                _ => {}
            }
        }
        if !log.entries().iter().any(|(_, entry)| *entry == Entry::End) {
            run.warnings.push("the log has no end: the night was cut short, or is still running".to_owned());
        }
        run
    }

    /// The loop's own check may have been off, and had less to go by than a whole night.
    fn check_polarity(&mut self, eeg: &Eeg) -> Result<()> {
        if self.was_found_inverted() {
            return Ok(());
        }
        let (mut check, mut scores) = (PolarityCheck::new(eeg.rate()?), self.scores.iter());
        let (mut samples, mut epoch_end_s) = (0.0, EPOCH_S);
        eeg.for_each(|uv| {
            check.push(if self.settings().invert { -uv } else { uv });
            samples += 1.0;
            if samples >= epoch_end_s * eeg.rate_hz() {
                epoch_end_s += EPOCH_S;
                check.end_epoch(scores.next().unwrap_or(&Score::UNKNOWN).stage);
            }
        })?;
        self.warnings.extend(check.result().warning());
        Ok(())
    }
}
