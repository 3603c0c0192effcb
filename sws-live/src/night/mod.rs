//! One night: the loop, its pulses and its recording. Time is an argument here, so tests can set it.

mod any_loop;
mod channels;
mod latency;
mod log;
mod plots;
mod pulses;
mod silence;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use sws_dsp::SampleRate;
use sws_lab::montage::{ChannelMove, Follower};
use sws_lab::night_log::{Control, Delivery, Details, Entry, Header};
use sws_lab::stimuli::Placer;
use sws_lab::study::Arm;
use sws_lab::{EPOCH_S, StartTime};
use sws_stage::Score;
use sws_stim::alarm::EyeMovements;
use sws_stim::{Epoch, Event, Outcome, Polarity, Pulse, Reason};

pub(crate) use self::any_loop::{AnyLoop, LoopBuilder};
pub(crate) use self::channels::follower;
pub(crate) use self::latency::Latency;
use self::log::Log;
pub(crate) use self::plots::Plots;
use self::pulses::{Pulses, ResolvedPulse};
use self::silence::HoldMessages;
pub(crate) use self::silence::{HoldView, PolarityView};
use crate::archive::{Archive, Sleep};
use crate::output::{MarkerSender, Supervisor};
use crate::publisher::Publisher;
use crate::recorder::Recorder;
use crate::sound::SoundSystem;
use crate::source::{Block, StreamInfo};
use crate::status::{EpochView, MoveView, NightStatus, Notice, Timing};
use crate::time::unix_s;
use crate::{Settings, Summary};

/// How often each channel's usable share is logged, for a night that is cut short: every half hour.
const USABLE_NOTE_EPOCHS: u32 = 60;
/// How often the samples are tied to the computer's clock.
const CLOCK_NOTE_S: f64 = 300.0;
/// Every night begins with a hold for bad signal while the filters settle, which is no news for the terminal.
const SETTLING_S: f64 = 5.0;

/// What the loop is told of the world outside it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Conditions {
    /// For any cause: the user, a fault or the alarm.
    pub paused: bool,
    pub paused_by_user: bool,
    pub lead_off: bool,
    pub volume: f32,
    pub latency_ms: f32,
}

/// All that a night starts from.
pub(crate) struct NightSetup<'a> {
    pub settings: &'a Settings,
    pub source: &'a StreamInfo,
    pub sound: &'a SoundSystem,
    pub markers: MarkerSender,
    pub archive: &'a Arc<Archive>,
    pub publisher: &'a Arc<Publisher>,
    pub arm: Option<Arm>,
    pub real_time: bool,
    pub start: StartTime,
    /// The source's index of what will be the night's sample 0.
    pub first_index: u64,
}

impl NightSetup<'_> {
    fn header(&self) -> Header {
        let level = self.sound.level;
        let mut header = Header::new(self.source.channel_label(), self.settings.closed_loop);
        header.fallbacks = self.source.derivations.iter().skip(1).map(|named| named.label.clone()).collect();
        header.settings.volume = level.volume;
        header.settings.limits.max_level = level.ceiling;
        header.full_level_db_spl = level.full_db_spl;
        header.blind = self.arm.is_some();
        header.hardware_inverts = self.source.hardware_inverts;
        header
    }

    fn first_summary(&self) -> Summary {
        let mut summary = Summary::new(self.start, &[], 0);
        summary.finished = false;
        summary.blind = self.arm.is_some();
        summary.muted = self.sound.is_muted();
        if !self.settings.recording.encrypt_to.is_empty() {
            summary.sleep = None;
            summary.pulses_sent = None;
        }
        summary
    }
}

