//! Whether a sensor shows breathing at all. One that is unplugged gives noise, and not a flat line.

const WINDOW_S: f64 = 60.0;
/// A breath turns the signal around within these lags. Noise has no memory that long.
const LAGS_S: std::ops::RangeInclusive<f64> = 2.0..=6.0;
const MOST_CORRELATION: f64 = -0.35;
/// Severe apnea and movement hide the rhythm for much of a night.
const LEAST_SHARE: f64 = 0.2;

/// True for a trace that is too short to tell.
pub(super) fn shows_breathing(trace: &[f32], rate_hz: f64) -> bool {
    // The change over a second is free of drift.
    let second = rate_hz.round() as usize;
    let changes: Vec<f64> = trace.windows(second + 1).map(|run| f64::from(run[second] - run[0])).collect();
    let lags = (LAGS_S.start() * rate_hz).ceil() as usize..=(LAGS_S.end() * rate_hz) as usize;
    let (mut judged, mut rhythmic) = (0.0, 0.0);
    for window in changes.chunks_exact((WINDOW_S * rate_hz) as usize) {
        let product = |lag: usize| window.iter().zip(&window[lag..]).map(|(a, b)| a * b).sum::<f64>();
        let power = product(0);
        // Missing and flat stretches are dropouts, which are found elsewhere.
        if power > 0.0 {
            judged += 1.0;
            rhythmic += f64::from(lags.clone().any(|lag| product(lag) < MOST_CORRELATION * power));
        }
    }
    rhythmic >= LEAST_SHARE * judged
}
