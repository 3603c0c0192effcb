//! From chunks of the log to nights.

use jiff::Timestamp;
use jiff::tz::Offset;
use sws_ble_proto::log::{self, LogChunk};
use sws_ble_proto::{
    Acquisition, DeviceEvent, EventKind, Mode, PulseOutcome, ReasonCode, Stimulation, TaggedSetting,
    WallClock,
};
use sws_lab::replay::LostSleep;
use sws_lab::{EPOCH_S, Hypnogram, StartTime};
use sws_stim::Stage;

/// A week. A later epoch can only be damage.
const MAX_EPOCHS: u32 = 7 * 2880;

/// An event can be this far past an epoch's end and still come before its stage, as a planned pulse does.
const STAGING_DELAY_S: f64 = 5.0;

pub struct Night {
    pub mode: Mode,
    /// In local time.
    pub start: Option<StartTime>,
    /// `None` if the night's beginning has been overwritten.
    pub stimulation: Option<Stimulation>,
    pub first_chunk: u32,
    pub events: Vec<DeviceEvent>,
    rate_hz: f64,
    has_holes: bool,
}

impl Night {
    fn beginning_with(event: &DeviceEvent, first_chunk: u32) -> Self {
        let rate_hz = Acquisition::default().rate_hz.into();
        let mut night = Self {
            mode: Mode::Standalone,
            start: None,
            stimulation: None,
            first_chunk,
            events: Vec::new(),
            rate_hz,
            has_holes: true,
        };
        if let EventKind::NightStarted { mode, clock, acquisition, stimulation } = &event.kind {
            night.mode = *mode;
            night.start = clock.and_then(local_time);
            night.stimulation = Some(stimulation.clone());
            night.rate_hz = acquisition.rate_hz.max(1).into();
            night.has_holes = false;
        }
        night
    }

    /// From the night's first sample, at the nominal rate.
    pub fn time_s(&self, event: &DeviceEvent) -> f64 {
        let offset_us = if let EventKind::Pulse { offset_us, .. } = event.kind { offset_us } else { 0 };
        f64::from(event.sample) / self.rate_hz + f64::from(offset_us) / 1e6
    }

    pub fn hypnogram(&self) -> Hypnogram {
        let mut stages = Vec::new();
        for event in &self.events {
            if let EventKind::Stage { epoch: epoch @ ..MAX_EPOCHS, stage, .. } = event.kind {
                stages.resize(stages.len().max(epoch as usize + 1), Stage::Unknown);
                stages[epoch as usize] = stage.into();
            }
        }
        Hypnogram::new(stages)
    }

    /// The time, level and outcome of each pulse that was played or sham, or else of each of the others.
    pub fn pulses(&self, delivered: bool) -> impl Iterator<Item = (f64, f32, PulseOutcome)> {
        self.events.iter().filter_map(move |event| match event.kind {
            EventKind::Pulse { level, outcome, .. }
                if delivered == matches!(outcome, PulseOutcome::Played | PulseOutcome::Sham) =>
            {
                Some((self.time_s(event), level, outcome))
            }
            _ => None,
        })
    }

    /// Every setting that it ran with, if its firmware logs them.
    pub fn settings(&self) -> impl Iterator<Item = TaggedSetting> {
        self.events.iter().filter_map(|event| match event.kind {
            EventKind::Setting(setting) => Some(setting),
            _ => None,
        })
    }

    /// Whether its firmware logs the causes of silence, as all do that log their settings.
    pub fn logs_silence(&self) -> bool {
        self.settings().next().is_some() || self.silences().next().is_some()
    }

    /// Each epoch's causes of silence, with their seconds.
    pub fn silences(&self) -> impl Iterator<Item = (u32, ReasonCode, f64)> {
        let epochs = self.events.iter().filter_map(|event| match &event.kind {
            EventKind::Silence { epoch, causes } => Some((*epoch, causes)),
            _ => None,
        });
        epochs.flat_map(move |(epoch, causes)| {
            causes.iter().map(move |cause| (epoch, cause.reason, f64::from(cause.samples) / self.rate_hz))
        })
    }

    /// The deep sleep lost to each cause of silence, and the seconds lost to causes from a later release.
    pub fn lost_sleep(&self) -> (LostSleep, f64) {
        let (hypnogram, mut lost, mut unknown_s) = (self.hypnogram(), LostSleep::default(), 0.0);
        let is_deep = |epoch: u32| hypnogram.stages().get(epoch as usize) == Some(&Stage::N3);
        for (_, code, duration_s) in self.silences().filter(|(epoch, ..)| is_deep(*epoch)) {
            match code.reason() {
                Some(reason) => lost.add(reason, duration_s),
                None => unknown_s += duration_s,
            }
        }
        (lost, unknown_s)
    }