pub(crate) struct Night {
    pub id: String,
    pub plots: Plots,
    pub follower: Follower,
    has_moved: bool,
    moves: Vec<MoveView>,
    publisher: Arc<Publisher>,
    rate_hz: f64,
    real_time: bool,
    first_index: u64,
    closed_loop: Box<dyn AnyLoop>,
    conditions: Conditions,
    was_held: bool,
    polarity: PolarityView,
    hold_messages: HoldMessages,
    /// Lines for the terminal.
    messages: Vec<String>,
    clock_due_s: f64,
    gate_open: bool,
    eyes: Option<(usize, EyeMovements)>,
    scores: Vec<(Score, Option<u16>)>,
    placer: Placer,
    pulses: Pulses,
    log: Log,
    summary: Summary,
    sleep: Sleep,
    epoch_pulses: u32,
    withheld: u32,
    dropped: u32,
}

impl Night {
    pub(crate) fn begin(setup: NightSetup<'_>, loop_builder: &mut LoopBuilder, now_s: f64) -> Result<Self> {
        let NightSetup { source, archive, start, .. } = setup;
        let rate = SampleRate::from_hz(source.rate_hz)?;
        let mut header = setup.header();
        let closed_loop = loop_builder.build(rate, &mut header)?;

        let keys = &setup.settings.recording.encrypt_to;
        let (id, recorder) = Recorder::begin(archive, source, start, keys)?;
        header.annotations().into_iter().for_each(|annotation| recorder.annotate(annotation));
        let summary = setup.first_summary();
        recorder.summarise(&summary);
        setup.publisher.begin_night(&id);

        let sws_stim::Settings { volume, latency_ms, invert, gate, .. } = header.settings;
        let mut night = Self {
            id,
            plots: Plots::new(rate, invert),
            publisher: Arc::clone(setup.publisher),
            rate_hz: source.rate_hz,
            real_time: setup.real_time,
            follower: follower(source)?,
            has_moved: false,
            moves: Vec::new(),
            first_index: setup.first_index,
            gate_open: gate.epochs == 0,
            closed_loop,
            conditions: Conditions {
                paused: false,
                paused_by_user: false,
                lead_off: false,
                volume,
                latency_ms,
            },
            was_held: true,
            polarity: PolarityView::new(Polarity::Unsure, false),
            hold_messages: HoldMessages::default(),
            messages: Vec::new(),
            clock_due_s: 0.0,
            eyes: source.eog_channel.map(|channel| (channel, EyeMovements::new(rate))),
            scores: Vec::new(),
            placer: Placer::new(rate, &header.settings),
            pulses: Pulses::new(&setup),
            log: Log::new(recorder, setup.markers, now_s),
            summary,
            sleep: Sleep::default(),
            epoch_pulses: 0,
            withheld: 0,
            dropped: 0,
        };
        if let Some(rail_uv) = channels::rail_uv(source) {
            night.control(Control::RailUv(rail_uv));
        }
        Ok(night)
    }

    /// The time of the next sample, from the night's first.
    pub(crate) fn elapsed_s(&self) -> f64 {
        self.time_s(self.closed_loop.samples())
    }

    /// Runs the loop over samples that have just come, at host time `now_s`.
    pub(crate) fn live(&mut self, block: &Block, output: &mut Supervisor, now_s: f64) {
        let first_sample = block.first_index - self.first_index;
        let time_s = self.time_s(first_sample);
        self.note_clock(time_s, block);

        let mut events = Vec::new();
        self.skip_to(first_sample, &mut events);
        let followed_uv = self.follow(block, &mut events);
        if let Some((channel, eyes)) = &mut self.eyes {
            block.channel(*channel).for_each(|uv| eyes.push(uv));
        }
        events.into_iter().for_each(|event| self.handle(event, block, output, now_s));

        // A cue can last seconds, and must stop as soon as a new pulse would be withheld.
        let held = self.closed_loop.hold().is_some();
        if held && !self.was_held {
            self.pulses.cancel(output);
        }
        self.was_held = held;
        if self.elapsed_s() >= SETTLING_S {
            self.messages.extend(self.hold_messages.next(self.hold(), self.elapsed_s()));
        }

        let (rate_hz, channels) = (self.rate_hz, block.channels);
        self.publisher.post(Notice::Samples { time_s, rate_hz, channels, uv: &block.uv });
        self.plots.push(followed_uv.into_iter(), &self.publisher);
        self.log_resolved_pulses(output, now_s);
    }

