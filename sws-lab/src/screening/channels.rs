//! Which channel holds which signal.

use serde::Serialize;

use crate::{Error, ErrorKind, Recording, Result, text::quoted};

const SPO2: [&str; 5] = ["spo2", "sao2", "osat", "oxygen", "saturation"];
/// Best first: the manual scores apneas on a thermal sensor.
const AIRFLOW: [&str; 7] = ["therm", "flow", "nasal", "cannula", "ptaf", "pressure", "respn"];
const EFFORT: [&str; 8] = ["chest", "thor", "ribcage", "abd", "effort", "belt", "respc", "respa"];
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

/// Indices into a recording's channels.
pub(super) struct Channels {
    pub eeg: Option<usize>,
    pub airflow: Option<usize>,
    pub effort: Vec<usize>,
    pub spo2: Option<usize>,
}

impl Channels {
    pub fn find(recording: &Recording, chosen: &Labels) -> Result<Self> {
        let labels: Vec<String> = recording.channels().iter().map(|channel| plain(&channel.label)).collect();
        let with = |word: &&str| labels.iter().position(|label| label.contains(*word));
        let choose = |label: &Option<String>, guess: Option<usize>| match label {
            Some(label) => recording.find(label).map(Some),
            None => Ok(guess),
        };
        let is_eeg = |(label, channel): (&String, &crate::Channel)| {
            channel.rate_hz >= 100.0
                && (label.contains("eeg") || ELECTRODES.iter().any(|site| label.starts_with(site)))
        };
        let effort = if chosen.effort.is_empty() {
            let is_belt = |&index: &usize| EFFORT.iter().any(|word| labels[index].contains(word));
            (0..labels.len()).filter(is_belt).collect()
        } else {
            chosen.effort.iter().map(|label| recording.find(label)).collect::<Result<_>>()?
        };
        let found = Self {
            eeg: choose(&chosen.eeg, labels.iter().zip(recording.channels()).position(is_eeg))?,
            airflow: choose(&chosen.airflow, AIRFLOW.iter().find_map(with))?,
            effort,
            spo2: choose(&chosen.spo2, SPO2.iter().find_map(with))?,
        };
        if found.eeg.or(found.airflow).or(found.spo2).is_none() && found.effort.is_empty() {
            let has: Vec<_> = recording.channels().iter().map(|channel| quoted(&channel.label)).collect();
            let message = format!(
                "no channel is labelled as EEG, airflow, effort or SpO2; say which is which of [{}]",
                has.join(", ")
            );
            return Err(Error::new(ErrorKind::Channel, message));
        }
        Ok(found)
    }
}

fn plain(label: &str) -> String {
    label.replace('₂', "2").chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}
