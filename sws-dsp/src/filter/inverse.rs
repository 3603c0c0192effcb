//! Undoes an amplifier's high-pass filter.

use core::f32::consts::PI;

use crate::SampleRate;

/// The whole inverse would turn any offset into an endless ramp. So a corner this much lower is left, which
/// for an amplifier at 0.5 Hz moves a slow wave by 1.4°.
const CORNER_LEFT: f32 = 1.0 / 25.0;
/// Far beyond any voltage.
const LARGEST_UV: f32 = 1e9;

/// Gives the signal as it was before a first-order high-pass, with no delay.
///
/// Such a filter at 0.5 Hz makes a slow wave 30° early.
///
/// ```
/// use sws_dsp::{SampleRate, filter::InverseHighPass};
///
/// // After a high-pass at 0.5 Hz, a step of 100 µV dies away within a second.
/// let filtered_uv = |n: u32| 100.0 * (-std::f32::consts::PI * n as f32 / 250.0).exp();
/// let mut inverse = InverseHighPass::new(SampleRate::HZ_250, 0.5);
/// inverse.push(0.0);
/// let after_a_second_uv = (0..250).map(|n| inverse.push(filtered_uv(n))).last();
/// assert!(after_a_second_uv > Some(88.0));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct InverseHighPass {
    gain: f32,
    leak: f32,
    /// The first sample, which stands for the converter's offset; NaN before it.
    offset_uv: f32,
    previous_uv: f32,
    /// What the high-pass took away.
    removed_uv: f32,
}

impl InverseHighPass {
    /// The highest corner that can be undone. Above it too little is left of a slow wave.
    pub const MAX_CORNER_HZ: f32 = 2.0;

    /// For a filter that is 3 dB down at `corner_hz`. One that is not above 0 changes nothing.
    pub fn new(rate: SampleRate, corner_hz: f32) -> Self {
        let corner_hz = if corner_hz > 0.0 { corner_hz.min(Self::MAX_CORNER_HZ) } else { 0.0 };
        let half_step = PI * corner_hz / rate.hz();
        Self {
            gain: half_step * (1.0 - CORNER_LEFT),
            leak: 2.0 * half_step * CORNER_LEFT,
            offset_uv: f32::NAN,
            previous_uv: 0.0,
            removed_uv: 0.0,
        }
    }

    /// Takes one sample. One that is NaN, infinite or absurd is given back as it is.
    #[inline]
    pub fn push(&mut self, uv: f32) -> f32 {
        if self.gain > 0.0 && uv.abs() < LARGEST_UV { self.restore(uv) } else { uv }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        (self.offset_uv, self.previous_uv, self.removed_uv) = (f32::NAN, 0.0, 0.0);
    }

    #[inline(never)]
    fn restore(&mut self, uv: f32) -> f32 {
        if self.offset_uv.is_nan() {
            self.offset_uv = uv;
        }
        let wave_uv = uv - self.offset_uv;
        self.removed_uv += self.gain * (wave_uv + self.previous_uv) - self.leak * self.removed_uv;
        self.previous_uv = wave_uv;
        uv + self.removed_uv
    }
}
