//! What runs in the audio callback: places clips at exact frames of the output stream.
//!
//! Nothing here allocates, frees, locks or reads a clock. Orders come in and reports go out through
//! wait-free rings, and every clip is rendered before the stream starts.

use std::f32::consts::TAU;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Instant;

use rtrb::{Consumer, Producer, RingBuffer};

use super::clock::StreamClock;
use super::device::Backend;
use crate::output::{DropReason, Playback};
use crate::time::instant;

const QUEUE: usize = 32;
/// The clock's estimate moves a little between buffers, so a sound may seem this late without being so.
const SLACK_S: f64 = 0.001;
/// A sound has played once so much of it has gone out without an underrun: a whole pulse, or a cue's start.
const CONFIRMED_S: f64 = 0.05;
/// Windows fills an empty queue with silence, 10 ms at a time. Half of that tells it from jitter.
const DRY_S: f64 = 0.005;
const FADE_S: f32 = 0.005;
/// Below what a small speaker reproduces, yet not the digital silence that puts it to sleep.
const KEEP_ALIVE_HZ: f32 = 15.0;

#[derive(Clone, Copy)]
pub(super) struct Play {
    pub id: u64,
    /// Host time at which the first frame should leave the converter.
    pub at_s: f64,
    pub clip: usize,
    pub gain: f32,
}

#[derive(Clone, Copy)]
pub(super) enum Order {
    Play(Play),
    /// Cancels what is queued and fades out what is playing. Leaves a repeating clip alone.
    Silence,
    /// Repeats a clip until ordered to with a gain of zero.
    Repeat {
        clip: usize,
        gain: f32,
    },
}

/// What the callback tells the rest of the program about the stream.
#[derive(Default)]
pub(super) struct StreamStats {
    pub callbacks: AtomicU32,
    pub underruns: AtomicU32,
    /// How long before its onset a sound had to be ordered, at worst since this was last cleared.
    pub lead_us: AtomicU32,
}

/// The other end of a [`Mixer`].
pub(super) struct MixerHandle {
    pub orders: Producer<Order>,
    pub reports: Consumer<(u64, Playback)>,
    pub stats: Arc<StreamStats>,
}

struct Voice {
    clip: usize,
    /// Negative while the voice waits for its frame within the current buffer.
    position: isize,
    gain: f32,
    fade_per_frame: f32,
}

/// A sound that has begun, and may yet be cut by an underrun. Those are known only a buffer later.
struct Started {
    id: u64,
    onset: Instant,
    /// It has played once all frames before this one have gone out.
    confirmed_at: u64,
}

pub(super) struct Mixer {
    backend: Backend,
    rate_hz: f64,
    clips: Vec<Vec<f32>>,
    orders: Consumer<Order>,
    reports: Producer<(u64, Playback)>,
    stats: Arc<StreamStats>,
    underruns: u32,
    clock: StreamClock,
    frame: u64,
    /// When that frame is played, by the last time that the clock could be trusted.
    expected_s: Option<f64>,
    queue: [Option<Play>; QUEUE],
    voice: Option<Voice>,
    started: Option<Started>,
    repeating: Option<Voice>,
    keep_alive_gain: f32,
    keep_alive_turns: f32,
}

impl Mixer {
    pub(super) fn new(
        backend: Backend,
        rate_hz: u32,
        clips: Vec<Vec<f32>>,
        keep_alive_gain: f32,
    ) -> (Self, MixerHandle) {
        let (order_in, orders) = RingBuffer::new(2 * QUEUE);
        let (reports, report_out) = RingBuffer::new(8 * QUEUE);
        let stats = Arc::new(StreamStats::default());
        let mixer = Self {
            backend,
            rate_hz: rate_hz.into(),
            clips,
            orders,
            reports,
            stats: Arc::clone(&stats),
            underruns: 0,
            clock: StreamClock::new(rate_hz.into()),
            frame: 0,
            expected_s: None,
            queue: [None; QUEUE],
            voice: None,
            started: None,
            repeating: None,
            keep_alive_gain,
            keep_alive_turns: 0.0,
        };
        (mixer, MixerHandle { orders: order_in, reports: report_out, stats })
    }

    /// Opens a buffer of `frames`, whose first the driver says is played `delay_s` after `now_s`.
    /// The caller then takes exactly that many from [`Self::next_frame`].
    pub(super) fn begin(&mut self, frames: usize, now_s: f64, delay_s: Option<f64>) {
        self.stats.callbacks.fetch_add(1, Relaxed);
        let stamp_s = delay_s.map(|delay_s| now_s + delay_s);
        let ran_dry = self.take_underrun() || self.stamp_shows_underrun(stamp_s.unwrap_or(now_s));
        if ran_dry {
            // The rest of a sound would come late, and as a second click.
            self.voice = None;
        }
        if let Some(sound) = self.started.take_if(|sound| ran_dry || self.frame >= sound.confirmed_at) {
            self.report(sound.id, if ran_dry { Playback::Unknown } else { Playback::Began(sound.onset) });
        }
        while let Ok(order) = self.orders.pop() {
            self.apply(order);
        }

        let length_s = frames as f64 / self.rate_hz;
        let start_s = self.clock.observe(self.frame, stamp_s);
        self.expected_s = start_s.or(self.expected_s).map(|start_s| start_s + length_s);
        if let Some(start_s) = start_s {
            // An order that just missed this callback must still be ahead of the next buffer.
            self.stats.lead_us.fetch_max(((start_s + length_s - now_s) * 1e6) as u32, Relaxed);
        }
        for slot in 0..QUEUE {
            let Some(play) = self.queue[slot] else { continue };
            let playback = match start_s {
                Some(start_s) => self.place(play, start_s, frames),
                None => (play.at_s < now_s + delay_s.unwrap_or(0.0))
                    .then_some(Playback::Dropped(DropReason::Untimed)),
            };
            match playback {
                None => continue,
                Some(Playback::Began(_)) => {}
                Some(playback) => self.report(play.id, playback),
            }
            self.queue[slot] = None;
        }
        self.frame += frames as u64;
    }

