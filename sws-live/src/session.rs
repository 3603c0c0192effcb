//! Puts the source, the outputs, the engine and the server together, and runs them.

use std::error::Error;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

use anyhow::{Result, anyhow, ensure};
use sws_dsp::SampleRate;
use sws_lab::Models;
use sws_lab::study::Study;
use sws_stage::Stager;
use sws_stim::{ClosedLoop, Protocol, Setting, Target};

use crate::archive::Archive;
use crate::engine::{Backend, Engine, Outputs, Plan, TICK_S};
use crate::night::{AnyLoop, LoopBuilder};
use crate::output::{MarkerOutput, MarkerOutputs, SoundOutput, configured};
use crate::request::Message;
use crate::server;
use crate::sound::SoundSystem;
use crate::source::{SourceMessage, SourceThread};
use crate::status::StudyStatus;
use crate::time::now_s;
use crate::{Settings, Source};

const INBOX: usize = 256;
/// How long a source gets to stop its device and hand over its last samples.
const STOP_TIMEOUT_S: f64 = 3.0;

/// What a session tells its user.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Note {
    /// The page is served at this address.
    Page(String),
    /// News, or a problem.
    Message(String),
    /// A recording was closed.
    Recording(PathBuf),
    /// A night's report was written.
    Report(PathBuf),
}

pub(crate) type Notify = Arc<dyn Fn(Note) + Send + Sync>;

/// An evening with one source: the page, and any nights that are started on it.
pub struct Session {
    settings: Settings,
    source: Option<Source>,
    plan: Plan,
    study_models: Option<Models>,
    sound_output: Option<(String, Box<dyn SoundOutput>)>,
    marker_outputs: Vec<(String, Box<dyn MarkerOutput>)>,
}

impl Session {
    /// A session that waits for its night to be started on the page, unless the source is a file.
    pub fn new(mut settings: Settings, source: Source) -> Self {
        settings.sound.mute |= !source.is_real_time();
        let plan = Plan {
            source_name: Some(source.name.clone()),
            real_time: source.is_real_time(),
            starts_itself: source.is_file(),
            ..Plan::default()
        };
        Self::with_plan(settings, Some(source), plan)
    }

    /// A session that only serves past nights, their reports and their diaries.
    pub fn without_source(mut settings: Settings) -> Self {
        settings.sound.mute = true;
        Self::with_plan(settings, None, Plan::default())
    }

    fn with_plan(settings: Settings, source: Option<Source>, plan: Plan) -> Self {
        Self { settings, source, plan, study_models: None, sound_output: None, marker_outputs: Vec::new() }
    }

    /// Ends the session once a night is this long.
    pub fn end_after_s(mut self, night_s: f64) -> Result<Self> {
        ensure!(night_s > 0.0, "a night's length must be more than zero");
        self.plan.longest_night_s = Some(night_s);
        Ok(self)
    }

    /// Starts the night as soon as the source is connected.
    #[must_use]
    pub fn start_at_once(mut self) -> Self {
        self.plan.starts_itself = true;
        self
    }

    /// Plays the pulses on `output` in place of a speaker, at `loop.volume`. A night that is muted, or
    /// faster than real time, leaves it unused. `name` is shown, and never stored.
    #[must_use]
    pub fn sound_output(mut self, name: impl Into<String>, output: impl SoundOutput + 'static) -> Self {
        self.sound_output = Some((name.into(), Box::new(output)));
        self
    }

    /// Adds an output for the night's log and its triggers, beside the sound and any others.
    #[must_use]
    pub fn marker_output(mut self, name: impl Into<String>, output: impl MarkerOutput + 'static) -> Self {
        self.marker_outputs.push((name.into(), Box::new(output)));
        self
    }

    /// Runs each night on the loop that `build` makes, with an estimator, stager, protocol or target of
    /// your own. It must use the rate and the settings as they are given: they hold the output's ceiling.
    ///
    /// The log stores `name`. Nothing else can rebuild that loop, so no replay repeats the night.
    ///
    /// ```
    /// use sws_dsp::phase::Estimator;
    /// use sws_stage::SlowWaveSleepDetector;
    /// use sws_stim::{ClosedLoop, PatternPlayer};
    /// # let (settings, eeg) = (sws_live::Settings::default(), sws_lab::Eeg::from_samples(vec![0.0; 250], 250.0)?);
    /// # let session = sws_live::Session::new(settings, sws_live::Source::file(eeg));
    ///
    /// let session = session.closed_loop("rule-based staging", |rate, settings| {
    ///     let estimator = Estimator::new(settings.estimator, rate);
    ///     let protocol = PatternPlayer::new(settings.protocol);
    ///     ClosedLoop::with_parts(rate, settings, estimator, SlowWaveSleepDetector::new(), protocol)
    /// });
    /// # Ok::<(), sws_lab::Error>(())
    /// ```
    #[must_use]
    pub fn closed_loop<E, S, P, T, Failure>(
        mut self,
        name: impl Into<String>,
        mut build: impl FnMut(SampleRate, sws_stim::Settings) -> Result<ClosedLoop<E, S, P, T>, Failure>
        + Send
        + 'static,
    ) -> Self
    where
        E: 'static,
        S: Stager + 'static,
        P: Protocol + 'static,
        T: Target + 'static,
        Failure: Into<Box<dyn Error + Send + Sync>>,
    {
        let build = move |rate, settings| match build(rate, settings) {
            Ok(closed_loop) => Ok(Box::new(closed_loop) as Box<dyn AnyLoop>),
            Err(error) => Err(anyhow!(error.into())),
        };
        self.plan.loop_builder = LoopBuilder::Own(name.into(), Box::new(build));
        self
    }

