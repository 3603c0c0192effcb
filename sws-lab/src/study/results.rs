//! Stimulation against sham, outcome by outcome.

use std::io;

use serde::Serialize;
use statrs::statistics::Statistics;

use super::measures::Joined;
use super::statistics::holm;
use super::unblinding::Unblinding;
use super::{Arm, Diary, Measures, Night, PairedTest, Study, slips};
use crate::{Error, Result};

/// What is compared: its name in files, its name for people, and where it is found.
pub(super) type Outcome = (&'static str, &'static str, fn(&Measures) -> Option<f64>);

/// The first is the primary outcome.
pub(super) const OUTCOMES: [Outcome; 8] = [
    ("slow_wave_activity_uv2", "Slow-wave activity (µV²)", |night| night.slow_wave_activity_uv2),
    ("n3_min", "N3 (min)", |night| night.n3_min),
    ("sleep_latency_min", "Sleep latency (min)", |night| night.sleep_latency_min),
    ("wake_after_onset_min", "Wake after onset (min)", |night| night.wake_after_onset_min),
    ("diary_quality", "Diary: quality (1-5)", |night| night.diary.quality.map(f64::from)),
    ("diary_rested", "Diary: rested (1-5)", |night| night.diary.rested.map(f64::from)),
    ("diary_latency_min", "Diary: latency (min)", |night| night.diary.latency_min.map(f64::from)),
    ("diary_awakenings", "Diary: awakenings", |night| night.diary.awakenings.map(f64::from)),
];

/// An unblinded study's nights and comparisons.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// The study's name.
    pub name: String,
    /// The seed of the allocation.
    pub seed: u64,
    /// When the blind was ended, in ISO 8601.
    pub unblinded: String,
    /// One for each outcome. The first, slow-wave activity, is the primary one.
    pub comparisons: Vec<Comparison>,
    /// Nights 1 and 2 of each participant in turn, recorded or not.
    pub nights: Vec<NightResult>,
    /// What was left out or is in doubt. Show these with the comparisons.
    pub notes: Vec<String>,
}

/// One night, and its arm.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct NightResult {
    /// The participant's code.
    pub participant: String,
    /// 1 or 2.
    pub night: u32,
    /// Whether it had sound.
    pub arm: Arm,
    /// Its figures.
    #[serde(flatten)]
    pub measures: Measures,
}

/// One outcome, over the participants who have it for both nights.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// Its column in `nights.csv`.
    pub outcome: &'static str,
    /// Its name and unit, for people.
    pub label: &'static str,
    /// Each participant's value with stimulation, and with sham.
    pub pairs: Vec<(f64, f64)>,
    /// The mean with stimulation; NaN without a pair.
    pub stim_mean: f64,
    /// The mean with sham.
    pub sham_mean: f64,
    /// The test, if [there can be one](PairedTest::new).
    pub test: Option<PairedTest>,
    /// For a secondary outcome, its p-value after Holm's adjustment for the others.
    pub p_holm: Option<f64>,
}

impl Study {
    /// Measures every night, telling `on_night` as it starts each, and compares the arms.
    /// Fails while the study is blind.
    pub fn results(&self, mut on_night: impl FnMut(&Night<'_>)) -> Result<Results> {
        let Unblinding { everyone: Some(unblinded), early, .. } = Unblinding::load(&self.dir)? else {
            let message = "the study is still blind; after its last night, run `sws study unblind`";
            return Err(Error::invalid(message).in_file(&self.dir));
        };
        let mut notes: Vec<_> =
            early.iter().map(|(code, when)| format!("{code}: unblinded early, at {when}")).collect();
        let (mut nights, mut filed) = (Vec::new(), Vec::new());
        for night in self.nights() {
            on_night(&night);
            let mut joined = Joined::of(&night)?;
            let diary = Diary::load(night.dir()).unwrap_or_else(|error| {
                joined.notes.push(format!("its diary is left out: {error}"));
                None
            });
            let measures = joined.measures(diary.unwrap_or_default());
            if measures.n3_min.is_none() {
                joined.notes.push("it has no EEG that could be staged".to_owned());
            }
            let (participant, number) = (night.participant().to_owned(), night.number());
            notes.extend(joined.notes.iter().map(|note| format!("{participant}, night {number}: {note}")));
            nights.push(NightResult { participant, night: number, arm: night.sealed_arm(), measures });
            filed.push(joined.filed());
        }
        notes.extend(slips::notes(&nights, &filed));
        let (name, seed) = (self.design.name.clone(), self.allocation.seed);
        Ok(Results { name, seed, unblinded, comparisons: compare(&nights), nights, notes })
    }
}

fn compare(nights: &[NightResult]) -> Vec<Comparison> {
    let comparison = |&(outcome, label, value): &Outcome| {
        let pair = |[first, second]: &[NightResult; 2]| {
            let (stim, sham) = if first.arm == Arm::Stim { (first, second) } else { (second, first) };
            value(&stim.measures).zip(value(&sham.measures))
        };
        let pairs: Vec<_> = nights.as_chunks().0.iter().filter_map(pair).collect();
        let (stim_mean, sham_mean) =
            (pairs.iter().map(|pair| pair.0).mean(), pairs.iter().map(|pair| pair.1).mean());
        Comparison {
            outcome,
            label,
            stim_mean,
            sham_mean,
            test: PairedTest::new(&pairs),
            pairs,
            p_holm: None,
        }
    };
    let mut comparisons: Vec<_> = OUTCOMES.iter().map(comparison).collect();
    let secondary = &mut comparisons[1..];
    let family: Vec<f64> = secondary.iter().filter_map(|it| it.test.map(|test| test.p)).collect();
    secondary.iter_mut().for_each(|it| it.p_holm = it.test.map(|test| holm(test.p, &family)));
    comparisons
}

impl Results {
    /// Writes `nights.csv`: a row for each night, with empty cells for what it lacks.
    pub fn write_nights(&self, out: impl io::Write) -> io::Result<()> {
        fn cell(value: Option<impl ToString>) -> String {
            value.map(|value| value.to_string()).unwrap_or_default()
        }
        let mut table = csv::Writer::from_writer(out);
        let others = ["total_sleep_min", "unscored_min", "pulses", "diary_heard_sounds", "diary_notes"];
        table.write_record(
            ["participant", "night", "arm"].into_iter().chain(OUTCOMES.map(|it| it.0)).chain(others),
        )?;
        for NightResult { participant, night, arm, measures } in &self.nights {
            let outcomes = OUTCOMES.map(|(_, _, value)| cell(value(measures)));
            let others = [
                cell(measures.total_sleep_min),
                cell(measures.unscored_min),
                cell(measures.pulses),
                cell(measures.diary.heard_sounds),
                as_text(&measures.diary.notes),
            ];
            let names = [participant.clone(), night.to_string(), arm.to_string()];
            table.write_record(names.into_iter().chain(outcomes).chain(others))?;
        }
        table.flush()
    }
}

/// Keeps a spreadsheet from taking a sleeper's words for a formula, whichever separator it splits them at.
pub(crate) fn as_text(words: &str) -> String {
    let (mut text, mut could_start_cell) = (String::new(), true);
    for letter in words.chars() {
        if could_start_cell && "=+-@".contains(letter) {
            text.push('\'');
        }
        could_start_cell =
            ";\t\r\n".contains(letter) || (could_start_cell && (letter.is_whitespace() || letter == '"'));
        text.push(letter);
    }
    text
}