    /// Whether cpal has reported an underrun since the last buffer.
    fn take_underrun(&mut self) -> bool {
        let underruns = self.stats.underruns.load(Relaxed);
        let is_new = std::mem::replace(&mut self.underruns, underruns) != underruns;
        if is_new {
            self.clock.reset();
        }
        is_new
    }

    /// Where none is reported, an underrun shows as a buffer that is played later than the last one ends.
    fn stamp_shows_underrun(&self, stamp_s: f64) -> bool {
        self.backend == Backend::Wasapi
            && self.expected_s.is_some_and(|expected_s| stamp_s > expected_s + DRY_S)
    }

    pub(super) fn next_frame(&mut self) -> f32 {
        let mut sum = 0.0;
        if let Some(voice) = &mut self.voice {
            sum += voice.advance(&self.clips);
            if voice.has_ended(&self.clips) {
                self.voice = None;
            }
        }
        if let Some(voice) = &mut self.repeating {
            sum += voice.advance(&self.clips);
            if voice.has_faded() {
                self.repeating = None;
            } else if voice.has_ended(&self.clips) {
                voice.position = 0;
            }
        }
        if self.keep_alive_gain > 0.0 {
            self.keep_alive_turns = (self.keep_alive_turns + KEEP_ALIVE_HZ / self.rate_hz as f32).fract();
            sum += self.keep_alive_gain * (TAU * self.keep_alive_turns).sin();
        }
        sum.clamp(-1.0, 1.0)
    }

    fn apply(&mut self, order: Order) {
        let fade_frames = FADE_S * self.rate_hz as f32;
        match order {
            Order::Play(play) => match self.queue.iter_mut().find(|slot| slot.is_none()) {
                Some(slot) => *slot = Some(play),
                None => self.report(play.id, Playback::Dropped(DropReason::Busy)),
            },
            Order::Silence => {
                for play in std::mem::replace(&mut self.queue, [None; QUEUE]).into_iter().flatten() {
                    self.report(play.id, Playback::Dropped(DropReason::Cancelled));
                }
                if let Some(voice) = &mut self.voice {
                    voice.fade_per_frame = voice.gain / fade_frames;
                }
            }
            Order::Repeat { clip, gain } => match &mut self.repeating {
                Some(voice) if gain <= 0.0 => voice.fade_per_frame = voice.gain / fade_frames,
                Some(voice) if voice.clip == clip => (voice.gain, voice.fade_per_frame) = (gain, 0.0),
                _ => self.repeating = (gain > 0.0).then_some(Voice::new(clip, 0, gain)),
            },
        }
    }

    /// Starts `play` if it belongs in the buffer that begins at `start_s`; `None` if it can wait. One that
    /// begins is reported later, once it has played.
    fn place(&mut self, play: Play, start_s: f64, frames: usize) -> Option<Playback> {
        if play.at_s < start_s - SLACK_S {
            return Some(Playback::Dropped(DropReason::Late));
        }
        let offset = ((play.at_s - start_s) * self.rate_hz).round().max(0.0);
        if offset >= frames as f64 {
            return None;
        }
        if self.voice.is_some() {
            return Some(Playback::Dropped(DropReason::Busy));
        }
        self.voice = Some(Voice::new(play.clip, offset as isize, play.gain));
        let onset = instant(start_s + offset / self.rate_hz);
        let length = self.clips.get(play.clip).map_or(0, Vec::len).min((CONFIRMED_S * self.rate_hz) as usize);
        let confirmed_at = self.frame + offset as u64 + length as u64;
        self.started = Some(Started { id: play.id, onset, confirmed_at });
        Some(Playback::Began(onset))
    }

    fn report(&mut self, id: u64, playback: Playback) {
        // The ring holds more reports than there can be orders outstanding.
        let _ = self.reports.push((id, playback));
    }
}

impl Voice {
    fn new(clip: usize, wait_frames: isize, gain: f32) -> Self {
        Self { clip, position: -wait_frames, gain, fade_per_frame: 0.0 }
    }

    fn advance(&mut self, clips: &[Vec<f32>]) -> f32 {
        let sample = usize::try_from(self.position).ok().and_then(|at| clips.get(self.clip)?.get(at));
        self.position += 1;
        self.gain = (self.gain - self.fade_per_frame).max(0.0);
        sample.map_or(0.0, |sample| sample * self.gain)
    }

    fn has_faded(&self) -> bool {
        self.fade_per_frame > 0.0 && self.gain == 0.0
    }

    /// A silent (sham) voice lasts as long as a loud one, so that it keeps the mixer as busy.
    fn has_ended(&self, clips: &[Vec<f32>]) -> bool {
        self.position >= clips.get(self.clip).map_or(0, Vec::len) as isize
    }
}

#[cfg(test)]
mod tests;
