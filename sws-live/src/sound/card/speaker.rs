//! A sound device of this computer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use cpal::traits::{DeviceTrait, StreamTrait};

use super::buffer::{Buffers, Wanted};
use super::clips::{self, Cue};
use super::device::{self, Backend, Direction};
use super::mixer::{Mixer, MixerHandle, Order, Play};
use super::{Calibration, level, route};
use crate::output::{OutputError, Playback, SoundOutput, Stimulus};
use crate::settings::SoundSettings;
use crate::sound::HEADBAND;
use crate::time::{instant, now_s, seconds};

const KEEP_ALIVE_DB: f32 = -54.0;
/// Callbacks that stop for this long mean a device that has gone without saying so.
const STALL_S: f64 = 3.0;
/// A sound server can take a few seconds to settle on a new stream's latency.
const SETTLE_S: f64 = 8.0;
const POLL: Duration = Duration::from_millis(20);

/// An open sound device.
pub struct Speaker {
    _stream: cpal::Stream,
    _route: Option<route::Watch>,
    handle: MixerHandle,
    lost: Arc<AtomicBool>,
    id: String,
    name: String,
    rate_hz: u32,
    calibration: Calibration,
    pulse_clips: usize,
    /// What to do if it runs dry.
    advice: &'static str,
    lead_s: f64,
    callbacks: u32,
    stalled_at_s: f64,
}

impl Speaker {
    /// Opens the device that the settings name, and waits until its time stamps can be trusted.
    pub fn open(settings: &SoundSettings) -> Result<Self> {
        let mut speaker = Self::start(settings, &Cue::load_all(&settings.cues)?)?;
        speaker.settle()?;
        Ok(speaker)
    }

    /// Opens the device without waiting. Stimuli are dropped until its time stamps can be trusted.
    pub(super) fn start(settings: &SoundSettings, cues: &[Cue]) -> Result<Self> {
        let is_headband = settings.device.as_deref() == Some(HEADBAND);
        ensure!(!is_headband, "this works on the computer's own outputs; name one from `sws sound devices`");
        let (wanted, wanted_sink) = settings.device.as_deref().map(route::split).unzip();
        let device = device::find(Direction::Output, wanted)?;
        let id = route::output_id(device::id(&device));
        let sink = route::split(&id).1;
        if let Some(wanted_sink) = wanted_sink.flatten() {
            ensure!(sink == Some(wanted_sink), "the system's output is {id}; switch it to {wanted_sink}");
        }
        let name = sink.map_or_else(|| device.to_string(), str::to_owned);
        let cannot = || format!("cannot open the sound output {id}");
        let supported = device.default_output_config().with_context(cannot)?;
        let rate_hz = supported.sample_rate();

        let clips = clips::render(rate_hz, cues)?;
        let pulse_clips = clips.len() - clips::FIRST_PULSE;
        let keep_alive = if settings.keep_alive { level::from_db(KEEP_ALIVE_DB) } else { 0.0 };
        let lost = Arc::new(AtomicBool::new(false));
        let (buffers, wanted) = (Buffers::new(Backend::HERE, &supported), Wanted::of(settings));
        let opened = buffers.open(wanted, |config| {
            let (mixer, handle) = Mixer::new(Backend::HERE, rate_hz, clips.clone(), keep_alive);
            let (format, stats) = (supported.sample_format(), Arc::clone(&handle.stats));
            let stream = device::play(&device, format, config, mixer, stats, Arc::clone(&lost))?;
            let frames = stream.buffer_size().ok();
            Ok(((stream, handle), frames))
        });
        let (stream, handle) = opened.with_context(cannot)?;
        Ok(Self {
            _stream: stream,
            _route: route::Watch::start(&id, Arc::clone(&lost)),
            calibration: Calibration::load(&id)?,
            handle,
            lost,
            id,
            name,
            rate_hz,
            pulse_clips,
            advice: buffers.advice(wanted),
            lead_s: 0.0,
            callbacks: 0,
            stalled_at_s: now_s() + SETTLE_S,
        })
    }

    pub(super) fn settle(&mut self) -> Result<()> {
        let deadline_s = now_s() + SETTLE_S;
        while self.handle.stats.lead_us.load(Relaxed) == 0 {
            if let Some(why) = self.failure(now_s()) {
                bail!(why);
            }
            if now_s() > deadline_s {
                bail!("the time stamps of {} are too unsteady to place a pulse; {}", self.id, self.advice);
            }
            std::thread::sleep(POLL);
        }
        Ok(())
    }

