//! Each signal of a recording, run through its detector.

use sws_stage::monitor::Monitor;
use sws_stage::screening::{ArousalScorer, Desaturation, Finding, Oximetry, Reduction, Respiration, Span};
use sws_stage::{ModelStager, Stage};

use super::{Labels, Options, channels::Channels, indices::is_mostly, rhythm};
use crate::{Eeg, Error, ErrorKind, Hypnogram, Recording, Result, StartTime, text::quoted};

/// Enough to draw a breath.
const MOST_TRACE_HZ: f64 = 4.0;

#[derive(Clone, Debug)]
pub(super) struct Signals {
    pub start: Option<StartTime>,
    pub duration_s: u32,
    pub spo2: Option<Spo2>,
    pub airflow: Option<Breathing>,
    /// A working sensor of nasal pressure, where `airflow` is a working thermal one.
    pub pressure: Option<Breathing>,
    pub effort: Vec<Breathing>,
    pub eeg: Option<ScoredEeg>,
    pub given_hypnogram: Option<Hypnogram>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) struct Spo2 {
    pub label: String,
    /// One value a second, and NaN in dropouts.
    pub percent: Vec<f32>,
    pub desaturations: Vec<Desaturation>,
}

#[derive(Clone, Debug)]
pub(super) struct Breathing {
    /// Its place among the recording's channels.
    index: usize,
    pub label: String,
    pub trace: Vec<f32>,
    pub trace_hz: f64,
    pub reductions: Vec<Reduction>,
    /// For each second.
    pub usable: Vec<bool>,
}

#[derive(Clone, Debug)]
pub(super) struct ScoredEeg {
    pub label: String,
    pub hypnogram: Hypnogram,
    pub arousals: Vec<Span>,
}

impl Signals {
    pub fn read(recording: &Recording, options: &Options) -> Result<Self> {
        let channels = Channels::find(recording, &options.labels)?;
        let duration_s = recording.duration_s() as u32;
        let breathing = |indices: &[usize]| -> Result<Vec<Breathing>> {
            // A channel too slow to hold breaths matters only if there is no other of its kind.
            let fast: Vec<usize> =
                indices.iter().copied().filter(|&at| recording.channels()[at].rate_hz >= 1.0).collect();
            let indices = if fast.is_empty() { indices } else { &fast };
            indices.iter().map(|&index| Breathing::read(recording, index, duration_s)).collect()
        };
        let mut warnings = recording.warnings().to_vec();
        for warning in channels.all().filter_map(|index| recording.bad_span_warning(index)) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        let given = options.hypnogram.as_ref().map(|given| given.lined_up_with(recording.start()));
        let read_eeg = |index: usize| {
            let eeg = recording.eeg(Some(&format!("#{}", index + 1)))?;
            ScoredEeg::read(&eeg, given.as_ref())
        };
        let has_others = channels.has_more_than_eeg();
        let eeg = match channels.eeg.map(read_eeg).transpose() {
            Err(error) if has_others && options.labels.eeg.is_none() => {
                warnings.push(format!("The EEG was left out: {error}"));
                None
            }
            eeg => eeg?,
        };
        if let Some(given) = &given {
            warnings.extend_from_slice(given.warnings());
            warnings.extend(given.check_against(recording.duration_s())?);
            warnings.push(given.alignment(recording.duration_s()));
        }
        let sensors = breathing(&[&channels.thermal[..], &channels.pressure].concat())?;
        let effort = breathing(&channels.effort)?;
        for dead in sensors.iter().chain(&effort).filter(|sensor| !sensor.usable.contains(&true)) {
            warnings.push(format!("{} shows no breathing, and was not used.", quoted(&dead.label)));
        }
        let is_pressure = |sensor: &Breathing| channels.pressure.contains(&sensor.index);
        let pressure =
            sensors.iter().find(|sensor| is_pressure(sensor) && is_mostly(&sensor.usable)).cloned();
        let airflow = first_working(sensors, |sensor| sensor.usable.clone());
        let oximeters = channels.spo2.iter().map(|&index| Spo2::read(recording, index, duration_s));
        Ok(Self {
            start: recording.start(),
            duration_s,
            spo2: first_working(oximeters.collect::<Result<_>>()?, Spo2::usable),
            pressure: pressure.filter(|_| !airflow.as_ref().is_some_and(is_pressure)),
            airflow,
            effort,
            eeg,
            given_hypnogram: given,
            warnings,
        })
    }

    pub fn labels(&self) -> Labels {
        Labels {
            eeg: self.eeg.as_ref().map(|eeg| eeg.label.clone()),
            airflow: self.airflow.as_ref().map(|airflow| airflow.label.clone()),
            effort: self.effort.iter().map(|belt| belt.label.clone()).collect(),
            spo2: self.spo2.as_ref().map(|spo2| spo2.label.clone()),
        }
    }
}

