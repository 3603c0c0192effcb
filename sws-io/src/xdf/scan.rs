//! Two passes over a file: for its streams and their clocks, and then for the times of their samples.

use super::chunks::{Chunks, Kind};
use super::clock::Clock;
use super::description::{self, Description};
use super::samples::{Samples, strings};
use super::timeline::TimelineBuilder;
use crate::text::decode;
use crate::{Error, Input, Result, StartTime, limits};

pub(super) const CHUNK_BYTES: &str = "bytes in a chunk";
const XML_BYTES: &str = "bytes in a header";

pub(super) struct Stream {
    pub id: u32,
    pub description: Description,
    offsets: Vec<(f64, f64)>,
    has_footer: bool,
    pub timeline: TimelineBuilder,
}

#[derive(Default)]
pub(super) struct Scan {
    pub start: Option<StartTime>,
    pub streams: Vec<Stream>,
    /// Each with its time on the recorder's clock, if that is known.
    pub markers: Vec<(Option<f64>, String)>,
    pub warnings: Vec<String>,
}

impl Scan {
    pub fn of(input: &Input) -> Result<Self> {
        let mut scan = Self::default();
        scan.read_headers(input)?;
        scan.read_times(input)?;
        Ok(scan)
    }

    fn index_of(&self, id: u32) -> Option<usize> {
        self.streams.iter().position(|stream| stream.id == id)
    }

    fn read_headers(&mut self, input: &Input) -> Result<()> {
        let (mut chunks, mut offsets) = (Chunks::open(input)?, 0);
        while let Some(kind) = chunks.next()? {
            match kind {
                // Of a chunk that is cut, only whole samples are of use.
                _ if chunks.is_cut => {}
                Kind::FileHeader => {
                    self.start = description::start(chunks.contents(XML_BYTES, limits::XDF_HEADER_BYTES)?)?
                }
                Kind::StreamHeader(id) => {
                    self.add_stream(id, chunks.contents(XML_BYTES, limits::XDF_HEADER_BYTES)?)?
                }
                Kind::ClockOffset(id) => {
                    offsets += 1;
                    limits::check_count("clock offsets", offsets, limits::ANNOTATIONS as u64)?;
                    let numbers = chunks.contents(CHUNK_BYTES, limits::RECORD_BYTES)?.as_chunks().0;
                    if let (Some(index), &[time, offset]) = (self.index_of(id), numbers) {
                        let measured = (f64::from_le_bytes(time), f64::from_le_bytes(offset));
                        self.streams[index]
                            .offsets
                            .extend((measured.0 + measured.1).is_finite().then_some(measured));
                    }
                }
                Kind::Footer(id) => {
                    self.index_of(id).into_iter().for_each(|index| self.streams[index].has_footer = true)
                }
                Kind::Samples(_) | Kind::Other => {}
            }
        }
        Ok(())
    }

    fn add_stream(&mut self, id: u32, xml: &[u8]) -> Result<()> {
        if self.index_of(id).is_some() {
            return Err(Error::format(format!(
                "it has two headers for stream {id}, as if two files were joined"
            )));
        }
        let description = Description::parse(xml)?;
        let timeline = TimelineBuilder::new(description.nominal_hz);
        self.streams.push(Stream { id, description, offsets: Vec::new(), has_footer: false, timeline });
        let channels: usize = self.streams.iter().map(|stream| stream.description.channels.len()).sum();
        limits::check_count("streams", self.streams.len() as u64, limits::XDF_STREAMS)?;
        limits::check_count("channels", channels as u64, limits::CHANNELS)
    }

    fn read_times(&mut self, input: &Input) -> Result<()> {
        let clock = |stream: &Stream| Clock::new(&stream.offsets, stream.description.nominal_hz);
        let mut clocks: Vec<Clock> = self.streams.iter().map(clock).collect();
        let (mut chunks, mut damaged, mut marker_bytes) = (Chunks::open(input)?, 0, 0);
        while let Some(kind) = chunks.next()? {
            let Kind::Samples(id) = kind else { continue };
            let Some(index) = self.index_of(id) else {
                damaged += 1;
                continue;
            };
            let (Stream { description, timeline, .. }, is_cut) = (&mut self.streams[index], chunks.is_cut);
            let holds_markers = description.holds_markers();
            let mut samples = Samples::new(description, chunks.contents(CHUNK_BYTES, limits::RECORD_BYTES)?);
            for (stamp_s, values) in &mut samples {
                let time_s = clocks[index].time_s(stamp_s);
                if !holds_markers {
                    timeline.push(time_s)?;
                } else if let Some(text) = marker_text(description, values) {
                    marker_bytes += text.len() as u64;
                    self.markers.push((time_s, text));
                    limits::check_count("markers", self.markers.len() as u64, limits::ANNOTATIONS as u64)?;
                    limits::check_count("bytes of markers", marker_bytes, limits::TEXT_IN_MEMORY_BYTES)?;
                }
            }
            damaged += u64::from(!samples.was_whole() && !is_cut);
        }
        if chunks.is_cut {
            self.warnings.push("the file is truncated; reading the whole samples that it holds".to_owned());
        } else if self.streams.iter().any(|stream| !stream.has_footer) {
            self.warnings.push(
                "the file was not closed (a stream has no footer), so its end may be missing".to_owned(),
            );
        }
        if damaged + chunks.skipped > 0 {
            self.warnings
                .push(format!("{} damaged part(s) of the file were left out", damaged + chunks.skipped));
        }
        Ok(())
    }
}

/// A sample's values as one text, unless they are all empty.
fn marker_text(description: &Description, values: &[u8]) -> Option<String> {
    let texts: Vec<String> = match description.number {
        Some(number) => values.chunks(number.bytes()).map(|value| number.read(value).to_string()).collect(),
        None => {
            strings(values).filter(|text| !text.is_empty()).map(|text| decode(text).into_owned()).collect()
        }
    };
    (!texts.is_empty()).then(|| texts.join(", "))
}
