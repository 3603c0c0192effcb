//! The interface between the loop and whatever chooses its pulses.

use sws_dsp::phase::Aim;

/// What a [`Protocol`] knows at one sample.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moment {
    /// The time of this sample, from the first.
    pub now_us: u64,
    /// The soonest that a sound can reach the ear.
    pub latency_s: f32,
    /// The phase that aims are for.
    pub target_phase_deg: f32,
    /// A wave that is about to reach that phase.
    pub aim: Option<Aim>,
}

impl Moment {
    /// A moment with no latency and a 45° target, for trying a protocol outside the loop.
    pub const fn new(now_us: u64, aim: Option<Aim>) -> Self {
        Self { now_us, latency_s: 0.0, target_phase_deg: 45.0, aim }
    }
}

/// A protocol's request for a pulse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PulseRequest {
    pub(crate) in_s: f32,
    pub(crate) gain: f32,
    pub(crate) resting: bool,
}

impl PulseRequest {
    /// The furthest beyond the latency that a pulse may be asked for. Ask again nearer the time.
    pub const MAX_LEAD_S: f32 = 0.1;

    /// A pulse that reaches the ear `in_s` after this sample: no sooner than the latency.
    pub const fn play(in_s: f32) -> Self {
        Self { in_s, gain: 1.0, resting: false }
    }

    /// A pulse that is only logged, such as the control pulses of an off block.
    pub const fn rest(in_s: f32) -> Self {
        Self { resting: true, ..Self::play(in_s) }
    }

    /// Makes the pulse softer, by a factor from 0 to 1. A protocol cannot make one louder.
    #[must_use]
    pub const fn with_gain(self, gain: f32) -> Self {
        Self { gain, ..self }
    }
}

/// Chooses pulses while the gate is open. Each one still has to pass the [`Limits`](crate::Limits).
///
/// ```
/// use sws_stim::{PulseRequest, Moment, Protocol};
///
/// /// Sounds only on waves of 75 µV from trough to peak.
/// struct LargeWaves;
///
/// impl Protocol for LargeWaves {
///     fn decide(&mut self, moment: &Moment) -> Option<PulseRequest> {
///         moment.aim.filter(|aim| aim.amplitude_uv >= 37.5).map(|aim| PulseRequest::play(aim.in_s))
///     }
/// }
/// ```
pub trait Protocol {
    /// Called at every sample while the gate is open.
    fn decide(&mut self, moment: &Moment) -> Option<PulseRequest>;

    /// Called when a pulse that was asked for is withheld, or the gate shuts: drop what was to follow.
    fn interrupt(&mut self) {}

    /// Whether it is in a planned silence, such as an off block, so that the loop can say why it is silent.
    fn is_resting(&self) -> bool {
        false
    }
}

impl<P: Protocol + ?Sized> Protocol for &mut P {
    fn decide(&mut self, moment: &Moment) -> Option<PulseRequest> {
        (**self).decide(moment)
    }

    fn interrupt(&mut self) {
        (**self).interrupt();
    }

    fn is_resting(&self) -> bool {
        (**self).is_resting()
    }
}
