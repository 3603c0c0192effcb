//! BrainVision recordings: a header (`.vhdr`) that names a file of samples and a file of markers.

mod ascii;
mod binary;
mod companions;
mod cutoffs;
mod header;
mod markers;
mod sections;

use std::path::{Path, PathBuf};

pub(crate) use self::companions::header_of;
use self::header::{Header, Storage};
use self::{ascii::Ascii, binary::Binary, markers::Markers, sections::Sections};
use crate::recording::{Contents, Decoder, Flow, Piece};
use crate::{Channel, Error, Input, Result};

/// Takes the next of a channel's stored values, which it may change.
type Take<'a> = &'a mut dyn FnMut(&mut [f64]) -> Flow;

#[derive(Debug)]
enum Values {
    Binary(Binary),
    Ascii(Ascii),
}

#[derive(Debug)]
struct Data {
    file: Input,
    values: Values,
    resolutions: Vec<f64>,
    /// Each stored sample that follows a pause, and how many samples the pause lasted.
    gaps: Vec<(u64, u64)>,
}

pub(crate) fn scan(header_path: &Path) -> Result<Contents> {
    let header = Header::read(header_path).map_err(|error| error.in_file(header_path))?;
    let mut warnings = header.warnings.clone();
    let data_path = companions::data(header_path, &header.data_file, &mut warnings)?;
    let file = Input::File(data_path.clone());
    let (values, samples) =
        scan_values(&file, &header, &mut warnings).map_err(|error| file.name_in(error))?;
    let marker_path = companions::markers(header_path, header.marker_file.as_deref(), &mut warnings);
    let markers = marker_path.map(|path| read_markers(path, &header, samples, &mut warnings)).transpose()?;
    let Markers { annotations, start, gaps } = markers.unwrap_or_default();

    let missing: u64 = gaps.iter().map(|gap| gap.1).sum();
    let channel = |signal: &header::Signal| Channel {
        high_pass_hz: signal.high_pass_hz,
        ..Channel::new(&signal.label, header.rate_hz, samples, &signal.unit)
    };
    let resolutions = header.signals.iter().map(|signal| signal.resolution).collect();
    Ok(Contents {
        format: "BrainVision",
        channels: header.signals.iter().map(channel).collect(),
        annotations,
        start,
        duration_s: (samples + missing) as f64 / header.rate_hz,
        warnings,
        decoder: Box::new(Data { file, values, resolutions, gaps }),
    })
}

/// How to read the data file, and how many samples each channel has in it.
fn scan_values(file: &Input, header: &Header, warnings: &mut Vec<String>) -> Result<(Values, u64)> {
    let (values, samples) = match header.storage {
        Storage::Binary(form) => {
            let binary = Binary::scan(file, header, form, warnings)?;
            (Values::Binary(binary), binary.samples)
        }
        Storage::Ascii(form) => {
            let ascii = Ascii::scan(file, header, form, warnings)?;
            let samples = ascii.samples;
            (Values::Ascii(ascii), samples)
        }
    };
    if samples == 0 {
        return Err(Error::format("the data file is empty or truncated: it holds no whole sample"));
    }
    if let Some(claimed) = header.claimed_samples.filter(|&claimed| claimed != samples) {
        warnings.push(format!("the header claims {claimed} samples; reading the {samples} of the data file"));
    }
    Ok((values, samples))
}

fn read_markers(path: PathBuf, header: &Header, samples: u64, warnings: &mut Vec<String>) -> Result<Markers> {
    let markers = Sections::read(&path).and_then(|file| Markers::of(&file, header, samples, warnings));
    markers.map_err(|error| error.in_file(path))
}

impl Decoder for Data {
    fn stream(&self, _: &Input, channel: usize, sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()> {
        let mut spacer = crate::recording::Spacer::new(&self.gaps);
        let mut take = |values: &mut [f64]| {
            values.iter_mut().for_each(|value| *value *= self.resolutions[channel]);
            spacer.push(values, sink)
        };
        let streamed = match &self.values {
            Values::Binary(binary) => binary.stream(&self.file, channel, &mut take),
            Values::Ascii(ascii) => ascii.stream(&self.file, channel, &mut take),
        };
        streamed.map_err(|error| self.file.name_in(error))
    }
}
