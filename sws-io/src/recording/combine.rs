//! One EEG made from several.

use super::Eeg;
use crate::{Error, ErrorKind, Result, limits, text::quoted};

impl Eeg {
    /// The EEG whose every sample is `mix` of that sample of each part. NaN stands for a missing one, going
    /// in and coming out. All the parts are held in memory meanwhile.
    ///
    /// ```
    /// use sws_io::Eeg;
    ///
    /// let wave = |uv: f32| Eeg::from_samples((0..500).map(|n| uv * (n as f32 / 9.0).cos()).collect(), 100.0);
    /// let difference = Eeg::combine("A-B", &[wave(50.0)?, wave(20.0)?], |uv| uv[0] - uv[1])?;
    /// assert_eq!(difference.to_vec()?[0], 30.0);
    /// # Ok::<(), sws_io::Error>(())
    /// ```
    pub fn combine(label: &str, parts: &[Self], mut mix: impl FnMut(&[f32]) -> f32) -> Result<Self> {
        let first = parts.first().ok_or_else(|| Error::invalid("there is no channel to follow"))?;
        parts.iter().try_for_each(|part| check_alike(first, part))?;
        let columns = parts.iter().map(with_nan_gaps).collect::<Result<Vec<_>>>()?;

        let mut mixed_uv = limits::room_for(first.samples())?;
        let mut row_uv = vec![0.0; parts.len()];
        for sample in 0..first.samples() as usize {
            for (uv, column) in row_uv.iter_mut().zip(&columns) {
                *uv = column.get(sample).copied().unwrap_or(f32::NAN);
            }
            mixed_uv.push(mix(&row_uv));
        }
        Ok(Self::from_samples_with_gaps(mixed_uv, first.rate_hz())?.made_of(label, parts))
    }
}

fn check_alike(first: &Eeg, other: &Eeg) -> Result<()> {
    if first.rate_hz() == other.rate_hz() {
        return Ok(());
    }
    let [first, other] =
        [first, other].map(|eeg| format!("{} is at {} Hz", quoted(eeg.label()), eeg.rate_hz()));
    Err(Error::new(
        ErrorKind::Rate,
        format!("channels must have one rate to be combined; {first} and {other}"),
    ))
}

fn with_nan_gaps(eeg: &Eeg) -> Result<Vec<f32>> {
    let mut eeg_uv = limits::room_for(eeg.samples())?;
    match eeg.for_each(|uv| eeg_uv.push(uv)) {
        // One part may be a lost lead, or a quiet reference. It is the result that must be the size of EEG.
        Err(error) if error.kind() != ErrorKind::Unit => Err(error),
        _ => Ok(eeg_uv),
    }
}
