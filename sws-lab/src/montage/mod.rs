//! Following a derivation through a recording, and moving to a fallback when it goes bad.
//!
//! ```
//! use sws_lab::montage::Followed;
//! use sws_lab::replay::Replayer;
//! use sws_lab::synthetic::{Sleeper, SleeperConfig};
//! use sws_lab::Eeg;
//!
//! let good_uv: Vec<f32> = Sleeper::new(SleeperConfig::default().duration_s(60.0))?.collect();
//! let mut failing_uv = good_uv.clone();
//! failing_uv[7500..].fill(0.0);
//! let channel = |label, uv| Eeg::from_samples(uv, 250.0).map(|eeg| eeg.described(label, None));
//!
//! let followed = Followed::among(&[channel("F3", failing_uv)?, channel("F4", good_uv)?])?;
//! let replay = Replayer::default().channels(followed.history).run(&followed.eeg)?;
//! assert_eq!(replay.channels().label_at(35.0), Some("F4"));
//! # Ok::<(), sws_lab::Error>(())
//! ```

mod follower;
mod high_pass;
mod history;

use sws_dsp::montage::Derivation;
pub use sws_io::NamedDerivation;

pub use self::follower::{Follower, MAX_DERIVATIONS};
pub use self::high_pass::high_pass_notice;
pub use self::history::{ChannelHistory, ChannelMove};
use crate::night_log::{Control, Entry, NightLog};
use crate::{Eeg, Error, Recording, Result};

/// The EEG that the loop follows, and where each part of it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Followed {
    /// At each moment, the derivation in use. It has the label of the first.
    pub eeg: Eeg,
    /// For [`Replayer::channels`](crate::replay::Replayer::channels).
    pub history: ChannelHistory,
}

impl Followed {
    /// Follows `channel`, which is as for [`Recording::eeg`], with these fallbacks in order of preference.
    pub fn read(recording: &Recording, channel: Option<&str>, fallbacks: &[String]) -> Result<Self> {
        let derivations = derivations_of(recording, channel, fallbacks)?;
        match derivations.as_slice() {
            [only] if only.derivation.as_single().is_some() => Ok(Self::plain(recording.eeg(channel)?)),
            _ => Self::choose(&Channels::read(recording, derivations)?),
        }
    }

    /// Follows the first of these, with the others as its fallbacks. Each needs a label of its own.
    pub fn among(derivations: &[Eeg]) -> Result<Self> {
        if let [only] = derivations {
            return Ok(Self::plain(only.clone()));
        }
        let labels: Vec<&str> = derivations.iter().map(Eeg::label).collect();
        // The same signal twice is then refused, as the same derivation twice is.
        let first_like = |index: usize| labels.iter().position(|it| *it == labels[index]).unwrap_or(index);
        let single = |index| NamedDerivation::among(Derivation::single(first_like(index) as u16), &labels);
        Self::choose(&Channels {
            eegs: derivations.to_vec(),
            derivations: (0..labels.len()).map(single).collect(),
        })
    }

    /// What the loop followed in a live night, by the moves in its log.
    pub fn of_night(recording: &Recording, log: &NightLog) -> Result<Self> {
        let history = log.channels();
        let derivations = derivations_of(recording, Some(log.channel()), &log.header().fallbacks)?;
        if let [only] = derivations.as_slice()
            && let Some(index) = only.derivation.as_single()
        {
            return Ok(Self { eeg: recording.channel_eeg(index)?, history });
        }
        if history.moves.iter().any(|(_, moved)| moved.derivation >= derivations.len()) {
            return Err(Error::format("the night's log moves to a fallback that it does not have"));
        }
        let Channels { eegs, derivations } = Channels::read(recording, derivations)?;
        let (rate_hz, rail_uv) = (eegs[0].rate_hz(), rail_uv_of(log));
        let mut moves = history.moves.iter().peekable();
        let (mut sample, mut in_use) = (0.0, 0);
        let eeg = Eeg::combine(&derivations[0].label, &eegs, |channels_uv| {
            while let Some((_, moved)) = moves.next_if(|(time_s, _)| (time_s * rate_hz).round() <= sample) {
                in_use = moved.derivation;
            }
            sample += 1.0;
            derivations[in_use].derivation.apply_within(rail_uv, |channel| channels_uv[channel])
        })?;
        Ok(Self { eeg, history })
    }

    /// [What a live night followed](Self::of_night), or the usual channel of a recording that has no log.
    pub fn of(recording: &Recording, log: Option<&NightLog>) -> Result<Self> {
        log.map_or_else(|| Self::read(recording, None, &[]), |log| Self::of_night(recording, log))
    }

    fn plain(eeg: Eeg) -> Self {
        Self { history: ChannelHistory::of_one(eeg.label()), eeg }
    }

    fn choose(Channels { eegs, derivations }: &Channels) -> Result<Self> {
        Follower::check(derivations)?;
        let labels: Vec<String> = eegs.iter().map(|eeg| eeg.label().to_owned()).collect();
        let rate = eegs[0].rate()?;
        let mut follower = Follower::new(rate, &labels, derivations.clone())?;
        let (mut sample, mut moves) = (0, Vec::new());
        let eeg = Eeg::combine(&derivations[0].label, eegs, |channels_uv| {
            let (uv, moved) = follower.push(channels_uv);
            moves.extend(moved.map(|moved| (rate.seconds(sample), moved)));
            sample += 1;
            uv
        })?;
        let derivations = derivations.iter().map(|named| named.label.clone()).collect();
        Ok(Self { eeg, history: ChannelHistory { derivations, moves, usable: follower.usable() } })
    }
}

fn derivations_of(
    recording: &Recording,
    channel: Option<&str>,
    fallbacks: &[String],
) -> Result<Vec<NamedDerivation>> {
    let texts = std::iter::once(channel).chain(fallbacks.iter().map(|text| Some(text.as_str())));
    let derivations = texts.map(|text| recording.derivation(text)).collect::<Result<Vec<_>>>()?;
    Follower::check(&derivations)?;
    Ok(derivations)
}

fn rail_uv_of(log: &NightLog) -> f32 {
    let rail_uv = |(_, entry): &(f64, Entry)| match entry {
        Entry::Control(Control::RailUv(rail_uv)) => Some(*rail_uv),
        _ => None,
    };
    log.entries().iter().find_map(rail_uv).unwrap_or(f32::INFINITY)
}

/// Some derivations, and only the channels that they read.
struct Channels {
    eegs: Vec<Eeg>,
    /// These count the channels as `eegs` has them.
    derivations: Vec<NamedDerivation>,
}

impl Channels {
    fn read(recording: &Recording, mut derivations: Vec<NamedDerivation>) -> Result<Self> {
        let mut indices: Vec<usize> =
            derivations.iter().flat_map(|named| named.derivation.channels()).collect();
        indices.sort_unstable();
        indices.dedup();
        let position = |channel: usize| indices.partition_point(|index| *index < channel);
        for named in &mut derivations {
            let old = named.derivation;
            let new = Derivation::new(old.electrodes().map(position), old.references().map(position));
            named.derivation = new.map_err(Error::invalid)?;
        }
        let eegs = indices.iter().map(|&index| recording.channel_eeg(index)).collect::<Result<_>>()?;
        Ok(Self { eegs, derivations })
    }
}
