//! A replay's folder.

use std::{fs, io, path::Path};

use sws_io::Input;
use sws_stim::{Outcome, PolarityAction};

use super::Replay;
use crate::score::Onset;
use crate::{Eeg, Error, Result, limits, report, staging, text::Columns};

const UPSIDE_DOWN: &str = "upside_down";

impl Replay {
    /// The names of the files that [`save`](Self::save) writes.
    pub const FILES: &[&str] = &["hypnogram.csv", "pulses.csv", "withheld.csv", "report.html"];

    /// Writes the [`FILES`](Self::FILES) in `folder`, which is made if need be. An earlier replay's are
    /// replaced, once all the new ones are whole. Any other file in the way is [an error](Self::check_folder).
    pub fn save(&self, eeg: &Eeg, title: &str, folder: impl AsRef<Path>) -> Result<()> {
        Self::check_folder(&folder, title)?;
        self.save_replacing(eeg, title, folder)
    }

    /// As [`save`](Self::save), but replaces files of the same names whatever they hold.
    pub fn save_replacing(&self, eeg: &Eeg, title: &str, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let mut contents =
            [Vec::new(), Vec::new(), Vec::new(), report::night(eeg, self, title)?.into_bytes()];
        staging::write_scores(self.scores(), &mut contents[0])?;
        self.write_pulses(&mut contents[1])?;
        self.write_withheld(&mut contents[2])?;

        fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        let draft = |name: &str| folder.join(format!(".{name}.{}.part", std::process::id()));
        let failed = |name: &str, error| Error::io(folder.join(name), error);
        let write =
            |(name, bytes): (&&str, _)| fs::write(draft(name), bytes).map_err(|error| failed(name, error));
        let publish =
            |name: &&str| fs::rename(draft(name), folder.join(name)).map_err(|error| failed(name, error));
        let written = Self::FILES.iter().zip(contents).try_for_each(write);
        written.and_then(|()| Self::FILES.iter().try_for_each(publish)).inspect_err(|_| {
            Self::FILES.iter().for_each(|name| drop(fs::remove_file(draft(name))));
        })
    }

    /// Writes `pulses.csv`: a row for each pulse that was played, or would have been but for sham.
    /// Where the loop may turn the signal over, a last column says whether it was [upside down](Onset).
    pub fn write_pulses(&self, mut out: impl io::Write) -> io::Result<()> {
        let may_turn_over = self.settings().polarity == PolarityAction::TurnOver;
        write!(out, "time_s,outcome,level,decided_at_sample,predicted_amplitude_uv,expected_error_deg")?;
        if may_turn_over {
            write!(out, ",{UPSIDE_DOWN}")?;
        }
        writeln!(out)?;
        for pulse in self.delivered() {
            let outcome = if pulse.is_audible() { "played" } else { "sham" };
            let aim = pulse.aim.map(|aim| format!("{:.1},{:.1}", aim.amplitude_uv, aim.expected_error_deg));
            let (time_s, level, aim) = (pulse.onset_s, pulse.level, aim.as_deref().unwrap_or(","));
            write!(out, "{time_s:.6},{outcome},{level:.4},{},{aim}", pulse.decided_at)?;
            if may_turn_over {
                write!(out, ",{}", u8::from(self.is_upside_down(time_s)))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    fn write_withheld(&self, mut out: impl io::Write) -> io::Result<()> {
        writeln!(out, "time_s,reason")?;
        self.pulses().iter().try_for_each(|pulse| match pulse.outcome {
            Outcome::Withheld(reason) => writeln!(out, "{:.6},{reason}", pulse.onset_s),
            _ => Ok(()),
        })
    }
}

/// The `time_s` column of a table of pulses.
pub fn read_pulse_times_s(path: impl AsRef<Path>) -> Result<Vec<f64>> {
    Ok(read_onsets(path)?.iter().map(|onset| onset.time_s).collect())
}

/// The `time_s` column of a table of pulses, with its `upside_down` column if it has one.
pub fn read_onsets(path: impl AsRef<Path>) -> Result<Vec<Onset>> {
    let mut onsets = Vec::new();
    let mut take = |time_s: f64, upside_down: f64| {
        let number = onsets.len() + 1;
        if !(0.0..f64::INFINITY).contains(&time_s) {
            return Err(Error::format(format!("pulse {number} has the time {time_s}")));
        }
        if ![0.0, 1.0].contains(&upside_down) {
            return Err(Error::format(format!(
                "{UPSIDE_DOWN} of pulse {number} is {upside_down}, not 0 or 1"
            )));
        }
        onsets.push(Onset::new(time_s).upside_down(upside_down == 1.0));
        limits::check_count("pulses", number as u64, limits::ANNOTATIONS as u64)
    };
    let read = Columns::open(&Input::at(path.as_ref())?).and_then(|table| match table.find(UPSIDE_DOWN) {
        Ok(_) => table.for_each(["time_s", UPSIDE_DOWN], |[time_s, upside_down]| take(time_s, upside_down)),
        Err(_) => table.for_each(["time_s"], |[time_s]| take(time_s, 0.0)),
    });
    read.map(|()| onsets).map_err(|error| error.in_file(path))
}
