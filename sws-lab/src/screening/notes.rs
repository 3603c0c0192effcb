//! What a reader must know to weigh the indices.

use super::{AhiSource, EventKind, Screening, TimeBase};
use crate::text::quoted;

/// Home tests are commonly repeated when they hold less than this.
const LEAST_HOURS: f64 = 4.0;

pub(super) fn of(night: &Screening) -> Vec<String> {
    let has_spo2 = night.odi.is_some();
    let has_eeg = night.arousal_index.is_some();
    let ahi = match night.ahi_source {
        None => "There is no usable airflow, effort or SpO2, so there is no AHI.",
        Some(AhiSource::Oximetry) => {
            "There is no usable airflow or effort, so the AHI is estimated from 3 % desaturations alone. It misses \
             events that cause none."
        }
        Some(AhiSource::Effort) => {
            "There is no usable airflow, so the AHI is estimated from an effort belt. Obstructive apneas show \
             there as hypopneas, or not at all."
        }
        Some(AhiSource::Airflow) => "Apneas and hypopneas were scored on airflow.",
    };
    let sensors = night.traces.airflow.as_ref().zip(night.traces.pressure.as_ref());
    let both = sensors.map(|(thermal, pressure)| {
        let (thermal, pressure) = (quoted(&thermal.label), quoted(&pressure.label));
        format!("Apneas were scored on {thermal}, and hypopneas on the nasal pressure {pressure}.")
    });
    let ahi = both.as_deref().unwrap_or(ahi);
    let scored = night.ahi_source.is_some_and(|source| source != AhiSource::Oximetry);
    let hypopneas = scored.then_some(match (has_spo2, has_eeg) {
        (true, true) => "A hypopnea needs a 3 % desaturation or an arousal.",
        (true, false) => "There is no usable EEG, so hypopneas that end in an arousal alone are missed.",
        (false, true) => "There is no usable SpO2, so hypopneas without an arousal are missed.",
        (false, false) => "There is neither SpO2 nor EEG to confirm a hypopnea, so only apneas are counted.",
    });
    let time = match night.time_base {
        TimeBase::Hypnogram => "Indices are per hour of sleep, by the hypnogram given.",
        TimeBase::Eeg => "Indices are per hour of sleep, estimated from one channel of EEG.",
        TimeBase::Recording => {
            "Indices are per hour of recording, since nothing shows when sleep was. Time awake lowers them."
        }
    };
    let unexplained = night.ahi.zip(night.odi).filter(|&(ahi, odi)| odi >= 5.0 && ahi < odi / 2.0).map(|_| {
        "Breathing explains fewer than half of the desaturations. Check the breathing sensor, and weigh the ODI."
    });
    let short = (night.hours < LEAST_HOURS).then_some("Under 4 hours were counted, too few to rely on.");

    let mut notes = night.traces.warnings.clone();
    notes.extend(
        [Some(ahi), hypopneas, Some(time), unexplained, short].into_iter().flatten().map(String::from),
    );
    for (kind, signal) in [(EventKind::Spo2Dropout, "SpO2"), (EventKind::BreathingDropout, "breathing")] {
        let lost_s: u32 =
            night.events.iter().filter(|event| event.kind == kind).map(|event| event.duration_s).sum();
        if lost_s >= 60 {
            notes.push(format!("{} min of {signal} dropouts were masked.", (lost_s + 30) / 60));
        }
    }
    notes.push("This is a screening estimate and no diagnosis. Take any concern to a doctor.".into());
    notes
}
