//! The interface between the loop and whatever foresees the moments to aim at.

use sws_dsp::phase::{Aim, PhaseEstimator, Targeter};

/// Foresees events in the EEG that are worth a sound. The built-in one aims at a phase of the slow wave.
///
/// Its aims pass through the same gate, protocol and limits.
///
/// ```
/// use sws_stage::ModelStager;
/// use sws_stim::{Aim, ClosedLoop, PatternPlayer, SampleRate, Settings, Target};
///
/// /// Aims at each fall through −80 µV, as soon as a sound can get there.
/// #[derive(Default)]
/// struct Threshold {
///     latency_s: f32,
///     below: bool,
/// }
///
/// impl Target for Threshold {
///     fn push(&mut self, uv: f32) -> Option<Aim> {
///         let was_below = core::mem::replace(&mut self.below, uv < -80.0);
///         (self.below && !was_below).then(|| Aim::new(self.latency_s, -uv, 1.0, 90.0))
///     }
///
///     fn reset(&mut self) {
///         self.below = false;
///     }
///
///     fn set_latency_s(&mut self, latency_s: f32) {
///         self.latency_s = latency_s;
///     }
/// }
///
/// let settings = Settings::default();
/// let (stager, protocol) = (ModelStager::default(), PatternPlayer::new(settings.protocol));
/// let closed_loop =
///     ClosedLoop::with_target(SampleRate::HZ_250, settings, Threshold::default(), stager, protocol)?;
/// assert_eq!(closed_loop.target().latency_s, 0.0);
/// # Ok::<(), sws_stim::SettingsError>(())
/// ```
pub trait Target {
    /// Takes the next sample in the gate's stages, and gives an aim if a sound should be started now.
    ///
    /// Samples are microvolts at the loop's rate, offset and hum included, with short gaps bridged.
    fn push(&mut self, uv: f32) -> Option<Aim>;

    /// Takes the next sample in the rest of N2 and N3, when no sound is wanted but may be soon.
    fn follow(&mut self, uv: f32) {
        self.push(uv);
    }

    /// Forgets the recent signal, because the next sample does not follow the last.
    fn reset(&mut self);

    /// Hears the soonest that a sound can reach the ear: before the first sample, and at each change.
    /// An aim sooner than this is withheld as late.
    fn set_latency_s(&mut self, latency_s: f32);

    /// Whether its aims are reported as [`Event::SlowWave`](crate::Event::SlowWave), and not as
    /// [`Event::Target`](crate::Event::Target).
    fn aims_at_slow_waves(&self) -> bool {
        false
    }
}

impl<E: PhaseEstimator> Target for Targeter<E> {
    fn push(&mut self, uv: f32) -> Option<Aim> {
        Targeter::push(self, uv)
    }

    fn follow(&mut self, uv: f32) {
        Targeter::follow(self, uv);
    }

    fn reset(&mut self) {
        Targeter::reset(self);
    }

    fn set_latency_s(&mut self, latency_s: f32) {
        Targeter::set_latency_s(self, latency_s);
    }

    fn aims_at_slow_waves(&self) -> bool {
        true
    }
}

impl<T: Target + ?Sized> Target for &mut T {
    fn push(&mut self, uv: f32) -> Option<Aim> {
        (**self).push(uv)
    }

    fn follow(&mut self, uv: f32) {
        (**self).follow(uv);
    }

    fn reset(&mut self) {
        (**self).reset();
    }

    fn set_latency_s(&mut self, latency_s: f32) {
        (**self).set_latency_s(latency_s);
    }

    fn aims_at_slow_waves(&self) -> bool {
        (**self).aims_at_slow_waves()
    }
}
