//! The folder of a replay, or of a live night.

use std::{io, path::Path};

use sws_io::Input;
use sws_stim::PolarityAction;

use super::run_info::{self, Origin};
use super::{Replay, RunInfo, folder};
use crate::score::Onset;
use crate::stimuli::{self, cell, decimal_cell};
use crate::study::as_text;
use crate::{Eeg, Error, Result, limits, report, results, staging, text::Columns};

pub(super) const HYPNOGRAM: &str = "hypnogram.csv";
const PULSES: &str = "pulses.csv";
const WITHHELD: &str = "withheld.csv";
pub(super) const REPORT: &str = "report.html";
pub(super) const STIMULI: &str = "stimuli.csv";
const UPSIDE_DOWN: &str = "upside_down";

/// A name and its contents.
pub(super) type File = (&'static str, Vec<u8>);

impl Replay {
    /// The names of the files that [`save`](Self::save) writes.
    pub const FILES: &[&str] = &[HYPNOGRAM, PULSES, WITHHELD, REPORT, STIMULI, run_info::FILE];

    /// Writes the [`FILES`](Self::FILES) in `folder`, which is made if need be. An earlier replay's are
    /// replaced, once all the new ones are whole. Any other file in the way is [an error](Self::check_folder).
    pub fn save(&self, eeg: &Eeg, title: &str, folder: impl AsRef<Path>) -> Result<()> {
        Self::check_folder(&folder, title)?;
        self.save_replacing(eeg, title, folder)
    }

    /// As [`save`](Self::save), but replaces files of the same names whatever they hold.
    pub fn save_replacing(&self, eeg: &Eeg, title: &str, folder: impl AsRef<Path>) -> Result<()> {
        let mut files = vec![(REPORT, report::night(eeg, self, title)?.into_bytes())];
        files.extend(self.tables(eeg, self.info(eeg, title))?);
        results::replace(folder, &files)
    }

    pub(super) fn info(&self, eeg: &Eeg, title: &str) -> RunInfo {
        RunInfo {
            made_from: if self.logged().is_some() { Origin::Log } else { Origin::Replay },
            software: env!("CARGO_PKG_VERSION").to_owned(),
            title: title.to_owned(),
            channel: eeg.label().to_owned(),
            fallbacks: self.channels().derivations.iter().skip(1).cloned().collect(),
            settings: *self.settings(),
            models: self.models.clone(),
            stages_given: self.stages_given(),
            blind: self.is_blind(),
            reading: self.reading.clone(),
            ..RunInfo::default()
        }
    }

    /// Every file but the report. `run.json` is last, since it vouches for the others.
    pub(super) fn tables(&self, eeg: &Eeg, mut info: RunInfo) -> Result<Vec<File>> {
        let [mut hypnogram, mut pulses, mut withheld, mut stimuli] = [const { Vec::new() }; 4];
        staging::write_scores(self.scores(), &mut hypnogram)?;
        self.write_pulses(&mut pulses)?;
        self.write_withheld(&mut withheld)?;
        stimuli::write_csv(&self.stimuli(eeg), &mut stimuli)?;
        info.hypnogram_sha256 = Some(folder::sha256(&hypnogram));
        Ok(vec![
            (HYPNOGRAM, hypnogram),
            (PULSES, pulses),
            (WITHHELD, withheld),
            (STIMULI, stimuli),
            (run_info::FILE, info.to_json()),
        ])
    }

    /// Writes `pulses.csv`: a row for each pulse that was played, or would have been but for sham or muting.
    /// Where the loop may turn the signal over, a last column says whether it was [upside down](Onset).
    pub fn write_pulses(&self, mut out: impl io::Write) -> io::Result<()> {
        let may_turn_over = self.settings().polarity == PolarityAction::TurnOver;
        write!(out, "time_s,outcome,level,decided_at_sample,predicted_amplitude_uv,expected_error_deg")?;
        if may_turn_over {
            write!(out, ",{UPSIDE_DOWN}")?;
        }
        writeln!(out)?;
        for stimulus in self.delivered() {
            let (time_s, details) = (stimulus.time_s, &stimulus.details);
            let cells = [
                decimal_cell(details.level, 4),
                cell(details.decided_at_sample),
                decimal_cell(details.predicted_amplitude_uv, 1),
                decimal_cell(details.expected_error_deg, 1),
            ];
            write!(out, "{time_s:.6},{},{}", stimulus.outcome(), cells.join(","))?;
            if may_turn_over {
                write!(out, ",{}", u8::from(self.is_upside_down(time_s)))?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    fn write_withheld(&self, out: impl io::Write) -> io::Result<()> {
        let mut table = csv::Writer::from_writer(out);
        table.write_record(["time_s", "reason"])?;
        for stimulus in self.stimuli.iter().filter(|stimulus| stimulus.is_withheld()) {
            let reason = as_text(stimulus.reason().unwrap_or_default());
            table.write_record([format!("{:.6}", stimulus.time_s), reason])?;
        }
        table.flush()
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
