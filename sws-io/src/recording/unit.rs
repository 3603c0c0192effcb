//! Units of voltage, and a check that a signal is the size of EEG in microvolts.

use crate::{Error, ErrorKind, Result, text::quoted};

/// How many microvolts one of this unit is; `None` if it is not a voltage.
///
/// ```
/// assert_eq!((sws_io::microvolts_per("millivolts"), sws_io::microvolts_per("g")), (Some(1e3), None));
/// ```
pub fn microvolts_per(unit: &str) -> Option<f64> {
    let unit = unit.trim().to_lowercase();
    let prefix = ["volts", "volt", "v"].iter().find_map(|volt| unit.strip_suffix(volt))?;
    match prefix.trim() {
        "" => Some(1e6),
        "m" | "milli" => Some(1e3),
        // The micro sign and Greek mu, then the micro sign of DOS, Shift JIS, GBK and UTF-8 read as Windows-1252.
        "u" | "micro" | "\u{b5}" | "\u{3bc}" | "æ" | "ƒê" | "¦ì" | "âµ" => Some(1.0),
        "n" | "nano" => Some(1e-3),
        _ => None,
    }
}

/// A heading such as `Fpz (mV)` as its name and what is in its brackets.
pub(crate) fn split_unit(heading: &str) -> (&str, Option<&str>) {
    match heading.trim().strip_suffix([')', ']']).and_then(|open| open.rsplit_once(['(', '['])) {
        Some((name, unit)) => (name.trim(), Some(unit.trim())),
        None => (heading.trim(), None),
    }
}

pub(super) fn microvolts_per_chosen(unit: &str) -> Result<f64> {
    let message = || format!("{} is not a unit of EEG; use V, mV, uV or nV", quoted(unit));
    microvolts_per(unit).ok_or_else(|| Error::new(ErrorKind::Unit, message()))
}

/// No electrode is quieter than this.
const LEAST_UV: f64 = 0.1;
/// No brain is louder than this, once offset and mains are set aside.
const MOST_UV: f64 = 2000.0;
/// A mean over 100 ms holds no 50 or 60 Hz.
const BLOCK_S: f64 = 0.1;
const BLOCKS_A_WINDOW: u32 = 20;

/// Count, sum and sum of squares.
#[derive(Clone, Copy, Default)]
struct Moments(f64, f64, f64);

impl Moments {
    fn add(&mut self, value: f64) {
        *self = Self(self.0 + 1.0, self.1 + value, self.2 + value * value);
    }

    fn deviation(self) -> f64 {
        (self.2 / self.0 - (self.1 / self.0).powi(2)).max(0.0).sqrt()
    }
}

/// Judges a signal's size two seconds at a time, in constant memory. Flat and railed stretches have no say.
#[derive(Default)]
pub(super) struct SizeCheck {
    samples_a_block: u32,
    window: Window,
    judged: u64,
    too_small: Moments,
    too_large: Moments,
}

#[derive(Default)]
struct Window {
    origin: f64,
    previous: f32,
    repeats: u32,
    in_block: u32,
    block_sum: f64,
    samples: Moments,
    blocks: Moments,
}

impl SizeCheck {
    pub fn new(rate_hz: f64) -> Self {
        Self { samples_a_block: (rate_hz * BLOCK_S).round() as u32, ..Self::default() }
    }

    pub fn push(&mut self, samples: &[f32]) {
        for &sample in samples {
            let window = &mut self.window;
            if window.samples.0 == 0.0 {
                window.origin = sample.into();
            }
            let value = f64::from(sample) - window.origin;
            window.repeats += u32::from(sample == window.previous);
            window.previous = sample;
            window.samples.add(value);
            window.block_sum += value;
            window.in_block += 1;
            if window.in_block == self.samples_a_block {
                window.blocks.add(window.block_sum / f64::from(window.in_block));
                (window.block_sum, window.in_block) = (0.0, 0);
                if window.blocks.0 == f64::from(BLOCKS_A_WINDOW) {
                    self.judge_window();
                }
            }
        }
    }

    fn judge_window(&mut self) {
        let window = std::mem::take(&mut self.window);
        if f64::from(window.repeats) > window.samples.0 / 2.0 {
            return;
        }
        self.judged += 1;
        let (whole_uv, slow_uv) = (window.samples.deviation(), window.blocks.deviation());
        if whole_uv < LEAST_UV {
            self.too_small.add(whole_uv.max(1e-30).log10());
        } else if slow_uv > MOST_UV {
            self.too_large.add(slow_uv.log10());
        }
    }

    /// Fails if nine tenths of the signal cannot be EEG in microvolts.
    pub fn verdict(&self) -> Result<()> {
        let mostly = |wrong: &Moments| wrong.0 > 0.9 * self.judged as f64;
        let Some(wrong) = [self.too_small, self.too_large].into_iter().find(mostly) else { return Ok(()) };
        let size = 10f64.powf(wrong.1 / wrong.0);
        let guess = match size {
            ..1e-3 => "it looks like volts (V) taken for microvolts",
            ..1.0 => "it looks like millivolts (mV) taken for microvolts",
            ..1e6 => "it looks like nanovolts, converter counts or a loose electrode",
            _ => "it looks like microvolts that were taken for volts and multiplied by a million",
        };
        let message = format!(
            "wrong unit: the signal varies by about {size:.0e} uV, where EEG varies by 5 to 100 microvolts; \
             {guess}. Convert it, or state a file's true unit (--unit)"
        );
        Err(Error::new(ErrorKind::Unit, message))
    }
}
