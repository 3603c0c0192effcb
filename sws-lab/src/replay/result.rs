//! What the loop decided over a night.

use std::collections::BTreeMap;
use std::ops::Range;

use sws_stim::{Event, Outcome, Polarity, Pulse, Reason, SampleRate, Score, Settings, Stage};

use super::run_info::Reading;
use super::verdicts::{Verdict, Verdicts};
use super::{LiveNight, LostSleep, Relation};
use crate::montage::ChannelHistory;
use crate::night_log::Delivery;
use crate::score::{Hit, Onset, Precision, TrueWave};
use crate::stimuli::{Placer, Stimulus};
use crate::{Eeg, Hypnogram, ModelIds, Models, ReadOptions, Result};

/// Every stage and pulse of one run of the loop.
#[derive(Clone, Debug, PartialEq)]
pub struct Replay {
    rate: SampleRate,
    settings: Settings,
    pub(super) scores: Vec<Score>,
    pulses: Vec<Pulse>,
    /// One for each pulse. The tables and the report are made from these, which a log can give too.
    pub(super) stimuli: Vec<Stimulus>,
    placer: Placer,
    pub(super) arousals_s: Vec<f64>,
    gate_spans_s: Vec<Range<f64>>,
    silences: Vec<(Range<f64>, Reason)>,
    verdicts: Verdicts,
    /// The latency in force, which a live night may change.
    pub(super) latency_ms: f32,
    /// The stages that the gate was given, before bad signal made any of them `?`.
    pub(crate) given: Option<Hypnogram>,
    pub(super) models: ModelIds,
    pub(super) reading: Reading,
    pub(crate) live: Option<LiveNight>,
    pub(super) warnings: Vec<String>,
    pub(super) channels: ChannelHistory,
}

impl Replay {
    /// An empty night, to [`record`](Self::record) the events of a loop that you run yourself.
    pub fn new(rate: SampleRate, settings: Settings) -> Self {
        Self {
            rate,
            settings,
            scores: Vec::new(),
            pulses: Vec::new(),
            stimuli: Vec::new(),
            placer: Placer::new(rate, &settings),
            arousals_s: Vec::new(),
            gate_spans_s: Vec::from_iter((settings.gate.epochs == 0).then_some(0.0..f64::INFINITY)),
            silences: Vec::new(),
            verdicts: Verdicts::default(),
            latency_ms: settings.latency_ms,
            given: None,
            models: ModelIds::default(),
            reading: Reading::default(),
            live: None,
            warnings: Vec::new(),
            channels: ChannelHistory::default(),
        }
    }

    /// Says which models the loop had, for the report and the stored settings.
    pub fn note_models(&mut self, models: &Models) {
        self.models = models.ids();
    }

    /// Says how the recording was read and its channel chosen, for the stored settings.
    pub fn note_reading(&mut self, options: &ReadOptions, channel: Option<&str>) {
        self.reading = Reading::new(options, channel);
    }

    /// Takes the loop's next event.
    pub fn record(&mut self, event: Event) {
        let details = self.placer.push(&event);
        match event {
            Event::Epoch(epoch) => self.scores.push(epoch.score),
            Event::Pulse(pulse) => {
                self.pulses.push(pulse);
                self.stimuli.push(Stimulus { details, ..Stimulus::new(pulse.onset_s, pulse.outcome.into()) });
            }
            Event::Arousal { sample, .. } => self.arousals_s.push(self.rate.seconds(sample)),
            Event::Gate { sample, open, .. } => self.change_gate(self.rate.seconds(sample), open),
            Event::Silence { sample, reason, .. } => self.recall(self.rate.seconds(sample), reason),
            Event::Hold { sample, reason, .. } => self.change_silence(self.rate.seconds(sample), reason),
            Event::Polarity { sample, polarity, turned_over, .. } => {
                self.change_polarity(self.rate.seconds(sample), polarity, turned_over);
            }
            _ => {}
        }
    }

    pub(super) fn change_gate(&mut self, now_s: f64, open: bool) {
        if open {
            self.gate_spans_s.push(now_s..f64::INFINITY);
        } else if let Some(span) = self.gate_spans_s.last_mut() {
            span.end = now_s;
        }
    }

    pub(super) fn change_silence(&mut self, now_s: f64, reason: Option<Reason>) {
        if let Some((span, _)) = self.silences.last_mut() {
            span.end = span.end.min(now_s);
        }
        self.silences.extend(reason.map(|reason| (now_s..f64::INFINITY, reason)));
    }

    pub(super) fn change_polarity(&mut self, time_s: f64, polarity: Polarity, turned_over: bool) {
        let pulses_before = self.delivered().filter(|stimulus| stimulus.time_s <= time_s).count();
        self.warnings.extend(self.verdicts.push(Verdict { time_s, polarity, turned_over }, pulses_before));
    }

    /// A sound that is nearer to the ear than the latency can no longer be stopped.
    fn recall(&mut self, now_s: f64, reason: Reason) {
        const ROUNDING_S: f64 = 2e-6;
        let too_late_s = now_s + f64::from(self.latency_ms) / 1000.0 + ROUNDING_S;
        let latest = self.pulses.iter_mut().zip(&mut self.stimuli).rfind(|(pulse, _)| pulse.is_delivered());
        if let Some((pulse, stimulus)) = latest.filter(|(pulse, _)| pulse.onset_s > too_late_s) {
            pulse.outcome = Outcome::Withheld(reason);
            pulse.level = 0.0;
            stimulus.delivery = Delivery::from(pulse.outcome);
            stimulus.details.level = Some(0.0);
        }
    }

