//! What one night comes to. Nothing here knows its arm.

use std::path::{Path, PathBuf};

use serde::Serialize;
use statrs::statistics::Statistics;
use sws_stage::Stage;

use super::slips::{Excerpt, Filed};
use super::{Diary, Night, Study};
use crate::analysis::Analysis;
use crate::montage::Followed;
use crate::night_log::NightLog;
use crate::text::quoted;
use crate::{EPOCH_S, Error, Hypnogram, Recording, Result, StartTime, limits, staging};

/// Recordings that start further apart than this are not parts of one night.
const LONGEST_NIGHT_S: u32 = 16 * 3600;
/// The end of summer time makes a later part seem to begin this much sooner.
const CLOCK_CHANGE_S: u32 = 3600;

/// The figures of one night. Each is `None` if the night has nothing to measure it on.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measures {
    /// Mean power from 0.5 to 4 Hz over the clean epochs of N2 and N3.
    pub slow_wave_activity_uv2: Option<f64>,
    /// Time in N3.
    pub n3_min: Option<f64>,
    /// From the start of the recording to the first epoch of sleep.
    pub sleep_latency_min: Option<f64>,
    /// Wake between the first and the last epoch of sleep.
    pub wake_after_onset_min: Option<f64>,
    /// N1, N2, N3 and REM.
    pub total_sleep_min: Option<f64>,
    /// Time without a stage: bad signal, and the breaks between restarts.
    pub unscored_min: Option<f64>,
    /// The pulses that the loop delivered, heard or not, by the night's own log.
    pub pulses: Option<usize>,
    /// The morning's answers.
    pub diary: Diary,
}

/// A night's recordings, joined.
#[derive(Default)]
pub(super) struct Joined {
    start: Option<StartTime>,
    stages: Vec<Stage>,
    activity_uv2: Vec<f64>,
    pulses: Option<usize>,
    parts: Vec<Part>,
    pub notes: Vec<String>,
}

/// One of those recordings.
struct Part {
    name: String,
    start: Option<StartTime>,
    duration_s: f64,
    eeg_uv: Vec<f32>,
    excerpt: Option<Excerpt>,
}

impl Part {
    /// Fails if some of the night would count twice.
    fn check_against(&self, earlier: &Self) -> Result<()> {
        let is_in = |one: &Self, other: &Self| one.excerpt.as_ref().is_some_and(|it| it.is_in(&other.eeg_uv));
        let name = &earlier.name;
        if is_in(self, earlier) || is_in(earlier, self) {
            return Err(Error::invalid(format!("it repeats EEG of {name}; remove the one that is a copy")));
        }
        let starts = self.start.zip(earlier.start);
        let Some(after_s) = starts.and_then(|(own, other)| own.seconds_since(other)) else { return Ok(()) };
        let after_s = after_s as f64;
        let shared_s = earlier.duration_s.min(after_s + self.duration_s) - after_s.max(0.0);
        if shared_s > f64::from(CLOCK_CHANGE_S) + EPOCH_S {
            let minutes = shared_s / 60.0;
            return Err(Error::invalid(format!(
                "it overlaps {name} by {minutes:.0} min; remove the wrong one"
            )));
        }
        Ok(())
    }
}

impl Joined {
    /// Reads every recording of the night. One that cannot be read is left out, with a note.
    pub fn of(night: &Night<'_>) -> Result<Self> {
        let (mut joined, paths) = (Self::default(), night.recordings()?);
        for path in &paths {
            if let Err(error) = joined.add(path, night.study) {
                let cause = error.to_string().replace(&format!("{}: ", path.display()), "");
                joined.notes.push(format!("{} is left out: {cause}", file_name(path)));
            }
        }
        if joined.parts.len() > 1 {
            joined.notes.push(format!("it is joined from {} recordings", joined.parts.len()));
        }
        let undecrypted = |path: &PathBuf| !paths.contains(&path.with_extension(""));
        for path in night.encrypted_recordings()?.into_iter().filter(undecrypted) {
            joined.notes.push(format!("{} is left out: decrypt it into the same folder", file_name(&path)));
        }
        Ok(joined)
    }

