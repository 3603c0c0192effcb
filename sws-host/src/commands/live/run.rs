//! `sws run` and `sws nights`.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use sws_lab::study::Study;
use sws_live::{Session, Settings};
use sws_stim::alarm::Trigger;

use super::source::SourceFlags;
use super::{SettingsFile, set, terminal};
use crate::commands::offline::args::{LoopArgs, ModelArgs};

/// The flags of the loop that belong to the bedroom. A study's design fixes all the others.
const NOT_SET_BY_A_STUDY: [&str; 3] = ["invert", "latency_ms", "recorder_high_pass"];

fn set_by_a_study() -> Vec<clap::Id> {
    let flags = ModelArgs::augment_args(LoopArgs::augment_args(clap::Command::new("loop")));
    let ids = flags.get_arguments().map(|flag| flag.get_id().clone());
    ids.filter(|id| !NOT_SET_BY_A_STUDY.contains(&id.as_str())).collect()
}

#[derive(clap::Args)]
#[command(mut_arg("participant", |flag| flag.conflicts_with_all(set_by_a_study())))]
pub struct Run {
    #[command(flatten)]
    place: Place,
    /// Start the night as soon as the source connects, without waiting for the page
    #[arg(long)]
    start: bool,
    /// End the night, and quit, after so many hours of EEG
    #[arg(long, value_name = "HOURS")]
    hours: Option<f64>,
    /// Store the EEG encrypted to this age public key; may be repeated
    #[arg(long, value_name = "KEY")]
    encrypt_to: Vec<String>,
    #[command(flatten)]
    source: SourceFlags,
    #[command(flatten, next_help_heading = "Loop")]
    closed_loop: LoopArgs,
    #[command(flatten)]
    models: ModelArgs,
    #[command(flatten)]
    sound: SoundFlags,
    #[command(flatten)]
    outputs: OutputFlags,
    #[command(flatten)]
    alarm: AlarmFlags,
    #[command(flatten)]
    study: StudyFlags,
}

#[derive(clap::Args)]
pub struct Nights {
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    study: StudyFlags,
}

