//! Keeps the signal continuous across short gaps and steps of offset, without waiting for later samples.
//!
//! Through a gap the EEG is held at its last value while the hum carries on, since hum that stopped would
//! ring through the notch. Afterwards the signal is shifted to meet the held value. A small shift is EEG
//! that was missed, and fades; a large one is a new offset, and stays.

use crate::SampleRate;
use crate::filter::MainsNotch;

/// The longest gap that is filled.
const LONGEST_GAP_S: f32 = 0.2;
/// It takes this many samples that arrive to earn one that is filled.
const SAMPLES_PER_FILL: u32 = 4;
/// No brain moves this far between two samples.
const STEP_UV: f32 = 150.0;
/// A recorder's filters spread a step over about this long, so that much is left out.
const STEP_S: f32 = 0.05;
/// Steps closer than this are a movement. Taking them out would make slow waves of it.
const STEP_SPACING_S: f32 = 2.0;
/// Taking more than a volt from each sample would round the EEG away.
const LARGEST_OFFSET_UV: f32 = 1e6;
/// The time constant with which a small shift fades.
const FADE_S: f32 = 0.02;
/// A signal that lags by more than this has too uncertain a phase.
const DOUBT_S: f32 = 0.02;

/// One sample, as the rest of the signal path should take it.
pub(super) struct Bridged {
    /// With its hum; NaN if it is missing and could not be filled.
    pub(super) uv: f32,
    pub(super) notched_uv: f32,
    /// A step of offset is being taken out.
    pub(super) stepped: bool,
    pub(super) in_doubt: bool,
}

impl Bridged {
    #[inline]
    pub(super) fn untouched(uv: f32, notch: &mut MainsNotch) -> Self {
        Self { uv, notched_uv: notch.push(uv), stepped: false, in_doubt: false }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Bridge {
    rate: SampleRate,
    fade: f32,
    doubt_samples: u32,
    most_credit: u32,
    /// Counts [`SAMPLES_PER_FILL`] for each sample that may be filled.
    credit: u32,
    /// The last sample given, with its hum and without; NaN before the first.
    last_uv: f32,
    last_notched_uv: f32,
    /// What is taken from each sample: for good, and for now.
    offset_uv: f32,
    shift_uv: f32,
    in_gap: bool,
    /// Rises with each filled sample, and falls with each real one.
    lag_samples: u32,
    step_samples_left: u32,
    samples_until_next_step: u32,
}

impl Bridge {
    pub(super) fn new(rate: SampleRate) -> Self {
        let most_credit = SAMPLES_PER_FILL * rate.samples_in(LONGEST_GAP_S);
        Self {
            rate,
            fade: 1.0 - 1.0 / (rate.hz() * FADE_S),
            doubt_samples: rate.samples_in(DOUBT_S),
            most_credit,
            credit: most_credit,
            last_uv: f32::NAN,
            last_notched_uv: f32::NAN,
            offset_uv: 0.0,
            shift_uv: 0.0,
            in_gap: false,
            lag_samples: 0,
            step_samples_left: 0,
            samples_until_next_step: 0,
        }
    }

    /// Takes a sample, or NaN, and passes what stands for it through `notch`.
    #[inline]
    pub(super) fn push(&mut self, raw_uv: f32, notch: &mut MainsNotch) -> Bridged {
        let uv = raw_uv - self.offset_uv;
        let smooth = (uv - self.last_uv).abs() <= STEP_UV;
        if smooth && self.lag_samples == 0 && !self.in_gap {
            return self.pass(uv, notch);
        }
        self.mend(raw_uv, notch)
    }

    /// Shifts the next sample to meet the last, as after a gap.
    pub(super) fn join_next(&mut self) {
        self.in_gap = !self.last_uv.is_nan();
    }

    #[inline]
    fn pass(&mut self, uv: f32, notch: &mut MainsNotch) -> Bridged {
        self.credit = self.most_credit.min(self.credit + 1);
        self.samples_until_next_step = self.samples_until_next_step.saturating_sub(1);
        let uv = uv - self.shift_uv;
        // Left to shrink for ever it would become subnormal, which is slow on a computer.
        self.shift_uv = if self.shift_uv.abs() > 1e-3 { self.fade * self.shift_uv } else { 0.0 };
        let bridged = Bridged::untouched(uv, notch);
        (self.last_uv, self.last_notched_uv) = (uv, bridged.notched_uv);
        bridged
    }

    #[inline(never)]
    fn mend(&mut self, raw_uv: f32, notch: &mut MainsNotch) -> Bridged {
        if self.last_uv.is_nan() {
            return self.pass(raw_uv, notch);
        }
        if self.step_samples_left > 0 && !raw_uv.is_nan() {
            self.step_samples_left -= 1;
            return Bridged { stepped: true, ..self.fill(notch) };
        }
        if raw_uv.is_nan() {
            return self.fill_or_give_up(notch);
        }

        // Hum alone can move further than a step between samples, so the step is measured without it.
        let jump_uv = raw_uv - self.offset_uv - self.held_uv(notch);
        let stepped = jump_uv.abs() > STEP_UV;
        if core::mem::take(&mut self.in_gap) {
            if stepped {
                self.offset_uv = (self.offset_uv + jump_uv).clamp(-LARGEST_OFFSET_UV, LARGEST_OFFSET_UV);
                self.shift_uv = 0.0;
            } else {
                self.shift_uv = self.fade * jump_uv;
            }
        } else if stepped && self.begin_step() {
            return Bridged { stepped, ..self.fill(notch) };
        }
        self.lag_samples = self.lag_samples.saturating_sub(1);
        let in_doubt = self.lag_samples > self.doubt_samples;
        Bridged { stepped, in_doubt, ..self.pass(raw_uv - self.offset_uv, notch) }
    }

    /// Whether this step stands alone, and so is to be taken out.
    fn begin_step(&mut self) -> bool {
        let alone = self.samples_until_next_step == 0;
        self.samples_until_next_step = self.rate.samples_in(STEP_SPACING_S);
        if alone {
            self.step_samples_left = self.rate.samples_in(STEP_S);
        }
        alone
    }

    fn fill_or_give_up(&mut self, notch: &mut MainsNotch) -> Bridged {
        if let Some(credit) = self.credit.checked_sub(SAMPLES_PER_FILL) {
            self.credit = credit;
            return self.fill(notch);
        }
        // The hum's phase is lost by now, so the notch starts again from the held value.
        notch.reset();
        notch.push(self.last_notched_uv);
        self.in_gap = true;
        Bridged { uv: f32::NAN, notched_uv: self.last_notched_uv, stepped: false, in_doubt: true }
    }

    fn fill(&mut self, notch: &mut MainsNotch) -> Bridged {
        self.in_gap = true;
        self.lag_samples = self.most_credit.min(self.lag_samples + 1);
        self.last_uv = self.held_uv(notch);
        let in_doubt = self.lag_samples > self.doubt_samples;
        Bridged { in_doubt, ..Bridged::untouched(self.last_uv, notch) }
    }

    /// The next sample if the EEG stood still and the hum went on: the one that keeps the notch's output.
    #[inline(never)]
    fn held_uv(&self, notch: &MainsNotch) -> f32 {
        const PROBE_UV: f32 = 1000.0;
        let output_for = |uv: f32| notch.clone().push(uv);
        let output_uv = output_for(self.last_uv);
        let gain = (output_for(self.last_uv + PROBE_UV) - output_uv) / PROBE_UV;
        let held_uv = self.last_uv + (self.last_notched_uv - output_uv) / gain;
        if held_uv.is_finite() { held_uv } else { self.last_uv }
    }
}
