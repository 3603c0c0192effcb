//! Every sound that a stream may have to play, rendered before it starts.

use std::f32::consts::{PI, TAU};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};
use sws_stim::alarm::Chime;
use sws_stim::sound::{BURST_S, Burst};

/// Different bursts, so that the night is not one frozen sound.
const BURSTS: u32 = 16;
const MOST_CUES: usize = 200;
const LONGEST_CUE_S: u32 = 10;
/// The chime repeats after this, in its silent beat.
const CHIME_CYCLE_S: f32 = 1.6;
const EDGE_S: f32 = 0.002;
const RESAMPLER_FRAMES: usize = 1024;

pub(super) const CHIME: usize = 0;
pub(super) const STEADY_NOISE: usize = 1;
pub(super) const PROBE: usize = 2;
/// The pulses, pink noise or cues, come after the fixed clips.
pub(super) const FIRST_PULSE: usize = 3;

/// One of the user's sounds, mixed down to one channel.
#[derive(Clone)]
pub(super) struct Cue {
    rate_hz: u32,
    samples: Vec<f32>,
}

impl Cue {
    pub(super) fn load_all(paths: &[PathBuf]) -> Result<Vec<Self>> {
        ensure!(paths.len() <= MOST_CUES, "a playlist may have {MOST_CUES} cues at most");
        let load = |path: &PathBuf| Self::load(path).with_context(|| format!("the cue {}", path.display()));
        paths.iter().map(load).collect()
    }

    fn load(path: &Path) -> Result<Self> {
        let mut wav = hound::WavReader::open(path)?;
        let spec = wav.spec();
        ensure!((4000..=384_000).contains(&spec.sample_rate), "its rate is not from 4 to 384 kHz");
        ensure!(wav.duration() <= LONGEST_CUE_S * spec.sample_rate, "it is longer than {LONGEST_CUE_S} s");
        // The scale does not matter: every cue is brought to the pink noise's loudness.
        let interleaved: Vec<f32> = match spec.sample_format {
            hound::SampleFormat::Float => wav.samples::<f32>().collect::<Result<_, _>>()?,
            hound::SampleFormat::Int => {
                wav.samples::<i32>().map(|x| x.map(|x| x as f32)).collect::<Result<_, _>>()?
            }
        };
        let samples: Vec<f32> =
            interleaved.chunks(spec.channels.into()).map(|frame| frame.iter().sum()).collect();
        ensure!(samples.iter().all(|x| x.is_finite()), "it holds values that are not numbers");
        ensure!(peak(&samples) > 0.0, "it is silent");
        Ok(Self { rate_hz: spec.sample_rate, samples })
    }

    /// At `rate_hz`, without clicks, and no louder over any 50 ms than a burst, so that the ceiling holds.
    fn render(&self, rate_hz: u32) -> Result<Vec<f32>> {
        let mut clip = resample(&self.samples, self.rate_hz, rate_hz)?;
        let (length, edge) = (clip.len(), EDGE_S * rate_hz as f32);
        for (n, sample) in clip.iter_mut().enumerate() {
            *sample *= ((n.min(length - 1 - n) + 1) as f32 / edge).min(1.0);
        }
        let window = (BURST_S * rate_hz as f32) as usize;
        let (mut energy, mut most_energy) = (0.0, 0.0_f64);
        for n in 0..length {
            let leaving = n.checked_sub(window).map_or(0.0, |old| clip[old]);
            energy += f64::from(clip[n]).powi(2) - f64::from(leaving).powi(2);
            most_energy = most_energy.max(energy);
        }
        let divisor = ((most_energy / window as f64).sqrt() as f32 / Burst::RMS).max(peak(&clip));
        Ok(clip.iter().map(|sample| sample / divisor.max(f32::MIN_POSITIVE)).collect())
    }
}

/// All the clips, at the indices named above.
pub(super) fn render(rate_hz: u32, cues: &[Cue]) -> Result<Vec<Vec<f32>>> {
    let burst = |seed| Burst::new(rate_hz, 1.0, seed).collect();
    let mut clips = vec![chime(rate_hz), steady_noise(rate_hz), probe(rate_hz)];
    if cues.is_empty() {
        clips.extend((1..=BURSTS).map(burst));
    }
    for cue in cues {
        clips.push(cue.render(rate_hz)?);
    }
    Ok(clips)
}

