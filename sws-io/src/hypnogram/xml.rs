//! Hypnograms in the XML of the National Sleep Research Resource and of Compumedics Profusion.

use std::io::Read;

use super::placement::Origin;
use super::spans::{self, Span};
use super::{Hypnogram, HypnogramOptions, StageCodes, labels, read, times};
use crate::text::{bytes_of, decode_whole, for_each_element, quoted};
use crate::{Error, Input, Result, limits};

/// The file's text, if it is XML.
pub(super) fn text_of(input: &Input) -> Result<Option<String>> {
    let mut head = Vec::new();
    // A fault in the first bytes is reported by the reader of tables.
    _ = input.open_inflated()?.take(256).read_to_end(&mut head);
    let is_xml = decode_whole(&head).trim_start().starts_with('<');
    is_xml.then(|| Ok(decode_whole(&bytes_of(input)?))).transpose()
}

/// The fields of one of the NSRR's `ScoredEvent`s.
#[derive(Default)]
struct ScoredEvent {
    kind: String,
    concept: String,
    start: String,
    duration: String,
}

impl ScoredEvent {
    /// `None` for an event that is not a stage.
    fn span(&self) -> Result<Option<Span>> {
        let may_be_stage = self.kind.is_empty() || self.kind.starts_with("Stage");
        let Some(stage) = labels::named(&self.concept).filter(|_| may_be_stage) else { return Ok(None) };
        Ok(Some(Span { onset_s: seconds(&self.start)?, duration_s: Some(seconds(&self.duration)?), stage }))
    }
}

fn seconds(text: &str) -> Result<f64> {
    let seconds = text.replace(',', ".").parse().ok().filter(|seconds: &f64| seconds.is_finite());
    seconds.ok_or_else(|| Error::format(format!("its XML has {} for a time in seconds", quoted(text))))
}

pub(super) fn read(xml: &str, options: &HypnogramOptions) -> Result<Hypnogram> {
    let (mut event, mut spans) = (ScoredEvent::default(), Vec::new());
    let (mut codes, mut epoch_s, mut origin) = (Vec::new(), None, Origin::FirstSample);
    for_each_element(xml, |path, text| {
        match path.last().map_or("", String::as_str) {
            "EventType" => event.kind = text,
            "EventConcept" => event.concept = text,
            "Start" => event.start = text,
            "Duration" => event.duration = text,
            "ScoredEvent" => spans.extend(std::mem::take(&mut event).span()?),
            // The NSRR gives the start as `00.00.00 22.30.00`, and blanks it with zeros.
            "ClockTime" if event.concept == "Recording Start Time" => {
                origin = times::clock_s(&text).filter(|&s| s > 0.0).map_or(origin, Origin::time_of_day);
            }
            "SleepStage" => codes.push(text),
            "EpochLength" => epoch_s = Some(seconds(&text)?),
            _ => {}
        }
        limits::check_count("stages", (spans.len() + codes.len()) as u64, limits::ANNOTATIONS as u64)
    })?;
    if !spans.is_empty() {
        return spans::to_hypnogram(spans, origin, options.start);
    }
    if codes.is_empty() {
        return Err(Error::format(
            "this XML file or web page has no stages in the NSRR's or Profusion's form",
        ));
    }
    // Profusion numbers its stages as Rechtschaffen and Kales did.
    let meanings: StageCodes = options.codes.clone().map_or_else(|| "rk".parse(), Ok)?;
    let codes: Vec<&str> = codes.iter().map(String::as_str).collect();
    let options =
        HypnogramOptions { codes: Some(meanings), epoch_s: options.epoch_s.or(epoch_s), ..options.clone() };
    read::from_list(&codes, &options, origin)
}
