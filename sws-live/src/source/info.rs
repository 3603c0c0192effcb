//! What a source says about its stream.

use std::time::Duration;

use sws_dsp::SampleRate;
use sws_dsp::montage::Derivation;
use sws_lab::montage::NamedDerivation;

use super::derivations::SourceChoice;
use super::{Headband, SourceError};
use crate::Settings;

/// The ADS1299's range at a gain of 24.
pub(super) const USUAL_FULL_SCALE_UV: f32 = 187_500.0;
/// The most that the eight characters of a BDF header's field can hold, with a sign.
const MOST_FULL_SCALE_UV: f32 = 9_999_999.0;

/// A stream's rate and channels, and the device behind it.
#[derive(Clone, Debug)]
pub struct StreamInfo {
    pub(crate) rate_hz: f64,
    pub(crate) labels: Vec<String>,
    choice: SourceChoice,
    /// What the loop may follow, in order of preference. It is never empty.
    pub(crate) derivations: Vec<NamedDerivation>,
    /// The last so many channels, which are no voltages.
    pub(crate) other_signals: Vec<OtherSignal>,
    /// A channel of eye movements, for the alarm.
    pub(crate) eog_channel: Option<usize>,
    pub(crate) full_scale_uv: f32,
    /// Whether a converter clips at the full scale, which is otherwise only the range of the file.
    pub(crate) clips: bool,
    pub(crate) equipment: String,
    pub(crate) firmware: Option<String>,
    pub(crate) hardware_inverts: bool,
    pub(crate) timeout: Option<Duration>,
    pub(crate) headband: Option<Headband>,
}

/// A channel that is only recorded, in its own unit, such as an accelerometer's.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct OtherSignal {
    pub unit: String,
    pub full_scale: f64,
}

impl StreamInfo {
    /// A stream at this nominal rate. Each label is 1 to 16 characters of ASCII, and goes in the recording.
    pub fn new(rate_hz: f64, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let labels: Vec<String> = labels.into_iter().map(Into::into).collect();
        Self {
            rate_hz,
            derivations: vec![NamedDerivation::among(Derivation::single(0), &labels)],
            labels,
            choice: SourceChoice::default(),
            other_signals: Vec::new(),
            eog_channel: None,
            full_scale_uv: USUAL_FULL_SCALE_UV,
            clips: false,
            equipment: String::new(),
            firmware: None,
            hardware_inverts: false,
            timeout: Some(Duration::from_secs(3)),
            headband: None,
        }
    }

    /// The channel that the loop follows, from 0, for a source that reads `settings.channel` itself.
    /// Otherwise the session takes that setting, or else the source's [`derivation`](Self::derivation), or else
    /// the first channel.
    #[must_use]
    pub fn follow(mut self, channel: usize) -> Self {
        self.choice.channel = Some(channel);
        self
    }

    /// What the loop follows unless the settings name a channel: a label, or text such as `AF7-TP10`.
    #[must_use]
    pub fn derivation(mut self, text: impl Into<String>) -> Self {
        self.choice.derivation = Some(text.into());
        self
    }

    /// One more derivation for when that goes bad, unless the settings name a channel or fallbacks.
    #[must_use]
    pub fn fallback(mut self, text: impl Into<String>) -> Self {
        self.choice.fallbacks.push(text.into());
        self
    }

    /// The first as the [`derivation`](Self::derivation), and the rest as its fallbacks.
    pub(super) fn suited_by(self, derivations: &[&str]) -> Self {
        let Some((first, fallbacks)) = derivations.split_first() else { return self };
        fallbacks.iter().copied().fold(self.derivation(*first), Self::fallback)
    }

    /// For a source that has made the derivations itself: each channel is one, in order of preference.
    pub(super) fn in_order(mut self) -> Self {
        self.choice.in_order = true;
        self
    }

    /// Where the converter clips. The recording has 24 bits over this range, which is otherwise ±187,500 µV.
    #[must_use]
    pub fn full_scale_uv(self, full_scale_uv: f32) -> Self {
        Self { full_scale_uv, clips: true, ..self }
    }

    /// The device's model, for the recording. Never its serial number, which could identify the sleeper.
    #[must_use]
    pub fn equipment(self, model: impl Into<String>) -> Self {
        Self { equipment: model.into(), ..self }
    }

    /// The version of the device's firmware, for the page.
    #[must_use]
    pub fn firmware(self, version: impl Into<String>) -> Self {
        Self { firmware: Some(version.into()), ..self }
    }

    /// How long without a sample counts as a lost link: 3 s. `None` is for a source that tells by itself.
    #[must_use]
    pub fn timeout(self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self }
    }

    /// The label of the derivation that the loop begins on.
    pub(crate) fn channel_label(&self) -> &str {
        self.derivations.first().map_or("", |first| &first.label)
    }

    /// The labels of the channels that are in microvolts, which come first.
    pub(crate) fn voltages(&self) -> &[String] {
        &self.labels[..self.labels.len() - self.other_signals.len()]
    }

    /// What a channel is, unless it is a voltage.
    pub(crate) fn other_signal(&self, channel: usize) -> Option<&OtherSignal> {
        self.other_signals.get(channel.checked_sub(self.voltages().len())?)
    }

    /// Refuses what the loop or the recording cannot take, and settles which channel the loop follows.
    pub(super) fn checked(mut self, settings: &Settings) -> Result<Self, SourceError> {
        SampleRate::from_hz(self.rate_hz).map_err(SourceError::fatal)?;
        self.check_labels().map_err(SourceError::fatal)?;
        if !(1.0..=MOST_FULL_SCALE_UV).contains(&self.full_scale_uv) {
            let found = self.full_scale_uv;
            let why = format!("the full scale must be from 1 to {MOST_FULL_SCALE_UV} µV, not {found}");
            return Err(SourceError::fatal(why));
        }
        self.derivations = self.choice.resolve(self.voltages(), settings)?;
        Ok(self)
    }

    /// Whether a recording of this stream can go on with `other`.
    pub(super) fn continues_as(&self, other: &Self) -> bool {
        self.rate_hz == other.rate_hz
            && self.labels == other.labels
            && self.other_signals == other.other_signals
            && self.derivations == other.derivations
            && self.full_scale_uv == other.full_scale_uv
    }

    fn check_labels(&self) -> Result<(), String> {
        if self.labels.is_empty() {
            return Err("the source has no channels".to_owned());
        }
        for (index, label) in self.labels.iter().enumerate() {
            if !is_storable(label) {
                return Err(format!(
                    "a BDF+ channel cannot be called {label:?}; use 1 to 16 ASCII characters"
                ));
            }
            if self.labels[..index].iter().any(|earlier| earlier.eq_ignore_ascii_case(label)) {
                return Err(format!("two channels of the source are called {label:?}"));
            }
        }
        Ok(())
    }
}

/// The log names the channel, so its label must survive a header's 16 characters of ASCII unchanged.
pub(super) fn is_storable(label: &str) -> bool {
    let fits = (1..=16).contains(&label.len()) && label.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    let is_reserved = label.eq_ignore_ascii_case("status") || label.ends_with("DF Annotations");
    fits && !is_reserved && label == label.trim()
}
