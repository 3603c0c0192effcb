//! The night's spectrum as a picture, a column for each epoch.

use sws_dsp::{filter::Cascade, resample::Resampler, spectrum::Welch};
use sws_stage::EPOCH_SAMPLES;

use super::{Axis, Plot};
use crate::{EPOCH_S, Eeg, Error, Result};

const BIN_HZ: f64 = 0.5;
/// The bins from 0.5 to 25 Hz.
const ROWS: usize = 50;
/// Browsers refuse very wide images, so the columns of a longer recording hold several epochs.
const MOST_COLUMNS: usize = 4096;
/// Colours from the least power to the most, evenly lighter.
const RAMP: [[f32; 3]; 6] = [
    [10.0, 12.0, 40.0],
    [38.0, 50.0, 125.0],
    [30.0, 120.0, 160.0],
    [70.0, 185.0, 140.0],
    [235.0, 215.0, 85.0],
    [255.0, 250.0, 225.0],
];
const NO_SIGNAL: [u8; 3] = [128; 3];

pub(super) fn plot(eeg: &Eeg, time: Axis) -> Result<Plot> {
    let epochs_a_column = ((eeg.duration_s() / EPOCH_S) as usize).div_ceil(MOST_COLUMNS).max(1);
    let columns = log_power(eeg, epochs_a_column * EPOCH_SAMPLES)?;
    let frequency = Axis::new("Frequency (Hz)", 0.5 * BIN_HZ..=(ROWS as f64 + 0.5) * BIN_HZ);
    let mut plot = Plot::strip("Spectrogram of the EEG", time, frequency, 170.0);
    if !columns.is_empty() {
        let image = encode_png(columns.len(), &pixels(&columns)).map_err(Error::invalid)?;
        plot.image(&image, (columns.len() * epochs_a_column) as f64 * EPOCH_S);
    }
    Ok(plot)
}

/// A gap is left out of its column, and a column with no signal is not finite.
fn log_power(eeg: &Eeg, samples_a_column: usize) -> Result<Vec<[f32; ROWS]>> {
    let mut resampler = Resampler::new(eeg.rate()?);
    let mut high_pass = Cascade::<1>::high_pass(100.0, 0.3).map_err(Error::invalid)?;
    let (mut spectrum, mut samples, mut columns) = (Welch::<200, 101>::new(100.0), 0, Vec::new());
    eeg.for_each(|uv| {
        let Some(steady_uv) = resampler.push(uv).map(|uv| high_pass.push(uv)) else { return };
        spectrum.push(if uv.is_nan() { uv } else { steady_uv });
        samples += 1;
        if samples % samples_a_column == 0 {
            let density = spectrum.density();
            let flat = density[1..=ROWS].iter().all(|&power| power < 1e-6);
            columns.push(std::array::from_fn(|row| if flat { f32::NAN } else { density[ROWS - row].ln() }));
            spectrum.reset();
        }
    })?;
    Ok(columns)
}

/// Palette indices, row by row. Index 0 is no signal.
fn pixels(columns: &[[f32; ROWS]]) -> Vec<u8> {
    let mut levels: Vec<f32> =
        columns.as_flattened().iter().copied().filter(|level| level.is_finite()).collect();
    levels.sort_unstable_by(f32::total_cmp);
    let quantile = |share: f32| levels.get((share * levels.len() as f32) as usize).copied().unwrap_or(0.0);
    let (low, high) = (quantile(0.02), quantile(0.99));
    let index = |level: f32| match level.is_nan() {
        true => 0,
        false => 1 + (254.0 * (level - low) / (high - low)).min(254.0) as u8,
    };
    (0..ROWS).flat_map(|row| columns.iter().map(move |column| index(column[row]))).collect()
}

fn palette() -> Vec<u8> {
    let shade = |index: u8| -> [u8; 3] {
        let position = f32::from(index) / 255.0 * (RAMP.len() - 1) as f32;
        let (below, above) = (RAMP[position as usize], RAMP[position as usize + 1]);
        std::array::from_fn(|part| (below[part] + (above[part] - below[part]) * position.fract()) as u8)
    };
    NO_SIGNAL.into_iter().chain((0..255).flat_map(shade)).collect()
}

fn encode_png(width: usize, pixels: &[u8]) -> Result<Vec<u8>, png::EncodingError> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, ROWS as u32);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(palette());
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    writer.finish()?;
    Ok(file)
}
