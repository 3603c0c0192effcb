//! Maps a sound card's frame count onto host time.
//!
//! Each callback says when its first frame passes the converter. Drivers get that wrong in several
//! ways (zero at start-up, backwards, jittery, earlier than the callback), so no single stamp is
//! believed: the map is the median of the recent ones, and is withheld while they disagree.

const WINDOW: usize = 48;
const LEAST_STAMPS: usize = 12;
/// The newest stamp may be this far from the others, or further if they are as scattered themselves.
const AGREEMENT_S: f64 = 0.003;
/// The largest standard error of the median at which a sound is still placed.
const PRECISION_S: f64 = 0.001;
/// Standard error of a median, in median absolute deviations, times the root of the count.
const MEDIAN_ERROR_PER_MAD: f64 = 1.86;
/// This many stamps in a row that disagree with the rest are a real jump, such as an underrun.
const JUMP_STAMPS: usize = 4;

pub(super) struct StreamClock {
    rate_hz: f64,
    /// Each stamp's opinion of when frame 0 was.
    origins_s: [f64; WINDOW],
    stamps: usize,
    disagreements: usize,
}

impl StreamClock {
    pub(super) fn new(rate_hz: f64) -> Self {
        Self { rate_hz, origins_s: [0.0; WINDOW], stamps: 0, disagreements: 0 }
    }

    pub(super) fn reset(&mut self) {
        *self = Self::new(self.rate_hz);
    }

    /// Takes the driver's stamp for `frame`, and returns that frame's time if it can be trusted.
    pub(super) fn observe(&mut self, frame: u64, stamp_s: Option<f64>) -> Option<f64> {
        let elapsed_s = frame as f64 / self.rate_hz;
        let origin_s = stamp_s? - elapsed_s;
        self.origins_s[self.stamps % WINDOW] = origin_s;
        self.stamps += 1;
        let count = self.stamps.min(WINDOW);
        if count < LEAST_STAMPS {
            return None;
        }

        let mut scratch = self.origins_s;
        let scratch = &mut scratch[..count];
        let centre_s = median(scratch);
        scratch.iter_mut().for_each(|origin_s| *origin_s = (*origin_s - centre_s).abs());
        let scatter_s = median(scratch);

        if (origin_s - centre_s).abs() > AGREEMENT_S.max(2.5 * scatter_s) {
            self.disagreements += 1;
            if self.disagreements >= JUMP_STAMPS {
                self.reset();
            }
            return None;
        }
        self.disagreements = 0;
        let error_s = MEDIAN_ERROR_PER_MAD * scatter_s / (count as f64).sqrt();
        (error_s <= PRECISION_S).then_some(centre_s + elapsed_s)
    }
}

/// Reorders `values`, which must not be empty. Does not allocate.
pub(super) fn median(values: &mut [f64]) -> f64 {
    *values.select_nth_unstable_by(values.len() / 2, f64::total_cmp).1
}
