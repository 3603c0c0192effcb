//! Derivations by the labels of a recording or a stream.

use sws_dsp::montage::{Derivation, DerivationError};

use super::{Eeg, Recording, unit::split_unit};
use crate::{Error, ErrorKind, Result, text::quoted};

/// A [`Derivation`], and the text that stands for it among its channels.
///
/// ```
/// let frontal = sws_io::NamedDerivation::parse("f3 - #3", &["EEG F3", "EEG F4", "EEG M2"])?;
/// assert_eq!(frontal.label, "F3-M2");
/// assert_eq!(frontal.derivation.apply(|channel| [-50.0, 0.0, 5.0][channel]), -55.0);
/// # Ok::<(), sws_io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NamedDerivation {
    /// A single channel's own label, or else text such as `F3-M2`, which [`Recording::eeg`] reads back.
    pub label: String,
    /// What it is made of.
    pub derivation: Derivation,
}

impl NamedDerivation {
    /// Reads a label, or a derivation such as `F3,F4-M1,M2`. Case and an `EEG ` prefix do not matter, and a
    /// number from 1 stands for a channel.
    pub fn parse(text: &str, labels: &[impl AsRef<str>]) -> Result<Self> {
        let labels: Vec<&str> = labels.iter().map(AsRef::as_ref).collect();
        let find = |label: &str| only(&matching(&labels, label)).or_else(|| numbered(label, labels.len()));
        match Derivation::parse(text, find) {
            Ok(derivation) => Ok(Self::among(derivation, &labels)),
            Err(DerivationError::Unknown(label)) => {
                let has = labels.iter().map(|label| quoted(label)).collect::<Vec<_>>().join(", ");
                let message = format!("there is no channel {}; the source has {has}", quoted(label));
                Err(Error::new(ErrorKind::Channel, message))
            }
            Err(error) => Err(malformed(text, error)),
        }
    }

    /// Names a derivation of channels that have these labels.
    pub fn among(derivation: Derivation, labels: &[impl AsRef<str>]) -> Self {
        let labels: Vec<&str> = labels.iter().map(AsRef::as_ref).collect();
        let label_of = |channel: usize| labels.get(channel).copied().unwrap_or_default();
        if let Some(channel) = derivation.as_single() {
            return Self { label: label_of(channel).to_owned(), derivation };
        }
        let electrode_of = |channel| {
            let name = label_of(channel).strip_prefix("EEG ");
            name.filter(|name| name.starts_with(char::is_alphabetic)).unwrap_or(label_of(channel))
        };
        let by_name = derivation.display(electrode_of).to_string();
        let reads_back =
            Derivation::parse(&by_name, |label| only(&matching(&labels, label))) == Ok(derivation);
        let by_number = || derivation.display(|channel| format!("#{}", channel + 1)).to_string();
        Self { label: if reads_back { by_name } else { by_number() }, derivation }
    }
}

/// The channels that `label` names: exactly, or else loosely, or else as `#2`.
pub(super) fn matching(labels: &[&str], label: &str) -> Vec<usize> {
    let plain = |label: &str| split_unit(label).0.to_lowercase().trim_start_matches("eeg ").to_owned();
    let those = |test: &dyn Fn(usize) -> bool| Vec::from_iter((0..labels.len()).filter(|&index| test(index)));
    let tests: [&dyn Fn(usize) -> bool; 3] =
        [&|index| labels[index] == label, &|index| plain(labels[index]) == plain(label), &|index| {
            format!("#{}", index + 1) == label
        }];
    tests.into_iter().map(those).find(|found| !found.is_empty()).unwrap_or_default()
}

fn only(found: &[usize]) -> Option<usize> {
    found.first().copied().filter(|_| found.len() == 1)
}

/// The index of `2` or `EEG 2` among so many channels.
fn numbered(label: &str, count: usize) -> Option<usize> {
    let number: usize = label.to_lowercase().trim_start_matches("eeg").trim().parse().ok()?;
    number.checked_sub(1).filter(|index| *index < count)
}

fn malformed(text: &str, error: DerivationError<'_>) -> Error {
    Error::new(ErrorKind::Channel, format!("{} is no derivation: {error}", quoted(text)))
}

impl Recording {
    /// What [`eeg`](Self::eeg) reads for this text.
    pub fn derivation(&self, text: Option<&str>) -> Result<NamedDerivation> {
        let labels = self.labels();
        let Some(text) = text.or(self.contents.decoder.usual_derivation()) else {
            let index =
                super::choice::likeliest(self.channels()).ok_or_else(|| self.missing("no EEG channel"))?;
            let derivation = Derivation::new([index], []).map_err(Error::invalid)?;
            return Ok(NamedDerivation::among(derivation, &labels));
        };
        // Several channels may have the whole text as their label, and it is then not to be taken apart.
        if matching(&labels, text).len() > 1 {
            self.find(text)?;
        }
        match Derivation::parse(text, |label| only(&matching(&labels, label))) {
            Ok(derivation) => Ok(NamedDerivation::among(derivation, &labels)),
            Err(error @ DerivationError::Unknown(label)) => {
                Err(self.find(label).err().unwrap_or_else(|| malformed(text, error)))
            }
            Err(error) => Err(self.input.name_in(malformed(text, error))),
        }
    }

    /// The channel at `index`, as EEG in microvolts.
    pub fn channel_eeg(&self, index: usize) -> Result<Eeg> {
        Eeg::from_channel(self, index).map_err(|error| self.input.name_in(error))
    }

    pub(super) fn derive(&self, named: &NamedDerivation) -> Result<Eeg> {
        let derivation = &named.derivation;
        if let Some(index) = derivation.as_single() {
            return self.channel_eeg(index);
        }
        let indices: Vec<usize> = derivation.channels().collect();
        let parts: Vec<Eeg> = indices.iter().map(|&index| self.channel_eeg(index)).collect::<Result<_>>()?;
        let mut by_channel_uv = vec![0.0; self.channels().len()];
        let derive = |parts_uv: &[f32]| {
            indices.iter().zip(parts_uv).for_each(|(&index, &uv)| by_channel_uv[index] = uv);
            derivation.apply(|channel| by_channel_uv[channel])
        };
        Eeg::combine(&named.label, &parts, derive).map_err(|error| self.input.name_in(error))
    }

    pub(super) fn labels(&self) -> Vec<&str> {
        self.channels().iter().map(|channel| channel.label.as_str()).collect()
    }
}
