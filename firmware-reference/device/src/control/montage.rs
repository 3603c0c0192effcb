//! The derivation of a stand-alone night, and its fallback.

use sws_ble_proto::MoveCause;
use sws_ble_proto::stim::NightSettings;
use sws_dsp::montage::Derivation;
use sws_stage::channels::{ChannelSelector, Condition, Move};
use sws_stim::{Quality, SampleRate};

pub(super) struct Montage {
    /// With no fallback, the second is the first again.
    derivations: [Derivation; 2],
    rail_uv: f32,
    /// It more than doubles the loop's cost, so it runs only with a fallback.
    selector: Option<ChannelSelector<2>>,
}

impl Montage {
    /// `None` for a night on one plain channel.
    #[inline(never)]
    pub(super) fn of(night: &NightSettings, rail_uv: f32) -> Option<Self> {
        night.derivation.or(night.fallback)?;
        let first = night.first_derivation();
        let mut selector = night.fallback.map(|_| ChannelSelector::new(SampleRate::HZ_250, 2));
        for monitor in selector.iter_mut().flat_map(ChannelSelector::monitors_mut) {
            monitor.quality_mut().set_rail_uv(rail_uv);
        }
        Some(Self { derivations: [first, night.fallback.unwrap_or(first)], rail_uv, selector })
    }

    pub(super) fn in_use(&self) -> &Derivation {
        &self.derivations[self.index_in_use()]
    }

    /// The loop's sample from each channel's, and the move that comes just before it, if one does.
    pub(super) fn push(
        &mut self,
        uv_of: impl Fn(usize) -> f32,
        is_off: impl Fn(usize) -> bool,
    ) -> (f32, Option<Move>) {
        let derivations_uv = self.derivations.map(|derivation| derivation.apply_within(self.rail_uv, &uv_of));
        let moved = self.selector.as_mut().and_then(|selector| {
            for (monitor, derivation) in selector.monitors_mut().zip(&self.derivations) {
                monitor.quality_mut().set_lead_off(derivation.channels().any(&is_off));
            }
            selector.push(&derivations_uv)
        });
        (derivations_uv[self.index_in_use()], moved)
    }

    fn index_in_use(&self) -> usize {
        self.selector.as_ref().map_or(0, |selector| selector.in_use().min(1))
    }
}

pub(super) fn cause_of(moved: &Move) -> MoveCause {
    match moved.cause {
        None => MoveCause::Recovered,
        Some(Condition::Signal(Quality::LeadOff)) => MoveCause::LeadOff,
        Some(Condition::Sweat) => MoveCause::Sweat,
        Some(Condition::NotAsleep) => MoveCause::NotAsleep,
        Some(_) => MoveCause::BadSignal,
    }
}
