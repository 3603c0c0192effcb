//! From a sample of every channel to the one sample that the loop takes.

use sws_dsp::SampleRate;
use sws_io::NamedDerivation;
use sws_stage::channels::{ChannelMonitor, ChannelSelector, Condition};

use super::ChannelMove;
use crate::{Error, Result, text::quoted};

/// The most derivations that a night can have: the first choice, and its fallbacks.
pub const MAX_DERIVATIONS: usize = 8;

/// Makes the derivations, watches them and their channels, and gives the one to follow.
///
/// Live nights and replays both go through it.
#[derive(Clone, Debug)]
pub struct Follower {
    derivations: Vec<NamedDerivation>,
    selector: Selector,
    channels: Vec<Channel>,
    derivations_uv: Vec<f32>,
    rail_uv: f32,
}

/// With no fallback there is nothing to choose, and that saves running the watch.
#[derive(Clone, Debug)]
enum Selector {
    Among(Box<ChannelSelector<MAX_DERIVATIONS>>),
    Only(Box<ChannelMonitor>),
}

#[derive(Clone, Debug)]
struct Channel {
    label: String,
    monitor: ChannelMonitor,
}

impl Follower {
    /// For samples at `rate`. `labels` are those of the first channels, which are watched.
    ///
    /// # Errors
    /// As [`check`](Self::check).
    pub fn new(rate: SampleRate, labels: &[String], derivations: Vec<NamedDerivation>) -> Result<Self> {
        Self::check(&derivations)?;
        let selector = match derivations.len() {
            1 => Selector::Only(Box::new(ChannelMonitor::new(rate))),
            count => Selector::Among(Box::new(ChannelSelector::new(rate, count))),
        };
        let watched = |label: &String| Channel { label: label.clone(), monitor: ChannelMonitor::new(rate) };
        Ok(Self {
            derivations_uv: vec![0.0; derivations.len()],
            derivations,
            selector,
            channels: labels.iter().map(watched).collect(),
            rail_uv: f32::INFINITY,
        })
    }

    /// Refuses no derivation, too many, and one that is given twice.
    pub fn check(derivations: &[NamedDerivation]) -> Result<()> {
        if !(1..=MAX_DERIVATIONS).contains(&derivations.len()) {
            let most = MAX_DERIVATIONS - 1;
            return Err(Error::invalid(format!("a night has one channel and at most {most} fallbacks")));
        }
        for (index, named) in derivations.iter().enumerate() {
            if derivations[..index].iter().any(|earlier| earlier.derivation == named.derivation) {
                let label = quoted(&named.label);
                return Err(Error::invalid(format!("the fallback {label} is already among the derivations")));
            }
        }
        Ok(())
    }

    /// Sets the size at which a channel's sample counts as railed.
    pub fn set_rail_uv(&mut self, rail_uv: f32) {
        self.rail_uv = rail_uv;
        let of_channels = self.channels.iter_mut().map(|channel| &mut channel.monitor);
        let monitors = of_channels.chain(self.selector.monitors_mut());
        monitors.for_each(|monitor| monitor.quality_mut().set_rail_uv(rail_uv));
    }

    /// Says which channels, from 0, have their electrodes off.
    pub fn set_lead_off(&mut self, off: &[usize]) {
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.monitor.quality_mut().set_lead_off(off.contains(&index));
        }
        for (monitor, named) in self.selector.monitors_mut().into_iter().zip(&self.derivations) {
            let is_off = named.derivation.channels().any(|channel| off.contains(&channel));
            monitor.quality_mut().set_lead_off(is_off);
        }
    }

    /// Takes one sample of every channel, with NaN for what is missing. Gives the sample for the loop, and
    /// the move that comes just before it, if one does.
    pub fn push(&mut self, channels_uv: &[f32]) -> (f32, Option<ChannelMove>) {
        let uv_of = |channel: usize| channels_uv.get(channel).copied().unwrap_or(f32::NAN);
        for (index, channel) in self.channels.iter_mut().enumerate() {
            channel.monitor.push(uv_of(index));
        }
        for (uv, named) in self.derivations_uv.iter_mut().zip(&self.derivations) {
            *uv = named.derivation.apply_within(self.rail_uv, uv_of);
        }
        let moved = self.select();
        (self.derivations_uv[self.selector.in_use()], moved)
    }

    /// Accounts for samples that were lost in every channel, and gives the moves that fell due meanwhile.
    pub fn skip(&mut self, missing_samples: u64) -> Vec<ChannelMove> {
        self.channels.iter_mut().for_each(|channel| channel.monitor.skip(missing_samples));
        self.derivations_uv.fill(f32::NAN);
        (0..missing_samples).filter_map(|_| self.select()).collect()
    }

    fn select(&mut self) -> Option<ChannelMove> {
        let moved = match &mut self.selector {
            Selector::Among(selector) => selector.push(&self.derivations_uv),
            Selector::Only(monitor) => {
                monitor.push(self.derivations_uv[0]);
                None
            }
        };
        moved.map(|moved| ChannelMove::new(moved, &self.derivations[moved.to].label))
    }

    /// The derivations, in order of preference.
    pub fn derivations(&self) -> &[NamedDerivation] {
        &self.derivations
    }

    /// The derivation in use.
    pub fn in_use(&self) -> &NamedDerivation {
        &self.derivations[self.selector.in_use()]
    }

    /// The state of each derivation now.
    pub fn derivation_conditions(&self) -> Vec<Condition> {
        self.selector.monitors().into_iter().map(ChannelMonitor::condition).collect()
    }

    /// The state of each channel now.
    pub fn channel_conditions(&self) -> Vec<Condition> {
        self.channels.iter().map(|channel| channel.monitor.condition()).collect()
    }

    /// The usable share so far of each derivation, and then of each channel that is not one itself.
    pub fn usable(&self) -> Vec<(String, f64)> {
        let is_derivation =
            |index: usize| self.derivations.iter().any(|named| named.derivation.as_single() == Some(index));
        let channels = self.channels.iter().enumerate().filter(|(index, _)| !is_derivation(*index));
        let channels = channels.map(|(_, channel)| (&channel.label, &channel.monitor));
        let derivations = self.derivations.iter().map(|named| &named.label).zip(self.selector.monitors());
        derivations
            .chain(channels)
            .map(|(label, monitor)| (label.clone(), monitor.usable_share().into()))
            .collect()
    }
}

impl Selector {
    fn in_use(&self) -> usize {
        match self {
            Self::Among(selector) => selector.in_use(),
            Self::Only(_) => 0,
        }
    }

    fn monitors(&self) -> Vec<&ChannelMonitor> {
        match self {
            Self::Among(selector) => selector.monitors().collect(),
            Self::Only(monitor) => vec![monitor],
        }
    }

    fn monitors_mut(&mut self) -> Vec<&mut ChannelMonitor> {
        match self {
            Self::Among(selector) => selector.monitors_mut().collect(),
            Self::Only(monitor) => vec![monitor],
        }
    }
}