fn chime(rate_hz: u32) -> Vec<f32> {
    Chime::new(rate_hz).take((CHIME_CYCLE_S * rate_hz as f32) as usize).collect()
}

/// Bursts back to back, which a sound level meter can read and which have a burst's RMS.
fn steady_noise(rate_hz: u32) -> Vec<f32> {
    (1..=BURSTS).flat_map(|seed| Burst::new(rate_hz, 1.0, seed)).collect()
}

/// A 20 ms sweep from 500 to 3,500 Hz, which correlates sharply with its recording at any rate.
pub(super) fn probe(rate_hz: u32) -> Vec<f32> {
    const LENGTH_S: f32 = 0.02;
    let at = |time_s: f32| {
        let turns = 500.0 * time_s + 1500.0 * time_s * time_s / LENGTH_S;
        (PI * time_s / LENGTH_S).sin() * (TAU * turns).sin()
    };
    (0..(LENGTH_S * rate_hz as f32) as u32).map(|n| at(n as f32 / rate_hz as f32)).collect()
}

fn peak(samples: &[f32]) -> f32 {
    samples.iter().fold(0.0, |peak, sample| peak.max(sample.abs()))
}

/// The filter's delay is taken off, so the onset stays where it is.
fn resample(input: &[f32], from_hz: u32, to_hz: u32) -> Result<Vec<f32>> {
    if from_hz == to_hz {
        return Ok(input.to_vec());
    }
    let (from_hz, to_hz) = (from_hz as usize, to_hz as usize);
    // An even number of frames in and out makes that delay a whole number of them.
    let chunk = RESAMPLER_FRAMES.next_multiple_of(2 * from_hz / num_integer::gcd(from_hz, to_hz));
    let mut resampler =
        Fft::new_custom(from_hz, to_hz, chunk, 1, 1, WindowFunction::Blackman, FixedSync::Both)?;
    let frames = InterleavedSlice::new(input, 1, input.len())?;
    Ok(resampler.process_all(&frames, input.len(), None)?.take_data())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(rate_hz: u32, seconds: f32, amplitude: f32) -> Result<Cue> {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("cue.wav");
        let sample_format = hound::SampleFormat::Int;
        let spec = hound::WavSpec { channels: 2, sample_rate: rate_hz, bits_per_sample: 16, sample_format };
        let mut wav = hound::WavWriter::create(&path, spec).unwrap();
        for n in 0..2 * (seconds * rate_hz as f32) as u32 {
            let turns = 1000.0 * f64::from(n / 2) / f64::from(rate_hz);
            wav.write_sample((amplitude * (TAU * turns.fract() as f32).sin()) as i16).unwrap();
        }
        wav.finalize().unwrap();
        Cue::load(&path)
    }

    #[test]
    fn a_cue_keeps_its_pitch_and_length_and_gets_a_bursts_loudness() {
        for (rate_hz, amplitude) in [(22_050, 30_000.0), (48_000, 1000.0), (96_000, 5000.0)] {
            let clip = load(rate_hz, 0.2, amplitude).unwrap().render(48_000).unwrap();
            assert!(clip.len().abs_diff(9600) <= 1);
            for (n, sample) in clip.iter().enumerate().take(8000).skip(1000) {
                let expected = Burst::RMS * 2f32.sqrt() * (TAU * (n % 48) as f32 / 48.0).sin();
                assert!((sample - expected).abs() < 0.005, "{rate_hz} Hz, sample {n}");
            }
        }
    }

    #[test]
    fn an_unusable_cue_is_refused_with_the_reason() {
        let why = |result: Result<Cue>| result.err().unwrap().to_string();
        assert_eq!(why(load(8000, 11.0, 100.0)), "it is longer than 10 s");
        assert_eq!(why(load(8000, 1.0, 0.0)), "it is silent");
        assert!(Cue::load_all(&["Cargo.toml".into()]).err().unwrap().to_string().contains("Cargo.toml"));
    }
}
