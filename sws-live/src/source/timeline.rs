//! Numbers and times the samples of a stream that has no counter.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant, UNIX_EPOCH};

use sws_ble_proto::clock::ClockSync;

use super::continuity::{Continuity, Run};
use super::{Samples, Sink, SourceError, SourceMessage, StreamInfo};
use crate::time::{instant, now_s, seconds};

/// How long after its stamp a sample may arrive, if the stamp is on the clock that it seems to be on.
const BELIEVABLE_AGE_S: RangeInclusive<f64> = -0.02..=60.0;
const RATE_WINDOW_S: f64 = 5.0;
/// The shares of its nominal rate within which a stream's clock can be followed.
const BELIEVABLE_PACE: RangeInclusive<f64> = 0.95..=1.05;
const BY_ARRIVAL: &str = "the source's time stamps are on no clock that this computer knows, so samples are \
    timed by their arrival. Any delay before that makes the pulses late";

/// What is known of the clock that stamps a stream.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SenderClock {
    /// What to add to its reading for host time, if that has been measured.
    pub offset_s: Option<f64>,
    /// The sender is another computer, whose Unix time may be anything.
    pub is_remote: bool,
}

impl SenderClock {
    /// What makes host time of this stamp: the measured offset, or else that of Unix time, if either gives
    /// it such an age on arrival.
    pub(crate) fn offset_for(self, stamp_s: f64, arrived_s: f64, age_s: RangeInclusive<f64>) -> Option<f64> {
        let unix_offset_s = UNIX_EPOCH.elapsed().ok().map(|unix| now_s() - unix.as_secs_f64());
        let offsets_s = self.offset_s.into_iter().chain(unix_offset_s.filter(|_| !self.is_remote));
        offsets_s.into_iter().find(|offset_s| age_s.contains(&(arrived_s - stamp_s - offset_s)))
    }
}

/// Gives a [`Sink`] the samples of a stream that has no counter. Make one for each connection.
///
/// It evens out the jitter of the stamps, follows a clock that drifts by up to 3 %, and marks lost samples.
/// Those show only in time: it sees the loss of one sample if the stamps are exact, and otherwise a loss
/// that is longer than 25 ms and than the jitter. To tell a loss from a stall, it may keep samples back for 2 s.
///
/// ```
/// use std::time::Instant;
///
/// use sws_live::source::{Sink, SourceError, StreamInfo, Timeline};
///
/// fn stream(info: &StreamInfo, packets: Vec<Vec<f32>>, sink: &mut Sink) -> Result<(), SourceError> {
///     let mut timeline = Timeline::new(info);
///     for uv in packets {
///         timeline.push_unstamped(sink, &uv, Instant::now())?;
///     }
///     timeline.finish(sink)
/// }
/// ```
pub struct Timeline {
    channels: usize,
    rate_hz: f64,
    continuity: Continuity,
    /// The samples that `continuity` has yet to place.
    waiting_uv: Vec<f32>,
    stamps: Line,
    arrivals: Line,
    pace: Pace,
    is_stamped: bool,
    /// The stamps have been found to be on no known clock.
    is_timed_by_arrival: bool,
    pub(crate) clock: SenderClock,
    /// From the electrode to the stamp.
    pub(crate) delay_s: f64,
}

impl Timeline {
    /// For a stream with this rate and these channels.
    pub fn new(info: &StreamInfo) -> Self {
        Self {
            channels: info.labels.len().max(1),
            rate_hz: info.rate_hz,
            continuity: Continuity::default(),
            waiting_uv: Vec::new(),
            stamps: Line::new(info.rate_hz),
            arrivals: Line::new(info.rate_hz),
            pace: Pace::default(),
            is_stamped: false,
            is_timed_by_arrival: false,
            clock: SenderClock::default(),
            delay_s: 0.0,
        }
    }

    /// Takes interleaved microvolts that arrived together, with a stamp in seconds for each sample.
    ///
    /// Stamps in this computer's Unix time say when the samples were taken. Those on any other clock only
    /// show the losses: the promptest arrivals then set the time, and the user is told.
    ///
    /// # Errors
    /// [`SourceError::Fatal`] if there is not one stamp for each sample, and as [`Sink::push`].
    pub fn push(
        &mut self,
        sink: &mut Sink,
        uv: &[f32],
        stamps_s: &[f64],
        arrived: Instant,
    ) -> Result<(), SourceError> {
        self.is_stamped = true;
        self.add(sink, uv, stamps_s, seconds(arrived))
    }

    /// The same for samples without stamps. The link's shortest delay cannot be seen, and is taken as none.
    ///
    /// # Errors
    /// As [`Sink::push`].
    pub fn push_unstamped(
        &mut self,
        sink: &mut Sink,
        uv: &[f32],
        arrived: Instant,
    ) -> Result<(), SourceError> {
        let (arrived_s, count) = (seconds(arrived), uv.len() / self.channels);
        let stamps_s: Vec<f64> =
            (0..count).rev().map(|back| arrived_s - back as f64 / self.rate_hz).collect();
        self.add(sink, uv, &stamps_s, arrived_s)
    }

    /// Hands over what it has kept back. Call it when the connection ends.
    ///
    /// # Errors
    /// As [`Sink::push`].
    pub fn finish(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        self.deliver(sink, true)
    }

    fn add(
        &mut self,
        sink: &mut Sink,
        uv: &[f32],
        stamps_s: &[f64],
        arrived_s: f64,
    ) -> Result<(), SourceError> {
        let (values, samples, channels) = (uv.len(), stamps_s.len(), self.channels);
        if values != samples * channels {
            let why = format!("the source gave {values} values for {samples} samples of {channels} channels");
            return Err(SourceError::fatal(why));
        }
        self.waiting_uv.extend(uv);
        self.continuity.push(stamps_s, arrived_s, self.stamps.period_s());
        self.deliver(sink, false)
    }

