//! Finding a sound device, and opening it in whichever sample format it has.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{Device, ErrorKind, FromSample, SampleFormat, SizedSample, Stream, StreamConfig};

use super::mixer::{Mixer, StreamStats};
use super::stamps::Stamps;
use crate::time::now_s;

/// The system's sound interface behind cpal, as far as it makes a difference.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Backend {
    /// Windows. It offers one size of buffer, and reports no underrun of an output.
    Wasapi,
    /// ALSA or Core Audio.
    Other,
}

impl Backend {
    pub(super) const HERE: Self = if cfg!(windows) { Self::Wasapi } else { Self::Other };
}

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
        // Some drivers complain for a while and then work, and a stream plays without real-time priority.
        // If the callbacks stop, the speaker notices.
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
    let mut stamps = Stamps::new();
    let fill = move |buffer: &mut [T], info: &cpal::OutputCallbackInfo| {
        let now_s = now_s();
        mixer.begin(buffer.len() / channels, now_s, stamps.delay_s(now_s, info.timestamp()));
        for frame in buffer.chunks_exact_mut(channels) {
            frame.fill(T::from_sample(mixer.next_frame()));
        }
    };
    device.build_output_stream(config, fill, on_error, None)
}
