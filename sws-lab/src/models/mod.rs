//! The stager and the phase estimator to use: the built-in ones, or those in model files.

mod ids;
mod owned;

use std::{fmt, fs::File, io::Read, path::Path, sync::Arc};

use sws_dsp::SampleRate;
use sws_dsp::model_file::ModelFile;
use sws_dsp::phase::{Estimator, EstimatorKind, PhaseModel};
use sws_stage::{AnyStager, StagerKind};
use sws_stim::{ClosedLoop, PatternPlayer, Settings};

pub use self::ids::ModelIds;
pub use self::owned::{OwnedEstimator, OwnedStager};
use crate::{Error, Result, limits};

const CHECKED: &str = "the model was checked when it was added";

/// Owns the model files that a stager and an estimator borrow. The default is the built-in models.
#[derive(Clone, Default)]
pub struct Models {
    /// `None` until one is chosen, so that a replay can tell the default from a choice.
    stager_kind: Option<StagerKind>,
    staging: Option<Arc<[u8]>>,
    phase: Option<Arc<[u8]>>,
}

impl Models {
    /// A built-in stager, if one is named, and these model files.
    pub fn choose(stager: Option<StagerKind>, files: &[impl AsRef<Path>]) -> Result<Self> {
        files.iter().try_fold(Self { stager_kind: stager, ..Self::default() }, Self::load)
    }

    /// Refuses a choice of stager or estimator that a model file would take the place of.
    pub fn check_against(&self, settings: &Settings) -> Result<()> {
        if let Some(kind) = self.stager_kind.filter(|_| self.staging.is_some()) {
            return Err(Error::invalid(format!("give the stager {kind} or a staging model, not both")));
        }
        if self.phase.is_some() && settings.estimator != EstimatorKind::default() {
            let kind = settings.estimator.name();
            return Err(Error::invalid(format!("give the estimator {kind} or a phase model, not both")));
        }
        Ok(())
    }

    /// Chooses among the built-in stagers. A staging model's file takes its place.
    #[must_use]
    pub fn stager_kind(self, stager_kind: StagerKind) -> Self {
        Self { stager_kind: Some(stager_kind), ..self }
    }

    /// Adds a model file, which says itself whether it stages or predicts phase.
    pub fn load(self, path: impl AsRef<Path>) -> Result<Self> {
        let mut bytes = Vec::new();
        let read =
            File::open(&path).and_then(|file| file.take(limits::MODEL_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(Error::from).and_then(|_| self.with_bytes(bytes)).map_err(|error| error.in_file(path))
    }

    /// Adds a model file that is already in memory.
    pub fn with_bytes(mut self, bytes: impl Into<Arc<[u8]>>) -> Result<Self> {
        let bytes = bytes.into();
        limits::check_count("bytes for a model", bytes.len() as u64, limits::MODEL_BYTES)?;
        let (job, slot, checked) = match ModelFile::parse(&bytes).map_err(Error::format)?.kind() {
            PhaseModel::KIND => ("phase", &mut self.phase, PhaseModel::parse(&bytes).map(drop)),
            _ => ("staging", &mut self.staging, AnyStager::from_bytes(&bytes).map(drop)),
        };
        checked.map_err(Error::format)?;
        match slot.replace(bytes) {
            Some(_) => Err(Error::invalid(format!("a {job} model has been given already"))),
            None => Ok(self),
        }
    }

    /// A stager at the start of a night.
    pub fn stager(&self) -> AnyStager<'_> {
        match &self.staging {
            Some(bytes) => AnyStager::from_bytes(bytes).expect(CHECKED),
            None => AnyStager::new(self.stager_kind.unwrap_or_default()),
        }
    }

    /// An estimator at the start of a night. A phase model's file takes the place of `kind`.
    pub fn estimator(&self, kind: EstimatorKind, rate: SampleRate) -> Estimator<'_> {
        match &self.phase {
            Some(bytes) => Estimator::with_model(PhaseModel::parse(bytes).expect(CHECKED), rate),
            None => Estimator::new(kind, rate),
        }
    }

    /// The whole loop with these models.
    pub fn closed_loop(
        &self,
        rate: SampleRate,
        settings: Settings,
    ) -> Result<ClosedLoop<Estimator<'_>, AnyStager<'_>>> {
        let (estimator, protocol) =
            (self.estimator(settings.estimator, rate), PatternPlayer::new(settings.protocol));
        ClosedLoop::with_parts(rate, settings, estimator, self.stager(), protocol).map_err(Error::invalid)
    }
}

impl fmt::Debug for Models {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Models").field("stager", &self.stager().kind()).finish_non_exhaustive()
    }
}
