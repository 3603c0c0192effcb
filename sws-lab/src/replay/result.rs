//! What the loop decided over a night.

use std::collections::BTreeMap;
use std::ops::Range;

use sws_stim::{Event, Outcome, Pulse, Reason, SampleRate, Score, Settings, Stage};

use super::verdicts::{Verdict, Verdicts};
use super::{LiveNight, LostSleep};
use crate::montage::ChannelHistory;
use crate::score::{Hit, Onset, Precision, TrueWave};
use crate::{Eeg, Hypnogram, Result};

/// Every stage and pulse of one run of the loop.
#[derive(Clone, Debug, PartialEq)]
pub struct Replay {
    rate: SampleRate,
    settings: Settings,
    scores: Vec<Score>,
    pulses: Vec<Pulse>,
    arousals_s: Vec<f64>,
    gate_spans_s: Vec<Range<f64>>,
    silences: Vec<(Range<f64>, Reason)>,
    verdicts: Verdicts,
    /// The latency in force, which a live night may change.
    pub(super) latency_ms: f32,
    /// The stages that the gate was given, before bad signal made any of them `?`.
    pub(super) given: Option<Hypnogram>,
    pub(super) own_phase_model: bool,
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
            arousals_s: Vec::new(),
            gate_spans_s: Vec::from_iter((settings.gate.epochs == 0).then_some(0.0..f64::INFINITY)),
            silences: Vec::new(),
            verdicts: Verdicts::default(),
            latency_ms: settings.latency_ms,
            given: None,
            own_phase_model: false,
            live: None,
            warnings: Vec::new(),
            channels: ChannelHistory::default(),
        }
    }

    /// Takes the loop's next event.
    pub fn record(&mut self, event: Event) {
        match event {
            Event::Epoch(epoch) => self.scores.push(epoch.score),
            Event::Pulse(pulse) => self.pulses.push(pulse),
            Event::Arousal { sample, .. } => self.arousals_s.push(self.rate.seconds(sample)),
            Event::Gate { sample, open: true, .. } => {
                self.gate_spans_s.push(self.rate.seconds(sample)..f64::INFINITY);
            }
            Event::Gate { sample, .. } => {
                if let Some(span) = self.gate_spans_s.last_mut() {
                    span.end = self.rate.seconds(sample);
                }
            }
            Event::Silence { sample, reason, .. } => self.recall(self.rate.seconds(sample), reason),
            Event::Hold { sample, reason, .. } => self.change_silence(self.rate.seconds(sample), reason),
            Event::Polarity { sample, polarity, turned_over, .. } => {
                let verdict = Verdict { time_s: self.rate.seconds(sample), polarity, turned_over };
                let pulses = self.delivered().count();
                self.warnings.extend(self.verdicts.push(verdict, pulses));
            }
            _ => {}
        }
    }

    fn change_silence(&mut self, now_s: f64, reason: Option<Reason>) {
        if let Some((span, _)) = self.silences.last_mut() {
            span.end = span.end.min(now_s);
        }
        self.silences.extend(reason.map(|reason| (now_s..f64::INFINITY, reason)));
    }

    /// A sound that is nearer to the ear than the latency can no longer be stopped.
    fn recall(&mut self, now_s: f64, reason: Reason) {
        const ROUNDING_S: f64 = 2e-6;
        let too_late_s = now_s + f64::from(self.latency_ms) / 1000.0 + ROUNDING_S;
        let latest = self.pulses.iter_mut().rfind(|pulse| pulse.is_delivered());
        if let Some(pulse) = latest.filter(|pulse| pulse.onset_s > too_late_s) {
            (pulse.outcome, pulse.level) = (Outcome::Withheld(reason), 0.0);
        }
    }

    /// The settings that the night began with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub(crate) fn estimator_name(&self) -> &'static str {
        if self.own_phase_model { "a model file" } else { self.settings.estimator.name() }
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

    pub(crate) fn delivered(&self) -> impl Iterator<Item = &Pulse> {
        self.pulses.iter().filter(|pulse| pulse.is_delivered())
    }

    /// When each pulse that was played, or would have been but for sham, reached the ear.
    pub fn pulse_times_s(&self) -> Vec<f64> {
        self.delivered().map(|pulse| pulse.onset_s).collect()
    }

    /// [`pulse_times_s`](Self::pulse_times_s), with which way up the EEG was at each.
    pub fn onsets(&self) -> Vec<Onset> {
        self.delivered().map(|pulse| self.onset_at(pulse.onset_s)).collect()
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

    /// A live night knows when its pulses really began.
    pub(crate) fn real_onsets_s(&self) -> Vec<f64> {
        self.live.as_ref().and_then(|live| live.onsets_s.clone()).unwrap_or_else(|| self.pulse_times_s())
    }

    pub(crate) fn hits(&self, eeg: &Eeg) -> Result<Vec<Hit>> {
        let times_s = self.real_onsets_s();
        if times_s.is_empty() {
            return Ok(Vec::new());
        }
        let wave = TrueWave::of(eeg)?;
        let wave = if self.settings.invert { wave.inverted() } else { wave };
        Ok(times_s
            .into_iter()
            .filter(|&time_s| time_s < wave.duration_s())
            .map(|time_s| self.onset_at(time_s).on(&wave))
            .collect())
    }

    /// How near the pulses came to their target on the EEG that was replayed; `None` if there were none.
    pub fn precision(&self, eeg: &Eeg) -> Result<Option<Precision>> {
        Ok(Precision::of(&self.hits(eeg)?, self.settings.target_phase_deg.into()))
    }

    /// How many pulses were withheld for each reason.
    pub fn withheld(&self) -> BTreeMap<Reason, usize> {
        let mut counts = BTreeMap::new();
        for pulse in &self.pulses {
            if let Outcome::Withheld(reason) = pulse.outcome {
                *counts.entry(reason).or_default() += 1;
            }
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
