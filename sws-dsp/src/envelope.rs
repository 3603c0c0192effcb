//! How large a signal is now, and how large it usually is.

/// The root-mean-square size of a signal over the recent past, with exponential forgetting.
///
/// ```
/// let mut envelope = sws_dsp::envelope::Envelope::new(100.0, 0.5);
/// (0..1000).for_each(|n| _ = envelope.push(if n % 2 == 0 { 3.0 } else { -3.0 }));
/// assert!((envelope.rms() - 3.0).abs() < 0.01);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Envelope {
    weight: f32,
    power: f32,
}

impl Envelope {
    /// An envelope for samples at `rate_hz` that forgets with this time constant.
    pub fn new(rate_hz: f32, time_constant_s: f32) -> Self {
        Self { weight: 1.0 / (rate_hz * time_constant_s).max(1.0), power: 0.0 }
    }

    /// Takes one sample and gives the mean square. A sample whose square is not finite is ignored.
    #[inline]
    pub fn push(&mut self, x: f32) -> f32 {
        let square = x * x;
        if square.is_finite() {
            self.power += self.weight * (square - self.power);
        }
        self.power
    }

    /// The mean square.
    #[inline]
    pub fn power(&self) -> f32 {
        self.power
    }

    /// The root of the mean square.
    pub fn rms(&self) -> f32 {
        libm::sqrtf(self.power)
    }

    /// Lowers the mean square to `power` if it is higher, so that a huge artefact is soon forgotten.
    #[inline]
    pub fn cap(&mut self, power: f32) {
        if self.power > power && power >= 0.0 {
            self.power = power;
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.power = 0.0;
    }
}

/// A threshold that settles at a quantile of a positive signal, such as an [`Envelope`].
///
/// It moves by a fixed ratio at each sample, so it works at any gain and an outlier barely shifts it.
///
/// ```
/// let mut top_fifth = sws_dsp::envelope::AdaptiveThreshold::new(100.0, 0.8, 10.0);
/// (0..20_000).for_each(|n| _ = top_fifth.push((1 + n * 37 % 100) as f32));
/// assert!((top_fifth.level() - 80.0).abs() < 2.0);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct AdaptiveThreshold {
    quantile: f32,
    settled_step: f32,
    step: f32,
    level: f32,
}

impl AdaptiveThreshold {
    const FIRST_STEP: f32 = 0.5;

    /// Follows `quantile` (0 to 1) of values at `rate_hz`. Once settled, the level of a median changes
    /// by a factor of e in `time_constant_s` at the fastest. At the start it moves much faster.
    pub fn new(rate_hz: f32, quantile: f32, time_constant_s: f32) -> Self {
        let quantile = if quantile.is_nan() { 0.5 } else { quantile.clamp(0.0, 1.0) };
        let settled_step = 2.0 / (rate_hz * time_constant_s).max(2.0 / Self::FIRST_STEP);
        Self { quantile, settled_step, step: Self::FIRST_STEP, level: 0.0 }
    }

    /// Takes one value and says whether it was above the threshold. Only finite, positive values count.
    #[inline]
    pub fn push(&mut self, value: f32) -> bool {
        if !(value.is_normal() && value > 0.0) {
            return false;
        }
        if self.level == 0.0 {
            self.level = value;
        }
        let above = value > self.level;
        let moved = self.level * (1.0 + self.step * (self.quantile - f32::from(u8::from(!above))));
        // `min` is a call on a Cortex-M4.
        self.level = if moved < f32::MAX { moved } else { f32::MAX };
        if self.step > self.settled_step {
            // Falls as 1 / n, as the weight of a sample in a mean does.
            self.step -= self.step * self.step / 16.0;
        }
        above
    }

    /// The threshold; 0 before the first value.
    #[inline]
    pub fn level(&self) -> f32 {
        self.level
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        (self.step, self.level) = (Self::FIRST_STEP, 0.0);
    }
}
