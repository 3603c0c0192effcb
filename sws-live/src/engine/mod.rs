//! The one thread that owns the night. Sources and the server only send it messages.

mod closing;
mod problems;
mod requests;
mod source_state;

use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use anyhow::{Result, bail, ensure};
use sws_lab::night_log::Entry;
use sws_lab::study::Arm;

use self::source_state::SourceState;
use crate::alarm::Alarm;
use crate::archive::Archive;
use crate::disk::Pending;
use crate::night::{Conditions, LoopBuilder, Night};
use crate::output::{EegOutlet, MarkerOutputs};
use crate::publisher::Publisher;
use crate::request::Message;
use crate::sound::SoundSystem;
use crate::source::{Block, SourceMessage, StreamInfo};
use crate::status::{MarkerOutputStatus, Notice, Problem, State, Status, StudyStatus};
use crate::{Note, Notify, Settings, time};

/// How often the output, the disk and the alarm are looked at when nothing else happens.
pub(crate) const TICK_S: f64 = 0.1;
const STATUS_S: f64 = 0.5;
const LATENCY_S: f64 = 2.0;
const CANNOT_RING: &str = "this output cannot ring, and this program was built without the `sound` feature";

/// How a session is to run, beyond its settings.
#[derive(Default)]
pub(crate) struct Plan {
    /// `None` if there is no source.
    pub source_name: Option<String>,
    pub real_time: bool,
    pub starts_itself: bool,
    pub longest_night_s: Option<f64>,
    pub study: Option<StudyStatus>,
    pub arm: Option<Arm>,
    /// The keys of the loop whose values in the settings a study has replaced.
    pub overridden: Vec<&'static str>,
    pub loop_builder: LoopBuilder,
}

/// What the engine and the server share.
#[derive(Clone)]
pub(crate) struct Backend {
    pub publisher: Arc<Publisher>,
    pub archive: Arc<Archive>,
    pub engine: SyncSender<Message>,
}

pub(crate) struct Outputs {
    pub sound: SoundSystem,
    pub markers: MarkerOutputs,
}

/// When each periodic task is next due, in host time.
#[derive(Default)]
struct Due {
    tick_s: f64,
    status_s: f64,
    latency_s: f64,
}

fn is_due(due_s: &mut f64, now_s: f64, period_s: f64) -> bool {
    let due = now_s >= *due_s;
    if due {
        *due_s = now_s + period_s;
    }
    due
}

pub(crate) struct Engine {
    settings: Settings,
    publisher: Arc<Publisher>,
    archive: Arc<Archive>,
    inbox: SyncSender<Message>,
    notify: Notify,
    plan: Plan,
    source: SourceState,
    sound: SoundSystem,
    markers: MarkerOutputs,
    marker_status: Vec<MarkerOutputStatus>,
    eeg_outlet: Option<EegOutlet>,
    alarm: Alarm,
    alarm_was_due: bool,
    night: Option<Night>,
    paused: bool,
    problems: Vec<Problem>,
    /// About the source, and the nights that this session has closed.
    warnings: Arc<Mutex<Vec<String>>>,
    disk_threads: Vec<JoinHandle<()>>,
    due: Due,
    over: bool,
}

impl Engine {
    pub(crate) fn new(
        settings: Settings,
        plan: Plan,
        Outputs { sound, markers }: Outputs,
        backend: Backend,
        notify: Notify,
    ) -> Result<Self> {
        let mut alarm = Alarm::open(&backend.archive.folder)?;
        if plan.source_name.is_some() && plan.real_time {
            let is_wanted = settings.alarm.window.as_deref().map_or(alarm.is_set(), |window| window != "off");
            ensure!(!is_wanted || sound.can_ring(), "set alarm.window to \"off\": {CANNOT_RING}");
            alarm.apply(&settings.alarm, time::local_s())?;
        }
        let engine = Self {
            alarm,
            settings,
            publisher: backend.publisher,
            archive: backend.archive,
            inbox: backend.engine,
            notify,
            source: SourceState::new(plan.source_name.clone().unwrap_or_default()),
            plan,
            sound,
            marker_status: markers.status(),
            markers,
            eeg_outlet: None,
            alarm_was_due: false,
            night: None,
            paused: false,
            problems: Vec::new(),
            warnings: Arc::default(),
            disk_threads: Vec::new(),
            due: Due::default(),
            over: false,
        };
        if engine.plan.source_name.is_some() {
            engine.describe_setup();
        }
        engine.publish(0.0);
        Ok(engine)
    }

