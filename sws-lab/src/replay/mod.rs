//! Runs the closed loop over a recording, to see what it would have done. What it did in a live night is a
//! [`LoggedNight`].
//!
//! ```
//! use sws_lab::replay::Replayer;
//! use sws_lab::synthetic::{Sleeper, SleeperConfig};
//! use sws_lab::Eeg;
//! use sws_stim::{Settings, Stage};
//!
//! let sleeper = Sleeper::new(SleeperConfig::default().duration_s(240.0).hold(Stage::N3).artefacts(false))?;
//! let stages = sleeper.hypnogram();
//! let eeg = Eeg::from_samples(sleeper.collect(), 250.0)?;
//!
//! let replay = Replayer::new(Settings::default()).hypnogram(stages).run(&eeg)?;
//! assert!(replay.pulse_times_s()[0] > 89.9, "the gate waits for three epochs of N3");
//! # Ok::<(), sws_lab::Error>(())
//! ```

mod files;
mod folder;
mod live;
mod logged;
mod positions;
mod result;
mod run_info;
mod silence;
mod verdicts;

use std::path::Path;

pub use files::{read_onsets, read_pulse_times_s};
pub(crate) use live::{LiveNight, Relation};
pub use logged::LoggedNight;
pub use positions::PositionPrecision;
pub use result::Replay;
pub use run_info::{Origin, RunInfo};
pub use silence::LostSleep;
use sws_dsp::phase::PhaseEstimator;
use sws_stage::{Score, Stage, Stager};
use sws_stim::{ClosedLoop, Event, PatternPlayer, Protocol, Settings};

use crate::montage::{ChannelHistory, Followed, high_pass_notice};
use crate::night_log::{NightLog, Player};
use crate::polarity::PolarityCheck;
use crate::{Eeg, Error, ErrorKind, Hypnogram, Models, Recording, Result};

/// What to replay a recording with.
#[derive(Clone, Debug, Default)]
pub struct Replayer {
    settings: Settings,
    models: Models,
    hypnogram: Option<Hypnogram>,
    log: Option<NightLog>,
    undisturbed: bool,
    channels: Option<ChannelHistory>,
}

