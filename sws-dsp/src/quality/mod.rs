//! Whether the EEG can be trusted at this moment.

mod artefact;
mod bridge;
mod stuck;

use core::fmt;

use self::artefact::ArtefactDetector;
use self::bridge::{Bridge, Bridged};
use self::stuck::StuckDetector;
use crate::SampleRate;
use crate::envelope::Envelope;
use crate::filter::{Cascade, InverseHighPass, MainsNotch};
use crate::resample::Resampler;

/// Just inside the ADS1299's range at a gain of 24.
const DEFAULT_RAIL_UV: f32 = 187_400.0;
/// Hum of this power (300 µV peak) points to a loose electrode, and leaks past the notch.
const MAINS_LIMIT_UV2: f32 = 45_000.0;
/// A verdict outlasts its cause by this much, so that a flickering fault reads as one.
const HOLD_S: f32 = 0.4;
const DRIFT_CUTOFF_HZ: f32 = 0.2;
/// Past this the drift filter starts afresh: its tail would otherwise pass for slow waves for many seconds.
const OVERLOAD_UV: f32 = 1000.0;

/// The state of the signal, from best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Quality {
    /// It looks like EEG.
    #[default]
    Good,
    /// Strong activity above 20 Hz.
    Muscle,
    /// A jump too steep, or a swing too large, for a brain.
    Movement,
    /// More hum than the notch can be trusted to remove.
    Mains,
    /// Less than 0.5 µV of change in a quarter of a second.
    Flat,
    /// At the end of the converter's range.
    Railed,
    /// The front end reports an electrode off.
    LeadOff,
    /// Samples are missing or are not numbers.
    Gap,
}

impl Quality {
    /// Whether the signal can be trusted.
    pub fn is_good(self) -> bool {
        self == Self::Good
    }

    /// Whether the fault is in the equipment, so that the signal says nothing about the sleeper.
    pub fn is_equipment_fault(self) -> bool {
        self >= Self::Mains
    }

    /// The name used in files and messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Muscle => "muscle",
            Self::Movement => "movement",
            Self::Mains => "mains",
            Self::Flat => "flat",
            Self::Railed => "railed",
            Self::LeadOff => "lead-off",
            Self::Gap => "gap",
        }
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What [`QualityMonitor`] makes of one sample.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// The worst fault seen in the last 0.4 s.
    pub quality: Quality,
    /// The EEG at 100 Hz without offset, drift and hum, when a sample of it is due.
    pub clean_uv: Option<f32>,
    /// The raw sample, with short gaps and steps of offset [bridged](QualityMonitor::with_bridging).
    pub bridged_uv: f32,
    /// Whether the signal has been bridged so lately, and for so long, that its phase is in doubt.
    pub bridging: bool,
}

/// Judges raw EEG sample by sample, and gives the cleaned signal that it judged.
///
/// ```
/// use sws_dsp::SampleRate;
/// use sws_dsp::quality::{Quality, QualityMonitor};
///
/// let mut monitor = QualityMonitor::new(SampleRate::HZ_250);
/// (0..250).for_each(|_| _ = monitor.push(0.0));
/// assert_eq!(monitor.push(0.0).quality, Quality::Flat);
/// assert_eq!(monitor.push(f32::NAN).quality, Quality::Gap);
/// ```
#[derive(Clone, Debug)]
pub struct QualityMonitor {
    rate: SampleRate,
    rail_uv: f32,
    lead_off: bool,
    stuck: StuckDetector,
    inverse: InverseHighPass,
    bridge: Option<Bridge>,
    notch: MainsNotch,
    hum: Envelope,
    resampler: Resampler,
    drift: Cascade<1>,
    artefacts: ArtefactDetector,
    verdict: Quality,
    hold_samples: u32,
    held_for: u32,
}

impl QualityMonitor {
    /// A monitor for raw microvolts at `rate`, from an ADS1299 at a gain of 24 or anything with less range.
    pub fn new(rate: SampleRate) -> Self {
        let clean_hz = SampleRate::HZ_100.hz();
        Self {
            rate,
            rail_uv: DEFAULT_RAIL_UV,
            lead_off: false,
            stuck: StuckDetector::new(rate),
            inverse: InverseHighPass::new(rate, 0.0),
            bridge: None,
            notch: MainsNotch::new(rate),
            hum: Envelope::new(rate.hz(), 0.2),
            resampler: Resampler::new(rate),
            drift: Cascade::high_pass(clean_hz, DRIFT_CUTOFF_HZ).unwrap_or(Cascade::identity()),
            artefacts: ArtefactDetector::new(),
            verdict: Quality::Good,
            hold_samples: rate.samples_in(HOLD_S),
            held_for: 0,
        }
    }

