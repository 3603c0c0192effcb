//! Which channel holds which signal.

use serde::Serialize;
use sws_io::names_other_signal;

use crate::{Error, ErrorKind, Recording, Result, text::quoted};

const SPO2: [&str; 5] = ["spo2", "sao2", "osat", "oxygen", "saturation"];
const PRESSURE: [&str; 6] = ["press", "cannula", "canula", "ptaf", "pflow", "nasalp"];
const OTHER_PRESSURES: [&str; 6] = ["blood", "cpap", "baro", "soph", "arter", "mask"];
/// Best first. A sensor of airflow that does not say its kind is taken for a thermal one.
const THERMAL: [&str; 7] = ["therm", "flow", "nasal", "newair", "resporal", "oralresp", "respn"];
const EFFORT: [&str; 6] = ["chest", "thor", "ribcage", "abd", "effort", "belt"];
const ELECTRODES: [&str; 22] = [
    "fp1", "fp2", "fpz", "af3", "af4", "af7", "af8", "f3", "f4", "f7", "f8", "fz", "c3", "c4", "cz", "p3",
    "p4", "pz", "o1", "o2", "oz", "tp9",
];

/// The labels of a recording's signals.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Labels {
    /// One channel of EEG.
    pub eeg: Option<String>,
    /// A thermistor or nasal pressure.
    pub airflow: Option<String>,
    /// Chest and abdomen belts.
    pub effort: Vec<String>,
    /// Oxygen saturation.
    pub spo2: Option<String>,
}

impl Labels {
    /// Each kind of signal by name, with its labels if there are any.
    pub fn by_kind(&self) -> [(&'static str, Option<String>); 4] {
        let effort = Some(self.effort.join(", ")).filter(|labels| !labels.is_empty());
        [
            ("EEG", self.eeg.clone()),
            ("Airflow", self.airflow.clone()),
            ("Effort", effort),
            ("SpO2", self.spo2.clone()),
        ]
    }
}

/// What a breathing sensor measures.
#[derive(Clone, Copy, PartialEq)]
enum Sensor {
    Thermal,
    Pressure,
    Effort,
}

impl Sensor {
    fn of(label: &str) -> Option<Self> {
        let has = |words: &[&str]| words.iter().any(|word| label.contains(word));
        if has(&EFFORT) || ["respc", "respa"].contains(&label) {
            Some(Self::Effort)
        } else if has(&PRESSURE) {
            (!has(&OTHER_PRESSURES)).then_some(Self::Pressure)
        } else {
            (has(&THERMAL) || label.starts_with("oral") || label == "air").then_some(Self::Thermal)
        }
    }
}

/// Indices into a recording's channels. Each list has the likeliest first.
pub(super) struct Channels {
    pub eeg: Option<usize>,
    /// Sensors of airflow other than nasal pressure, or else the one that the user chose.
    pub thermal: Vec<usize>,
    pub pressure: Vec<usize>,
    pub effort: Vec<usize>,
    pub spo2: Vec<usize>,
}

impl Channels {
    pub fn find(recording: &Recording, chosen: &Labels) -> Result<Self> {
        let labels: Vec<String> = recording.channels().iter().map(|channel| plain(&channel.label)).collect();
        let all =
            |test: &dyn Fn(&str) -> bool| Vec::from_iter((0..labels.len()).filter(|&at| test(&labels[at])));
        let of_kind = |kind: Sensor| all(&|label| Sensor::of(label) == Some(kind));
        let choose = |chosen: &[String], guess: Vec<usize>| match chosen {
            [] => Ok(guess),
            chosen => chosen.iter().map(|label| recording.find(label)).collect(),
        };
        let is_eeg = |&index: &usize| {
            let (label, channel) = (&labels[index], &recording.channels()[index]);
            let is_named = label.contains("eeg") || ELECTRODES.iter().any(|site| label.starts_with(site));
            is_named && channel.rate_hz >= 100.0 && !names_other_signal(&channel.label)
        };
        let mut thermal = of_kind(Sensor::Thermal);
        thermal.sort_by_key(|&at| {
            THERMAL.iter().position(|word| labels[at].contains(word)).unwrap_or(usize::MAX)
        });
        let found = Self {
            eeg: choose(chosen.eeg.as_slice(), (0..labels.len()).filter(is_eeg).collect())?.first().copied(),
            thermal: choose(chosen.airflow.as_slice(), thermal)?,
            pressure: if chosen.airflow.is_some() { Vec::new() } else { of_kind(Sensor::Pressure) },
            effort: choose(&chosen.effort, of_kind(Sensor::Effort))?,
            spo2: choose(chosen.spo2.as_slice(), all(&|label| SPO2.iter().any(|word| label.contains(word))))?,
        };
        if found.eeg.is_none() && !found.has_more_than_eeg() {
            let has: Vec<_> = recording.channels().iter().map(|channel| quoted(&channel.label)).collect();
            let message = format!(
                "no channel is labelled as EEG, airflow, effort or SpO2; say which is which of [{}]",
                has.join(", ")
            );
            return Err(Error::new(ErrorKind::Channel, message));
        }
        Ok(found)
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        let others = [&self.thermal, &self.pressure, &self.effort, &self.spo2];
        self.eeg.into_iter().chain(others.into_iter().flatten().copied())
    }

    pub fn has_more_than_eeg(&self) -> bool {
        [&self.thermal, &self.pressure, &self.effort, &self.spo2].iter().any(|found| !found.is_empty())
    }
}

fn plain(label: &str) -> String {
    label.replace('₂', "2").chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}