    /// Stores samples. They may trail those of [`Self::live`], and fill its gaps.
    pub(crate) fn record(&mut self, block: Block) {
        if let Some(block) = block.since(self.first_index) {
            self.log.recorder.samples(block.first_index - self.first_index, block.uv);
        }
    }

    /// Tells the loop what has changed, and logs it.
    pub(crate) fn set_conditions(&mut self, now: Conditions, output: &mut Supervisor) {
        let before = std::mem::replace(&mut self.conditions, now);
        if now.paused && !before.paused {
            self.pulses.cancel(output);
        }
        self.plots.set_lead_off(now.lead_off);
        let changes = [
            (now.paused != before.paused, Control::Paused(now.paused)),
            (now.lead_off != before.lead_off, Control::LeadOff(now.lead_off)),
            (now.volume != before.volume, Control::Volume(now.volume)),
            (now.latency_ms != before.latency_ms, Control::LatencyMs(now.latency_ms)),
        ];
        changes.into_iter().filter(|(changed, _)| *changed).for_each(|(_, control)| self.control(control));
    }

    /// The one way to the loop for anything but samples, so that the log misses nothing.
    pub(crate) fn control(&mut self, control: Control) {
        if self.closed_loop.apply(control).is_ok() {
            self.log(Entry::Control(control));
        }
    }

    /// Logs something at the loop's next sample.
    pub(crate) fn log(&self, entry: Entry) {
        self.log.add(entry, self.elapsed_s());
    }

    pub(crate) fn log_at(&self, entry: Entry, time_s: f64) {
        self.log.add(entry, time_s);
    }

    /// Stores a marker of the source's, at a host time.
    pub(crate) fn annotate(&mut self, text: &str, host_s: f64) {
        if let Some(time_s) = self.log.add_from_source(text, host_s) {
            self.publisher.post(Notice::Marker { time_s, text });
        }
    }

    pub(crate) fn log_resolved_pulses(&mut self, output: &mut Supervisor, now_s: f64) {
        self.pulses.take_resolved(output, now_s).into_iter().for_each(|pulse| self.log_resolved(pulse));
    }

    /// The epochs scored since the last call, each with its count of eye movements.
    pub(crate) fn take_scores(&mut self) -> Vec<(Score, Option<u16>)> {
        std::mem::take(&mut self.scores)
    }

    /// Whether the loop has moved to another derivation since the last call.
    pub(crate) fn take_move(&mut self) -> bool {
        std::mem::take(&mut self.has_moved)
    }

    /// What there is to tell the user since the last call.
    pub(crate) fn take_messages(&mut self) -> Vec<String> {
        std::mem::take(&mut self.messages)
    }

    pub(crate) fn recorder(&self) -> &Recorder {
        &self.log.recorder
    }

    pub(crate) fn path(&self) -> &PathBuf {
        &self.log.recorder.path
    }

    pub(crate) fn status(&self) -> NightStatus {
        NightStatus {
            id: self.id.clone(),
            elapsed_s: self.elapsed_s(),
            stage: self.closed_loop.stage(),
            gate_open: self.gate_open,
            target_event: self.closed_loop.settings().target_event.name(),
            hold: self.hold(),
            polarity: self.polarity,
            deep_sleep_min: self.sleep.deep_sleep_min,
            pulses: self.sleep.pulses,
            withheld: self.withheld,
            dropped: self.dropped,
            latency_ms: self.conditions.latency_ms,
            moves: self.moves.clone(),
        }
    }

    /// Ends the night, and gives its recorder to be closed.
    pub(crate) fn finish(mut self, output: &mut Supervisor, now_s: f64) -> Recorder {
        self.pulses.cancel(output);
        self.pulses.take_all(output, now_s).into_iter().for_each(|pulse| self.log_resolved(pulse));
        self.log_usable();
        self.summary.finished = true;
        self.summarise();
        let end_s = self.elapsed_s();
        self.log.end(end_s)
    }

