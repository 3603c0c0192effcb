//! The fast watch: once a second, whether the last seconds are those of a sleeping brain.
//!
//! A stager speaks every 30 s, which is too slow for someone who has just woken. And blinks, rocking, sweat
//! and a pulsing artery all look like slow waves. Real ones come with the rest of a sleep spectrum, and a
//! small recurrent network has learned to look for that.

mod features;
mod sweat;

use sws_dsp::model_file::{Floats, ModelError, ModelFile};
use sws_dsp::nn::{Dense, Gru, sigmoid};
use sws_dsp::quality::Quality;

pub use self::features::{INPUTS, WatchFeatures};
use self::sweat::SweatDetector;

const BUILT_IN: &[u8] = include_bytes!("../../models/watch-v1.swsm");
const KIND: &str = "watch-1";
const WIDTH: usize = 40;
const MEMORY: usize = 32;
/// In standard deviations. It keeps an absurd frame from driving the network where training never went.
const INPUT_LIMIT: f32 = 6.0;
/// It agrees once the probability of sleep has been above the first for [`SURE_S`], and until it falls
/// below the second.
const THRESHOLDS: (f32, f32) = (0.8, 0.4);
const SURE_S: u8 = 3;
/// The samples in a frame. One that holds a fault of the equipment is not judged.
const FRAME_SAMPLES: u8 = 200;
/// After this many frames that could not be judged, what came before says nothing.
const MOST_SKIPPED_FRAMES: u8 = 6;

/// Decides each second whether the EEG is non-REM sleep, with slow waves that are the brain's own.
///
/// It was trained on deep sleep, and is unsure of light sleep. Gain and polarity make no difference to its
/// network. Beside that, it does not agree while [sweat](Self::finds_sweat) drowns the waves.
///
/// ```
/// use sws_dsp::quality::Quality;
/// use sws_stage::watch::Watch;
///
/// let mut watch = Watch::default();
/// let rocking_uv = |n: u32| 80.0 * (n as f32 * 0.05).sin() + 4.0 * (n as f32 * 0.63).sin();
/// assert!(!(0..6000).any(|n| watch.push(rocking_uv(n), Quality::Good)));
/// ```
#[derive(Clone, Debug)]
pub struct Watch<'model> {
    features: WatchFeatures,
    sweat: SweatDetector,
    /// `None` only if the built-in weights are damaged in flash. It then never agrees.
    network: Option<Network<'model>>,
    memory: [f32; MEMORY],
    samples_until_usable: u8,
    skipped_frames: u8,
    probability: f32,
    /// Counts up to [`SURE_S`], at which the watch agrees.
    sure_s: u8,
}

impl<'model> Watch<'model> {
    /// A watch that borrows its weights from a model file.
    pub fn from_bytes(bytes: &'model [u8]) -> Result<Self, ModelError> {
        Network::load(bytes).map(|network| Self::with(Some(network)))
    }

    fn with(network: Option<Network<'model>>) -> Self {
        Self {
            features: WatchFeatures::new(),
            sweat: SweatDetector::new(),
            network,
            memory: [0.0; MEMORY],
            samples_until_usable: 0,
            skipped_frames: 0,
            probability: 0.0,
            sure_s: 0,
        }
    }

    /// The file of the built-in model.
    pub const fn built_in_bytes() -> &'static [u8] {
        BUILT_IN
    }

    /// Takes one cleaned sample at 100 Hz, and says whether the watch agrees that this is sleep.
    #[inline]
    pub fn push(&mut self, uv: f32, quality: Quality) -> bool {
        self.samples_until_usable = match quality.is_equipment_fault() {
            true => FRAME_SAMPLES,
            false => self.samples_until_usable.saturating_sub(1),
        };
        self.sweat.push(uv, quality.is_good());
        if self.features.store(uv) {
            self.judge();
        }
        self.agrees()
    }

    /// Whether it agrees that this is sleep.
    #[inline]
    pub fn agrees(&self) -> bool {
        self.sure_s == SURE_S && !self.finds_sweat()
    }

    /// Whether slow drift is so large that the slow waves cannot be told from it.
    #[inline]
    pub fn finds_sweat(&self) -> bool {
        self.sweat.is_found()
    }

    /// The network's latest probability of sleep; 0 while there is no signal to judge.
    pub fn probability(&self) -> f32 {
        self.probability
    }

    #[inline(never)]
    fn judge(&mut self) {
        let inputs = self.features.end_frame(self.samples_until_usable == 0);
        self.probability = match (&self.network, inputs) {
            (Some(network), Some(inputs)) => {
                self.skipped_frames = 0;
                network.step(inputs, &mut self.memory)
            }
            _ => {
                self.skip_frame();
                0.0
            }
        };
        let threshold = if self.sure_s == SURE_S { THRESHOLDS.1 } else { THRESHOLDS.0 };
        self.sure_s = if self.probability > threshold { SURE_S.min(self.sure_s + 1) } else { 0 };
    }

    fn skip_frame(&mut self) {
        self.skipped_frames = self.skipped_frames.saturating_add(1);
        if self.skipped_frames > MOST_SKIPPED_FRAMES {
            self.memory = [0.0; MEMORY];
            self.features.forget();
        }
    }
}

impl Default for Watch<'_> {
    fn default() -> Self {
        Self::with(Network::load(BUILT_IN).ok())
    }
}

#[derive(Clone, Debug)]
struct Network<'model> {
    centre: Floats<'model, INPUTS>,
    scale: Floats<'model, INPUTS>,
    encoder: Dense<'model, INPUTS, WIDTH>,
    gru: Gru<'model, WIDTH, MEMORY, { 3 * MEMORY }>,
    head: Dense<'model, MEMORY, 1>,
}

impl<'model> Network<'model> {
    #[inline(never)]
    fn load(bytes: &'model [u8]) -> Result<Self, ModelError> {
        let file = ModelFile::parse_kind(bytes, KIND)?;
        Ok(Self {
            centre: file.floats("centre")?,
            scale: file.floats("scale")?,
            encoder: Dense::load(&file, "encoder")?,
            gru: Gru::load(&file, "gru")?,
            head: Dense::load(&file, "head")?,
        })
    }

    /// The probability of sleep.
    fn step(&self, mut inputs: [f32; INPUTS], memory: &mut [f32; MEMORY]) -> f32 {
        for ((input, centre), scale) in inputs.iter_mut().zip(self.centre.iter()).zip(self.scale.iter()) {
            *input = ((*input - centre) * scale).clamp(-INPUT_LIMIT, INPUT_LIMIT);
        }
        self.gru.step(&self.encoder.apply_relu(&inputs), memory);
        let [logit] = self.head.apply(memory);
        sigmoid(logit)
    }
}