    /// Whether an epoch that ended before its last event has no stage in the log.
    fn lacks_epochs(&self) -> bool {
        let staged = self.events.iter().filter(|event| matches!(event.kind, EventKind::Stage { .. })).count();
        let Some(last) = self.events.last() else { return false };
        let ended = ((self.time_s(last) - STAGING_DELAY_S) / EPOCH_S) as usize;
        staged < ended.max(self.hypnogram().stages().len())
    }

    pub fn warnings(&self) -> Vec<String> {
        let has_ended = self.events.last().is_some_and(|event| event.kind == EventKind::NightEnded);
        let warnings = [
            (self.start.is_none(), "The date of this night is not known."),
            (
                self.has_holes || self.lacks_epochs(),
                "Part of this night's log was overwritten or could not be read.",
            ),
            (!has_ended, "This night broke off: the headband lost power or restarted."),
        ];
        warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text.to_owned()).collect()
    }
}

/// `None` for a clock that cannot be right.
fn local_time(clock: WallClock) -> Option<StartTime> {
    let offset = Offset::from_seconds(60 * i32::from(clock.utc_offset_minutes_at(clock.unix_ms))).ok()?;
    let local = offset.to_datetime(Timestamp::from_millisecond(clock.unix_ms).ok()?);
    let [month, day, hour, minute, second] =
        [local.month(), local.day(), local.hour(), local.minute(), local.second()].map(i8::cast_unsigned);
    StartTime::new(local.year().try_into().ok()?, month, day, hour, minute, second)
}

pub struct Splitter {
    next_chunk: u32,
    open: Option<Night>,
    /// Whether the events to come may belong to a night whose beginning is gone.
    is_after_hole: bool,
}

impl Splitter {
    pub fn new(from: u32) -> Self {
        Self { next_chunk: from, open: None, is_after_hole: false }
    }

    /// Gives the nights that end in this chunk.
    pub fn push(&mut self, chunk: &LogChunk) -> Vec<Night> {
        // The numbers also jump from one page of the flash to the next, so only the events can tell whether
        // the open night lost anything.
        self.is_after_hole |= chunk.sequence != self.next_chunk;
        self.next_chunk = chunk.sequence.saturating_add(1);
        let mut ended = Vec::new();
        for event in log::events(&chunk.data) {
            let Ok(event) = event else {
                self.note_hole();
                continue;
            };
            let begins = match event.kind {
                EventKind::NightStarted { .. } => true,
                EventKind::Stage { .. } if self.is_after_hole => {
                    self.is_after_hole = false;
                    !self.continues_open_night(&event)
                }
                _ => false,
            };
            if begins {
                ended.extend(self.open.replace(Night::beginning_with(&event, chunk.sequence)));
                self.is_after_hole = false;
            }
            let ends = event.kind == EventKind::NightEnded;
            if let Some(night) = &mut self.open {
                night.events.push(event);
            }
            ended.extend(self.open.take_if(|_| ends));
        }
        ended
    }

    /// The night that the log leaves open.
    pub fn finish(&mut self) -> Option<Night> {
        self.open.take()
    }

    /// The first chunk with anything in it that has not been given out.
    pub fn resume_at(&self) -> u32 {
        match &self.open {
            // One before, so that the next download sees the hole too.
            Some(night) if night.stimulation.is_none() => night.first_chunk.saturating_sub(1),
            Some(night) => night.first_chunk,
            None => self.next_chunk,
        }
    }

    /// Whether a stage that follows a hole can be the open night's. Time that goes back is another night's.
    fn continues_open_night(&self, stage: &DeviceEvent) -> bool {
        let Some(night) = &self.open else { return false };
        let last_stage = night.events.iter().rfind(|event| matches!(event.kind, EventKind::Stage { .. }));
        last_stage.is_none_or(|last| last.sample < stage.sample)
    }

    fn note_hole(&mut self) {
        self.is_after_hole = true;
        self.open.iter_mut().for_each(|night| night.has_holes = true);
    }
}

#[cfg(test)]
mod tests {
    use sws_ble_proto::Silence;
    use sws_stim::Reason;

    use super::*;

