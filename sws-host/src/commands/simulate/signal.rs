//! What the virtual headband's electrodes pick up.

use anyhow::Result;
use sws_lab::Eeg;
use sws_lab::synthetic::{Sleeper, SleeperConfig};
use sws_simulator::{Frame, SAMPLE_RATE_HZ};

use super::resample::Resampled;

/// Slow waves are largest at the forehead.
const SYNTHETIC_GAINS: Frame = [1.0, 0.95, 0.85, 0.8, 0.7, 0.65, 0.55, 0.5];

pub type Frames = Box<dyn Iterator<Item = Frame> + Send>;

/// A recording on channel 1, over and over. The other channels are flat.
pub fn of_eeg(eeg: &Eeg) -> Result<Frames> {
    let resampled = Resampled::repeating(eeg.to_shared()?, eeg.rate_hz(), SAMPLE_RATE_HZ.into())?;
    Ok(Box::new(resampled.map(|uv| [uv, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])))
}

/// A synthetic night on every channel, over and over.
pub fn synthetic(config: SleeperConfig) -> Result<Frames> {
    let sleeper = Sleeper::new(config.rate_hz(SAMPLE_RATE_HZ.into()))?;
    Ok(Box::new(sleeper.cycle().map(|uv| SYNTHETIC_GAINS.map(|gain| gain * uv))))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_recording_at_any_rate_keeps_its_size_and_phase_and_repeats() {
        let wave = |time_s: f64| (20_000.0 + 80.0 * (2.0 * PI * 12.0 * time_s).sin()) as f32;
        for rate_hz in [100.0, 128.0, 250.0, 256.0, 2000.0] {
            let samples = (0..4 * rate_hz as usize).map(|n| wave(n as f64 / rate_hz)).collect();
            let eeg = Eeg::from_samples(samples, rate_hz).unwrap();
            let frames: Vec<Frame> = of_eeg(&eeg).unwrap().take(2000).collect();
            for (index, frame) in frames.iter().enumerate().take(950).skip(50) {
                assert!((frame[0] - wave(index as f64 / 250.0)).abs() < 0.1, "{rate_hz} Hz, sample {index}");
            }
            assert_eq!(frames[..1000], frames[1000..]);
        }
    }

    #[test]
    fn a_gap_stays_where_it_is_and_spoils_nothing_around_it() {
        let samples = (0..1000).map(|n| if (400..420).contains(&n) { f32::NAN } else { 500.0 }).collect();
        let resampled = Resampled::repeating(std::sync::Arc::new(samples), 100.0, 250.0).unwrap();
        for (index, uv) in resampled.take(2500).enumerate() {
            let in_gap = (1000..1050).contains(&index);
            assert!(if in_gap { uv.is_nan() } else { (uv - 500.0).abs() < 0.01 }, "{index}");
        }
    }
}
