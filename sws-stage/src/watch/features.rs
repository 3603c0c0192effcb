//! What the watch reads: a description of the last two seconds, once a second.

use sws_dsp::spectrum::RealFft;

use crate::math::ln_once;

/// The number of values that describe a moment.
pub const INPUTS: usize = 2 * BANDS + 8;

/// Samples from one description to the next: half a frame.
const HOP: usize = 100;
const FRAME: usize = 2 * HOP;
const BANDS: usize = 14;
/// The first bin of each band, and the end of the last. A bin is 0.5 Hz.
const EDGES: [u8; BANDS + 1] = [1, 2, 3, 5, 8, 12, 16, 20, 24, 28, 32, 40, 50, 64, 89];
/// The bands from 4 to 16 Hz, which neither drift nor muscle reaches, stand for the overall level.
const LEVEL_BANDS: core::ops::Range<usize> = 4..10;
/// No band counts as weaker than this fraction of all the power.
const POWER_FLOOR: f32 = 1e-7;
/// The usual power of each band follows the sleeper over about this many seconds.
const USUAL_S: f32 = 40.0;
/// The wave's shape is read from sums of this many samples, 20 to a second.
const BLOCK: usize = 5;
const BLOCKS: usize = FRAME / BLOCK;
/// Rhythm is looked for at lags up to 2.5 s, in steps of two blocks.
const LAGS: usize = 26;
/// Shorter lags only tell that the wave is smooth.
const SHORTEST_LAG: usize = 4;
/// Each step keeps this share of the autocorrelation, which so spans about 8 s.
const RHYTHM_KEPT: f32 = 1.0 - 1.0 / 80.0;

/// Turns cleaned EEG at 100 Hz into the watch's inputs. None depends on the gain or on the polarity.
///
/// | Values | Meaning |
/// |---|---|
/// | 14 | Log power in each band from 0.5 to 44 Hz, over the mean of those from 4 to 16 Hz |
/// | 14 | Log power in each band, over its usual |
/// | 6 | Skewness and kurtosis of the wave, of its slope, and of its fast detail |
/// | 2 | The highest and lowest autocorrelation of the slope, at lags from 0.4 to 2.5 s |
///
/// ```
/// use sws_stage::watch::WatchFeatures;
///
/// let mut features = WatchFeatures::new();
/// let described = (0..1000).filter_map(|n| features.push((n as f32 * 0.06).sin())).count();
/// assert_eq!(described, 8, "once a second, from the first whole frame");
/// ```
#[derive(Clone, Debug)]
pub struct WatchFeatures {
    frame: [f32; FRAME],
    filled: usize,
    /// Frames still to pass before one is all real samples.
    partial_frames: u8,
    usual: [f32; BANDS],
    usual_s: f32,
    /// Newest first.
    slopes: [f32; LAGS],
    autocorrelation: [f32; LAGS],
}

impl WatchFeatures {
    /// Features that have seen nothing yet.
    pub const fn new() -> Self {
        Self {
            frame: [0.0; FRAME],
            // Frames end on half seconds, so that no one sample has the stager's work to do too.
            filled: FRAME - HOP / 2,
            partial_frames: 2,
            usual: [0.0; BANDS],
            usual_s: 0.0,
            slopes: [0.0; LAGS],
            autocorrelation: [0.0; LAGS],
        }
    }

    /// Takes one sample, and gives a description when one is due.
    pub fn push(&mut self, uv: f32) -> Option<[f32; INPUTS]> {
        self.store(uv).then(|| self.end_frame(true)).flatten()
    }

    /// Takes one sample, and says whether [`end_frame`](Self::end_frame) is due.
    #[inline]
    pub(super) fn store(&mut self, uv: f32) -> bool {
        self.frame[self.filled] = uv;
        self.filled += 1;
        self.filled == FRAME
    }

    /// Describes the frame, unless it is not `usable`, not whole, or flat.
    #[inline(never)]
    pub(super) fn end_frame(&mut self, usable: bool) -> Option<[f32; INPUTS]> {
        let inputs = if usable && self.partial_frames == 0 { self.describe() } else { None };
        self.partial_frames = self.partial_frames.saturating_sub(1);
        self.frame.copy_within(HOP.., 0);
        self.filled = HOP;
        inputs
    }

