//! XDF, in which LabRecorder stores streams of Lab Streaming Layer.
//!
//! Time counts from the first sample of the main stream: the EEG, or else the fastest signal. The other signals
//! and the markers are placed against it by their time stamps.

mod chunks;
mod clock;
mod description;
mod samples;
mod scan;
mod timeline;
mod track;

use self::scan::Scan;
use self::track::Track;
use crate::recording::{Contents, Decoder, Flow, Piece};
use crate::text::{DAY_S, quoted};
use crate::{Annotation, Channel, Error, ErrorKind, Input, ReadOptions, Result, limits};

/// Streams stop at slightly different times. One that outlasts the main one by more than this is kept whole.
const OVERHANG_S: f64 = 30.0;

pub(crate) fn is_in(head: &[u8]) -> bool {
    head.starts_with(chunks::MAGIC)
}

/// The signals, with the main one first.
#[derive(Debug)]
struct Tracks(Vec<Track>);

pub(crate) fn scan(input: &Input, options: &ReadOptions) -> Result<Contents> {
    let Scan { start, streams, markers, mut warnings } = Scan::of(input)?;
    let mut signals = Vec::new();
    for stream in streams.into_iter().filter(|stream| !stream.description.holds_markers()) {
        match stream.timeline.finish() {
            Some(timeline) => signals.push((stream.id, stream.description, timeline)),
            None => warnings.push(format!(
                "stream {} has no samples or no regular rate, and was left out",
                quoted(&stream.description.name)
            )),
        }
    }
    signals.sort_by_key(|(_, description, timeline)| {
        (
            !description.is_eeg(),
            std::cmp::Reverse(if description.is_eeg() { 0 } else { timeline.rate_hz as u64 }),
        )
    });
    let Some((_, description, main)) = signals.first_mut() else {
        let causes = warnings.iter().map(|warning| format!("; {warning}")).collect::<String>();
        return Err(Error::new(ErrorKind::Channel, format!("it has no stream of regular samples{causes}")));
    };
    if let Some(given_hz) = options.rate_hz.filter(|&given_hz| given_hz != main.rate_hz) {
        let (name, stated_hz) = (quoted(&description.name), std::mem::replace(&mut main.rate_hz, given_hz));
        warnings.push(format!("stream {name} states {stated_hz} Hz; taking the rate that was given instead"));
    }
    let main = &signals[0].2;
    let annotations = annotations(markers, main, &mut warnings);
    let track = |(id, description, timeline): &(u32, _, _)| {
        Track::new(*id, description, timeline, main, &mut warnings)
    };
    let mut tracks: Vec<Track> = signals.iter().map(track).collect();
    let ends_s = tracks.iter().map(Track::end_s).filter(|&end_s| end_s > main.duration_s() + OVERHANG_S);
    let duration_s = ends_s.fold(main.duration_s(), f64::max);
    limits::check_duration(duration_s)?;
    tracks.iter_mut().for_each(|track| track.end_at(duration_s));
    Ok(Contents {
        format: "XDF",
        channels: channels(&tracks),
        annotations,
        start,
        duration_s,
        warnings,
        decoder: Box::new(Tracks(tracks)),
    })
}

fn annotations(
    markers: Vec<(Option<f64>, String)>,
    main: &timeline::Timeline,
    warnings: &mut Vec<String>,
) -> Vec<Annotation> {
    let (count, near_s) = (markers.len(), -DAY_S..main.duration_s() + DAY_S);
    let place = |(time_s, text): (Option<f64>, String)| {
        let onset_s = main.place_s(time_s?).filter(|onset_s| near_s.contains(onset_s))?;
        Some(Annotation::new(onset_s, text))
    };
    let mut annotations: Vec<Annotation> = markers.into_iter().filter_map(place).collect();
    annotations.sort_by(|a, b| a.onset_s.total_cmp(&b.onset_s));
    if annotations.len() < count {
        let lost = count - annotations.len();
        warnings.push(format!(
            "{lost} marker(s) are not stamped by the same clock as the signal, and were left out"
        ));
    }
    annotations
}

/// A label that an earlier stream has too gets its own stream's name in front.
fn channels(tracks: &[Track]) -> Vec<Channel> {
    let mut channels: Vec<Channel> = Vec::new();
    for track in tracks {
        let earlier = channels.len();
        for mut channel in track.channels() {
            if channels[..earlier].iter().any(|other| other.label == channel.label) {
                channel.label = format!("{}/{}", track.description.name, channel.label);
            }
            channels.push(channel);
        }
    }
    channels
}

impl Decoder for Tracks {
    fn stream(&self, input: &Input, channel: usize, sink: &mut dyn FnMut(Piece<'_>) -> Flow) -> Result<()> {
        let columns =
            self.0.iter().map(|track| (0..track.description.channels.len()).map(move |at| (track, at)));
        columns.flatten().nth(channel).map_or(Ok(()), |(track, column)| track.stream(input, column, sink))
    }
}