    fn add(&mut self, path: &Path, study: &Study) -> Result<()> {
        let recording = Recording::open(path)?;
        let log = NightLog::read(&recording)?;
        let eeg = Followed::of(&recording, log.as_ref())?.eeg.load()?;
        let first_epoch = self.epoch_at(recording.start())?;
        let mut eeg_uv = limits::room_for(eeg.samples())?;
        eeg.for_each(|uv| eeg_uv.push(uv))?;
        let (name, start, excerpt) = (file_name(path), recording.start(), Excerpt::of(&eeg_uv));
        let part = Part { name, start, duration_s: eeg.duration_s(), eeg_uv, excerpt };
        self.parts.iter().try_for_each(|earlier| part.check_against(earlier))?;

        let stages: Vec<Stage> = match &log {
            Some(log) => log.stages().to_vec(),
            None => staging::stage(&eeg, study.models()?.stager())?.iter().map(|score| score.stage).collect(),
        };
        let analysis = Analysis::new(part.eeg_uv.clone(), eeg.rate()?);
        let analysis = analysis.in_stages(&stages, &[Stage::N2, Stage::N3]);

        self.parts.push(part);
        self.activity_uv2.extend(analysis.slow_wave_activity().epochs_uv2.into_iter().flatten());
        self.start = self.start.or(recording.start());
        self.stages.resize(first_epoch, Stage::Unknown);
        self.stages.extend(stages);
        self.notes.extend(eeg.warnings().iter().cloned());
        if let Some(log) = log {
            *self.pulses.get_or_insert(0) += log.pulse_times_s().len();
            if log.settings() != study.settings_in_bedroom(&log.settings()) {
                self.notes.push("it ran with other settings than study.toml has now".to_owned());
            }
            let header = log.header();
            if study.design.channel.as_ref().is_some_and(|channel| !header.follows(channel, &recording)) {
                self.notes
                    .push(format!("it followed {}, and not the study's channel", quoted(&header.channel)));
            }
            if let Some(name) = &header.own_loop {
                self.notes.push(format!("it ran on a program's own loop, {}", quoted(name)));
            } else if header.models != study.design.models {
                self.notes.push(format!(
                    "it ran with {}, and study.toml has {}",
                    header.models, study.design.models
                ));
            }
        }
        Ok(())
    }

    /// Where a recording belongs, so that the break before it counts as unscored time.
    fn epoch_at(&self, start: Option<StartTime>) -> Result<usize> {
        let Some((first, start)) = self.start.zip(start) else { return Ok(self.stages.len()) };
        match seconds_between(first, start) {
            Some(elapsed_s) => Ok(self.stages.len().max((f64::from(elapsed_s) / EPOCH_S).round() as usize)),
            // A clock that was put back makes a later part seem the earlier.
            None if seconds_between(start, first).is_some_and(|back_s| back_s <= CLOCK_CHANGE_S) => {
                Ok(self.stages.len())
            }
            None => Err(Error::invalid(format!(
                "it began at {start} and the night at {first}; remove the wrong one"
            ))),
        }
    }

    pub fn filed(&self) -> Filed {
        Filed {
            excerpts: self.parts.iter().filter_map(|part| part.excerpt.clone()).collect(),
            length_min: self.parts.iter().map(|part| part.duration_s / 60.0).sum(),
        }
    }

    pub fn measures(&self, diary: Diary) -> Measures {
        let scored = self.stages.iter().any(|&stage| stage != Stage::Unknown);
        let sleep = scored.then(|| Hypnogram::new(self.stages.clone()).statistics());
        Measures {
            slow_wave_activity_uv2: Some(self.activity_uv2.iter().mean()).filter(|mean| mean.is_finite()),
            n3_min: sleep.map(|sleep| sleep.n3_min),
            sleep_latency_min: sleep.and_then(|sleep| sleep.sleep_latency_min),
            wake_after_onset_min: sleep.and_then(|sleep| sleep.wake_after_onset_min),
            total_sleep_min: sleep.map(|sleep| sleep.total_sleep_min),
            unscored_min: sleep.map(|sleep| sleep.unscored_min),
            pulses: self.pulses,
            diary,
        }
    }
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// `None` if `to` comes before `from`, or more than a night after it.
fn seconds_between(from: StartTime, to: StartTime) -> Option<u32> {
    u32::try_from(to.seconds_since(from)?).ok().filter(|&elapsed_s| elapsed_s <= LONGEST_NIGHT_S)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_may_share_the_hour_of_a_clock_change_and_no_more() {
        let part = |start_h: f64, hours: f64| Part {
            name: "a.bdf".to_owned(),
            start: Some(StartTime::from_unix_s((1.8e9 + 3600.0 * start_h) as u64)),
            duration_s: 3600.0 * hours,
            eeg_uv: Vec::new(),
            excerpt: None,
        };
        let fits = |start_h, hours| part(start_h, hours).check_against(&part(0.0, 4.0)).is_ok();
        assert_eq!(
            [fits(4.0, 3.0), fits(3.0, 3.0), fits(2.5, 3.0), fits(-1.0, 8.0)],
            [true, true, false, false]
        );
    }

    #[test]
    fn time_between_recordings_follows_the_calendar() {
        for day in 19_700..20_200 {
            let [evening, morning] = [80_000, 90_000].map(|s| StartTime::from_unix_s(day * 86_400 + s));
            assert_eq!(
                (seconds_between(evening, morning), seconds_between(morning, evening)),
                (Some(10_000), None)
            );
        }
    }
}
