//! What one channel's impedance and noise say about its electrode.

use sws_dsp::spectrum::Welch;

const GOOD_KOHM: f32 = 50.0;
/// Above this a headband takes the electrode to be off.
const OFF_KOHM: f32 = 100.0;
/// Living EEG has several microvolts in 2–30 Hz, and the converter's own noise a tenth of one.
const FLAT_UV: f32 = 0.5;
const MAX_MAINS_UV: f32 = 20.0;
/// In 30–45 Hz, where a relaxed forehead has one or two microvolts.
const MAX_HISS_UV: f32 = 5.0;

const SEAT_IT: &str = "Clean the skin, move hair aside, wet the electrode, and tighten the band";

#[derive(Debug)]
pub struct Problem {
    pub found: String,
    pub fix: &'static str,
    pub stops_loop: bool,
}

pub fn judge_impedance(kohm: f32) -> Result<String, Problem> {
    let found = if kohm.is_finite() { format!("{kohm:.0} kΩ") } else { "the electrode is off".to_owned() };
    if kohm <= GOOD_KOHM {
        Ok(found)
    } else {
        Err(Problem { found, fix: SEAT_IT, stops_loop: kohm > OFF_KOHM })
    }
}

pub fn judge_noise(microvolts: &[f32], rate_hz: f32, full_scale_uv: f32) -> Result<String, Problem> {
    let problem = |found: &str, fix, stops_loop| Err(Problem { found: found.to_owned(), fix, stops_loop });
    if microvolts.iter().any(|uv| uv.abs() >= 0.99 * full_scale_uv) {
        return problem(
            "the signal is at the converter's limit",
            "Seat this electrode and the reference, or lower the gain if it can be set",
            true,
        );
    }
    let mut spectrum = Welch::<256, 129>::new(rate_hz);
    microvolts.iter().for_each(|uv| spectrum.push(uv - microvolts[0]));
    let rms_uv = |low_hz, high_hz| spectrum.band_power(low_hz, high_hz).sqrt();
    let (eeg_uv, hiss_uv, mains_uv) = (rms_uv(2.0, 30.0), rms_uv(30.0, 45.0), rms_uv(47.0, 62.0));
    let found = format!("{eeg_uv:.1} µV of EEG, {hiss_uv:.1} µV in 30–45 Hz, {mains_uv:.1} µV of mains");
    if eeg_uv < FLAT_UV {
        problem(
            "the signal is flat",
            "Check that the electrode does not touch the reference, and that its lead is whole",
            true,
        )
    } else if mains_uv > MAX_MAINS_UV {
        problem(
            &found,
            "Seat the reference and bias electrodes, unplug chargers, and move away from cables",
            false,
        )
    } else if hiss_uv > MAX_HISS_UV {
        problem(&found, "Lie still, relax jaw and forehead, and check again", false)
    } else {
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sines, each a frequency and an amplitude, on an electrode's offset.
    fn judge(offset_uv: f32, sines: &[(f32, f32)]) -> Result<String, Problem> {
        let at = |n: f32| {
            sines.iter().map(|(hz, uv)| uv * (std::f32::consts::TAU * hz * n / 250.0).sin()).sum::<f32>()
        };
        judge_noise(&(0..1250).map(|n| offset_uv + at(n as f32)).collect::<Vec<_>>(), 250.0, 187_500.0)
    }

    #[test]
    fn each_kind_of_noise_gets_its_own_advice() {
        assert!(judge(50_000.0, &[(10.0, 14.14)]).unwrap().starts_with("10.0 µV of EEG"));
        assert!(judge(50_000.0, &[]).unwrap_err().found.contains("flat"));
        assert!(judge(187_000.0, &[(10.0, 14.0)]).unwrap_err().found.contains("limit"));
        assert!(judge(0.0, &[(10.0, 14.0), (38.0, 10.0)]).unwrap_err().fix.contains("relax"));
        for mains_hz in [50.0, 60.0] {
            assert!(judge(0.0, &[(10.0, 14.0), (mains_hz, 40.0)]).unwrap_err().fix.contains("chargers"));
        }
    }
}
