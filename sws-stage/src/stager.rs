//! The interface that every stager has.

use crate::Score;

/// The rate of the EEG that a [`Stager`] takes.
pub const STAGING_RATE_HZ: u32 = 100;
/// The length of an epoch.
pub const EPOCH_S: u32 = 30;
/// The number of samples that a [`Stager`] takes for each epoch.
pub const EPOCH_SAMPLES: usize = (STAGING_RATE_HZ * EPOCH_S) as usize;

/// Scores sleep from one channel of EEG, an epoch at a time, using nothing that comes later.
///
/// ```
/// use sws_stage::{Score, Stage, Stager};
///
/// /// Calls every epoch that can be read wake.
/// struct Insomniac;
///
/// impl Stager for Insomniac {
///     fn push(&mut self, _uv: f32) {}
///
///     fn end_epoch(&mut self, usable: bool) -> Score {
///         if usable { Score::certain(Stage::Wake) } else { Score::UNKNOWN }
///     }
/// }
/// ```
pub trait Stager {
    /// Takes one sample: 100 Hz, microvolts, offset and mains removed, [`EPOCH_SAMPLES`] to an epoch.
    fn push(&mut self, uv: f32);

    /// Scores the samples pushed since the last call, and starts the next epoch.
    ///
    /// `usable` is false when the signal was too bad to score; the answer is then [`Score::UNKNOWN`].
    fn end_epoch(&mut self, usable: bool) -> Score;

    /// Whether it is one of this crate's kinds, with any weights. Only with those does the loop add its
    /// fast watch and polarity check unasked. A wrapper should pass this on.
    fn is_built_in(&self) -> bool {
        false
    }
}

impl<S: Stager + ?Sized> Stager for &mut S {
    fn push(&mut self, uv: f32) {
        (**self).push(uv);
    }

    fn end_epoch(&mut self, usable: bool) -> Score {
        (**self).end_epoch(usable)
    }

    fn is_built_in(&self) -> bool {
        (**self).is_built_in()
    }
}