    /// The settings that the night began with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn estimator_name(&self) -> &'static str {
        if self.models.phase_sha256.is_some() { "a model file" } else { self.settings.estimator.name() }
    }

    /// The stage and probabilities of every whole epoch.
    pub fn scores(&self) -> &[Score] {
        &self.scores
    }

    /// The stages alone.
    pub fn hypnogram(&self) -> Hypnogram {
        Hypnogram::new(self.scores.iter().map(|score| score.stage).collect())
    }

    /// Every pulse, whether played, sham or withheld.
    pub fn pulses(&self) -> &[Pulse] {
        &self.pulses
    }

    /// The rows of `stimuli.csv`. `eeg` is what was replayed.
    pub fn stimuli(&self, eeg: &Eeg) -> Vec<Stimulus> {
        let complete = |stimulus: &Stimulus| Stimulus {
            blind: self.is_blind(),
            channel: self.channels.label_at(stimulus.time_s).unwrap_or(eeg.label()).to_owned(),
            ..stimulus.clone()
        };
        self.stimuli.iter().map(complete).collect()
    }

    pub(crate) fn delivered(&self) -> impl Iterator<Item = &Stimulus> {
        self.stimuli.iter().filter(|stimulus| stimulus.delivery.is_delivered())
    }

    /// How many stimuli have this word as their outcome.
    pub(crate) fn count(&self, outcome: &str) -> usize {
        self.stimuli.iter().filter(|stimulus| stimulus.outcome() == outcome).count()
    }

    /// What the log knows, if this is a live night as it ran and no replay.
    pub(crate) fn logged(&self) -> Option<&LiveNight> {
        self.live.as_ref().filter(|live| live.relation == Relation::Logged)
    }

    pub(crate) fn is_blind(&self) -> bool {
        self.live.as_ref().is_some_and(|live| live.blind)
    }

    /// Whether it is known when the gate was open, and why the loop was silent.
    pub(crate) fn knows_silence(&self) -> bool {
        self.logged().is_none_or(|live| live.logs_silence)
    }

    /// When each pulse that was played, or would have been but for sham, reached the ear.
    pub fn pulse_times_s(&self) -> Vec<f64> {
        self.delivered().map(|stimulus| stimulus.time_s).collect()
    }

    /// [`pulse_times_s`](Self::pulse_times_s), with which way up the EEG was at each.
    pub fn onsets(&self) -> Vec<Onset> {
        self.delivered().map(|stimulus| self.onset_at(stimulus.time_s)).collect()
    }

    fn onset_at(&self, time_s: f64) -> Onset {
        Onset::new(time_s).upside_down(self.is_upside_down(time_s))
    }

    pub(crate) fn is_upside_down(&self, time_s: f64) -> bool {
        self.verdicts.is_upside_down(time_s)
    }

    pub(super) fn was_found_inverted(&self) -> bool {
        self.verdicts.ever_inverted()
    }

    pub(crate) fn stages_given(&self) -> bool {
        self.given.is_some()
    }

    /// The true wave at each delivered pulse, with the pulse's position.
    pub(super) fn hits(&self, eeg: &Eeg) -> Result<Vec<(Option<u8>, Hit)>> {
        if self.delivered().next().is_none() {
            return Ok(Vec::new());
        }
        let wave = TrueWave::aimed_at(eeg, &self.settings)?;
        let hit = |stimulus: &Stimulus| (stimulus.details.position, self.onset_at(stimulus.time_s).on(&wave));
        Ok(self.delivered().filter(|stimulus| stimulus.time_s < wave.duration_s()).map(hit).collect())
    }

    /// How near all the pulses came to their target on the EEG that was replayed; `None` if there were none.
    /// For pairs and trains, see [`precision_by_position`](Self::precision_by_position).
    pub fn precision(&self, eeg: &Eeg) -> Result<Option<Precision>> {
        let hits: Vec<Hit> = self.hits(eeg)?.into_iter().map(|(_, hit)| hit).collect();
        Ok(Precision::of(&hits, self.settings.target_phase_deg.into()))
    }

    /// How many pulses were withheld for each reason.
    pub fn withheld(&self) -> BTreeMap<Reason, usize> {
        let mut counts = BTreeMap::new();
        for reason in self.stimuli.iter().filter_map(|stimulus| stimulus.delivery.withheld_for()) {
            *counts.entry(reason).or_default() += 1;
        }
        counts
    }

    /// Which derivation the loop followed when, and how usable each channel was.
    pub fn channels(&self) -> &ChannelHistory {
        &self.channels
    }

    /// When each arousal was noticed.
    pub fn arousals_s(&self) -> &[f64] {
        &self.arousals_s
    }

    /// When the gate was open. If it still is, the last span ends at infinity.
    pub fn gate_spans_s(&self) -> &[Range<f64>] {
        &self.gate_spans_s
    }

    /// When the loop was silent, and why. If it still is, the last span ends at infinity.
    pub fn silences(&self) -> &[(Range<f64>, Reason)] {
        &self.silences
    }

    /// The deep sleep lost to each cause of silence. With a given hypnogram, that is the deep sleep in it.
    pub fn lost_sleep(&self) -> LostSleep {
        LostSleep::of(&self.silences, &self.best_stages())
    }

    /// The deep sleep that [`lost_sleep`](Self::lost_sleep) is a part of.
    pub(crate) fn deep_sleep_min(&self) -> f64 {
        self.best_stages().minutes_in(Stage::N3)
    }

    /// Given stages also tell the deep sleep that bad signal hid from the loop.
    fn best_stages(&self) -> Hypnogram {
        let Some(given) = &self.given else { return self.hypnogram() };
        Hypnogram::new(given.stages().iter().copied().take(self.scores.len()).collect())
    }

    /// What casts doubt on the result, beyond [the EEG's own warnings](crate::Eeg::warnings).
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
