//! The default stager.

use sws_dsp::model_file::{ModelError, ModelFile};

use crate::context::{Context, input_width};
use crate::features::{FeatureExtractor, Features, MODEL_INPUTS};
use crate::{EPOCH_SAMPLES, Score, Stager};

const BUILT_IN: &[u8] = include_bytes!("../models/stager-v1.swsm");

type Network<'model> = Context<'model, MODEL_INPUTS, { input_width(MODEL_INPUTS) }>;

/// Stages sleep from each epoch's [`Features`] and those before it, with a small recurrent network.
///
/// It learns the sleeper as the night goes on, so use a new one for each night. The gain of the signal
/// makes no difference to it.
///
/// ```
/// use sws_stage::{EPOCH_SAMPLES, ModelStager, Stage, Stager};
///
/// let mut stager = ModelStager::default();
/// (0..EPOCH_SAMPLES).for_each(|_| stager.push(0.0));
/// assert_eq!(stager.end_epoch(true).stage, Stage::Unknown, "a flat line is not sleep");
/// ```
#[derive(Clone, Debug)]
pub struct ModelStager<'model> {
    extractor: FeatureExtractor,
    /// Samples of this epoch so far.
    samples: usize,
    /// The epoch's features, once they are finished.
    features: Option<Features>,
    /// `None` only if the built-in weights are damaged in flash. Every epoch is then unknown.
    context: Option<Network<'model>>,
}

impl<'model> ModelStager<'model> {
    pub(crate) const KIND: &'static str = "stager-features-1";

    /// A stager that borrows its weights from a model file.
    pub fn from_bytes(bytes: &'model [u8]) -> Result<Self, ModelError> {
        Ok(Self::with(Some(Context::load(&ModelFile::parse_kind(bytes, Self::KIND)?)?)))
    }

    fn with(context: Option<Network<'model>>) -> Self {
        Self { extractor: FeatureExtractor::new(), samples: 0, features: None, context }
    }

    /// The file of the built-in model.
    pub const fn built_in_bytes() -> &'static [u8] {
        BUILT_IN
    }

    /// Scores the next epoch from its row of a feature table, in place of its samples.
    pub fn score_features(&mut self, features: &Features) -> Score {
        match (&mut self.context, features.model_inputs()) {
            (Some(context), Some(inputs)) => context.score(&inputs),
            _ => Score::UNKNOWN,
        }
    }

    /// Finishes the features a sample early, with `uv` standing in for the last one too. They and the
    /// network are the two long jobs of an epoch, and this way no one sample has to wait for both.
    #[cold]
    fn finish_features(&mut self, uv: f32) {
        self.extractor.push(uv);
        self.features = Some(self.extractor.end_epoch());
    }
}

impl Default for ModelStager<'_> {
    fn default() -> Self {
        Self::with(ModelFile::parse(BUILT_IN).and_then(|file| Context::load(&file)).ok())
    }
}

impl Stager for ModelStager<'_> {
    #[inline]
    fn push(&mut self, uv: f32) {
        if self.features.is_none() {
            self.extractor.push(uv);
            self.samples += 1;
            if self.samples == EPOCH_SAMPLES - 1 {
                self.finish_features(uv);
            }
        }
    }

    fn end_epoch(&mut self, usable: bool) -> Score {
        self.samples = 0;
        let features = self.features.take().unwrap_or_else(|| self.extractor.end_epoch());
        if usable { self.score_features(&features) } else { Score::UNKNOWN }
    }

    fn is_built_in(&self) -> bool {
        true
    }
}