#[derive(clap::Args)]
struct Place {
    #[command(flatten)]
    file: SettingsFile,
    /// The folder of recordings and reports [default: ~/slowwave]
    #[arg(long, value_name = "DIR", conflicts_with = "participant")]
    out: Option<PathBuf>,
    /// Where to serve the page; beyond loopback it takes a token [default: 127.0.0.1:8765]
    #[arg(long, value_name = "ADDRESS:PORT")]
    listen: Option<SocketAddr>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Sound")]
struct SoundFlags {
    /// Open no sound device
    #[arg(long)]
    mute: bool,
    /// An output from `sws sound devices`, or "headband"
    #[arg(long, value_name = "ID")]
    device: Option<String>,
    /// The level at the ear, which needs a calibrated output [default: 55]
    #[arg(long, value_name = "DB")]
    level_db_spl: Option<f32>,
    /// The level on an uncalibrated output, from 0 to 1 [default: 0.25]
    #[arg(long, value_name = "LEVEL")]
    volume: Option<f32>,
    /// A WAV file to play in place of pink noise; repeat it for a playlist
    #[arg(long, value_name = "FILE")]
    cue: Vec<PathBuf>,
    /// Keep a Bluetooth speaker from dozing off
    #[arg(long)]
    keep_alive: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Outputs for other systems")]
struct OutputFlags {
    /// Publish each pulse, stage and gate change as an LSL stream [default name: slowwave-markers]
    #[arg(long, value_name = "NAME", num_args = 0..=1, default_missing_value = "slowwave-markers")]
    lsl_markers: Option<String>,
    /// Publish the EEG as an LSL stream [default name: slowwave-eeg]
    #[arg(long, value_name = "NAME", num_args = 0..=1, default_missing_value = "slowwave-eeg")]
    lsl_eeg: Option<String>,
    /// Send a trigger code for each pulse and event to this serial port
    #[arg(long, value_name = "PORT")]
    trigger_port: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Smart alarm")]
struct AlarmFlags {
    /// The wake window, such as 06:30-07:00; one time for a fixed alarm; or "off" [default: as last set]
    #[arg(long, value_name = "WINDOW")]
    alarm: Option<String>,
    /// What the alarm waits for inside its window [default: as last set, or rem-end]
    #[arg(long, value_name = "NAME", value_parser = ["rem-end", "light-sleep"])]
    alarm_trigger: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Blind study")]
struct StudyFlags {
    /// The study's folder, from `sws study` [default: the current folder]
    #[arg(long, value_name = "DIR", requires = "participant")]
    study: Option<PathBuf>,
    /// The participant's code
    #[arg(long, value_name = "CODE", requires = "night")]
    participant: Option<String>,
    /// Which of their nights it is, from 1
    #[arg(long, value_name = "N", requires = "participant")]
    night: Option<u32>,
}

impl Run {
    pub fn run(self) -> Result<()> {
        let mut settings = self.place.settings()?;
        self.closed_loop.apply(&mut settings.closed_loop)?;
        set(&mut settings.stager, self.models.stager);
        set(&mut settings.models, Some(self.models.model).filter(|files| !files.is_empty()));
        self.sound.apply(&mut settings);
        self.outputs.apply(&mut settings);
        self.alarm.apply(&mut settings);
        set(&mut settings.recording.encrypt_to, Some(self.encrypt_to).filter(|keys| !keys.is_empty()));
        settings.validate()?;

        let source = self.source.open(&mut settings, self.study.open()?.as_ref())?;
        let mut session = self.study.apply(Session::new(settings, source))?;
        if self.start {
            session = session.start_at_once();
        }
        if let Some(hours) = self.hours {
            session = session.end_after_s(hours * 3600.0)?;
        }
        terminal::run_session(session)
    }
}

impl Nights {
    pub fn run(self) -> Result<()> {
        terminal::run_session(self.study.apply(Session::without_source(self.place.settings()?))?)
    }
}

impl Place {
    fn settings(self) -> Result<Settings> {
        let mut settings = self.file.load()?;
        set(&mut settings.nights, self.out);
        set(&mut settings.page.listen, self.listen);
        Ok(settings)
    }
}

impl SoundFlags {
    fn apply(self, settings: &mut Settings) {
        let sound = &mut settings.sound;
        sound.mute |= self.mute;
        sound.keep_alive |= self.keep_alive;
        if self.level_db_spl.is_some() || self.volume.is_some() {
            sound.above_threshold_db = None;
        }
        set(&mut sound.device, self.device);
        set(&mut sound.level_db_spl, self.level_db_spl);
        set(&mut sound.cues, Some(self.cue).filter(|cues| !cues.is_empty()));
        set(&mut settings.closed_loop.volume, self.volume);
    }
}

impl OutputFlags {
    fn apply(self, settings: &mut Settings) {
        set(&mut settings.output.lsl_markers, self.lsl_markers);
        set(&mut settings.output.lsl_eeg, self.lsl_eeg);
        set(&mut settings.output.trigger_port, self.trigger_port);
    }
}

impl AlarmFlags {
    fn apply(self, settings: &mut Settings) {
        let trigger = |name| if name == "light-sleep" { Trigger::LightSleep } else { Trigger::RemEnd };
        set(&mut settings.alarm.window, self.alarm);
        set(&mut settings.alarm.trigger, self.alarm_trigger.map(trigger));
    }
}

impl StudyFlags {
    fn open(&self) -> Result<Option<Study>> {
        let dir = self.study.clone().unwrap_or(".".into());
        Ok(self.participant.as_ref().map(|_| Study::open(dir)).transpose()?)
    }

    fn apply(self, session: Session) -> Result<Session> {
        let (Some(study), Some(participant), Some(night)) = (self.open()?, &self.participant, self.night)
        else {
            return Ok(session);
        };
        session.in_study(&study, participant, night)
    }
}
