//! An amplifier that speaks Lab Streaming Layer.

mod channels;
mod decoder;
mod feed;
mod find;
mod markers;

use std::time::{Duration, Instant};

use labstream_wire::Sample;

use self::channels::Channels;
use self::decoder::Decoder;
use self::feed::Feed;
use self::find::{Description, Known};
use self::markers::MarkerStreams;
use super::info::USUAL_FULL_SCALE_UV;
use super::{EegSource, LslStream, Sink, Source, SourceError, StreamInfo, Timeline};
use crate::Settings;
use crate::time::now_s;

/// How long a stream is looked for at first, since its sender may be starting too.
const FIRST_SEARCH: Duration = Duration::from_secs(8);
const POLL: Duration = Duration::from_millis(100);
/// Samples that are sent one by one are gathered for this long, since each block costs the loop the same.
const GATHERING: Duration = Duration::from_millis(4);
/// A sender whose computer is switched off closes no connection.
const LONGEST_SILENCE: Duration = Duration::from_secs(15);
const FIRST_SAMPLES: Duration = Duration::from_secs(2);

pub(super) fn source(name: &str) -> Result<Source, SourceError> {
    if name.is_empty() {
        return Err(SourceError::fatal("name the stream, as in lsl:NAME; `sws scan` lists those there are"));
    }
    let source =
        LslSource { name: name.to_owned(), known: None, full_scale_uv: None, open: None, markers: None };
    Ok(Source::new(format!("lsl:{name}"), source))
}

pub(super) fn streams(listening: Duration) -> std::io::Result<Vec<LslStream>> {
    let all = find::all(listening)?;
    Ok(all.iter().map(|stream| find::summarise(stream, &all)).collect())
}

/// What to add to a reading of LSL's clock on this computer for host time.
pub(crate) fn clock_offset_s() -> f64 {
    let read = |_| {
        let (before_s, lsl_s, after_s) = (now_s(), labstream_net::clock(), now_s());
        (after_s - before_s, (before_s + after_s) / 2.0 - lsl_s)
    };
    // The quickest of three was not interrupted.
    (0..3).map(read).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, offset_s)| offset_s)
}

struct LslSource {
    name: String,
    /// The stream that was last connected to.
    known: Option<Known>,
    /// Chosen at the first connection, since the recording cannot change it.
    full_scale_uv: Option<f32>,
    open: Option<Connection>,
    markers: Option<MarkerStreams>,
}

struct Connection {
    feed: Feed,
    decoder: Decoder,
    timeline: Timeline,
    first_samples: (Vec<Sample>, Instant),
    warnings: Vec<String>,
}

impl LslSource {
    fn open(
        &mut self,
        stream: &Description,
        all: &[Description],
        settings: &Settings,
    ) -> Result<StreamInfo, SourceError> {
        let channels = Channels::new(&feed::describe(stream)?, settings.lsl.unit.as_deref());
        // A sender that is being set up again may yet come back as it was.
        let refusal = if self.known.is_none() { SourceError::fatal } else { SourceError::disconnected };
        let channels = channels.map_err(|why| refusal(format!("the LSL stream {:?} {why}", stream.name)))?;
        if self.markers.is_none() {
            self.markers = Some(MarkerStreams::open(all, settings));
        }

        let mut feed = Feed::open(stream)?;
        let first_samples = (feed.read(FIRST_SAMPLES)?, Instant::now());
        let full_scale_uv =
            *self.full_scale_uv.get_or_insert_with(|| full_scale_uv(&channels, &first_samples.0));
        let mut info = channels.stream_info();
        info.full_scale_uv = full_scale_uv;

        let mut timeline = Timeline::new(&info);
        timeline.delay_s = f64::from(settings.lsl.delay_ms) / 1e3;
        let warnings = match &self.known {
            None => channels.warnings.clone(),
            Some(known) => known.doubt_about(stream).into_iter().collect(),
        };
        let decoder = Decoder::new(channels, full_scale_uv);
        self.open = Some(Connection { feed, decoder, timeline, first_samples, warnings });
        self.known = Some(Known::new(stream));
        Ok(info)
    }
}

impl EegSource for LslSource {
    fn connect(&mut self, settings: &Settings) -> Result<StreamInfo, SourceError> {
        if settings.output.lsl_eeg.as_ref() == Some(&self.name) {
            return Err(SourceError::fatal("output.lsl_eeg needs another name than the source's"));
        }
        self.open = None;
        let deadline = Instant::now() + if self.known.is_none() { FIRST_SEARCH } else { Duration::ZERO };
        loop {
            let all = find::all(find::ONE_SEARCH)?;
            match find::choose(&self.name, &all, self.known.as_ref()) {
                Ok(stream) => return self.open(stream, &all, settings),
                Err(SourceError::Disconnected(_)) if Instant::now() < deadline => {}
                Err(error) => return Err(error),
            }
        }
    }

    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        let Some(mut connection) = self.open.take() else { return Ok(()) };
        connection.warnings.drain(..).for_each(|warning| sink.warn(warning));
        if let Some(markers) = &mut self.markers {
            markers.start(sink.messenger())?;
        }
        let outcome = connection.stream(sink);
        if let Some(known) = &mut self.known {
            known.note_last_sign_of_life(connection.feed.last_heard_s());
        }
        outcome.and(connection.timeline.finish(sink))
    }
}

impl Connection {
    fn stream(&mut self, sink: &mut Sink) -> Result<(), SourceError> {
        let (mut samples, mut arrived) = (std::mem::take(&mut self.first_samples.0), self.first_samples.1);
        loop {
            self.take(&samples, arrived, sink)?;
            if !sink.wait_until(arrived + GATHERING) {
                return Ok(());
            }
            samples = self.feed.read(POLL)?;
            if !samples.is_empty() {
                arrived = Instant::now();
            } else if arrived.elapsed() > LONGEST_SILENCE {
                return Err(SourceError::disconnected("the LSL stream has stopped sending"));
            }
        }
    }

    fn take(&mut self, samples: &[Sample], arrived: Instant, sink: &mut Sink) -> Result<(), SourceError> {
        let decoded = self.decoder.decode(samples);
        decoded.warnings.iter().for_each(|warning| sink.warn(warning));
        if let Some(dead) = decoded.dead_channels {
            sink.annotate(&self.decoder.describe_dead(&dead), arrived);
            sink.set_lead_off(dead);
        }
        self.timeline.clock = self.feed.clock();
        self.timeline.push(sink, &decoded.values, &decoded.stamps_s, arrived)
    }
}

/// Room for twice the largest offset, which is hundreds of millivolts in some amplifiers.
fn full_scale_uv(channels: &Channels, first_samples: &[Sample]) -> f32 {
    let peak_uv = first_samples.first().map_or(0.0, |sample| channels.peak_uv(sample));
    USUAL_FULL_SCALE_UV * (2.0 * peak_uv / USUAL_FULL_SCALE_UV).ceil().clamp(1.0, 24.0)
}
