//! Options that several commands share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use sws_lab::montage::Followed;
use sws_lab::{Decimal, Eeg, Hypnogram, HypnogramOptions, Models, ReadOptions, Recording, StageCodes};
use sws_stage::StagerKind;
use sws_stim::{
    EstimatorKind, GateStages, Pattern, PolarityAction, Setting, Settings, Sham, TargetEvent, WatchMode,
};

use super::console::warn;

/// Takes one of `names`, so that help, completions and errors list them.
fn one_of<T>(names: impl Iterator<Item = &'static str>) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err: std::error::Error + Send + Sync + 'static> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// The help of the flag for one of the loop's settings.
fn help_of(key: &str) -> String {
    let setting = Setting::with_key(key).expect("a flag is for a setting that exists");
    format!("{} [default: {}]", setting.description(), setting.get(&Settings::default()))
}

/// `FROM-UNTIL`, with an `UNTIL` of 0 where it is left out.
fn hours(text: &str) -> Result<(f32, f32), &'static str> {
    const FORM: &str = "give two numbers of hours, the earlier first, such as 0-4, or 2- for no end";
    let (from, until) = text.split_once(['-', '–']).ok_or(FORM)?;
    let from_h: f32 = from.trim().parse().map_err(|_| FORM)?;
    if until.trim().is_empty() {
        return Ok((from_h, 0.0));
    }
    let until_h = until.trim().parse().ok().filter(|until_h| *until_h > from_h).ok_or(FORM)?;
    Ok((from_h, until_h))
}

#[derive(clap::Args, Clone, Debug, Default)]
pub struct ReadArgs {
    /// The EEG: a label, '#2' for the second channel, or a derivation such as F3-M2 or F3,F4-M1,M2 [default: the first that looks like EEG]
    #[arg(long, value_name = "LABEL", allow_hyphen_values = true)]
    pub channel: Option<String>,
    /// The sample rate of a text file that does not state it
    #[arg(long, value_name = "HZ")]
    pub rate: Option<f64>,
    /// The EEG's true unit (V, mV, uV or nV), if the file's is missing or wrong
    #[arg(long)]
    pub unit: Option<String>,
    /// The decimal mark (point or comma) of a text file that does not show it
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
}

impl ReadArgs {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.rate_hz, options.unit, options.decimal) = (self.rate, self.unit.clone(), self.decimal);
        options
    }

    pub fn open(&self, path: &Path) -> Result<Recording> {
        Ok(Recording::open_with(path, &self.options())?)
    }

    /// The chosen channel, once its warnings have been shown.
    pub fn eeg(&self, recording: &Recording) -> Result<Eeg> {
        Ok(self.follow(recording, &[])?.eeg)
    }

    /// The same, moving to these fallbacks when it goes bad.
    pub fn follow(&self, recording: &Recording, fallbacks: &[String]) -> Result<Followed> {
        let followed = Followed::read(recording, self.channel.as_deref(), fallbacks)?;
        let eeg = &followed.eeg;
        if self.channel.is_none() && recording.channels().len() > 1 {
            eprintln!("note: using channel {:?}; --channel chooses another", eeg.label());
        }
        warn(eeg.warnings());
        Ok(followed)
    }
}

#[derive(clap::Args, Clone, Debug, Default)]
pub struct FallbackArgs {
    /// Another derivation, for when the one in use goes bad; repeat it for more, in order of preference
    #[arg(long = "fallback", value_name = "SPEC", allow_hyphen_values = true)]
    pub fallbacks: Vec<String>,
}

#[derive(clap::Args, Clone, Debug, Default)]
pub struct LoopArgs {
    /// Negate the EEG, for a recorder whose down-states are positive
    #[arg(long)]
    pub invert: bool,
    #[arg(long, value_name = "EVENT", help = help_of("target_event"))]
    #[arg(value_parser = one_of::<TargetEvent>(TargetEvent::ALL.iter().map(|event| event.name())))]
    pub target_event: Option<TargetEvent>,
    /// Where a sound starts: 0 is the rising zero crossing, 90 the up-state peak [default: 45]
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    pub target_phase: Option<f32>,
    /// The delay from a sample at the electrode to a sound at the ear [default: 0]
    #[arg(long, value_name = "MS", allow_negative_numbers = true)]
    pub latency_ms: Option<f32>,
    /// How the phase is predicted [default: learned]
    #[arg(long, value_name = "NAME")]
    #[arg(value_parser = one_of::<EstimatorKind>(EstimatorKind::ALL.iter().map(|kind| kind.name())))]
    pub estimator: Option<EstimatorKind>,
    /// Which waves get a sound [default: continuous]
    #[arg(long, value_name = "NAME")]
    #[arg(value_parser = one_of::<Pattern>(Pattern::NAMED.iter().map(|(name, _)| *name)))]
    pub protocol: Option<Pattern>,
    /// Decide and log every pulse, but play none
    #[arg(long)]
    pub sham: bool,
    /// As --sham, but play the first 5 pulses
    #[arg(long, conflicts_with = "sham")]
    pub sham_after_five: bool,
    /// Epochs in a row that open the gate; 0 leaves it open even in wake, for bench tests [default: 3]
    #[arg(long, value_name = "N")]
    pub gate_epochs: Option<u8>,
    #[arg(long, value_name = "STAGES", help = help_of("gate.stages"))]
    pub gate_stages: Option<GateStages>,
    /// The hours after sleep onset in which the gate may open, such as 0-4, or 2- for no end [default: all night]
    #[arg(long, value_name = "FROM-UNTIL", value_parser = hours, allow_hyphen_values = true)]
    pub gate_hours: Option<(f32, f32)>,
    #[arg(long, value_name = "MODE", help = help_of("gate.watch"))]
    #[arg(value_parser = one_of::<WatchMode>(WatchMode::ALL.iter().map(|mode| mode.name())))]
    pub watch: Option<WatchMode>,
    #[arg(long, value_name = "ACTION", help = help_of("polarity"))]
    #[arg(value_parser = one_of::<PolarityAction>(PolarityAction::ALL.iter().map(|action| action.name())))]
    pub polarity: Option<PolarityAction>,
    #[arg(long, value_name = "HZ", allow_negative_numbers = true, help = help_of("recorder_high_pass_hz"))]
    pub recorder_high_pass: Option<f32>,
}

