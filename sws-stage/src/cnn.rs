//! The stager that reads the waveform.

use sws_dsp::model_file::{ModelError, ModelFile};
use sws_dsp::nn::{Conv1d, relu};

use crate::context::{Context, input_width};
use crate::math::ln;
use crate::{Score, Stager};

const BUILT_IN: &[u8] = include_bytes!("../models/cnn-v1.swsm");

const CHANNELS: usize = 12;
const STRIDE: usize = 5;
const LAYERS: usize = 3;
/// The mean activity of every channel of every layer describes an epoch.
const VALUES: usize = LAYERS * CHANNELS;
/// Whitens the EEG, so that int8 kernels can resolve the weak fast rhythms beside the slow waves.
const PRE_EMPHASIS: f32 = 0.9;
/// Keeps the logarithm of a silent channel finite, as a fraction of the mean step between samples.
const ACTIVITY_FLOOR: f32 = 0.01;
/// An epoch whose steps from sample to sample add up to less than this is flat.
const FLAT_UV: f32 = 30.0;

type Deep<'model> = Conv1d<'model, CHANNELS, { 2 * STRIDE * CHANNELS }, CHANNELS, STRIDE>;

/// Stages sleep from the waveform, with three int8 convolutions ahead of the same recurrent network as
/// [`ModelStager`](crate::ModelStager)'s. The convolutions run as the samples arrive, so no epoch is stored.
///
/// The built-in weights have seen little real waveform and score worse than `ModelStager`. It is meant for
/// weights trained on your own raw recordings.
///
/// ```
/// use sws_stage::{CnnStager, EPOCH_SAMPLES, Stager};
///
/// let mut stager = CnnStager::default();
/// (0..EPOCH_SAMPLES).for_each(|i| stager.push(20.0 * (0.6 * i as f32).sin()));
/// let total: f32 = stager.end_epoch(true).probabilities.iter().sum();
/// assert!((total - 1.0).abs() < 1e-5);
/// ```
#[derive(Clone, Debug)]
pub struct CnnStager<'model>(
    /// `None` only if the built-in weights are damaged in flash. Every epoch is then unknown.
    Option<Network<'model>>,
);

impl<'model> CnnStager<'model> {
    pub(crate) const KIND: &'static str = "stager-cnn-1";

    /// A stager that borrows its weights from a model file.
    pub fn from_bytes(bytes: &'model [u8]) -> Result<Self, ModelError> {
        let file = ModelFile::parse_kind(bytes, Self::KIND)?;
        Ok(Self(Some(Network {
            first: Conv1d::load(&file, "conv1")?,
            deeper: [Conv1d::load(&file, "conv2")?, Conv1d::load(&file, "conv3")?],
            context: Context::load(&file)?,
            tally: Tally::default(),
        })))
    }
}

impl Default for CnnStager<'_> {
    fn default() -> Self {
        Self::from_bytes(BUILT_IN).unwrap_or(Self(None))
    }
}

impl Stager for CnnStager<'_> {
    #[inline]
    fn push(&mut self, uv: f32) {
        if let Some(network) = &mut self.0 {
            network.push(uv);
        }
    }

    fn end_epoch(&mut self, usable: bool) -> Score {
        let Some(network) = &mut self.0 else { return Score::UNKNOWN };
        match network.describe_epoch() {
            Some(values) if usable => network.context.score(&values),
            _ => Score::UNKNOWN,
        }
    }

    fn is_built_in(&self) -> bool {
        true
    }
}

#[derive(Clone, Debug)]
struct Network<'model> {
    first: Conv1d<'model, 1, { 8 * STRIDE }, CHANNELS, STRIDE>,
    deeper: [Deep<'model>; LAYERS - 1],
    context: Context<'model, VALUES, { input_width(VALUES) }>,
    tally: Tally,
}

/// Sums over the epoch so far.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    previous_uv: Option<f32>,
    steps_uv: f32,
    samples: f32,
    activity: [[f32; CHANNELS]; LAYERS],
    frames: [f32; LAYERS],
}

impl Tally {
    fn activate(&mut self, layer: usize, frame: [f32; CHANNELS]) -> [f32; CHANNELS] {
        let frame = frame.map(relu);
        self.activity[layer].iter_mut().zip(frame).for_each(|(sum, value)| *sum += value);
        self.frames[layer] += 1.0;
        frame
    }
}

impl Network<'_> {
    fn push(&mut self, uv: f32) {
        let tally = &mut self.tally;
        let previous_uv = tally.previous_uv.replace(uv).unwrap_or(uv);
        tally.steps_uv += (uv - previous_uv).abs();
        tally.samples += 1.0;
        let mut output = self.first.push(&[uv - PRE_EMPHASIS * previous_uv]);
        for layer in 0..LAYERS {
            let Some(frame) = output else { return };
            let frame = tally.activate(layer, frame);
            output = self.deeper.get_mut(layer).and_then(|next| next.push(&frame));
        }
    }

    /// The log power of each channel. The convolutions have no bias, so a gain shifts all of them alike.
    fn describe_epoch(&mut self) -> Option<[f32; VALUES]> {
        self.first.reset();
        self.deeper.iter_mut().for_each(Conv1d::reset);
        let Tally { steps_uv, samples, activity, frames, .. } = core::mem::take(&mut self.tally);
        let floor = ACTIVITY_FLOOR * steps_uv / samples;
        let means: [f32; VALUES] =
            core::array::from_fn(|i| activity.as_flattened()[i] / frames[i / CHANNELS] + floor);
        let readable = steps_uv > FLAT_UV && means.iter().all(|mean| mean.is_finite());
        readable.then(|| means.map(|mean| 2.0 * ln(mean)))
    }
}
