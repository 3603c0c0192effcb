//! Finds a spindle while it lasts, soon enough to aim a sound at it.

use core::f32::consts::TAU;

use crate::envelope::Envelope;
use crate::filter::Cascade;

const RATE_HZ: f32 = 100.0;
/// The band reaches so far below and above the sleeper's own frequency. Alpha lies just below it.
const REACH_HZ: (f32, f32) = (2.0, 2.5);
const FIRST_HZ: f32 = 13.5;
/// Any lower, and the band would reach into alpha.
const OWN_HZ: (f32, f32) = (12.5, 14.5);
/// The own frequency is the mean of about this many spindles.
const REMEMBERED_SPINDLES: u8 = 20;
/// The usual power is the geometric mean of five minutes, and is believed after ten seconds.
const REMEMBERED_SAMPLES: u32 = 30_000;
const LEAST_SAMPLES: u32 = 1000;
const LEAST_POWER_UV2: f32 = 1e-6;

/// What counts towards a spindle, each as the logarithm of a ratio of powers: the band's size against its
/// usual one, its rise, and its share of 4 to 30 Hz and of 1 to 30 Hz. They are from a logistic regression on
/// YASA's spindles, in the first half of ucddb018's night and in six other people.
const WEIGHTS: [f32; 4] = [0.53, 0.68, 0.99, 1.78];
/// Set with all of that night in view, for seven finds in ten that YASA shares.
const THRESHOLD: f32 = -0.6;
/// A spindle is over once the evidence has fallen so far below the threshold.
const ENDS_BELOW: f32 = 2.0;
/// The logarithm of the least size, so that a quiet stretch is no spindle whatever its shares.
const LEAST_SIZE: f32 = 1.0;
const CONFIRMING_SAMPLES: u8 = 3;
const LEAST_SPACING_SAMPLES: u32 = 100;

/// A spindle that is under way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct LiveSpindle {
    /// Half its height from trough to peak, now.
    pub amplitude_uv: f32,
    /// The frequency of this sleeper's spindles so far.
    pub frequency_hz: f32,
}

/// A causal spindle detector that learns the sleeper's own frequency and size. It takes EEG at 100 Hz.
///
/// ```
/// use sws_dsp::events::LiveSpindleDetector;
///
/// let wave = |hz: f32, uv: f32, time_s: f32| uv * (std::f32::consts::TAU * hz * time_s).sin();
/// let mut detector = LiveSpindleDetector::new();
/// let found_s: Vec<f32> = (0..3000)
///     .map(|sample| sample as f32 / 100.0)
///     .filter(|&time_s| {
///         let spindle_uv = if (20.0..21.0).contains(&time_s) { 25.0 } else { 1.0 };
///         detector.push(wave(3.0, 15.0, time_s) + wave(13.0, spindle_uv, time_s)).is_some()
///     })
///     .collect();
/// assert!(matches!(found_s[..], [time_s] if (20.0..20.5).contains(&time_s)));
/// ```
#[derive(Clone, Debug)]
pub struct LiveSpindleDetector {
    band: Cascade<2>,
    band_now: Envelope,
    band_lately: Envelope,
    /// 4 to 30 Hz, and 1 to 30 Hz.
    backgrounds: [(Cascade<2>, Envelope); 2],
    usual_log_power: f32,
    samples: u32,
    own_hz: f32,
    spindles: u8,
    confirming: u8,
    under_way: Option<Episode>,
}

/// The sums that give one spindle's frequency.
#[derive(Clone, Debug, Default)]
struct Episode {
    samples: u32,
    previous_uv: [f32; 2],
    with_neighbours: f32,
    with_itself: f32,
}

impl Episode {
    fn push(&mut self, uv: f32, is_strong: bool) {
        let [before_uv, middle_uv] = self.previous_uv;
        if self.samples >= 2 && is_strong {
            self.with_neighbours += middle_uv * (before_uv + uv) / 2.0;
            self.with_itself += middle_uv * middle_uv;
        }
        self.previous_uv = [middle_uv, uv];
        self.samples = self.samples.saturating_add(1);
    }

    /// In a sine, the mean of a sample's neighbours is the sample times the cosine of its step.
    fn frequency_hz(&self) -> f32 {
        libm::acosf(self.with_neighbours / self.with_itself) * RATE_HZ / TAU
    }
}

fn band_pass(low_hz: f32, high_hz: f32) -> Cascade<2> {
    Cascade::band_pass(RATE_HZ, low_hz, high_hz).unwrap_or(Cascade::identity())
}

fn band_around(own_hz: f32) -> Cascade<2> {
    band_pass(own_hz - REACH_HZ.0, own_hz + REACH_HZ.1)
}

fn log_power(envelope: &Envelope) -> f32 {
    libm::logf(envelope.power() + LEAST_POWER_UV2)
}

impl LiveSpindleDetector {
    /// A detector that knows nothing of the sleeper.
    pub fn new() -> Self {
        Self {
            band: band_around(FIRST_HZ),
            band_now: Envelope::new(RATE_HZ, 0.05),
            band_lately: Envelope::new(RATE_HZ, 0.4),
            backgrounds: [4.0, 1.0].map(|low_hz| (band_pass(low_hz, 30.0), Envelope::new(RATE_HZ, 0.5))),
            usual_log_power: 0.0,
            samples: 0,
            own_hz: FIRST_HZ,
            spindles: 0,
            confirming: 0,
            under_way: None,
        }
    }

