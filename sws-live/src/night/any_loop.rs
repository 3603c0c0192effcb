//! The night's loop, whatever its parts, and where it comes from.

use anyhow::{Context, Result, ensure};
use sws_dsp::SampleRate;
use sws_lab::Models;
use sws_lab::night_log::{Control, Header};
use sws_stage::{Stage, Stager};
use sws_stim::{ClosedLoop, Event, Protocol, Reason, Relation, Settings, SettingsError, Target};

/// A [`ClosedLoop`] without its type parameters. Only that type has it, so no pulse gets round the limits.
pub(crate) trait AnyLoop {
    fn push(&mut self, uv: f32, events: &mut Vec<Event>);
    fn skip(&mut self, missing: u64, events: &mut Vec<Event>);
    fn change_channel(&mut self, relation: Relation, events: &mut Vec<Event>);
    fn apply(&mut self, control: Control) -> Result<(), SettingsError>;
    fn settings(&self) -> &Settings;
    fn rate(&self) -> SampleRate;
    fn samples(&self) -> u64;
    fn stage(&self) -> Stage;
    fn hold(&self) -> Option<Reason>;
    fn silence(&self) -> Option<Reason>;
}

impl<E, S: Stager, P: Protocol, T: Target> AnyLoop for ClosedLoop<E, S, P, T> {
    fn push(&mut self, uv: f32, events: &mut Vec<Event>) {
        self.push(uv, |event| events.push(event));
    }

    fn skip(&mut self, missing: u64, events: &mut Vec<Event>) {
        self.skip(missing, |event| events.push(event));
    }

    fn change_channel(&mut self, relation: Relation, events: &mut Vec<Event>) {
        self.change_channel(relation, |event| events.push(event));
    }

    fn apply(&mut self, control: Control) -> Result<(), SettingsError> {
        control.apply(self)
    }

    fn settings(&self) -> &Settings {
        self.settings()
    }

    fn rate(&self) -> SampleRate {
        self.rate()
    }

    fn samples(&self) -> u64 {
        self.samples()
    }

    fn stage(&self) -> Stage {
        self.stage()
    }

    fn hold(&self) -> Option<Reason> {
        self.hold()
    }

    fn silence(&self) -> Option<Reason> {
        self.silence()
    }
}

type Build = Box<dyn FnMut(SampleRate, Settings) -> Result<Box<dyn AnyLoop>> + Send>;

/// Makes each night's loop.
pub(crate) enum LoopBuilder {
    Models(Models),
    /// The library user's, and its name.
    Own(String, Build),
}

impl Default for LoopBuilder {
    fn default() -> Self {
        Self::Models(Models::default())
    }
}

impl LoopBuilder {
    /// What it is made of, unless that is the built-in models.
    pub(crate) fn describe(&self) -> Option<String> {
        match self {
            Self::Models(models) => {
                Some(models.ids()).filter(|ids| !ids.is_built_in()).map(|ids| ids.to_string())
            }
            Self::Own(name, _) => Some(name.clone()),
        }
    }

    /// A loop with the header's settings. The header is told what it is made of.
    pub(super) fn build(&mut self, rate: SampleRate, header: &mut Header) -> Result<Box<dyn AnyLoop>> {
        match self {
            Self::Models(models) => {
                header.models = models.ids();
                Ok(Box::new(models.owned_loop(rate, header.settings)?))
            }
            Self::Own(name, build) => {
                let own =
                    build(rate, header.settings).with_context(|| format!("cannot make the loop {name}"))?;
                // The settings hold the output's ceiling, and the log must be true.
                ensure!(
                    own.rate() == rate && *own.settings() == header.settings && own.samples() == 0,
                    "the loop {name} must be new, with the rate and the settings that it is given"
                );
                header.own_loop = Some(name.clone());
                Ok(own)
            }
        }
    }
}
