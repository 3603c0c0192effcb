//! Finding a sound device, and opening it in whichever sample format it has.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, OutputStreamTimestamp, SampleFormat, SizedSample, Stream,
    StreamConfig, StreamInstant, SupportedBufferSize, SupportedStreamConfig,
};

use super::mixer::{Mixer, StreamStats};
use crate::time::now_s;

/// No real output buffers this much, so a longer delay is a broken time stamp.
const LONGEST_DELAY_S: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Direction {
    Output,
    Input,
}

/// The device with this id, or the only one with these words in its name, or else the default.
pub(super) fn find(direction: Direction, wanted: Option<&str>) -> Result<Device> {
    let host = cpal::default_host();
    let Some(wanted) = wanted else {
        return match direction {
            Direction::Output => host.default_output_device().context("there is no sound output"),
            Direction::Input => host.default_input_device().context("there is no sound input"),
        };
    };
    if let Some(device) = wanted.parse().ok().and_then(|id| host.device_by_id(&id)) {
        return Ok(device);
    }
    let mut named = list(direction)?;
    named.retain(|device| device.to_string().to_lowercase().contains(&wanted.to_lowercase()));
    match named.len() {
        1 => Ok(named.remove(0)),
        0 => bail!("no sound device is called {wanted:?}; `sws sound devices` lists them"),
        count => bail!("{count} sound devices match {wanted:?}; give an id from `sws sound devices`"),
    }
}

pub(super) fn list(direction: Direction) -> Result<Vec<Device>> {
    let host = cpal::default_host();
    Ok(match direction {
        Direction::Output => host.output_devices()?.collect(),
        Direction::Input => host.input_devices()?.collect(),
    })
}

pub(super) fn id(device: &Device) -> String {
    device.id().map_or_else(|_| device.to_string(), |id| id.to_string())
}

/// Opens a stream in the device's own format, with a buffer as near `buffer_ms` as it allows.
///
/// ALSA states one range of sizes for all rates, and may refuse part of it at the rate in use. The stream
/// then gets the device's own size.
pub(super) fn with_buffer<T>(
    supported: &SupportedStreamConfig,
    buffer_ms: f64,
    mut open: impl FnMut(StreamConfig) -> Result<T>,
) -> Result<T> {
    let SupportedBufferSize::Range { min, max } = *supported.buffer_size() else {
        return open(supported.config());
    };
    let frames = (buffer_ms / 1e3 * f64::from(supported.sample_rate())) as u32;
    let buffer_size = BufferSize::Fixed(frames.max(min).min(max));
    open(StreamConfig { buffer_size, ..supported.config() }).or_else(|_| open(supported.config()))
}

/// Calls `$build::<T>` with the sample type of `$format`.
macro_rules! in_format {
    ($format:expr, $build:ident($($argument:expr),*)) => {
        match $format {
            SampleFormat::F32 => $build::<f32>($($argument),*),
            SampleFormat::F64 => $build::<f64>($($argument),*),
            SampleFormat::I16 => $build::<i16>($($argument),*),
            SampleFormat::U16 => $build::<u16>($($argument),*),
            SampleFormat::I24 => $build::<cpal::I24>($($argument),*),
            SampleFormat::I32 => $build::<i32>($($argument),*),
            other => anyhow::bail!("the sound device's sample format, {other}, is not supported"),
        }
    };
}
pub(super) use in_format;

/// Plays `mixer` on every channel. `lost` is raised when the sound no longer goes where it did.
pub(super) fn play(
    device: &Device,
    format: SampleFormat,
    config: StreamConfig,
    mixer: Mixer,
    stats: Arc<StreamStats>,
    lost: Arc<AtomicBool>,
) -> Result<Stream> {
    let on_error = move |error: cpal::Error| match error.kind() {
        ErrorKind::Xrun => _ = stats.underruns.fetch_add(1, Relaxed),
        // After a change of route the sound would come from another speaker, at an unknown level.
        ErrorKind::DeviceChanged
        | ErrorKind::DeviceNotAvailable
        | ErrorKind::HostUnavailable
        | ErrorKind::StreamInvalidated => lost.store(true, Relaxed),
        // Some drivers complain for a while and then work. If the callbacks stop, the speaker notices.
        _ => {}
    };
    let stream = in_format!(format, build(device, config, mixer, on_error))?;
    stream.play()?;
    Ok(stream)
}

fn build<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    mut mixer: Mixer,
    on_error: impl FnMut(cpal::Error) + Send + 'static,
) -> Result<Stream, cpal::Error> {
    let channels = usize::from(config.channels);
    // Starts the host clock here, so that the callback never has to.
    now_s();
    let fill = move |buffer: &mut [T], info: &cpal::OutputCallbackInfo| {
        mixer.begin(buffer.len() / channels, now_s(), delay_s(info.timestamp()));
        for frame in buffer.chunks_exact_mut(channels) {
            frame.fill(T::from_sample(mixer.next_frame()));
        }
    };
    device.build_output_stream(config, fill, on_error, None)
}

/// How long after the callback its buffer is played, unless the stamps cannot be right.
fn delay_s(stamp: OutputStreamTimestamp) -> Option<f64> {
    let delay_s = stamp.playback.checked_duration_since(stamp.callback)?.as_secs_f64();
    (stamp.callback != StreamInstant::ZERO && delay_s < LONGEST_DELAY_S).then_some(delay_s)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_size_that_is_offered_and_then_refused_gives_way_to_the_devices_own() {
        let sizes = SupportedBufferSize::Range { min: 85, max: 4096 };
        let supported = SupportedStreamConfig::new(2, 48_000, sizes, SampleFormat::F32);
        let mut asked = Vec::new();
        let opened = with_buffer(&supported, 15.0, |config| {
            asked.push(config.buffer_size);
            if config.buffer_size == BufferSize::Default { Ok(()) } else { bail!("not at this rate") }
        });
        assert!(opened.is_ok());
        assert_eq!(asked, [BufferSize::Fixed(720), BufferSize::Default]);
    }

    #[test]
    fn impossible_time_stamps_are_discarded() {
        let delay = |callback_ms, playback_ms| {
            let [callback, playback] = [callback_ms, playback_ms].map(StreamInstant::from_millis);
            delay_s(OutputStreamTimestamp { callback, playback })
        };
        assert_eq!(delay(1000, 1025), Some(0.025));
        assert_eq!(delay(0, 0), None);
        assert_eq!(delay(1000, 990), None);
        assert_eq!(delay(1000, 900_000), None);
    }
}
