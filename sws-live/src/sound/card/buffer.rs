//! The size of a stream's buffer: `sound.buffer_ms` is honoured or refused.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use cpal::{BufferSize, FrameCount, StreamConfig, SupportedBufferSize, SupportedStreamConfig};

use super::device::Backend;
use crate::settings::SoundSettings;

/// The shares of the size asked for that still count as it. ALSA gives the nearest that it can, and
/// PulseAudio splits the queue of two buffers into three.
const SAME_SIZE: RangeInclusive<f64> = 0.6..=1.25;

/// The length of one buffer.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    /// As near to this as the device allows.
    NearMs(f64),
    /// The user has set it.
    ExactlyMs(f64),
}

impl Wanted {
    pub(super) fn of(settings: &SoundSettings) -> Self {
        let buffer_ms = settings.buffer_ms.into();
        let is_set = settings.buffer_ms != SoundSettings::default().buffer_ms;
        if is_set { Self::ExactlyMs(buffer_ms) } else { Self::NearMs(buffer_ms) }
    }

    fn ms(self) -> f64 {
        let (Self::NearMs(ms) | Self::ExactlyMs(ms)) = self;
        ms
    }
}

/// The sizes of buffer that one device takes.
pub(super) struct Buffers {
    backend: Backend,
    config: StreamConfig,
    least: FrameCount,
    most: FrameCount,
}

impl Buffers {
    pub(super) fn new(backend: Backend, supported: &SupportedStreamConfig) -> Self {
        let (least, most) = match (*supported.buffer_size(), backend) {
            // cpal offers only the period at which Windows calls back, but passes on any size for its queue.
            (SupportedBufferSize::Range { min, .. }, Backend::Wasapi) => (min, FrameCount::MAX),
            (SupportedBufferSize::Range { min, max }, _) => (min, max.max(min)),
            _ => (1, FrameCount::MAX),
        };
        Self { backend, config: supported.config(), least, most }
    }

    /// Opens a stream in the device's own format. `open` also gives the frames of a callback, if it knows.
    pub(super) fn open<T>(
        &self,
        wanted: Wanted,
        mut open: impl FnMut(StreamConfig) -> Result<(T, Option<FrameCount>)>,
    ) -> Result<T> {
        let frames = self.frames(wanted.ms());
        let nearest = frames.clamp(self.least, self.most);
        // Elsewhere cpal itself queues two buffers.
        let asked = if self.backend == Backend::Wasapi { 2 * nearest } else { nearest };
        let config = StreamConfig { buffer_size: BufferSize::Fixed(asked), ..self.config };
        let Wanted::ExactlyMs(ms) = wanted else {
            // ALSA states one range of sizes for all rates, and may refuse part of it at the rate in use.
            return open(config).or_else(|_| open(self.config)).map(|(stream, _)| stream);
        };

        let (bound, nearest_ms) = (if frames < nearest { "least" } else { "most" }, self.ms(nearest));
        ensure!(frames == nearest, "sound.buffer_ms is {ms}, and it takes {nearest_ms:.1} at {bound}");
        let (stream, got) =
            open(config).with_context(|| format!("it does not open with sound.buffer_ms at {ms}"))?;
        if let Some(got_ms) = got.filter(|_| self.backend != Backend::Wasapi).map(|got| self.ms(got)) {
            ensure!(SAME_SIZE.contains(&(got_ms / ms)), "sound.buffer_ms is {ms}, and it gives {got_ms:.1}");
        }
        Ok(stream)
    }

    /// What to do about an output that runs dry, or whose time stamps are unsteady.
    pub(super) fn advice(&self, wanted: Wanted) -> &'static str {
        let frames = self.frames(wanted.ms()).max(self.least);
        if frames < self.most.min(self.frames(SoundSettings::MOST_BUFFER_MS.into())) {
            "raise sound.buffer_ms"
        } else {
            "its buffer can be no larger, so close other programs or choose another output"
        }
    }

    fn frames(&self, ms: f64) -> FrameCount {
        (ms / 1e3 * f64::from(self.config.sample_rate)).round() as FrameCount
    }

    fn ms(&self, frames: FrameCount) -> f64 {
        1e3 * f64::from(frames) / f64::from(self.config.sample_rate)
    }
}

#[cfg(test)]
mod tests {
    use anyhow::bail;
    use cpal::SampleFormat;

    use super::*;

    fn offering(backend: Backend, min: u32, max: u32) -> Buffers {
        let sizes = SupportedBufferSize::Range { min, max };
        Buffers::new(backend, &SupportedStreamConfig::new(2, 48_000, sizes, SampleFormat::F32))
    }

    /// The size that a device is opened with, or the refusal. `period` gives its frames for a callback.
    fn opened(
        buffers: &Buffers,
        wanted: Wanted,
        period: fn(u32) -> Option<u32>,
    ) -> Result<BufferSize, String> {
        let open = |config: StreamConfig| match config.buffer_size {
            BufferSize::Fixed(frames) if period(frames).is_none() => bail!("not at this rate"),
            BufferSize::Fixed(frames) => Ok((config.buffer_size, period(frames))),
            BufferSize::Default => Ok((config.buffer_size, Some(1024))),
        };
        buffers.open(wanted, open).map_err(|error| format!("{error:#}"))
    }

    #[test]
    fn windows_offers_one_size_and_gets_a_queue_of_two_buffers_of_any_larger_one() {
        let (windows, period) = (offering(Backend::Wasapi, 480, 480), |_| Some(480));
        assert_eq!(opened(&windows, Wanted::NearMs(15.0), period), Ok(BufferSize::Fixed(1440)));
        assert_eq!(opened(&windows, Wanted::ExactlyMs(60.0), period), Ok(BufferSize::Fixed(5760)));
        let refusal = opened(&windows, Wanted::ExactlyMs(5.0), period).unwrap_err();
        assert_eq!(refusal, "sound.buffer_ms is 5, and it takes 10.0 at least");
        assert_eq!(windows.advice(Wanted::NearMs(15.0)), "raise sound.buffer_ms");
        assert!(windows.advice(Wanted::ExactlyMs(100.0)).contains("no larger"));
    }

    #[test]
    fn a_device_with_one_size_refuses_another_and_is_not_advised_to_take_one() {
        let fixed = offering(Backend::Other, 1024, 1024);
        assert_eq!(opened(&fixed, Wanted::NearMs(15.0), Some), Ok(BufferSize::Fixed(1024)));
        assert!(opened(&fixed, Wanted::ExactlyMs(60.0), Some).unwrap_err().contains("21.3 at most"));
        assert!(fixed.advice(Wanted::NearMs(15.0)).contains("no larger"));
    }

    #[test]
    fn a_size_that_is_offered_and_not_given_is_refused_if_the_user_set_it() {
        let alsa = offering(Backend::Other, 85, 4096);
        assert_eq!(opened(&alsa, Wanted::ExactlyMs(60.0), Some), Ok(BufferSize::Fixed(2880)));
        assert!(opened(&alsa, Wanted::ExactlyMs(60.0), |frames| Some(frames * 2 / 3)).is_ok());
        assert_eq!(opened(&alsa, Wanted::NearMs(15.0), |_| None), Ok(BufferSize::Default));
        assert!(
            opened(&alsa, Wanted::ExactlyMs(60.0), |_| None).unwrap_err().contains("sound.buffer_ms at 60")
        );
        assert!(opened(&alsa, Wanted::ExactlyMs(60.0), |_| Some(1024)).unwrap_err().contains("gives 21.3"));
    }
}