    /// From here on the terminal is not told why the loop is silent.
    pub(crate) fn begin_to_end(&mut self) {
        self.hold_messages.is_ending = true;
    }

    fn hold(&self) -> Option<HoldView> {
        self.closed_loop.silence().map(|reason| self.describe(reason))
    }

    fn describe(&self, reason: Reason) -> HoldView {
        HoldView::new(reason, self.conditions.paused_by_user)
    }

    fn time_s(&self, sample: u64) -> f64 {
        sample as f64 / self.rate_hz
    }

    /// Logs now and then when a sample was taken. The file's start is in whole seconds, and its rate nominal.
    fn note_clock(&mut self, time_s: f64, block: &Block) {
        self.log.set_clock(time_s, block.first_s, block.period_s * self.rate_hz);
        if self.real_time && time_s >= self.clock_due_s {
            self.clock_due_s = time_s + CLOCK_NOTE_S;
            self.log.add(Entry::UnixTime(unix_s(block.first_s)), time_s);
        }
    }

    /// Runs the loop on the derivation in use, and gives the samples that it got.
    fn follow(&mut self, block: &Block, events: &mut Vec<Event>) -> Vec<f32> {
        let (mut stored_uv, mut followed_uv) = (Vec::new(), Vec::new());
        for row_uv in block.rows() {
            stored_uv.clear();
            stored_uv.extend(row_uv.iter().map(|&uv| self.log.recorder.stored(uv)));
            let (uv, moved) = self.follower.push(&stored_uv);
            if let Some(moved) = moved {
                self.change_channel(moved, events);
            }
            self.closed_loop.push(uv, events);
            followed_uv.push(uv);
        }
        followed_uv
    }

    fn change_channel(&mut self, moved: ChannelMove, events: &mut Vec<Event>) {
        self.closed_loop.change_channel(moved.relation, events);
        self.has_moved = true;
        self.messages.push(moved.sentence());
        MoveView::add(&mut self.moves, self.closed_loop.samples() as f64 / self.rate_hz, &moved);
        self.log(Entry::Channel(moved));
    }

    fn log_usable(&self) {
        self.follower
            .usable()
            .into_iter()
            .for_each(|(label, share)| self.log(Entry::Usable { label, share }));
    }

    /// Accounts for the samples before this one that never reached the loop.
    fn skip_to(&mut self, sample: u64, events: &mut Vec<Event>) {
        let missed = sample.saturating_sub(self.closed_loop.samples());
        if missed > 0 {
            self.follower.skip(missed).into_iter().for_each(|moved| self.change_channel(moved, events));
            self.log(Entry::Missed(missed));
            self.publisher.post(Notice::Gap { time_s: self.elapsed_s(), duration_s: self.time_s(missed) });
            self.closed_loop.skip(missed, events);
            self.plots.skip(missed);
        }
    }

    fn handle(&mut self, event: Event, block: &Block, output: &mut Supervisor, now_s: f64) {
        let details = self.placer.push(&event);
        match event {
            Event::Epoch(epoch) => self.end_epoch(epoch),
            Event::Pulse(pulse) if pulse.is_delivered() => {
                self.pulses.send(&pulse, details, block, output, now_s);
                self.count_against_limit();
            }
            Event::Pulse(pulse) => self.log_withheld(&pulse, details),
            Event::Silence { .. } => self.pulses.cancel(output),
            Event::Gate { sample, open, .. } => {
                self.gate_open = open;
                self.log.add(Entry::Gate(open), self.time_s(sample));
            }
            Event::Arousal { sample, .. } => {
                let time_s = self.time_s(sample);
                self.log.add(Entry::Arousal, time_s);
                self.publisher.post(Notice::Arousal { time_s });
            }
            Event::Hold { sample, reason, .. } => self.log_hold(reason, self.time_s(sample)),
            Event::Polarity { sample, polarity, turned_over, .. } => {
                self.log_polarity(PolarityView::new(polarity, turned_over), self.time_s(sample));
            }
            _ => {}
        }
    }

