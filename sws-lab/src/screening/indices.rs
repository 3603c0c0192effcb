//! Events an hour, over the time that counts.

use sws_stage::screening::{Reduction, Severity, Span};

use super::events::{self, Event, EventKind, SPO2_LAG_S};
use super::signals::{Breathing, Signals};
use super::{AhiSource, Screening, TimeBase, notes};
use crate::{Error, Hypnogram, Result};

/// A signal that is usable for less of the night than this gives way to the next best.
const LEAST_USABLE_SHARE: f64 = 0.5;

/// For each second, whether it is part of an index's hours.
struct Counted(Vec<bool>);

impl Counted {
    fn and(&self, usable: &[bool]) -> Self {
        Self(self.0.iter().zip(usable).map(|(counted, usable)| counted & usable).collect())
    }

    fn hours(&self) -> f64 {
        self.0.iter().filter(|&&counted| counted).count() as f64 / 3600.0
    }

    /// Keeps the events that touch counted time, looking `back_s` before each, and gives their rate.
    fn keep(&self, events: &mut Vec<Event>, back_s: u32) -> Option<f64> {
        let counts = |second| self.0.get(second as usize) == Some(&true);
        events.retain(|event| (event.onset_s.saturating_sub(back_s)..=event.end_s()).any(counts));
        self.per_hour(events.len())
    }

    fn per_hour(&self, count: usize) -> Option<f64> {
        Some(self.hours()).filter(|&hours| hours > 0.0).map(|hours| count as f64 / hours)
    }
}

impl Signals {
    /// The stages that say when the sleeper slept, and where they came from.
    pub(super) fn sleep(&self) -> (Option<&Hypnogram>, TimeBase) {
        let mostly_scored = |eeg: &&super::signals::ScoredEeg| is_mostly(&eeg.usable(self.duration_s));
        match (&self.given_hypnogram, self.eeg.as_ref().filter(mostly_scored)) {
            (Some(given), _) => (Some(given), TimeBase::Hypnogram),
            (None, Some(eeg)) => (Some(&eeg.hypnogram), TimeBase::Eeg),
            (None, None) => (None, TimeBase::Recording),
        }
    }

    /// The signal to find apneas and hypopneas in.
    fn best_breathing(&self) -> Option<(&Breathing, AhiSource)> {
        let airflow = self.airflow.iter().map(|airflow| (airflow, AhiSource::Airflow));
        let all = airflow.chain(self.effort.iter().map(|belt| (belt, AhiSource::Effort)));
        let has_spo2 = self.spo2.as_ref().is_some_and(|spo2| is_mostly(&spo2.usable()));
        let last_resort = || all.clone().find(|(signal, _)| !has_spo2 && signal.usable.contains(&true));
        all.clone().find(|(signal, _)| is_mostly(&signal.usable)).or_else(last_resort)
    }
}

pub(super) fn is_mostly(usable: &[bool]) -> bool {
    usable.iter().filter(|&&usable| usable).count() as f64 > LEAST_USABLE_SHARE * usable.len() as f64
}

pub(super) fn of(signals: Signals) -> Result<Screening> {
    let (hypnogram, time_base) = signals.sleep();
    let asleep = |second| hypnogram.is_none_or(|stages| stages.stage_at(f64::from(second)).is_sleep());
    let counted = Counted((0..signals.duration_s).map(asleep).collect());
    if counted.hours() == 0.0 {
        return Err(Error::invalid(match time_base {
            TimeBase::Recording => "the recording is shorter than a second",
            TimeBase::Eeg => "the EEG shows no sleep to count events in; give a hypnogram if that is wrong",
            TimeBase::Hypnogram => "the hypnogram has no sleep within the recording",
        }));
    }
    let (ahi, ahi_source, mut events) = breathing(&signals, &counted);
    let oxygen = oxygen(&signals, &counted, &mut events);
    let arousal_index = signals.eeg.as_ref().and_then(|eeg| {
        let mut arousals = eeg.arousals.iter().map(|&span| Event::new(EventKind::Arousal, span)).collect();
        let index = counted.and(&eeg.usable(signals.duration_s)).keep(&mut arousals, 1);
        events.extend(arousals);
        index
    });
    if ahi.or(oxygen.odi).or(arousal_index).is_none() {
        return Err(Error::invalid(
            "every signal is flat or in dropout throughout, so there is nothing to screen",
        ));
    }
    events.sort_by_key(|event| event.onset_s);
    let mut screening = Screening {
        ahi,
        odi: oxygen.odi,
        odi_4: oxygen.odi_4,
        arousal_index,
        severity: ahi.and_then(Severity::of),
        under_90_minutes: oxygen.under_90_minutes,
        under_90_percent: oxygen.under_90_percent,
        lowest_spo2_percent: oxygen.lowest_percent,
        ahi_source: ahi.and(ahi_source),
        time_base,
        hours: counted.hours(),
        signals: signals.labels(),
        notes: Vec::new(),
        events,
        traces: signals,
    };
    screening.notes = notes::of(&screening);
    Ok(screening)
}

