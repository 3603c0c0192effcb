//! Aims at spindles, in place of the slow wave.

use sws_dsp::events::LiveSpindleDetector;
use sws_dsp::phase::Aim;
use sws_stage::Stage;
use sws_stage::monitor::Observation;

/// A spindle's sound has no phase to hit, so it is as far off as chance.
const CHANCE_ERROR_DEG: f32 = 90.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct SpindleTarget(LiveSpindleDetector);

impl SpindleTarget {
    /// Aims at a spindle as soon as a sound can get there. `stage` is the last epoch's, unless it is ignored.
    #[inline(never)]
    pub(crate) fn push(
        &mut self,
        observation: &Observation,
        stage: Option<Stage>,
        latency_s: f32,
    ) -> Option<Aim> {
        let uv = observation.clean_uv?;
        if !observation.quality.is_good() || !matches!(stage, None | Some(Stage::N2 | Stage::N3)) {
            self.0.follow(uv);
            return None;
        }
        let spindle = self.0.push(uv)?;
        Some(Aim::new(latency_s, spindle.amplitude_uv, spindle.frequency_hz, CHANCE_ERROR_DEG))
    }
}