    /// Forgets what is usual.
    pub(super) fn forget(&mut self) {
        self.usual_s = 0.0;
        self.autocorrelation = [0.0; LAGS];
    }

    fn describe(&mut self) -> Option<[f32; INPUTS]> {
        let bands = log_bands(&self.frame)?;
        let level = bands[LEVEL_BANDS].iter().sum::<f32>() / LEVEL_BANDS.len() as f32;
        self.usual_s = USUAL_S.min(self.usual_s + 1.0);
        let mut inputs = [0.0; INPUTS];
        for (index, (band, usual)) in bands.iter().zip(&mut self.usual).enumerate() {
            *usual += (band - *usual) / self.usual_s;
            inputs[index] = band - level;
            inputs[BANDS + index] = band - *usual;
        }

        let mut wave = [0.0; BLOCKS];
        for (sum, block) in wave.iter_mut().zip(self.frame.as_chunks::<BLOCK>().0) {
            *sum = block.iter().sum();
        }
        let rest = &mut inputs[2 * BANDS..];
        rest[..2].copy_from_slice(&shape(&wave, 0.0));
        rest[2..4].copy_from_slice(&shape(&wave, 1.0));
        rest[4..6].copy_from_slice(&shape(&self.frame, 1.0));
        rest[6..].copy_from_slice(&self.rhythm(&wave));
        Some(inputs)
    }

    /// Follows the slope through the newer half of the frame.
    #[inline(never)]
    fn rhythm(&mut self, wave: &[f32; BLOCKS]) -> [f32; 2] {
        for four in wave[BLOCKS / 2 - 2..].windows(4).step_by(2) {
            let slope = (four[2] + four[3]) - (four[0] + four[1]);
            self.slopes.copy_within(..LAGS - 1, 1);
            self.slopes[0] = slope;
            for (sum, earlier) in self.autocorrelation.iter_mut().zip(&self.slopes) {
                *sum = RHYTHM_KEPT * *sum + slope * earlier;
            }
        }
        let power = self.autocorrelation[0].max(f32::MIN_POSITIVE);
        let (mut highest, mut lowest) = (0.0_f32, 0.0_f32);
        for &sum in &self.autocorrelation[SHORTEST_LAG..] {
            (highest, lowest) = (highest.max(sum), lowest.min(sum));
        }
        [(highest / power).min(1.0), (lowest / power).max(-1.0)]
    }
}

impl Default for WatchFeatures {
    fn default() -> Self {
        Self::new()
    }
}

/// `None` for a frame that is flat or absurd.
#[inline(never)]
fn log_bands(frame: &[f32; FRAME]) -> Option<[f32; BANDS]> {
    let mut power = [0.0; HOP + 1];
    RealFft::add_power(&mut { *frame }, &mut power);
    let total: f32 = power.iter().sum();
    if !(1e-3..1e20).contains(&total) {
        return None;
    }
    let mut bands = [0.0; BANDS];
    for (band, edges) in bands.iter_mut().zip(EDGES.windows(2)) {
        let sum: f32 = power[usize::from(edges[0])..usize::from(edges[1])].iter().sum();
        *band = ln_once(sum + POWER_FLOOR * total);
    }
    Some(bands)
}

/// The size of the skewness, and the log of the kurtosis, of each value less `previous_weight` times the
/// one before it.
#[inline(never)]
fn shape(values: &[f32], previous_weight: f32) -> [f32; 2] {
    let points = || values.windows(2).map(|pair| pair[1] - previous_weight * pair[0]);
    let count = points().len() as f32;
    let mean = points().sum::<f32>() / count;
    let (mut squares, mut cubes, mut fourths) = (0.0, 0.0, 0.0);
    for point in points() {
        let (distance, square) = (point - mean, (point - mean) * (point - mean));
        squares += square;
        cubes += square * distance;
        fourths += square * square;
    }
    let variance = (squares / count).max(1e-12);
    let skewness = cubes / count / variance / libm::sqrtf(variance);
    let kurtosis = fourths / count / variance / variance;
    [skewness.abs(), ln_once(kurtosis.max(1.0))]
}