    fn deliver(&mut self, sink: &mut Sink, is_over: bool) -> Result<(), SourceError> {
        while let Some(run) = self.continuity.next_run(self.stamps.period_s(), is_over) {
            let (first_s, period_s) = self.time(&run, sink);
            let uv = self.waiting_uv.drain(..run.count * self.channels).collect();
            let samples = Samples::new(uv, instant(first_s - self.delay_s)).first_index(run.first_index);
            sink.push(samples.period(Duration::from_secs_f64(period_s)))?;
            self.check_pace(&run, sink);
        }
        Ok(())
    }

    /// The host time of a run's first sample, and its period.
    fn time(&mut self, run: &Run, sink: &mut Sink) -> (f64, f64) {
        if run.clock_was_set {
            self.stamps = Line::new(self.rate_hz);
        }
        self.arrivals.push(run.first_index + run.count as u64 - 1, run.arrived_s);
        let by_arrival = (self.arrivals.time_s(run.first_index), self.arrivals.period_s());
        let Some(stamp) = run.promptest else { return by_arrival };
        self.stamps.push(stamp.index, stamp.stamp_s);
        if !self.is_stamped || self.is_timed_by_arrival {
            return by_arrival;
        }
        let (first_s, period_s) = (self.stamps.time_s(run.first_index), self.stamps.period_s());
        let last_s = first_s + (run.count - 1) as f64 * period_s;
        let offset_s = self.clock.offset_for(last_s, run.arrived_s, BELIEVABLE_AGE_S);
        // A backlog does not count against the stamps.
        let offset_s = offset_s.or_else(|| self.clock.offset_for(first_s, by_arrival.0, BELIEVABLE_AGE_S));
        match offset_s {
            Some(offset_s) => (first_s + offset_s, period_s),
            None => {
                self.is_timed_by_arrival = true;
                sink.warn(BY_ARRIVAL);
                by_arrival
            }
        }
    }

    /// A stream that is far from its nominal rate would be staged and aimed at as if it were at that rate.
    fn check_pace(&mut self, run: &Run, sink: &mut Sink) {
        let taken_s = (run.first_index + run.count as u64) as f64 / self.rate_hz;
        let Some(wrong_pace) = self.pace.push(taken_s, run.arrived_s) else { return };
        let rate_hz = self.rate_hz;
        let why =
            |pace| format!("the source says {rate_hz} Hz, but sends {:.0} samples a second", pace * rate_hz);
        sink.send(SourceMessage::Untimed(wrong_pace.map(why)));
    }
}

/// The even times that lie under a stream's jittered ones.
struct Line {
    nominal_period_s: f64,
    /// The time that [`ClockSync`] knows as 0.
    origin_s: Option<f64>,
    latest_index: u64,
    clock: Box<ClockSync>,
}

impl Line {
    /// Leaves room for times before the first.
    const HEADROOM_S: f64 = 100.0;

    fn new(rate_hz: f64) -> Self {
        Self { nominal_period_s: 1.0 / rate_hz, origin_s: None, latest_index: 0, clock: Box::default() }
    }

    fn push(&mut self, index: u64, time_s: f64) {
        let origin_s = *self.origin_s.get_or_insert(time_s - Self::HEADROOM_S);
        self.latest_index = index;
        self.clock.arrived(self.device_us(index), ((time_s - origin_s) * 1e6).round() as u64);
    }

    fn time_s(&self, index: u64) -> f64 {
        let latest_us = self.clock.host_time_us(self.device_us(self.latest_index)).unwrap_or_default();
        let since_s = (index as f64 - self.latest_index as f64) * self.period_s();
        self.origin_s.unwrap_or_default() + latest_us / 1e6 + since_s
    }

    fn period_s(&self) -> f64 {
        let latest_us = self.device_us(self.latest_index);
        let [before_us, after_us] =
            [0, 1_000_000].map(|us| self.clock.host_time_us(latest_us.wrapping_add(us)));
        self.nominal_period_s * before_us.zip(after_us).map_or(1.0, |(before, after)| (after - before) / 1e6)
    }

    /// Wraps, as a device's clock does.
    fn device_us(&self, index: u64) -> u32 {
        (index as f64 * self.nominal_period_s * 1e6).round() as u64 as u32
    }
}

/// Compares the samples that come with the time that passes.
#[derive(Default)]
struct Pace {
    /// The stream's time and the host's at the start of this window.
    start_s: Option<(f64, f64)>,
    last: Option<f64>,
    is_wrong: bool,
}

impl Pace {
    /// At a change of verdict, gives the pace if it is wrong now, and `Some(None)` if it is right again.
    fn push(&mut self, taken_s: f64, arrived_s: f64) -> Option<Option<f64>> {
        let (first_taken_s, first_arrived_s) = *self.start_s.get_or_insert((taken_s, arrived_s));
        if arrived_s - first_arrived_s < RATE_WINDOW_S {
            return None;
        }
        self.start_s = Some((taken_s, arrived_s));
        let pace = (taken_s - first_taken_s) / (arrived_s - first_arrived_s);
        // A stall makes one window slow and the next fast. A wrong rate makes them alike.
        let is_steady = self.last.replace(pace).is_some_and(|last| BELIEVABLE_PACE.contains(&(pace / last)));
        let is_wrong = !BELIEVABLE_PACE.contains(&pace);
        if !is_steady || is_wrong == self.is_wrong {
            return None;
        }
        self.is_wrong = is_wrong;
        Some(is_wrong.then_some(pace))
    }
}

#[cfg(test)]
mod tests;
