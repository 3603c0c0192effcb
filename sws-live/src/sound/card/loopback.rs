//! Measures how much later a sound is heard than the output's time stamps say.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{FromSample, SampleFormat, SizedSample};
use rtrb::{Producer, RingBuffer};

use super::buffer::{Buffers, Wanted};
use super::clock::median;
use super::device::{self, Backend, Direction, in_format};
use super::stamps::Stamps;
use super::{Speaker, clips, level};
use crate::time::now_s;

const PROBES: usize = 7;
/// Where a probe is looked for, around its stamped onset. Bluetooth speakers add up to about 0.3 s.
const EARLIEST_S: f64 = -0.05;
const LATEST_S: f64 = 0.5;
/// A match must stand this far above the correlation's median to be the probe and not noise.
const CLEARNESS: f32 = 12.0;
const AGREEMENT_S: f64 = 0.003;

/// Plays sweeps at `level_db` and listens for them on `input` (an id or name; the default if `None`), which
/// is a microphone at the pillow or a cable from the output. Returns the extra latency in milliseconds.
pub fn measure_latency_ms(speaker: &mut Speaker, input: Option<&str>, level_db: f32) -> Result<f64> {
    let device = device::find(Direction::Input, input)?;
    let cannot = || format!("cannot open the sound input {}", device::id(&device));
    let supported = device.default_input_config().with_context(cannot)?;
    let rate_hz = supported.sample_rate();
    let opened = Buffers::new(Backend::HERE, &supported).open(Wanted::NearMs(20.0), |config| {
        let (samples, heard) = RingBuffer::new(10 * rate_hz as usize);
        let stream = in_format!(supported.sample_format(), listen(&device, config, samples))?;
        Ok(((stream, heard), None))
    });
    let (stream, mut heard) = opened.with_context(cannot)?;
    stream.play().with_context(cannot)?;

    let probe = clips::probe(rate_hz);
    let mut delays_s = Vec::new();
    for _ in 0..PROBES {
        let onset_s = speaker.play_and_wait(clips::PROBE, level::from_db(level_db))?;
        std::thread::sleep(Duration::from_secs_f64(LATEST_S));
        let near = |(time_s, _): &(f64, f32)| (EARLIEST_S..LATEST_S).contains(&(time_s - onset_s));
        let (times_s, samples): (Vec<_>, Vec<_>) =
            std::iter::from_fn(|| heard.pop().ok()).filter(near).unzip();
        delays_s.extend(locate(&probe, &samples).map(|at| times_s[at] - onset_s));
    }
    Ok(consensus(delays_s)? * 1e3)
}

/// Sends the first channel's samples, each with the host time of its capture.
fn listen<T: SizedSample>(
    device: &cpal::Device,
    config: cpal::StreamConfig,
    mut samples: Producer<(f64, f32)>,
) -> Result<cpal::Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let mut stamps = Stamps::new();
    let take = move |buffer: &[T], info: &cpal::InputCallbackInfo| {
        let stamp = info.timestamp();
        let now_s = now_s();
        let callback_s = now_s - stamps.lateness_s(now_s, stamp.callback);
        let start_s = callback_s - stamp.callback.saturating_duration_since(stamp.capture).as_secs_f64();
        for (n, sample) in buffer.iter().step_by(config.channels.into()).enumerate() {
            let _ = samples.push((start_s + n as f64 / f64::from(config.sample_rate), sample.to_sample()));
        }
    };
    device.build_input_stream(config, take, |_| {}, None)
}

/// Where `probe` starts in `samples`: the first strong match, because an echo can be the strongest.
fn locate(probe: &[f32], samples: &[f32]) -> Option<usize> {
    let match_of = |window: &[f32]| window.iter().zip(probe).map(|(a, b)| a * b).sum::<f32>().abs();
    let matches: Vec<f32> = samples.windows(probe.len()).map(match_of).collect();
    let best = matches.iter().copied().max_by(f32::total_cmp)?;
    let typical = median(&mut matches.iter().map(|&size| f64::from(size)).collect::<Vec<_>>()) as f32;
    if best <= (CLEARNESS * typical).max(1e-3) {
        return None;
    }
    let first = matches.iter().position(|&size| size >= 0.6 * best)?;
    let main_lobe = first..(first + probe.len() / 20).min(matches.len());
    main_lobe.max_by(|&a, &b| matches[a].total_cmp(&matches[b]))
}

fn consensus(mut delays_s: Vec<f64>) -> Result<f64> {
    ensure!(
        delays_s.len() > PROBES / 2,
        "the input heard {} of {PROBES} sweeps; move the microphone closer, or raise --level-db",
        delays_s.len()
    );
    let centre_s = median(&mut delays_s);
    let agreeing = delays_s.iter().filter(|&delay_s| (delay_s - centre_s).abs() <= AGREEMENT_S).count();
    ensure!(agreeing > PROBES / 2, "the latency differs from sweep to sweep by more than 3 ms");
    Ok(centre_s)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn room_noise() -> Vec<f32> {
        let steps = std::iter::successors(Some(1u32), |x| {
            Some(x.wrapping_mul(1_664_525).wrapping_add(1_013_904_223))
        });
        steps.map(|x| 0.02 * x as i32 as f32 / i32::MAX as f32).take(8000).collect()
    }

    #[test]
    fn the_direct_sound_is_found_under_noise_and_a_louder_echo() {
        let (probe, mut room) = (clips::probe(16_000), room_noise());
        assert_eq!(locate(&probe, &room), None);
        assert_eq!(locate(&probe, &[0.0; 8000]), None);
        for (start, gain) in [(2900, -0.05), (3300, 0.06)] {
            room[start..].iter_mut().zip(&probe).for_each(|(sample, sound)| *sample += gain * sound);
        }
        assert_eq!(locate(&probe, &room), Some(2900));
    }

    #[test]
    fn a_latency_is_given_only_when_most_sweeps_agree() {
        assert_eq!(consensus(vec![0.180, 0.181, 0.4, 0.182, 0.179]).unwrap(), 0.181);
        assert!(consensus(vec![0.18, 0.18]).unwrap_err().to_string().contains("2 of 7"));
        assert!(consensus(vec![0.10, 0.12, 0.14, 0.16, 0.18, 0.2]).is_err());
    }
}