    /// Takes the next sample of clean N2 or N3, and gives each spindle once, as soon as it is sure of it.
    pub fn push(&mut self, uv: f32) -> Option<LiveSpindle> {
        let band_uv = self.filter(uv);
        let (size, evidence) = self.weigh();
        if let Some(episode) = &mut self.under_way {
            episode.push(band_uv, evidence > THRESHOLD);
            if episode.samples >= LEAST_SPACING_SAMPLES && evidence < THRESHOLD - ENDS_BELOW {
                self.end_spindle();
            }
            return None;
        }
        let is_likely = evidence > THRESHOLD && size > LEAST_SIZE && self.samples >= LEAST_SAMPLES;
        self.confirming = if is_likely { self.confirming + 1 } else { 0 };
        if self.confirming < CONFIRMING_SAMPLES {
            return None;
        }
        self.confirming = 0;
        self.under_way = Some(Episode::default());
        let amplitude_uv = core::f32::consts::SQRT_2 * self.band_now.rms();
        Some(LiveSpindle { amplitude_uv, frequency_hz: self.own_hz })
    }

    /// Takes a sample of another stage or of bad signal, in which it finds and learns nothing.
    pub fn follow(&mut self, uv: f32) {
        self.filter(uv);
        self.confirming = 0;
        self.under_way = None;
    }

    /// The frequency of this sleeper's spindles so far, from 12.5 to 14.5 Hz.
    pub fn frequency_hz(&self) -> f32 {
        self.own_hz
    }

    fn filter(&mut self, uv: f32) -> f32 {
        let band_uv = self.band.push(uv);
        self.band_now.push(band_uv);
        self.band_lately.push(band_uv);
        for (filter, envelope) in &mut self.backgrounds {
            envelope.push(filter.push(uv));
        }
        band_uv
    }

    /// The band's size against its usual one, which it updates, and the evidence for a spindle.
    fn weigh(&mut self) -> (f32, f32) {
        let (now, lately) = (log_power(&self.band_now), log_power(&self.band_lately));
        self.samples = REMEMBERED_SAMPLES.min(self.samples + 1);
        self.usual_log_power += (now - self.usual_log_power) / self.samples as f32;
        let size = now - self.usual_log_power;
        let [narrow, wide] = self.backgrounds.each_ref().map(|(_, envelope)| log_power(envelope));
        let signs = [size, now - lately, lately - narrow, lately - wide];
        (size, signs.iter().zip(WEIGHTS).map(|(sign, weight)| sign * weight).sum())
    }

    fn end_spindle(&mut self) {
        let found_hz = self.under_way.take().map(|episode| episode.frequency_hz());
        let Some(found_hz) = found_hz.filter(|hz| hz.is_finite()) else { return };
        self.spindles = REMEMBERED_SPINDLES.min(self.spindles + 1);
        // The first guess counts as one spindle.
        let own_hz = self.own_hz + (found_hz - self.own_hz) / f32::from(self.spindles + 1);
        self.own_hz = own_hz.clamp(OWN_HZ.0, OWN_HZ.1);
        self.band = band_around(self.own_hz);
    }
}

impl Default for LiveSpindleDetector {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two minutes with a burst of one second in every ten, over slow waves and a little of the band.
    fn found(detector: &mut LiveSpindleDetector, burst_hz: f32, gain: f32) -> impl Iterator<Item = f32> {
        (0..12_000).filter_map(move |sample| {
            let time_s = sample as f32 / RATE_HZ;
            let wave = |hz: f32| libm::sinf(TAU * hz * time_s);
            let within_s = time_s % 10.0 - 5.0;
            let burst_uv = if (0.0..1.0).contains(&within_s) { 25.0 } else { 0.0 };
            let uv = 15.0 * wave(2.3) + 4.0 * wave(6.1) + wave(13.3) + burst_uv * wave(burst_hz);
            detector.push(gain * uv).map(|_| within_s)
        })
    }

    #[test]
    fn each_spindle_is_found_once_and_early_at_any_gain_and_its_frequency_is_learned() {
        for (spindle_hz, gain) in [(12.6, 1.0), (14.3, 0.1), (13.5, 20.0)] {
            let mut detector = LiveSpindleDetector::new();
            let early = found(&mut detector, spindle_hz, gain).inspect(|s| assert!((0.0..0.4).contains(s)));
            // The first comes before the usual power is known.
            assert_eq!(early.count(), 11);
            assert!((detector.frequency_hz() - spindle_hz).abs() < 0.2, "{}", detector.frequency_hz());
        }
    }

    #[test]
    fn bursts_of_other_rhythms_are_passed_over() {
        for hz in [6.0, 9.0, 20.0] {
            assert_eq!(found(&mut LiveSpindleDetector::new(), hz, 1.0).count(), 0, "{hz} Hz");
        }
    }

    #[test]
    fn it_outlasts_samples_that_are_no_eeg() {
        let mut detector = LiveSpindleDetector::new();
        for uv in [f32::NAN, f32::INFINITY, f32::MAX, 0.0] {
            assert!((0..200).all(|_| detector.push(uv).is_none()));
        }
        assert!(found(&mut detector, 13.0, 1.0).count() >= 11);
    }
}
