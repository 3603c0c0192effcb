//! What a `.vmrk` file says: the annotations, the start, and the pauses between segments.

use super::header::Header;
use super::sections::{Sections, numbered};
use crate::recording::{CHANNEL_MARK, Places};
use crate::{Annotation, Result, StartTime, limits, marks_bad};

const NEW_SEGMENT: &str = "New Segment";

#[derive(Default)]
pub(super) struct Markers {
    pub annotations: Vec<Annotation>,
    pub start: Option<StartTime>,
    /// Each stored sample that follows a pause, and how many samples the pause lasted.
    pub gaps: Vec<(u64, u64)>,
}

struct Marker {
    /// `Type/Description`, as MNE joins them.
    text: String,
    /// Counted from 0.
    sample: u64,
    samples: u64,
    is_segment: bool,
    /// With the fraction of a second.
    date: Option<(StartTime, f64)>,
}

impl Marker {
    fn parse(line: &str, header: &Header) -> Option<Self> {
        let (_, fields) = numbered(line, "Mk")?;
        let [kind, description, position, size, channel, date] = &fields[..] else { return None };
        let whole = |text: &str| text.parse().ok().filter(|number: &f64| (0.0..1e13).contains(number));
        let subject =
            channel.parse().ok().and_then(|number: usize| header.signals.get(number.checked_sub(1)?));
        let subject = subject.map(|signal| format!("{CHANNEL_MARK}{}", signal.label)).unwrap_or_default();
        Some(Self {
            text: format!("{kind}/{description}{subject}"),
            sample: (whole(position)?.round() as u64).saturating_sub(1),
            samples: if size.is_empty() { 1 } else { whole(size)?.round() as u64 },
            is_segment: kind.eq_ignore_ascii_case(NEW_SEGMENT),
            date: moment(date),
        })
    }
}

/// Reads `YYYYMMDDhhmmss` and the digits of a fraction of a second.
fn moment(text: &str) -> Option<(StartTime, f64)> {
    let pair = |at: usize| text.get(at..at + 2)?.parse().ok();
    let time =
        StartTime::new(text.get(..4)?.parse().ok()?, pair(4)?, pair(6)?, pair(8)?, pair(10)?, pair(12)?)?;
    Some((time, format!("0.{}", text.get(14..)?).parse().ok().filter(|s| *s < 1.0)?))
}

impl Markers {
    pub fn of(file: &Sections, header: &Header, samples: u64, warnings: &mut Vec<String>) -> Result<Self> {
        let (mut markers, mut unreadable) = (Vec::new(), 0);
        for line in file.lines("Marker Infos") {
            match Marker::parse(line, header) {
                Some(marker) => markers.push(marker),
                None => unreadable += 1,
            }
            limits::check_count("markers", markers.len() as u64, limits::ANNOTATIONS as u64)?;
        }
        if unreadable > 0 {
            warnings.push(format!("{unreadable} marker(s) are damaged and were left out"));
        }
        let beyond = markers.iter().filter(|marker| marker.sample > samples).count();
        if beyond > 0 {
            warnings.push(format!("{beyond} marker(s) lie past the end of the data, which may be truncated"));
        }
        markers.sort_by_key(|marker| marker.sample);

        let is_opening = |marker: &Marker| marker.is_segment && marker.sample == 0;
        let start = markers.iter().filter(|marker| is_opening(marker)).find_map(|marker| marker.date);
        let gaps = pauses(&markers, header.rate_hz, samples, warnings)?;
        let places = Places::new(&gaps);
        let annotation = |marker: Marker| {
            let first = places.of(marker.sample);
            let onset = Annotation::new(first as f64 / header.rate_hz, marker.text);
            // A marker on a moment has the size 1.
            if marker.samples <= u64::from(!marks_bad(&onset.text)) {
                return onset;
            }
            let last = places.of(marker.sample + marker.samples - 1);
            onset.lasting((last + 1 - first) as f64 / header.rate_hz)
        };
        let annotations = markers.into_iter().filter(|marker| !is_opening(marker)).map(annotation).collect();
        Ok(Self { annotations, start: start.map(|(time, _)| time), gaps })
    }
}

/// The time between segments, by their dates.
fn pauses(
    markers: &[Marker],
    rate_hz: f64,
    samples: u64,
    warnings: &mut Vec<String>,
) -> Result<Vec<(u64, u64)>> {
    let (mut gaps, mut unplaced, mut missing_s) = (Vec::new(), 0, 0.0);
    let mut dated: Option<(u64, (StartTime, f64))> = None;
    for segment in markers.iter().filter(|marker| marker.is_segment && marker.sample < samples) {
        let pause_s = dated.zip(segment.date).and_then(|((sample, before), after)| {
            let elapsed_s = after.0.seconds_since(before.0)? as f64 + after.1 - before.1;
            Some(elapsed_s - (segment.sample - sample) as f64 / rate_hz)
        });
        let is_repeat = segment.sample == dated.map_or(0, |(sample, _)| sample);
        match pause_s.map(|pause_s| (pause_s * rate_hz).round()) {
            _ if is_repeat => {}
            Some(missing @ 1.0..) => {
                missing_s += missing / rate_hz;
                limits::check_duration(missing_s)?;
                gaps.push((segment.sample, missing as u64));
            }
            Some(-1.0..) => {}
            _ => unplaced += 1,
        }
        dated = segment.date.map(|date| (segment.sample, date)).or(dated);
    }
    if !gaps.is_empty() {
        let count = gaps.len();
        warnings
            .push(format!("the recording is discontinuous: {missing_s:.1} s are missing in {count} gap(s)"));
    }
    if unplaced > 0 {
        warnings
            .push(format!("{unplaced} segment(s) have no usable date, and were joined on without a pause"));
    }
    Ok(gaps)
}