    fn chunk(sequence: u32, kinds: &[EventKind]) -> LogChunk {
        let mut data = log::Chunk::new();
        for kind in kinds.iter().cloned() {
            let sample =
                if let EventKind::Stage { epoch, .. } = kind { epoch.saturating_mul(7500) } else { 0 };
            log::append(&mut data, &DeviceEvent { sample, kind }).unwrap();
        }
        LogChunk { from: sequence, sequence, data }
    }

    fn started() -> EventKind {
        let clock = WallClock { unix_ms: 86_400_000, utc_offset_minutes: -90, next_change: None };
        let (acquisition, stimulation) = Default::default();
        EventKind::NightStarted { mode: Mode::Standalone, clock: Some(clock), acquisition, stimulation }
    }

    fn n3(epoch: u32) -> EventKind {
        EventKind::Stage { epoch, stage: sws_ble_proto::Stage::N3, confidence_percent: 90 }
    }

    #[test]
    fn a_restart_ends_one_night_and_the_next_download_begins_with_the_other() {
        let mut splitter = Splitter::new(5);
        assert!(splitter.push(&chunk(5, &[n3(9), EventKind::NightEnded, started(), n3(0)])).is_empty());
        let [night] = &splitter.push(&chunk(6, &[n3(2), n3(u32::MAX), started()]))[..] else { panic!() };
        assert_eq!(night.start.unwrap().to_string(), "1970-01-01T22:30:00");
        assert_eq!(night.hypnogram().stages(), [Stage::N3, Stage::Unknown, Stage::N3]);
        assert!(
            matches!(&night.warnings()[..], [hole, end] if hole.contains("Part") && end.contains("broke off"))
        );
        assert_eq!(splitter.resume_at(), 6);
    }

    #[test]
    fn only_the_silence_of_deep_sleep_is_lost_sleep() {
        let silence = |epoch, causes: [(u8, u16); 2]| {
            let causes = causes.map(|(code, samples)| Silence { reason: ReasonCode(code), samples });
            EventKind::Silence { epoch, causes: causes.into() }
        };
        let n2 = EventKind::Stage { epoch: 0, stage: sws_ble_proto::Stage::N2, confidence_percent: 90 };
        let (arousal, gate_shut) = (Reason::Arousal as u8, Reason::GateShut as u8);
        let events = [
            started(),
            n2,
            silence(0, [(arousal, 500), (gate_shut, 7000)]),
            n3(1),
            silence(1, [(arousal, 1500), (gate_shut, 6000)]),
            n3(2),
            silence(2, [(arousal, 2250), (99, 250)]),
            EventKind::NightEnded,
        ];
        let [night] = &Splitter::new(0).push(&chunk(0, &events))[..] else { panic!() };
        let (lost, unknown_s) = night.lost_sleep();
        assert_eq!(
            (lost.minutes(), unknown_s),
            (vec![(Reason::GateShut, 0.4), (Reason::Arousal, 0.25)], 1.0)
        );
    }

    #[test]
    fn a_jump_in_the_numbers_is_a_loss_only_if_epochs_are_missing() {
        let ended_at = |epoch: u32| DeviceEvent { sample: epoch * 7500 + 2500, kind: EventKind::NightEnded };
        for (next_epoch, end, is_whole) in [(2, 3, true), (3, 4, false), (2, 4, false)] {
            let mut splitter = Splitter::new(0);
            splitter.push(&chunk(0, &[started(), n3(0), n3(1)]));
            let mut next_page = chunk(1024, &[n3(next_epoch)]);
            log::append(&mut next_page.data, &ended_at(end)).unwrap();
            let [night] = &splitter.push(&next_page)[..] else { panic!() };
            assert_eq!(night.warnings().is_empty(), is_whole, "{next_epoch}, {end}");
        }
    }

    #[test]
    fn what_is_left_of_an_overwritten_night_is_kept_apart() {
        let mut splitter = Splitter::new(0);
        splitter.push(&chunk(0, &[started(), n3(0), n3(1), n3(2)]));
        let [first, second] = &splitter.push(&chunk(9, &[n3(1), EventKind::NightEnded]))[..] else {
            panic!()
        };
        assert_eq!((first.hypnogram().stages().len(), second.start), (3, None));
        assert_eq!(second.hypnogram().stages(), [Stage::Unknown, Stage::N3]);
        assert!(second.warnings()[1].contains("overwritten"));
        assert_eq!(splitter.resume_at(), 10);
    }
}