    fn log_hold(&self, reason: Option<Reason>, time_s: f64) {
        self.log.add(Entry::Hold(reason), time_s);
        self.publisher.post(Notice::Hold { time_s, hold: reason.map(|reason| self.describe(reason)) });
    }

    fn log_polarity(&mut self, polarity: PolarityView, time_s: f64) {
        self.polarity = polarity;
        self.log
            .add(Entry::Polarity { verdict: polarity.verdict, turned_over: polarity.turned_over }, time_s);
        self.publisher.post(Notice::Polarity { time_s, polarity });
        self.messages.push(polarity.sentence());
    }

    /// Stores the count at once, so that a restart after a crash has it. An encrypted night stores none.
    fn count_against_limit(&mut self) {
        if let Some(sent) = &mut self.summary.pulses_sent {
            *sent += 1;
            self.summarise();
        }
    }

    fn log_withheld(&mut self, pulse: &Pulse, details: Details) {
        let by_design = matches!(
            pulse.outcome,
            Outcome::Withheld(
                Reason::GateShut
                    | Reason::StageNotChosen
                    | Reason::OutsideHours
                    | Reason::Rest
                    | Reason::Paused
            )
        );
        self.withheld += u32::from(!by_design);
        let delivery = Delivery::from(pulse.outcome);
        self.publish_pulse(pulse.onset_s, &delivery, None);
        self.log.add(Entry::Details(details), pulse.onset_s);
        self.log.add(Entry::Pulse(delivery), pulse.onset_s);
    }

    fn log_resolved(&mut self, ResolvedPulse { time_s, host_s, delivery, details, timing }: ResolvedPulse) {
        if delivery.is_delivered() {
            self.sleep.pulses += 1;
            self.epoch_pulses += 1;
            // The later pulses of a pair or train would smear the first one's average.
            if !self.summary.blind && details.position.is_none_or(|position| position == 1) {
                self.plots.add_pulse(time_s);
            }
            if let Some(cue) = details.cue {
                self.log.add_timed(Entry::Cue(cue), time_s, host_s);
            }
        } else {
            self.dropped += 1;
        }
        self.publish_pulse(time_s, &delivery, Some(timing));
        self.log.add_timed(Entry::Details(details), time_s, host_s);
        self.log.add_timed(Entry::Pulse(delivery), time_s, host_s);
    }

    fn publish_pulse(&self, time_s: f64, delivery: &Delivery, timing: Option<Timing>) {
        let (outcome, reason) = delivery.words();
        let outcome = if self.summary.blind && *delivery == Delivery::Played { "blind" } else { outcome };
        self.publisher.post(Notice::Pulse { time_s, outcome, reason, timing });
    }

    fn end_epoch(&mut self, Epoch { index, score, .. }: Epoch) {
        self.log.add(Entry::Stage(score.stage), f64::from(index) * EPOCH_S);
        if (index + 1).is_multiple_of(USABLE_NOTE_EPOCHS) {
            self.log_usable();
        }
        self.log.add(Entry::Probabilities(score.probabilities), f64::from(index) * EPOCH_S);
        self.sleep.add_epoch(score.stage);
        self.scores.push((score, self.eyes.as_mut().map(|(_, eyes)| eyes.take_count())));
        self.publisher.post(Notice::Epoch(&EpochView {
            index,
            stage: score.stage,
            probabilities: score.probabilities,
            pulses: std::mem::take(&mut self.epoch_pulses),
            spectrum_db: self.plots.take_spectrum_db(),
        }));
        self.summarise();
    }

    fn summarise(&mut self) {
        self.summary.duration_s = self.elapsed_s();
        self.summary.sleep = self.summary.sleep.map(|_| self.sleep);
        self.log.recorder.summarise(&self.summary);
    }
}