fn breathing(signals: &Signals, counted: &Counted) -> (Option<f64>, Option<AhiSource>, Vec<Event>) {
    let desaturations = signals.spo2.as_ref().map_or(&[][..], |spo2| &spo2.desaturations);
    let spo2_usable = signals.spo2.as_ref().map(|spo2| spo2.usable());
    let Some((signal, source)) = signals.best_breathing() else {
        let Some(usable) = spo2_usable else { return (None, None, Vec::new()) };
        let mut events = desaturations.iter().map(events::inferred).collect();
        return (counted.and(&usable).keep(&mut events, 0), Some(AhiSource::Oximetry), events);
    };
    let belts_over = |span: Span| -> Vec<Vec<Reduction>> {
        let working = |belt: &&Breathing| belt.usable.get(span.onset_s as usize) == Some(&true);
        let overlapping = |own: &Reduction| own.span.overlap_s(span) > 0;
        let belts = signals.effort.iter().filter(|_| source == AhiSource::Airflow).filter(working);
        belts.map(|belt| belt.reductions.iter().copied().filter(overlapping).collect()).collect()
    };
    let arousals = signals.eeg.as_ref().map_or(&[][..], |eeg| &eeg.arousals);
    let pressure = signals.pressure.as_ref().filter(|_| source == AhiSource::Airflow);
    let reductions =
        pressure.map_or_else(|| signal.reductions.clone(), |pressure| combined(signal, pressure));
    let mut events = events::scored(&reductions, desaturations, arousals, belts_over);
    // Hypopneas cannot be confirmed while the oximeter is out, so that time would dilute the index.
    let counted = counted.and(&signal.usable);
    let counted =
        spo2_usable.filter(|usable| is_mostly(usable)).map(|usable| counted.and(&usable)).unwrap_or(counted);
    let ahi = counted.keep(&mut events, 0);
    events.extend(events::dropouts(EventKind::BreathingDropout, &signal.usable));
    (ahi, Some(source), events)
}

/// The manual scores apneas on a thermal sensor and hypopneas on nasal pressure. The thermal sensor also stands
/// in while the other is out.
fn combined(thermal: &Breathing, pressure: &Breathing) -> Vec<Reduction> {
    let counts = |own: &Reduction| {
        own.absence.is_some() || pressure.usable.get(own.span.onset_s as usize) != Some(&true)
    };
    let from_thermal: Vec<Reduction> = thermal.reductions.iter().copied().filter(counts).collect();
    let is_new = |own: &Reduction| from_thermal.iter().all(|other| other.span.overlap_s(own.span) == 0);
    let mut reductions: Vec<Reduction> = pressure.reductions.iter().copied().filter(is_new).collect();
    // Nasal pressure is flat while the sleeper breathes through the mouth, so it cannot show an apnea.
    reductions.iter_mut().for_each(|reduction| reduction.absence = None);
    reductions.extend(from_thermal);
    reductions.sort_by_key(|reduction| reduction.span.onset_s);
    reductions
}

#[derive(Default)]
struct Oxygen {
    odi: Option<f64>,
    odi_4: Option<f64>,
    under_90_minutes: Option<f64>,
    under_90_percent: Option<f64>,
    lowest_percent: Option<f64>,
}

fn oxygen(signals: &Signals, counted: &Counted, events: &mut Vec<Event>) -> Oxygen {
    let Some(spo2) = &signals.spo2 else { return Oxygen::default() };
    let usable = spo2.usable();
    events.extend(events::dropouts(EventKind::Spo2Dropout, &usable));
    let counted = counted.and(&usable);
    let mut desaturations = spo2.desaturations.iter().map(events::desaturation).collect();
    let Some(odi) = counted.keep(&mut desaturations, SPO2_LAG_S) else { return Oxygen::default() };
    let deep = desaturations.iter().filter(|event| event.kind == EventKind::Desaturation4).count();
    events.extend(desaturations);

    let values =
        || spo2.percent.iter().zip(&counted.0).filter(|(_, counted)| **counted).map(|(&percent, _)| percent);
    // A stored 90 may read 89.999.
    let under_90_s = values().filter(|&percent| percent < 89.95).count() as f64;
    Oxygen {
        odi: Some(odi),
        odi_4: counted.per_hour(deep),
        under_90_minutes: Some(under_90_s / 60.0),
        under_90_percent: Some(100.0 * under_90_s / (counted.hours() * 3600.0)),
        lowest_percent: values().reduce(f32::min).map(|lowest| (f64::from(lowest) * 10.0).round() / 10.0),
    }
}
