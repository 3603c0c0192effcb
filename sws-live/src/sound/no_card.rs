//! Takes the place of `card` in a build without the `sound` feature, and refuses whatever needs one.

use anyhow::{Result, bail};

use super::OpenCard;
use crate::settings::{Settings, SoundSettings};

const MISSING: &str = "this program was built without the `sound` feature";

pub(super) struct Card;

impl Card {
    pub(super) fn new(settings: &SoundSettings) -> Result<Self> {
        if !settings.cues.is_empty() {
            bail!("sound.cues needs a speaker, and {MISSING}");
        }
        Ok(Self)
    }

    pub(super) fn open(&self, _wait: bool) -> Result<OpenCard> {
        bail!(MISSING)
    }

    pub(super) fn ring(&mut self, _level: f32, _now_s: f64) {}
}

pub(super) fn check(_: &Settings) -> Result<String, String> {
    Err(format!("{MISSING}. Set sound.mute, or set sound.device to \"headband\""))
}
