//! What to tell the user of a recorder's high-pass filter.

use sws_stim::Settings;

use crate::Eeg;

/// About the middle of the slow waves' band.
const SLOW_WAVE_HZ: f64 = 0.9;
/// Less than this is lost in the estimator's own error.
const LEAST_LEAD_DEG: f64 = 3.0;

/// A warning, if the EEG's file names a high-pass that moves slow waves and the settings do not undo one.
pub fn high_pass_notice(eeg: &Eeg, settings: &Settings) -> Option<String> {
    let corner_hz = eeg.high_pass_hz().filter(|_| settings.recorder_high_pass_hz == 0.0)?;
    let lead_deg = (corner_hz / SLOW_WAVE_HZ).atan().to_degrees();
    (lead_deg >= LEAST_LEAD_DEG).then(|| {
        format!(
            "the recording names a high-pass at {corner_hz} Hz. If that is the amplifier's, pulses come about \
             {lead_deg:.0}° early; --recorder-high-pass {corner_hz} aims at the wave as it was before it",
            corner_hz = corner_hz as f32
        )
    })
}
