//! Plays a recording at the pace of a live source.

use std::time::{Duration, Instant};

use sws_lab::{Chunk, Eeg, Error};

use super::info::{USUAL_FULL_SCALE_UV, is_storable};
use super::{EegSource, Samples, Sink, SourceError, StreamInfo};
use crate::Settings;

/// The wall-clock time between blocks.
const BLOCK_S: f64 = 0.02;

pub(super) struct FileSource(pub Eeg);

impl EegSource for FileSource {
    fn connect(&mut self, _: &Settings) -> Result<StreamInfo, SourceError> {
        let eeg = &self.0;
        let label = if is_storable(eeg.label()) { eeg.label() } else { "EEG" };
        // The channel was chosen when the file was read, and its gaps are no fault of a link.
        let mut info = StreamInfo::new(eeg.rate_hz(), [label]).equipment("replay").follow(0).timeout(None);
        info.full_scale_uv = full_scale_uv(eeg).map_err(SourceError::fatal)?;
        Ok(info)
    }

    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        let (eeg, start) = (&self.0, Instant::now());
        let block_samples = (eeg.rate_hz() * (BLOCK_S * sink.speed()).min(1.0)).ceil() as usize;
        let period_s = 1.0 / (eeg.rate_hz() * sink.speed());
        let time_of = |index: u64| start + Duration::from_secs_f64(index as f64 * period_s);
        let mut index = 0;
        let played = eeg.stream(|chunk| {
            match chunk {
                Chunk::Gap(missing) => index += missing,
                Chunk::Samples(samples) => {
                    for uv in samples.chunks(block_samples) {
                        let block = Samples::new(uv.to_vec(), time_of(index)).first_index(index);
                        index += uv.len() as u64;
                        if !sink.wait_until(time_of(index - 1)) {
                            return Err(Error::invalid("stopped"));
                        }
                        sink.push(block).map_err(Error::invalid)?;
                    }
                }
            }
            Ok(())
        });
        if sink.is_open() { played.map_err(SourceError::fatal) } else { Ok(()) }
    }
}

/// Reading it all once also finds a wrong unit or a damaged file before the night starts.
fn full_scale_uv(eeg: &Eeg) -> sws_lab::Result<f32> {
    let mut peak_uv = USUAL_FULL_SCALE_UV;
    eeg.stream(|chunk| {
        if let Chunk::Samples(samples) = chunk {
            peak_uv = samples.iter().fold(peak_uv, |peak_uv, uv| peak_uv.max(uv.abs()));
        }
        Ok(())
    })?;
    Ok(USUAL_FULL_SCALE_UV * (peak_uv / USUAL_FULL_SCALE_UV).ceil().min(24.0))
}
