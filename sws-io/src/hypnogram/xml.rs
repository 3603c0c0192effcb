//! Hypnograms in the XML of the National Sleep Research Resource and of Compumedics Profusion.

use std::io::Read;

use encoding_rs::Encoding;
use quick_xml::{Reader, events::Event};

use super::placement::Origin;
use super::spans::{self, Span};
use super::{Hypnogram, HypnogramOptions, StageCodes, labels, read, times};
use crate::text::{decode, quoted};
use crate::{Error, Input, Result, limits};

/// The file's text, if it is XML.
pub(super) fn text_of(input: &Input) -> Result<Option<String>> {
    let text = |most: u64| -> Result<String> {
        let mut bytes = Vec::new();
        input.open_inflated()?.take(most + 1).read_to_end(&mut bytes)?;
        limits::check_count("bytes of text", bytes.len() as u64, limits::TEXT_IN_MEMORY_BYTES)?;
        Ok(match Encoding::for_bom(&bytes) {
            Some((encoding, _)) => encoding.decode_with_bom_removal(&bytes).0.into_owned(),
            None => decode(&bytes).into_owned(),
        })
    };
    // A fault in the first bytes is reported by the reader of tables.
    let is_xml = text(255).is_ok_and(|head| head.trim_start().starts_with('<'));
    is_xml.then(|| text(limits::TEXT_IN_MEMORY_BYTES)).transpose()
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

/// Hands over each element's name and text as it closes.
fn for_each_element(xml: &str, mut take: impl FnMut(&str, String) -> Result<()>) -> Result<()> {
    let damaged = |why: &dyn std::fmt::Display| Error::format(format!("its XML is damaged: {why}"));
    let (mut reader, mut depth, mut text) = (Reader::from_str(xml), 0_u64, String::new());
    reader.config_mut().expand_empty_elements = true;
    loop {
        match reader.read_event().map_err(|error| damaged(&error))? {
            Event::Start(_) => {
                depth += 1;
                limits::check_count("levels of XML", depth, limits::XML_DEPTH)?;
                text.clear();
            }
            Event::Text(part) => text.push_str(&part),
            Event::CData(part) => text.push_str(&part),
            Event::End(element) => {
                depth = depth.saturating_sub(1);
                take(element.local_name().as_ref(), std::mem::take(&mut text).trim().to_owned())?;
            }
            Event::Eof if depth > 0 => return Err(damaged(&"it is cut short")),
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

pub(super) fn read(xml: &str, options: &HypnogramOptions) -> Result<Hypnogram> {
    let (mut event, mut spans) = (ScoredEvent::default(), Vec::new());
    let (mut codes, mut epoch_s, mut origin) = (Vec::new(), None, Origin::FirstSample);
    for_each_element(xml, |name, text| {
        match name {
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