    /// Makes it a participant's blind night. The study sets the folder, the models and the loop, but for
    /// the volume, the latency and the polarity, which belong to the bedroom.
    pub fn in_study(mut self, study: &Study, participant: &str, night: u32) -> Result<Self> {
        let night = study.night(participant, night)?;
        let own = self.settings.closed_loop;
        ensure!(own.sham == study.settings().sham, "a study decides which night is sham: remove loop.sham");
        self.settings.closed_loop = study.settings_in_bedroom(&own);
        self.plan.overridden = overridden(&own, &self.settings.closed_loop);
        self.settings.take_channels_of(study)?;
        self.settings.nights = Some(night.dir().to_owned());
        if self.source.is_some() {
            let models = study.models()?;
            let agrees = !self.settings.names_models() || self.settings.load_models()?.ids() == models.ids();
            ensure!(
                agrees,
                "a study has its own stager and models: remove `stager` and `models` from the settings"
            );
            self.study_models = Some(models);
            self.plan.arm = Some(night.begin()?);
        }
        self.plan.study =
            Some(StudyStatus { participant: night.participant().to_owned(), night: night.number() });
        Ok(self)
    }

    /// Runs until `stop` is raised or the source has ended, and closes the night. `notify` must not block.
    pub fn run(mut self, stop: &AtomicBool, notify: impl Fn(Note) + Send + Sync + 'static) -> Result<()> {
        self.settings.validate()?;
        let archive = Arc::new(Archive::open(self.settings.nights_dir(), self.plan.study.is_some())?);
        if self.source.is_some() {
            self.choose_models(&archive)?;
        }

        let Self { settings, source, plan, sound_output, mut marker_outputs, .. } = self;
        if source.is_some() {
            marker_outputs.extend(configured::open(&settings, plan.real_time)?);
        }
        let notify: Notify = Arc::new(notify);
        let (sender, inbox) = sync_channel(INBOX);
        let backend = Backend { publisher: Arc::default(), archive, engine: sender.clone() };
        let outputs = Outputs {
            sound: SoundSystem::open(&settings, sound_output, plan.real_time)?,
            markers: MarkerOutputs::start(marker_outputs)?,
        };
        let mut engine = Engine::new(settings.clone(), plan, outputs, backend.clone(), notify.clone())?;
        let _server = server::serve(&settings.page, backend, engine.starts_itself(), &notify)?;
        let source = source.map(|source| SourceThread::spawn(source, settings, sender)).transpose()?;

        let mut outcome = Ok(());
        while outcome.is_ok() && !engine.is_over() && !stop.load(Relaxed) {
            let message = inbox.recv_timeout(Duration::from_secs_f64(TICK_S)).ok();
            outcome = engine.step(message, now_s());
        }
        if let Some(source) = &source {
            take_last_samples(source, &inbox, &mut engine);
        }
        drop(inbox);
        outcome.and(engine.close(now_s()))
    }

    /// Loads the model files, and keeps copies beside the recordings for a replay to find.
    fn choose_models(&mut self, archive: &Archive) -> Result<()> {
        let models = match self.study_models.take() {
            Some(models) => models,
            None => self.settings.load_models()?,
        };
        match &mut self.plan.loop_builder {
            LoopBuilder::Models(chosen) => {
                models.save_copies(&archive.folder)?;
                *chosen = models;
            }
            LoopBuilder::Own(name, _) => ensure!(
                models.ids().is_built_in(),
                "`stager` and `models` cannot apply: this program has a loop of its own, {name}"
            ),
        }
        Ok(())
    }
}

/// The keys of the settings that the user changed, and that a study has otherwise.
fn overridden(own: &sws_stim::Settings, used: &sws_stim::Settings) -> Vec<&'static str> {
    let default = sws_stim::Settings::default();
    let is_overridden =
        |setting: &&Setting| ![&default, used].map(|other| setting.get(other)).contains(&setting.get(own));
    Setting::ALL.iter().filter(is_overridden).map(Setting::key).collect()
}

fn take_last_samples(source: &SourceThread, inbox: &Receiver<Message>, engine: &mut Engine) {
    engine.stop_pulses();
    source.ask_to_stop();
    let deadline_s = now_s() + STOP_TIMEOUT_S;
    while now_s() < deadline_s {
        let stopped = source.has_stopped();
        match inbox.recv_timeout(Duration::from_millis(10)) {
            // The loop gets them too, so that the file never holds a sample that it did not see.
            Ok(
                message @ Message::Source(
                    SourceMessage::Live(_) | SourceMessage::Record(_) | SourceMessage::Marker { .. },
                ),
            ) => _ = engine.step(Some(message), now_s()),
            Err(_) if stopped => break,
            _ => {}
        }
    }
}