impl LoopArgs {
    /// Changes the settings that were given, and checks them all.
    pub fn apply(&self, settings: &mut Settings) -> Result<()> {
        settings.invert |= self.invert;
        settings.target_phase_deg = self.target_phase.unwrap_or(settings.target_phase_deg);
        settings.latency_ms = self.latency_ms.unwrap_or(settings.latency_ms);
        settings.estimator = self.estimator.unwrap_or(settings.estimator);
        settings.protocol = self.protocol.unwrap_or(settings.protocol);
        settings.gate.epochs = self.gate_epochs.unwrap_or(settings.gate.epochs);
        settings.gate.stages = self.gate_stages.unwrap_or(settings.gate.stages);
        if let Some(hours) = self.gate_hours {
            (settings.gate.from_h, settings.gate.until_h) = hours;
        }
        settings.target_event = self.target_event.unwrap_or(settings.target_event);
        settings.gate.watch = self.watch.unwrap_or(settings.gate.watch);
        settings.polarity = self.polarity.unwrap_or(settings.polarity);
        settings.recorder_high_pass_hz = self.recorder_high_pass.unwrap_or(settings.recorder_high_pass_hz);
        if self.sham || self.sham_after_five {
            settings.sham = if self.sham { Sham::Silent } else { Sham::AfterFive };
        }
        Ok(settings.validate()?)
    }
}

#[derive(clap::Args, Clone, Debug, Default)]
pub struct ModelArgs {
    /// A staging or phase model of your own; give it twice for both
    #[arg(long, value_name = "FILE")]
    pub model: Vec<PathBuf>,
    /// Which built-in stager to use [default: model]
    #[arg(long, value_name = "NAME")]
    #[arg(value_parser = one_of::<StagerKind>(StagerKind::ALL.iter().map(|kind| kind.name())))]
    pub stager: Option<StagerKind>,
}

impl ModelArgs {
    pub fn load(&self) -> Result<Models> {
        Ok(Models::choose(self.stager, &self.model)?)
    }
}

#[derive(clap::Args, Clone, Debug, Default)]
pub struct HypnogramArgs {
    /// What the numbers in a hypnogram mean: yasa, dreem, rk, ucddb, or a list such as 0=W,1=N1,5=REM
    #[arg(long, value_name = "CODES", allow_hyphen_values = true)]
    pub stage_codes: Option<StageCodes>,
    /// The hypnogram's column of stages, if it has several
    #[arg(long, value_name = "NAME")]
    pub stage_column: Option<String>,
    /// How long each row lasts in a hypnogram without times [default: 30]
    #[arg(long, value_name = "S")]
    pub epoch_s: Option<f64>,
}

impl HypnogramArgs {
    /// Reads a hypnogram, lined up with `eeg` if both have clock times.
    pub fn read(&self, path: &Path, eeg: Option<&Eeg>) -> Result<Hypnogram> {
        let hypnogram = self.read_from(path, eeg.and_then(Eeg::start))?;
        if let Some(eeg) = eeg {
            eprintln!("note: {}", hypnogram.alignment(eeg.duration_s()));
        }
        Ok(hypnogram)
    }

    /// Reads a hypnogram, lined up with `start` if it has clock times.
    pub fn read_from(&self, path: &Path, start: Option<sws_lab::StartTime>) -> Result<Hypnogram> {
        let mut options = HypnogramOptions::default();
        (options.codes, options.column) = (self.stage_codes.clone(), self.stage_column.clone());
        (options.epoch_s, options.start) = (self.epoch_s, start);
        Ok(Hypnogram::read_with(path, &options)?)
    }
}