    /// Carries on through small faults, with no delay.
    ///
    /// Up to 0.2 s of missing samples, and a fifth of them in the long run, are filled in and count as good.
    /// A step of offset still counts as movement, but is taken out before it can ring through any filter.
    ///
    /// ```
    /// use sws_dsp::SampleRate;
    /// use sws_dsp::quality::{Quality, QualityMonitor};
    ///
    /// let mut monitor = QualityMonitor::new(SampleRate::HZ_250).with_bridging();
    /// (0..500).for_each(|n| _ = monitor.push(20.0 * (n as f32 * 0.1).sin()));
    /// assert!((0..50).all(|_| monitor.push(f32::NAN).quality.is_good()));
    /// assert_eq!(monitor.push(f32::NAN).quality, Quality::Gap);
    /// ```
    #[must_use]
    pub fn with_bridging(self) -> Self {
        Self { bridge: Some(Bridge::new(self.rate)), ..self }
    }

    /// Sets the size at which a sample counts as railed; 187,400 µV by default. Clipping below it is
    /// still noticed, by its flat tops.
    pub fn set_rail_uv(&mut self, rail_uv: f32) {
        self.rail_uv = rail_uv;
    }

    /// [Undoes](InverseHighPass) the recorder's first-order high-pass, in all that it gives. 0 is none.
    pub fn set_recorder_high_pass_hz(&mut self, corner_hz: f32) {
        self.inverse = InverseHighPass::new(self.rate, corner_hz);
    }

    /// Says that the next sample is of another channel, whose offset is to be bridged.
    pub fn change_channel(&mut self) {
        self.inverse.reset();
        if let Some(bridge) = &mut self.bridge {
            bridge.join_next();
        }
    }

    /// Passes on the front end's lead-off detection.
    pub fn set_lead_off(&mut self, lead_off: bool) {
        self.lead_off = lead_off;
    }

    /// Takes one sample. Give NaN for each one that is missing.
    #[inline]
    pub fn push(&mut self, uv: f32) -> Assessment {
        let in_range_uv = if uv.abs() < self.rail_uv { uv } else { f32::NAN };
        let restored_uv = self.inverse.push(in_range_uv);
        let bridged = match &mut self.bridge {
            Some(bridge) => bridge.push(restored_uv, &mut self.notch),
            None => Bridged::untouched(restored_uv, &mut self.notch),
        };
        let humming = self.hum.push(bridged.uv - bridged.notched_uv) > MAINS_LIMIT_UV2;
        self.hum.cap(2.0 * MAINS_LIMIT_UV2);
        let clean_uv = self.resampler.push(bridged.notched_uv).map(|uv| self.remove_drift(uv));
        let artefact = clean_uv.map_or(Quality::Good, |uv| self.artefacts.push(uv));
        // A filled sample says nothing of whether the signal is stuck, and must not start that count again.
        let filled = in_range_uv.is_nan() && !bridged.uv.is_nan();
        let stuck = if filled { Quality::Good } else { self.stuck.push(in_range_uv) };

        let fault = match () {
            () if !uv.is_finite() && !filled => Quality::Gap,
            () if self.lead_off => Quality::LeadOff,
            () if uv.is_finite() && uv.abs() >= self.rail_uv => Quality::Railed,
            () if !stuck.is_good() => stuck,
            () if humming => Quality::Mains,
            () if bridged.stepped => Quality::Movement,
            () => artefact,
        };
        Assessment { quality: self.hold(fault), clean_uv, bridged_uv: bridged.uv, bridging: bridged.in_doubt }
    }

    #[inline]
    fn remove_drift(&mut self, uv: f32) -> f32 {
        let clean_uv = self.drift.push(uv);
        if clean_uv.abs() > OVERLOAD_UV {
            self.drift.reset();
        }
        clean_uv
    }

    /// Keeps the worst fault until the signal has been better than it for the hold time.
    #[inline]
    fn hold(&mut self, fault: Quality) -> Quality {
        if fault >= self.verdict {
            (self.verdict, self.held_for) = (fault, 0);
        } else if self.held_for < self.hold_samples {
            self.held_for += 1;
        } else {
            (self.verdict, self.held_for) = (fault, 0);
        }
        self.verdict
    }
}
