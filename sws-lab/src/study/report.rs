//! A study's results as a table and as a page.

use std::path::{Path, PathBuf};

use super::{Arm, Comparison, NightResult, Results};
use crate::report::{Axis, Colour, Page, Plot};
use crate::{Result, results};

const HEADINGS: [&str; 10] =
    ["Outcome", "Pairs", "Stim", "Sham", "Difference", "95 % interval", "t", "p", "p (Holm)", "dz"];
const NIGHT_HEADINGS: [&str; 10] = [
    "Participant",
    "Night",
    "Arm",
    "SWA (µV²)",
    "N3 (min)",
    "Latency (min)",
    "WASO (min)",
    "Asleep (min)",
    "Unscored (min)",
    "Pulses",
];
const METHOD: &str = "Differences are stimulation minus sham, with two-sided paired t-tests over the \
    participants who have both nights. Slow-wave activity is the primary outcome; the others' p-values are \
    also given after Holm's adjustment. dz is the mean difference over its standard deviation. Slow-wave \
    activity is power from 0.5 to 4 Hz in clean N2 and N3. Stages are the loop's own, from one channel, and \
    latency counts from the start of the recording.";

/// A dash stands for what could not be measured.
fn number(value: impl Into<Option<f64>>, decimals: usize) -> String {
    value.into().filter(|value| value.is_finite()).map_or("-".into(), |value| format!("{value:.decimals$}"))
}

fn p_value(p: Option<f64>) -> String {
    if p.is_some_and(|p| p < 0.001) { "<0.001".into() } else { number(p, 3) }
}

impl Comparison {
    fn row(&self) -> [String; 10] {
        let test = self.test.as_ref();
        [
            self.label.to_owned(),
            self.pairs.len().to_string(),
            number(self.stim_mean, 1),
            number(self.sham_mean, 1),
            number(self.stim_mean - self.sham_mean, 1),
            test.map_or("-".into(), |test| format!("{:.1} to {:.1}", test.ci_low, test.ci_high)),
            number(test.map(|test| test.t), 2),
            p_value(test.map(|test| test.p)),
            p_value(self.p_holm),
            number(test.map(|test| test.cohens_dz), 2),
        ]
    }

    fn plot(&self) -> Plot {
        let values = Axis::covering(self.label, self.pairs.iter().flat_map(|&(stim, sham)| [stim, sham]));
        let arms = Axis::named("", &["Sham", "Stimulation"]);
        let mut plot = Plot::half(&format!("{} on each participant's two nights", self.label), arms, values);
        for &(stim, sham) in &self.pairs {
            plot.line([(0.0, sham), (1.0, stim)], Colour::Grey)
                .dots([(0.0, sham), (1.0, stim)], Colour::Grey);
        }
        let means = [(0.0, self.sham_mean), (1.0, self.stim_mean)];
        plot.line(means, Colour::Orange).dots(means, Colour::Orange);
        plot.key("Each participant", Colour::Grey).key("Mean", Colour::Orange);
        plot
    }
}

impl NightResult {
    fn row(&self) -> [String; 10] {
        let measures = &self.measures;
        [
            self.participant.clone(),
            self.night.to_string(),
            self.arm.to_string(),
            number(measures.slow_wave_activity_uv2, 0),
            number(measures.n3_min, 1),
            number(measures.sleep_latency_min, 1),
            number(measures.wake_after_onset_min, 1),
            number(measures.total_sleep_min, 1),
            number(measures.unscored_min, 1),
            number(measures.pulses.map(|pulses| pulses as f64), 0),
        ]
    }
}

impl Results {
    /// The comparisons as rounded text, under a row of headings.
    pub fn table(&self) -> Vec<Vec<String>> {
        let rows = self.comparisons.iter().map(Comparison::row);
        std::iter::once(HEADINGS.map(String::from)).chain(rows).map(Vec::from).collect()
    }

    /// One self-contained HTML page.
    pub fn report(&self) -> String {
        let mut page = Page::new(&self.name);
        page.text(&format!(
            "A double-blind stimulation and sham crossover of {} participants, allocated from seed {} and \
             unblinded at {}.",
            self.nights.len() / 2,
            self.seed,
            self.unblinded
        ));
        if let Some(primary) = self.comparisons.first() {
            let [_, pairs, _, _, _, _, _, p, _, dz] = primary.row();
            let percent = 100.0 * (primary.stim_mean / primary.sham_mean - 1.0);
            let change = if percent.is_finite() { format!("{percent:+.1} %") } else { "-".into() };
            page.figures(&[
                (change, "Slow-wave activity against sham"),
                (p, "p"),
                (dz, "Effect size, dz"),
                (pairs, "Participants with both nights"),
            ]);
        }
        for note in &self.notes {
            page.warning(note);
        }
        page.section("Stimulation against sham");
        page.table(&HEADINGS, self.comparisons.iter().map(Comparison::row)).text(METHOD);
        for comparison in self.comparisons.iter().filter(|comparison| !comparison.pairs.is_empty()) {
            page.half_section(comparison.label).plot(&comparison.plot());
        }
        page.section("How well the blind held").text(&self.blinding());
        page.section("Nights").table(&NIGHT_HEADINGS, self.nights.iter().map(NightResult::row));
        page.finish()
    }

    fn blinding(&self) -> String {
        let [stim, sham] = [Arm::Stim, Arm::Sham].map(|arm| {
            let nights = self.nights.iter().filter(|night| night.arm == arm);
            let answers: Vec<bool> = nights.filter_map(|night| night.measures.diary.heard_sounds).collect();
            format!("{} of {}", answers.iter().filter(|&&heard| heard).count(), answers.len())
        });
        format!(
            "Of those who answered, {stim} heard sounds on the night with them, and {sham} on the sham night."
        )
    }

    /// Writes `report.html` and `nights.csv` in `dir`, and gives the page's path. A study's earlier ones are
    /// replaced, and any other file in the way is an error.
    pub fn save(&self, dir: impl AsRef<Path>) -> Result<PathBuf> {
        results::check(dir.as_ref().join("nights.csv"), "participant,night,arm,slow_wave_activity_uv2,")?;
        results::check(dir.as_ref().join("report.html"), "<p>A double-blind ")?;
        self.save_replacing(dir)
    }

    /// As [`save`](Self::save), but replaces files of the same names whatever they hold.
    pub fn save_replacing(&self, dir: impl AsRef<Path>) -> Result<PathBuf> {
        let mut nights = Vec::new();
        self.write_nights(&mut nights)?;
        results::replace(&dir, &[("nights.csv", nights), ("report.html", self.report().into_bytes())])?;
        Ok(dir.as_ref().join("report.html"))
    }
}
