//! Plays a recording at the pace of a live source.

use std::time::{Duration, Instant};

use sws_lab::{Chunk, Eeg, Error};

use super::info::{USUAL_FULL_SCALE_UV, is_storable};
use super::{EegSource, Samples, Sink, SourceError, StreamInfo};
use crate::Settings;

/// The wall-clock time between blocks.
const BLOCK_S: f64 = 0.02;

/// The derivation to follow, and then its fallbacks. Each becomes a channel of the stream.
pub(super) struct FileSource(pub Vec<Eeg>);

impl EegSource for FileSource {
    fn connect(&mut self, _: &Settings) -> Result<StreamInfo, SourceError> {
        let first = self.0.first().ok_or_else(|| SourceError::fatal("there is no channel to play"))?;
        if let Some(other) = self.0.iter().find(|other| other.rate_hz() != first.rate_hz()) {
            return Err(SourceError::fatal(format!("the fallback {:?} has another rate", other.label())));
        }
        let labels: Vec<String> = self.0.iter().enumerate().map(|(index, eeg)| label(eeg, index)).collect();
        // The channels were chosen when the file was read, and their gaps are no fault of a link.
        let mut info = StreamInfo::new(first.rate_hz(), &labels).equipment("replay").timeout(None).in_order();
        for eeg in &self.0 {
            info.full_scale_uv = info.full_scale_uv.max(full_scale_uv(eeg).map_err(SourceError::fatal)?);
        }
        Ok(info)
    }

    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        let Some((first, fallbacks)) = self.0.split_first() else { return Ok(()) };
        let fallbacks = fallbacks.iter().map(Eeg::to_shared).collect::<Result<Vec<_>, _>>();
        let fallbacks = fallbacks.map_err(SourceError::fatal)?;
        let row = |(index, uv): (usize, &f32)| {
            let others = fallbacks.iter().map(move |all_uv| all_uv.get(index).copied().unwrap_or_default());
            std::iter::once(*uv).chain(others)
        };

        let block_samples = (first.rate_hz() * (BLOCK_S * sink.speed()).min(1.0)).ceil() as usize;
        let (start, period_s) = (Instant::now(), 1.0 / (first.rate_hz() * sink.speed()));
        let time_of = |index: u64| start + Duration::from_secs_f64(index as f64 * period_s);
        let mut index = 0;
        let played = first.stream(|chunk| {
            match chunk {
                Chunk::Gap(missing) => index += missing,
                Chunk::Samples(samples) => {
                    for uv in samples.chunks(block_samples) {
                        let rows_uv = (index as usize..).zip(uv).flat_map(row).collect();
                        let block = Samples::new(rows_uv, time_of(index)).first_index(index);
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

fn label(eeg: &Eeg, index: usize) -> String {
    match index {
        _ if is_storable(eeg.label()) => eeg.label().to_owned(),
        0 => "EEG".to_owned(),
        _ => format!("EEG fallback {index}"),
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