impl Replayer {
    /// The loop with these settings and the built-in models.
    pub fn new(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    /// Uses other models.
    #[must_use]
    pub fn models(self, models: Models) -> Self {
        Self { models, ..self }
    }

    /// Gates on these stages instead of the stager's. Each is known only once its epoch has ended, and bad
    /// signal still makes it `?`.
    #[must_use]
    pub fn hypnogram(self, hypnogram: Hypnogram) -> Self {
        Self { hypnogram: Some(hypnogram), ..self }
    }

    /// Repeats a live night: its pauses, lost packets and changes of volume and latency come at the same
    /// samples. With [the log's settings](NightLog::settings), the loop then makes the same decisions.
    #[must_use]
    pub fn live(self, log: NightLog) -> Self {
        Self { log: Some(log), ..self }
    }

    /// Leaves out what was done to the loop during a [live](Self::live) night.
    #[must_use]
    pub fn undisturbed(self) -> Self {
        Self { undisturbed: true, ..self }
    }

    /// Says where the EEG changes from one derivation to another, as [`Followed`] gives it. A
    /// [live](Self::live) night otherwise has the moves in its log.
    #[must_use]
    pub fn channels(self, history: ChannelHistory) -> Self {
        Self { channels: Some(history), ..self }
    }

    /// Replays the EEG from start to end.
    pub fn run(&self, eeg: &Eeg) -> Result<Replay> {
        let (rate, settings) = (eeg.rate()?, self.settings);
        let hypnogram = self.hypnogram.as_ref().map(|given| given.lined_up_with(eeg.start()));
        let checked = hypnogram.as_ref().map(|given| given.check_against(eeg.duration_s()));
        let doubts = checked.transpose()?.unwrap_or_default();
        let (mut given, mut scoring) = (hypnogram.as_ref().map(HypnogramStager::new), self.models.stager());
        let stager = given.as_mut().map_or(&mut scoring as &mut dyn Stager, |given| given);
        let estimator = self.models.estimator(settings.estimator, rate);
        let closed_loop =
            ClosedLoop::with_parts(rate, settings, estimator, stager, PatternPlayer::new(settings.protocol));
        let player = self.log.as_ref().filter(|_| !self.undisturbed).map(|log| log.player(eeg.rate_hz()));
        let player = player.map(Player::without_moves);
        let channels = self.channels.clone().or_else(|| self.log.as_ref().map(NightLog::channels));
        let mut replay = play(&mut closed_loop.map_err(Error::invalid)?, eeg, player, channels)?;
        replay.note_models(&self.models);
        replay.live = self.log.as_ref().map(|log| LiveNight::of(log, &replay));
        replay.warnings.extend(self.log.as_ref().and_then(|log| self.models.difference_from(log)));
        if let Some(hypnogram) = &hypnogram {
            replay.given = Some(hypnogram.clone());
            replay.warnings.extend(hypnogram.warnings().iter().cloned().chain(doubts));
        }
        Ok(replay)
    }
}

/// Replays the EEG through a new loop with parts of your own.
pub fn drive<E: PhaseEstimator, S: Stager, P: Protocol>(
    closed_loop: &mut ClosedLoop<E, S, P>,
    eeg: &Eeg,
) -> Result<Replay> {
    play(closed_loop, eeg, None, None)
}

/// As [`drive`], for EEG that moves between derivations.
pub fn drive_followed<E: PhaseEstimator, S: Stager, P: Protocol>(
    closed_loop: &mut ClosedLoop<E, S, P>,
    eeg: &Eeg,
    history: ChannelHistory,
) -> Result<Replay> {
    play(closed_loop, eeg, None, Some(history))
}

fn play<E: PhaseEstimator, S: Stager, P: Protocol>(
    closed_loop: &mut ClosedLoop<E, S, P>,
    eeg: &Eeg,
    mut player: Option<Player>,
    channels: Option<ChannelHistory>,
) -> Result<Replay> {
    if closed_loop.rate() != eeg.rate()? {
        let message =
            format!("the loop runs at {} Hz and the EEG at {}", closed_loop.rate().hz(), eeg.rate_hz());
        return Err(Error::new(ErrorKind::Rate, message));
    }
    let (rate, settings) = (closed_loop.rate(), *closed_loop.settings());
    let (mut replay, mut polarity) = (Replay::new(rate, settings), PolarityCheck::new(rate));
    let channels = channels.unwrap_or_else(|| ChannelHistory::of_one(eeg.label()));
    let mut moves = channels.moves.iter().peekable();
    eeg.for_each(|uv| {
        let sample = closed_loop.samples() as f64;
        while let Some((_, moved)) = moves.next_if(|(time_s, _)| (time_s * eeg.rate_hz()).round() <= sample) {
            closed_loop.change_channel(moved.relation, |event| replay.record(event));
        }
        polarity.push(if settings.invert { -uv } else { uv });
        replay.latency_ms = closed_loop.settings().latency_ms;
        let record = |event| {
            if let Event::Epoch(epoch) = event {
                polarity.end_epoch(epoch.score.stage);
            }
            replay.record(event);
        };
        match &mut player {
            Some(player) => player.push(closed_loop, uv, record),
            None => closed_loop.push(uv, record),
        }
    })?;
    replay.channels = channels;
    replay.warnings.extend(high_pass_notice(eeg, &settings));
    // The loop's own check may be off, and has less to go by than a whole night.
    if !replay.was_found_inverted() {
        replay.warnings.extend(polarity.result().warning());
    }
    Ok(replay)
}

/// Replays a file and [saves](Replay::save) the result in `folder`. A live night is repeated as it ran; any
/// other recording gets the default settings.
pub fn replay_file(path: impl AsRef<Path>, folder: impl AsRef<Path>) -> Result<Replay> {
    let recording = Recording::open(&path)?;
    let log = NightLog::read(&recording).map_err(|error| error.in_file(&path))?;
    let eeg = Followed::of(&recording, log.as_ref())?.eeg.load()?;
    let replayer = match log {
        Some(log) => Replayer::new(log.settings()).models(Models::default().of_night(&log, &path)?).live(log),
        None => Replayer::default(),
    };
    let replay = replayer.run(&eeg)?;
    replay.save(&eeg, &path.as_ref().file_name().unwrap_or_default().to_string_lossy(), folder)?;
    Ok(replay)
}

/// A [`Stager`] that gives the stages of a hypnogram in turn, and then `?`.
#[derive(Clone, Debug)]
pub struct HypnogramStager(std::vec::IntoIter<Stage>);

impl HypnogramStager {
    /// A stager at the hypnogram's first epoch.
    pub fn new(hypnogram: &Hypnogram) -> Self {
        Self(Vec::from(hypnogram.stages()).into_iter())
    }
}

impl Stager for HypnogramStager {
    fn push(&mut self, _uv: f32) {}

    fn end_epoch(&mut self, usable: bool) -> Score {
        self.0.next().filter(|_| usable).map_or(Score::UNKNOWN, Score::certain)
    }
}
