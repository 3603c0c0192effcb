//! Which derivations of a stream the loop may follow.

use sws_dsp::montage::Derivation;
use sws_lab::montage::{Follower, NamedDerivation};

use super::SourceError;
use crate::Settings;

/// What a source says of the derivations to follow.
#[derive(Clone, Debug, Default)]
pub(super) struct SourceChoice {
    /// A channel that it has chosen whatever the settings say.
    pub channel: Option<usize>,
    /// Its channels are the derivations, already chosen and in order.
    pub in_order: bool,
    /// What suits it when the settings name none.
    pub derivation: Option<String>,
    pub fallbacks: Vec<String>,
}

impl SourceChoice {
    /// The derivations in order of preference. The source's own fallbacks go only with its own first choice,
    /// since the user's may be the other way up.
    pub(super) fn resolve(
        &self,
        labels: &[String],
        settings: &Settings,
    ) -> Result<Vec<NamedDerivation>, SourceError> {
        if self.in_order {
            let derivations = (0..labels.len()).map(|channel| single(channel, labels));
            return checked(derivations.collect::<Result<_, _>>()?);
        }
        let parse = |key: &str, text: &String| {
            let parsed = NamedDerivation::parse(text, labels);
            parsed.map_err(|error| SourceError::fatal(format!("{key} is {text:?}: {error}")))
        };
        let first = match (self.channel, settings.channel.as_ref().or(self.derivation.as_ref())) {
            (None, Some(text)) => parse("channel", text)?,
            (channel, _) => single(channel.unwrap_or(0), labels)?,
        };
        let is_users = settings.channel.is_some() || !settings.fallbacks.is_empty();
        let fallbacks = if is_users { &settings.fallbacks } else { &self.fallbacks };

        let mut derivations = vec![first];
        for text in fallbacks {
            derivations.push(parse("a fallback", text)?);
        }
        checked(derivations)
    }
}

fn checked(derivations: Vec<NamedDerivation>) -> Result<Vec<NamedDerivation>, SourceError> {
    Follower::check(&derivations).map_err(SourceError::fatal)?;
    Ok(derivations)
}

fn single(channel: usize, labels: &[String]) -> Result<NamedDerivation, SourceError> {
    let count = labels.len();
    match Derivation::new([channel], []) {
        Ok(derivation) if channel < count => Ok(NamedDerivation::among(derivation, labels)),
        _ => Err(SourceError::fatal(format!("the source follows index {channel} of {count} channels"))),
    }
}