/// The first sensor that works for most of the night, or else the one that works for longest.
fn first_working<T>(sensors: Vec<T>, usable: impl Fn(&T) -> Vec<bool>) -> Option<T> {
    sensors.into_iter().min_by_key(|sensor| {
        let usable = usable(sensor);
        if is_mostly(&usable) { 0 } else { usable.iter().filter(|&&usable| !usable).count() }
    })
}

impl Spo2 {
    fn read(recording: &Recording, index: usize, duration_s: u32) -> Result<Self> {
        let (values, channel) = (recording.read_good(index)?, &recording.channels()[index]);
        let is_fraction = values.iter().all(|value| value.is_nan() || *value < 1.5);
        let scale = if is_fraction { 100.0 } else { 1.0 };
        let (mut oximetry, mut desaturations) = (Oximetry::new(), Vec::new());
        // An oximeter updates about once a second. A mean would blend a dropout into a plausible value.
        let read = |second| {
            let value = values.get(((f64::from(second) + 0.5) * channel.rate_hz) as usize);
            let saturation = oximetry.push(value.map_or(f32::NAN, |value| (value * scale) as f32));
            desaturations.extend(saturation.desaturation);
            saturation.percent.unwrap_or(f32::NAN)
        };
        let percent = (0..duration_s).map(read).collect();
        Ok(Self { label: channel.label.clone(), percent, desaturations })
    }

    pub fn usable(&self) -> Vec<bool> {
        self.percent.iter().map(|percent| !percent.is_nan()).collect()
    }
}

impl Breathing {
    fn read(recording: &Recording, index: usize, duration_s: u32) -> Result<Self> {
        let (values, channel) = (recording.read_good(index)?, &recording.channels()[index]);
        let mut respiration = Respiration::new(channel.rate_hz as f32).map_err(|_| {
            let (label, rate_hz) = (quoted(&channel.label), channel.rate_hz);
            Error::new(ErrorKind::Rate, format!("{label} is at {rate_hz} Hz; breathing needs 1 Hz or more"))
        })?;
        let mut findings: Vec<_> =
            values.iter().filter_map(|&value| respiration.push(value as f32)).collect();
        findings.extend(respiration.dropout().map(Finding::Dropout));

        let (mut reductions, mut usable) = (Vec::new(), vec![true; duration_s as usize]);
        for finding in findings {
            match finding {
                Finding::Reduction(reduction) => reductions.push(reduction),
                Finding::Dropout(span) => {
                    let seconds = usable.iter_mut().take(span.end_s as usize).skip(span.onset_s as usize);
                    seconds.for_each(|usable| *usable = false);
                }
                _ => {}
            }
        }
        let step = (channel.rate_hz / MOST_TRACE_HZ).ceil() as usize;
        let mean = |run: &[f64]| (run.iter().sum::<f64>() / run.len() as f64) as f32;
        let trace: Vec<f32> = values.chunks(step).map(mean).collect();
        let trace_hz = channel.rate_hz / step as f64;
        if !rhythm::shows_breathing(&trace, trace_hz) {
            reductions.clear();
            usable.fill(false);
        }
        Ok(Self { index, label: channel.label.clone(), trace, trace_hz, reductions, usable })
    }
}

impl ScoredEeg {
    fn read(eeg: &Eeg, given: Option<&Hypnogram>) -> Result<Self> {
        let rate = eeg.rate()?;
        let mut monitor = Monitor::new(rate, ModelStager::default());
        let (mut stages, mut flags) = (Vec::new(), Vec::new());
        eeg.for_each(|uv| {
            let observation = monitor.push(uv);
            stages.extend(observation.epoch.map(|epoch| epoch.score.stage));
            flags.push(observation.arousal);
        })?;

        // An epoch's stage is known only at its end, so arousals are scored in a second pass.
        let hypnogram = Hypnogram::new(stages);
        let asleep = |sample| given.unwrap_or(&hypnogram).stage_at(rate.seconds(sample)).is_sleep();
        let mut scorer = ArousalScorer::new(rate);
        let arousals =
            (0..).zip(flags).filter_map(|(sample, flag)| scorer.push(flag, asleep(sample))).collect();
        Ok(Self { label: eeg.label().to_owned(), hypnogram, arousals })
    }

    pub fn usable(&self, duration_s: u32) -> Vec<bool> {
        (0..duration_s).map(|second| self.hypnogram.stage_at(f64::from(second)) != Stage::Unknown).collect()
    }
}
