//! The settings of a stand-alone night, as tagged settings and as a [`Stimulation`].

use core::str::FromStr;

use sws_stim::{Derivation, Pattern, Setting, Settings, Sham, Value};

use crate::{MAX_CHANNELS, Name, Refusal, Stimulation, TaggedSetting, name};

/// How many channels a derivation on the wire can choose from.
const MASK_CHANNELS: usize = 8;

/// All that decides the pulses of a stand-alone night.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NightSettings {
    /// The channel that drives the loop, from 0.
    pub channel: u8,
    /// A derivation of the first eight channels, in place of `channel`.
    pub derivation: Option<Derivation>,
    /// Another, for when the first goes bad.
    pub fallback: Option<Derivation>,
    /// The loop's own settings.
    pub closed_loop: Settings,
}

impl NightSettings {
    /// Every setting, in rising order of number.
    pub fn tagged(&self) -> impl Iterator<Item = TaggedSetting> {
        let of_loop = Setting::ALL.iter().map(|setting| TaggedSetting {
            number: setting.number(),
            value: encode(setting, setting.get(&self.closed_loop)),
        });
        of_loop.chain([
            TaggedSetting { number: TaggedSetting::CHANNEL, value: self.channel.into() },
            TaggedSetting { number: TaggedSetting::DERIVATION, value: to_mask(self.derivation) },
            TaggedSetting { number: TaggedSetting::FALLBACK, value: to_mask(self.fallback) },
        ])
    }

    /// What the loop begins on: the derivation, or else the channel.
    pub fn first_derivation(&self) -> Derivation {
        self.derivation.unwrap_or(Derivation::single(self.channel.into()))
    }

    /// How many channels, from the first, must be sampled for it.
    pub fn channels_needed(&self) -> u8 {
        let derivations = [Some(self.first_derivation()), self.fallback];
        let last = derivations.iter().flatten().flat_map(Derivation::channels).max().unwrap_or(0);
        u8::try_from(last + 1).unwrap_or(u8::MAX)
    }

    /// The settings whose values differ from those in `base`.
    pub fn changes_from(&self, base: &Self) -> impl Iterator<Item = TaggedSetting> {
        self.tagged().zip(base.tagged()).filter(|(ours, theirs)| ours != theirs).map(|(ours, _)| ours)
    }

    /// These settings with some changed.
    ///
    /// # Errors
    /// [`Refusal::of_setting`] for a change with an unknown number or an impossible value, and
    /// [`Refusal::Invalid`] if the changes put another setting out of its range.
    pub fn with(mut self, changes: &[TaggedSetting]) -> Result<Self, Refusal> {
        for (position, change) in changes.iter().enumerate() {
            self.set(*change).ok_or(Refusal::of_setting(position))?;
        }
        let Err(error) = self.closed_loop.validate() else { return Ok(self) };
        let number = Setting::with_key(error.setting).map(Setting::number);
        let position = changes.iter().rposition(|change| Some(change.number) == number);
        Err(position.map_or(Refusal::Invalid, Refusal::of_setting))
    }

    fn set(&mut self, change: TaggedSetting) -> Option<()> {
        if change.number == TaggedSetting::CHANNEL {
            self.channel = whole(change.value).filter(|&channel| channel < MAX_CHANNELS as u32)? as u8;
            return Some(());
        }
        if let TaggedSetting::DERIVATION | TaggedSetting::FALLBACK = change.number {
            let is_first = change.number == TaggedSetting::DERIVATION;
            let field = if is_first { &mut self.derivation } else { &mut self.fallback };
            *field = if change.value == 0.0 { None } else { Some(change.as_derivation()?) };
            return Some(());
        }
        let (setting, value) = change.of_loop()?;
        setting.set(&mut self.closed_loop, value).ok()
    }

