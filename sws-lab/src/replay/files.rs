//! A replay's folder.

use std::{fs, io, path::Path};

use sws_io::Input;
use sws_stim::Outcome;

use super::Replay;
use crate::{Eeg, Error, Result, limits, report, staging, text::Columns};

impl Replay {
    /// The names of the files that [`save`](Self::save) writes.
    pub const FILES: &[&str] = &["hypnogram.csv", "pulses.csv", "withheld.csv", "report.html"];

    /// Writes the [`FILES`](Self::FILES) in `folder`, which is made if need be. Earlier ones are replaced
    /// only once all the new ones are whole.
    pub fn save(&self, eeg: &Eeg, title: &str, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        let mut contents =
            [Vec::new(), Vec::new(), Vec::new(), report::night(eeg, self, title)?.into_bytes()];
        staging::write_scores(self.scores(), &mut contents[0])?;
        self.write_pulses(&mut contents[1])?;
        self.write_withheld(&mut contents[2])?;

        fs::create_dir_all(folder).map_err(|error| Error::io(folder, error))?;
        let draft = |name: &str| folder.join(format!(".{name}.{}.part", std::process::id()));
        let blame = |name: &str, error| Error::io(folder.join(name), error);
        let write =
            |(name, bytes): (&&str, _)| fs::write(draft(name), bytes).map_err(|error| blame(name, error));
        let publish =
            |name: &&str| fs::rename(draft(name), folder.join(name)).map_err(|error| blame(name, error));
        let written = Self::FILES.iter().zip(contents).try_for_each(write);
        written.and_then(|()| Self::FILES.iter().try_for_each(publish)).inspect_err(|_| {
            Self::FILES.iter().for_each(|name| drop(fs::remove_file(draft(name))));
        })
    }

    /// Writes `pulses.csv`: a row for each pulse that was played, or would have been but for sham.
    pub fn write_pulses(&self, mut out: impl io::Write) -> io::Result<()> {
        writeln!(out, "time_s,outcome,level,decided_at_sample,predicted_amplitude_uv,expected_error_deg")?;
        self.delivered().try_for_each(|pulse| {
            let outcome = if pulse.is_audible() { "played" } else { "sham" };
            let aim = pulse.aim.map(|aim| format!("{:.1},{:.1}", aim.amplitude_uv, aim.expected_error_deg));
            let (time_s, level, aim) = (pulse.onset_s, pulse.level, aim.as_deref().unwrap_or(","));
            writeln!(out, "{time_s:.6},{outcome},{level:.4},{},{aim}", pulse.decided_at)
        })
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
    let mut times_s = Vec::new();
    let read = Columns::open(&Input::at(path.as_ref())?).and_then(|table| {
        table.for_each(["time_s"], |[time_s]| {
            times_s.push(time_s);
            if !(0.0..f64::INFINITY).contains(&time_s) {
                return Err(Error::format(format!("pulse {} has the time {time_s}", times_s.len())));
            }
            limits::check_count("pulses", times_s.len() as u64, limits::ANNOTATIONS as u64)
        })
    });
    read.map(|()| times_s).map_err(|error| error.in_file(path))
}