    /// What the device's calibration is kept under, and what `sound.device` may be set to.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// What the system calls it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What had been measured about it when it was opened.
    pub fn calibration(&self) -> Calibration {
        self.calibration
    }

    pub(super) fn rate_hz(&self) -> u32 {
        self.rate_hz
    }

    /// Plays one pulse, or the first cue, at `level_db` below full level.
    pub fn pulse(&mut self, level_db: f32) -> Result<()> {
        self.play_and_wait(clips::FIRST_PULSE, level::from_db(level_db)).map(drop)
    }

    /// Plays the pulses' noise without a break until the speaker is dropped, for a sound level meter.
    pub fn steady_noise(&mut self, level_db: f32) {
        self.order(Order::Repeat { clip: clips::STEADY_NOISE, gain: level::from_db(level_db) });
    }

    /// Returns when the driver says that the clip began. Tries again if it could not be placed.
    pub(super) fn play_and_wait(&mut self, clip: usize, gain: f32) -> Result<f64> {
        for id in 0..10 {
            let at_s = now_s() + self.lead().as_secs_f64() + 0.1;
            self.order(Order::Play(Play { id, at_s, clip, gain }));
            let playback = loop {
                std::thread::sleep(POLL);
                if let Some(why) = self.failure(now_s()) {
                    bail!(why);
                }
                if let Ok((_, playback)) = self.handle.reports.pop() {
                    break playback;
                }
            };
            if let Playback::Began(onset) = playback {
                let onset_s = seconds(onset);
                std::thread::sleep(Duration::from_secs_f64((onset_s + 0.1 - now_s()).max(0.0)));
                return Ok(onset_s);
            }
        }
        bail!("{} keeps running dry; {}", self.id, self.advice)
    }

    fn order(&mut self, order: Order) {
        // The ring is only ever full when the callbacks have stopped, which `failure` reports.
        let _ = self.handle.orders.push(order);
    }

    fn extra_latency_s(&self) -> f64 {
        self.calibration.extra_latency_ms.unwrap_or(0.0) / 1e3
    }

    /// Repeats the alarm's chime at this level, or stops it for zero.
    pub(super) fn chime(&mut self, level: f32) {
        self.order(Order::Repeat { clip: clips::CHIME, gain: level });
    }

    /// Why it has stopped working for good, if it has.
    pub(super) fn failure(&mut self, now_s: f64) -> Option<String> {
        let callbacks = self.handle.stats.callbacks.load(Relaxed);
        if callbacks != self.callbacks {
            self.callbacks = callbacks;
            self.stalled_at_s = now_s + STALL_S;
        }
        let gone = self.lost.load(Relaxed) || now_s > self.stalled_at_s;
        gone.then(|| format!("the sound output {} was unplugged, switched or has stopped", self.id))
    }
}

impl SoundOutput for Speaker {
    fn play(&mut self, stimulus: &Stimulus) -> Result<Option<Playback>, OutputError> {
        let clip = clips::FIRST_PULSE + stimulus.id as usize % self.pulse_clips;
        let at_s = seconds(stimulus.onset) - self.extra_latency_s();
        self.order(Order::Play(Play { id: stimulus.id, at_s, clip, gain: stimulus.level }));
        Ok(None)
    }

    fn cancel(&mut self) {
        self.order(Order::Silence);
    }

    fn poll(&mut self, now: Instant) -> Result<Option<(u64, Playback)>, OutputError> {
        match self.handle.reports.pop() {
            Ok((id, Playback::Began(onset))) => {
                Ok(Some((id, Playback::Began(instant(seconds(onset) + self.extra_latency_s())))))
            }
            Ok(report) => Ok(Some(report)),
            Err(_) => self.failure(seconds(now)).map_or(Ok(None), |why| Err(OutputError::failed(why))),
        }
    }

    fn lead(&mut self) -> Duration {
        match self.handle.stats.lead_us.swap(0, Relaxed) {
            0 => {}
            lead_us => self.lead_s = f64::from(lead_us) / 1e6,
        }
        Duration::try_from_secs_f64(self.lead_s + self.extra_latency_s().max(0.0)).unwrap_or(Duration::MAX)
    }

    fn ring(&mut self, level: f32) -> Result<(), OutputError> {
        self.chime(level);
        Ok(())
    }
}
