//! The stream's channels, and the derivation that the loop follows.

use anyhow::Result;
use sws_dsp::SampleRate;
use sws_lab::montage::Follower;

use crate::source::StreamInfo;

/// Just inside the converter's range.
const RAIL_SHARE: f32 = 0.9995;

/// The size at which this source's samples count as railed, if it clips.
pub(super) fn rail_uv(source: &StreamInfo) -> Option<f32> {
    source.clips.then_some(RAIL_SHARE * source.full_scale_uv)
}

/// A follower of the source's derivations, which watches all its channels.
pub(crate) fn follower(source: &StreamInfo) -> Result<Follower> {
    let rate = SampleRate::from_hz(source.rate_hz)?;
    let mut follower = Follower::new(rate, source.voltages(), source.derivations.clone())?;
    if let Some(rail_uv) = rail_uv(source) {
        follower.set_rail_uv(rail_uv);
    }
    Ok(follower)
}
