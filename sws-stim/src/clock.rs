//! Time as the samples tell it, in whole microseconds so that every platform agrees.

use sws_dsp::SampleRate;

/// A period in microseconds is this over the rate in millihertz.
const PERIOD_NUMERATOR: u32 = 1_000_000_000;

/// The nearest whole number of microseconds; 0 for a negative duration or NaN.
#[inline(never)]
pub(crate) fn micros(seconds: f32) -> u64 {
    (seconds * 1e6 + 0.5) as u64
}

#[derive(Clone, Debug)]
pub(crate) struct SampleClock {
    millihertz: u32,
    sample: u64,
    whole_us: u64,
    remainder: u32,
}

impl SampleClock {
    pub(crate) fn new(rate: SampleRate) -> Self {
        let millihertz = rate.millihertz();
        // Starting just short of a whole microsecond makes each division round up.
        Self { millihertz, sample: 0, whole_us: 0, remainder: millihertz.saturating_sub(1) }
    }

    pub(crate) fn sample(&self) -> u64 {
        self.sample
    }

    /// Rounded up, so that nothing is ever dated before the sample that caused it.
    #[inline]
    pub(crate) fn now_us(&self) -> u64 {
        self.whole_us
    }

    #[inline]
    pub(crate) fn tick(&mut self) {
        let elapsed = self.remainder + PERIOD_NUMERATOR;
        self.sample += 1;
        self.whole_us += u64::from(elapsed / self.millihertz);
        self.remainder = elapsed % self.millihertz;
    }
}
