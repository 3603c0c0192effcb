//! Choosing a stager at run time.

use core::{fmt, str::FromStr};

use sws_dsp::model_file::ModelFile;

use crate::features::Features;
use crate::{CnnStager, ModelError, ModelStager, Score, SlowWaveSleepDetector, Stager};

/// The name of a built-in stager.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum StagerKind {
    /// [`ModelStager`].
    #[default]
    Model,
    /// [`CnnStager`].
    Cnn,
    /// [`SlowWaveSleepDetector`].
    Detector,
}

impl StagerKind {
    /// Every built-in stager.
    pub const ALL: &[Self] = &[Self::Model, Self::Cnn, Self::Detector];

    /// The name that [`FromStr`] takes.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Model => "model",
            Self::Cnn => "cnn",
            Self::Detector => "detector",
        }
    }
}

impl fmt::Display for StagerKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for StagerKind {
    type Err = ParseStagerError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::ALL.iter().copied().find(|kind| kind.name() == text).ok_or(ParseStagerError)
    }
}

/// The text is not the name of a stager.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ParseStagerError;

impl fmt::Display for ParseStagerError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the stagers are:")?;
        StagerKind::ALL.iter().try_for_each(|kind| write!(f, " {kind}"))
    }
}

impl core::error::Error for ParseStagerError {}

/// Any built-in stager, or whichever kind a model file holds.
///
/// It links them all. Firmware that names one type, such as [`ModelStager`], pays for that one only.
///
/// ```
/// use sws_stage::{AnyStager, StagerKind};
///
/// let stager = AnyStager::new("model".parse()?);
/// assert_eq!(stager.kind(), StagerKind::Model);
/// assert!(AnyStager::from_bytes(b"not a model").is_err());
/// # Ok::<(), sws_stage::ParseStagerError>(())
/// ```
#[derive(Clone, Debug)]
pub struct AnyStager<'model>(Inner<'model>);

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "there is no allocator to box with")]
enum Inner<'model> {
    Model(ModelStager<'model>),
    Cnn(CnnStager<'model>),
    Detector(SlowWaveSleepDetector),
}

impl<'model> AnyStager<'model> {
    /// A built-in stager.
    pub fn new(kind: StagerKind) -> Self {
        Self(match kind {
            StagerKind::Model => Inner::Model(ModelStager::default()),
            StagerKind::Cnn => Inner::Cnn(CnnStager::default()),
            StagerKind::Detector => Inner::Detector(SlowWaveSleepDetector::new()),
        })
    }

    /// The stager in a model file, borrowing its weights.
    pub fn from_bytes(bytes: &'model [u8]) -> Result<Self, ModelError> {
        Ok(Self(match ModelFile::parse(bytes)?.kind() {
            ModelStager::KIND => Inner::Model(ModelStager::from_bytes(bytes)?),
            CnnStager::KIND => Inner::Cnn(CnnStager::from_bytes(bytes)?),
            _ => return Err(ModelError::Kind("stager")),
        }))
    }

    /// Which stager this is.
    pub fn kind(&self) -> StagerKind {
        match self.0 {
            Inner::Model(_) => StagerKind::Model,
            Inner::Cnn(_) => StagerKind::Cnn,
            Inner::Detector(_) => StagerKind::Detector,
        }
    }

    /// Scores the next epoch from its row of a feature table; `None` if this stager needs the waveform.
    pub fn score_features(&mut self, features: &Features) -> Option<Score> {
        match &mut self.0 {
            Inner::Model(stager) => Some(stager.score_features(features)),
            Inner::Cnn(_) | Inner::Detector(_) => None,
        }
    }
}

impl Default for AnyStager<'_> {
    fn default() -> Self {
        Self::new(StagerKind::default())
    }
}

impl Stager for AnyStager<'_> {
    #[inline]
    fn push(&mut self, uv: f32) {
        match &mut self.0 {
            Inner::Model(stager) => stager.push(uv),
            Inner::Cnn(stager) => stager.push(uv),
            Inner::Detector(stager) => stager.push(uv),
        }
    }

    fn end_epoch(&mut self, usable: bool) -> Score {
        match &mut self.0 {
            Inner::Model(stager) => stager.end_epoch(usable),
            Inner::Cnn(stager) => stager.end_epoch(usable),
            Inner::Detector(stager) => stager.end_epoch(usable),
        }
    }

    fn is_built_in(&self) -> bool {
        true
    }
}