    /// What a [`Stimulation`] asks for, with every setting that it lacks at its default. `None` if a name is
    /// unknown or a value out of range.
    pub fn from_stimulation(stimulation: &Stimulation) -> Option<Self> {
        let mut closed_loop = Settings::default();
        closed_loop.estimator = parse(&stimulation.estimator)?;
        closed_loop.protocol = parse(&stimulation.protocol)?;
        closed_loop.target_phase_deg = stimulation.target_phase_deg;
        closed_loop.volume = stimulation.volume;
        closed_loop.sham = if stimulation.sham { Sham::Silent } else { Sham::Off };
        closed_loop.validate().ok()?;
        Some(Self { channel: stimulation.channel, closed_loop, ..Self::default() })
    }

    /// As much of these settings as a [`Stimulation`] can say. Any sham is silent there, and a protocol
    /// without a name is the default. A name in `before` that still holds keeps its spelling.
    pub fn to_stimulation(&self, before: &Stimulation) -> Stimulation {
        let Settings { estimator, protocol, target_phase_deg, volume, sham, .. } = self.closed_loop;
        let named = Pattern::NAMED.iter().find(|(_, pattern)| *pattern == protocol);
        Stimulation {
            channel: self.channel,
            estimator: spell(estimator, estimator.name(), &before.estimator),
            protocol: spell(protocol, named.map_or("", |(name, _)| name), &before.protocol),
            target_phase_deg,
            volume,
            sham: sham != Sham::Off,
        }
    }
}

impl TaggedSetting {
    /// The loop's setting and its value. `None` if this is not one of the loop's, or cannot have that value.
    pub fn of_loop(self) -> Option<(&'static Setting, Value<'static>)> {
        let setting = Setting::with_number(self.number)?;
        let value = match setting.get(&Settings::default()) {
            Value::Flag(_) => Value::Flag(whole(self.value).filter(|&flag| flag <= 1)? == 1),
            Value::Count(_) => Value::Count(whole(self.value)?),
            Value::Number(_) => Value::Number(self.value),
            Value::Name(_) => Value::Name(setting.choices().nth(whole(self.value)? as usize)?),
            _ => return None,
        };
        Some((setting, value))
    }

    /// The derivation that it stands for. `None` if it is another setting, or 0, or no derivation.
    pub fn as_derivation(self) -> Option<Derivation> {
        let is_derivation = matches!(self.number, Self::DERIVATION | Self::FALLBACK);
        let mask = whole(self.value).filter(|mask| is_derivation && mask >> (2 * MASK_CHANNELS) == 0)?;
        let channels = |bits: u32| (0..MASK_CHANNELS).filter(move |channel| bits >> channel & 1 == 1);
        Derivation::new(channels(mask), channels(mask >> MASK_CHANNELS)).ok()
    }
}

/// NaN for a derivation with a channel that has no bit.
fn to_mask(derivation: Option<Derivation>) -> f32 {
    let Some(derivation) = derivation else { return 0.0 };
    if derivation.channels().any(|channel| channel >= MASK_CHANNELS) {
        return f32::NAN;
    }
    let references = derivation.references().map(|channel| channel + MASK_CHANNELS);
    derivation.electrodes().chain(references).fold(0_u16, |mask, bit| mask | 1 << bit).into()
}

/// NaN, which every device refuses, stands for a value that has no form on the wire.
fn encode(setting: &Setting, value: Value<'_>) -> f32 {
    match value {
        Value::Flag(flag) => flag.into(),
        Value::Count(count) => count as f32,
        Value::Number(number) => number,
        Value::Name(name) => {
            let position = setting.choices().position(|choice| choice == name);
            position.map_or(f32::NAN, |position| position as f32)
        }
        _ => f32::NAN,
    }
}

fn whole(value: f32) -> Option<u32> {
    let whole = value as u32;
    (whole as f32 == value).then_some(whole)
}

/// An empty name means the default.
fn parse<T: FromStr + Default>(name: &str) -> Option<T> {
    if name.is_empty() { Some(T::default()) } else { name.parse().ok() }
}

fn spell<T: FromStr + Default + PartialEq>(value: T, its_name: &str, before: &Name) -> Name {
    if parse(before) == Some(value) { before.clone() } else { name(its_name) }
}