    pub(crate) fn is_over(&self) -> bool {
        self.over
    }

    pub(crate) fn starts_itself(&self) -> bool {
        self.plan.starts_itself
    }

    /// Stops the pulses of a session that is being cut short.
    pub(crate) fn stop_pulses(&mut self) {
        self.paused |= !self.over;
        self.night.iter_mut().for_each(Night::begin_to_end);
        self.tick(time::now_s());
    }

    /// Takes what has come, if anything has. An error ends the session.
    pub(crate) fn step(&mut self, message: Option<Message>, now_s: f64) -> Result<()> {
        match message {
            Some(Message::Source(message)) => self.receive(message, now_s)?,
            Some(Message::Request(request, reply)) => {
                let outcome = self.handle_request(request, now_s);
                self.tick(now_s);
                self.publish(now_s);
                match outcome {
                    Ok(Some(work)) => self.answer_after(work, reply),
                    // The client may have gone.
                    other => _ = reply.send(other.map(drop)),
                }
            }
            None => {}
        }
        if is_due(&mut self.due.tick_s, now_s, TICK_S) {
            self.tick(now_s);
        }
        if is_due(&mut self.due.status_s, now_s, STATUS_S) {
            self.publish(now_s);
        }
        Ok(())
    }

    /// Closes the night, and waits for the reports.
    pub(crate) fn close(mut self, now_s: f64) -> Result<()> {
        let closing = self.end_night(now_s);
        self.publish(now_s);
        drop(self.sound);
        self.markers.close();
        let closed = closing.map_or(Ok(()), |closing| closing.run(|| {}));
        self.disk_threads.into_iter().for_each(|thread| _ = thread.join());
        // A failure to store the alarm is no failure of the night.
        let _ = self.alarm.take_saving().map(Pending::wait);
        closed
    }

    fn describe_setup(&self) {
        self.say(format!("Sound: {}", self.sound.describe()));
        self.marker_status.iter().for_each(|output| self.say(format!("Markers go to {}", output.name)));
        if let Some(parts) = self.plan.loop_builder.describe() {
            self.say(format!("Loop: {parts}"));
        }
        for key in &self.plan.overridden {
            self.say(format!("The study sets loop.{key}, so your own value is not used"));
        }
        if let Some(alarm) = self.alarm.describe().filter(|_| self.plan.real_time) {
            let caveat = if self.sound.is_muted() { ", but it is muted" } else { "" };
            self.say(format!("Alarm: {alarm}{caveat}"));
        }
    }

    fn receive(&mut self, message: SourceMessage, now_s: f64) -> Result<()> {
        match message {
            SourceMessage::Connected(info) => self.connect(*info, now_s)?,
            // With the alarm set there is a reason to stay, even with no EEG.
            SourceMessage::Unreachable(error) if self.alarm.is_set() => {
                self.source.lose(format!("{error:#}"))
            }
            SourceMessage::Unreachable(error) => {
                bail!("cannot connect to {}: {error:#}. `sws doctor` says what to do", self.source.name)
            }
            SourceMessage::Lost(why) => {
                self.source.lose(why);
                self.alarm.lose_headband();
                self.tick(now_s);
            }
            SourceMessage::Live(block) => self.live(block, now_s),
            SourceMessage::Record(block) => {
                if let (Some(block), Some(night)) = (self.source.admit_record(block), &mut self.night) {
                    night.record(block);
                }
            }
            SourceMessage::Battery(percent) => self.source.battery_percent = percent,
            SourceMessage::LeadOff(channels) => {
                self.source.off_channels = channels;
                self.tick(now_s);
            }
            SourceMessage::Headband { alarm, fault } => {
                self.alarm.set_headband_state(alarm);
                self.source.fault = fault;
                self.tick(now_s);
            }
            SourceMessage::ImpedanceKohm(Ok(kohm)) => self.source.end_check(kohm),
            SourceMessage::ImpedanceKohm(Err(why)) => {
                self.source.end_check(Vec::new());
                self.say(format!("The electrode check failed: {why}"));
            }
            SourceMessage::CommandFailed(why) => {
                self.say(format!("A command did not reach the headband: {why}"))
            }
            SourceMessage::Warning(text) => self.warn(&text),
            SourceMessage::Marker { text, host_s } => {
                self.night.iter_mut().for_each(|night| night.annotate(&text, host_s));
            }
            SourceMessage::News(text) => self.say(text),
            SourceMessage::Untimed(why) => self.source.untimed = why,
            SourceMessage::Ended(outcome) => {
                self.over = true;
                outcome?;
            }
        }
        Ok(())
    }

