//! Butterworth and notch filters that stay accurate in `f32` on a large electrode offset.
//!
//! ```
//! use sws_dsp::filter::Cascade;
//!
//! // The same response as SciPy's `butter(4, [0.5, 40], "band", fs=250)`.
//! let mut band = Cascade::<4>::band_pass(250.0, 0.5, 40.0)?;
//! let offset_uv = 150_000.0;
//! assert_eq!(band.push(offset_uv), 0.0);
//! # Ok::<(), sws_dsp::filter::DesignError>(())
//! ```

mod biquad;
mod cascade;
mod design;
mod inverse;
mod mains;

pub use biquad::Biquad;
pub use cascade::Cascade;
pub use design::DesignError;
pub(crate) use design::sin_cos;
pub use inverse::InverseHighPass;
pub use mains::MainsNotch;