    fn connect(&mut self, info: StreamInfo, now_s: f64) -> Result<()> {
        self.sound.connect(&info)?;
        if let (Some(name), None) = (&self.settings.output.lsl_eeg, &self.eeg_outlet) {
            self.eeg_outlet = Some(EegOutlet::open(name, &info)?);
            self.say(format!("EEG goes to the LSL stream {name:?}"));
        }
        if let Some(headband) = info.headband.clone().filter(|_| self.sound.is_headband()) {
            self.alarm.delegate(headband.remote, info.eog_channel);
        }
        self.say(format!(
            "Connected to {}: {} at {} Hz",
            self.source.name,
            info.channel_label(),
            info.rate_hz
        ));
        self.source.connect(info, self.settings.closed_loop.invert, now_s)?;
        if std::mem::take(&mut self.plan.starts_itself) {
            self.start(now_s)?;
        } else if self.night.is_none() {
            self.say("Check the electrodes and start the night on the page, or run with --start".to_owned());
        }
        self.tick(now_s);
        Ok(())
    }

    fn live(&mut self, block: Block, now_s: f64) {
        let Some(block) = &self.source.admit_live(block, now_s) else { return };
        self.eeg_outlet.iter().for_each(|outlet| outlet.push(block));
        if self.plan.real_time {
            self.source.latency.observe(block.first_s, now_s);
        }
        let Some(night) = &mut self.night else { return self.source.preview(block, &self.publisher) };
        night.follower.set_lead_off(&self.source.off_channels);
        night.live(block, &mut self.sound.output, now_s);
        let headband = self.source.info.as_ref().and_then(|info| info.headband.as_ref());
        if let (true, Some(headband)) = (night.take_move(), headband) {
            headband.follow(night.follower.in_use());
        }
        self.over |= self.plan.longest_night_s.is_some_and(|longest_s| night.elapsed_s() >= longest_s);
        night.take_messages().into_iter().for_each(|text| (self.notify)(Note::Message(text)));
        for (score, eye_movements) in night.take_scores() {
            if self.plan.real_time {
                self.alarm.push_epoch(time::local_s(), &score, eye_movements);
            }
        }
    }

    fn tick(&mut self, now_s: f64) {
        self.sound.poll(now_s);
        self.source.check_timeout(now_s);
        if self.plan.source_name.is_some() && self.plan.real_time {
            self.poll_alarm(now_s);
        }
        self.review_problems();
        self.review_marker_outputs();
        if self.plan.real_time && is_due(&mut self.due.latency_s, now_s, LATENCY_S) {
            self.source.latency.update(self.sound.output.lead_s(), self.settings.closed_loop.latency_ms);
        }
        let conditions = Conditions {
            paused: self.is_silenced(),
            paused_by_user: self.paused,
            lead_off: self.source.lead_off(self.night.as_ref()),
            volume: self.sound.level.volume,
            latency_ms: self.source.latency.ahead_ms().max(self.settings.closed_loop.latency_ms),
        };
        if let Some(night) = &mut self.night {
            night.set_conditions(conditions, &mut self.sound.output);
            night.log_resolved_pulses(&mut self.sound.output, now_s);
        }
    }

    fn is_silenced(&self) -> bool {
        self.paused || !self.problems.is_empty() || self.alarm.is_waking()
    }

    /// For fixed words only: a system's error can hold a path, and a path a name.
    fn note_in_night(&self, text: &str) {
        self.night.iter().for_each(|night| night.log(Entry::Note(text.to_owned())));
    }

    fn say(&self, text: String) {
        (self.notify)(Note::Message(text));
    }

    fn publish(&self, now_s: f64) {
        self.publisher.post(Notice::Status(&Status {
            state: match &self.night {
                Some(_) if self.paused => State::Paused,
                Some(_) => State::Recording,
                None if self.source.connected().is_some() => State::Ready,
                None if self.plan.source_name.is_none() => State::Browsing,
                None => State::Connecting,
            },
            source: self.source.status(self.night.as_ref(), now_s),
            sound: self.sound.status(),
            marker_outputs: self.marker_status.clone(),
            night: self.night.as_ref().map(Night::status),
            alarm: self.alarm.status(),
            study: self.plan.study.clone(),
            problems: self.problems.clone(),
            warnings: self.warnings(),
        }));
    }
}

#[cfg(test)]
mod tests;
