//! Reads a hypnogram from EDF annotations, XML, JSON or a table.

use std::{path::Path, sync::Arc};

use serde_json::Value;
use sws_stage::Stage;

use super::placement::Origin;
use super::spans::{self, Span};
use super::{EPOCH_S, Hypnogram, StageCodes, labels, table, times, xml};
use crate::text::{Line, Lines};
use crate::{Error, ErrorKind, ReadOptions, Recording, Result, StartTime, limits, text::quoted};
use crate::{brainvision, input::Input, xdf};

/// What the user knows and a hypnogram's file may not say.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HypnogramOptions {
    /// What numbers stand for. A file of numbers without a legend is refused without this.
    pub codes: Option<StageCodes>,
    /// How long each row lasts in a file that gives no times; 30 s by default.
    pub epoch_s: Option<f64>,
    /// The column of stages, by name or as `#2`, where there are several.
    pub column: Option<String>,
    /// When the recording began. A file that has clock times of its own is lined up with it.
    pub start: Option<StartTime>,
}

impl HypnogramOptions {
    /// Sets what numbers stand for.
    #[must_use]
    pub fn codes(self, codes: StageCodes) -> Self {
        Self { codes: Some(codes), ..self }
    }

    /// Sets how long each row lasts.
    #[must_use]
    pub fn epoch_s(self, epoch_s: f64) -> Self {
        Self { epoch_s: Some(epoch_s), ..self }
    }

    /// Chooses the column of stages.
    #[must_use]
    pub fn column(self, column: impl Into<String>) -> Self {
        Self { column: Some(column.into()), ..self }
    }

    /// Sets when the recording began.
    #[must_use]
    pub fn start(self, start: StartTime) -> Self {
        Self { start: Some(start), ..self }
    }
}

impl Hypnogram {
    /// Reads a recording's annotations, a list of stages, a table, JSON or XML, whatever the file's name.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_with(path, &HypnogramOptions::default())
    }

    /// Reads a file that needs explaining, such as one whose stages are numbers.
    pub fn read_with(path: impl AsRef<Path>, options: &HypnogramOptions) -> Result<Self> {
        from_input(&Input::at(path.as_ref())?, options).map_err(|error| error.in_file(path))
    }

    /// Reads a file that is already in memory.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>, options: &HypnogramOptions) -> Result<Self> {
        from_input(&Input::Bytes(bytes.into()), options)
    }
}

pub(super) fn check_epoch(epoch_s: Option<f64>) -> Result<()> {
    match epoch_s.filter(|epoch_s| !(0.001..=3600.0).contains(epoch_s)) {
        Some(epoch_s) => Err(Error::invalid(format!("an epoch lasts from 0.001 to 3600 s, not {epoch_s}"))),
        None => Ok(()),
    }
}

fn from_input(input: &Input, options: &HypnogramOptions) -> Result<Hypnogram> {
    check_epoch(options.epoch_s)?;
    if let Some(edf) = input.as_edf()? {
        return from_annotations(&Recording::from_input(edf, &ReadOptions::default())?, options);
    }
    if input.inflated_if(xdf::is_in)?.is_some() || brainvision::header_of(input)?.is_some() {
        return from_annotations(&Recording::from_input(input.clone(), &ReadOptions::default())?, options);
    }
    if let Some(text) = xml::text_of(input)? {
        return xml::read(&text, options);
    }
    let lines = Lines::open(input)?.take(limits::ANNOTATIONS + 1)?;
    limits::check_count("lines", lines.len() as u64, limits::ANNOTATIONS as u64)?;
    match lines.first() {
        Some(first) if first.text.trim_start().starts_with(['[', '{']) => from_json(&lines, options),
        _ => table::read(lines, options),
    }
}

fn from_annotations(recording: &Recording, options: &HypnogramOptions) -> Result<Hypnogram> {
    let stage = |text: &str| {
        let text = text.strip_prefix("Comment/").unwrap_or(text);
        labels::named(text).or_else(|| options.codes.as_ref()?.stage(labels::code(text)?))
    };
    let spans: Vec<Span> = (recording.annotations().iter())
        .filter_map(|note| {
            Some(Span { onset_s: note.onset_s, duration_s: note.duration_s, stage: stage(&note.text)? })
        })
        .collect();
    if spans.is_empty() {
        let count = recording.annotations().len();
        return Err(Error::format(format!(
            "none of its {count} annotations is a sleep stage; if stages are numbers, give --stage-codes"
        )));
    }
    let origin = recording.start().map_or(Origin::FirstSample, Origin::Header);
    let mut hypnogram = spans::to_hypnogram(spans, origin, options.start)?;
    hypnogram.warnings.extend_from_slice(recording.warnings());
    Ok(hypnogram)
}

fn from_json(lines: &[Line<'_>], options: &HypnogramOptions) -> Result<Hypnogram> {
    let text = lines.iter().map(|line| &*line.text).collect::<Vec<_>>().join("\n");
    let json: Value = serde_json::from_str(&text)
        .map_err(|error| Error::format(format!("its JSON is damaged: {error}")))?;
    let list = ["stages", "hypnogram", "values"].iter().find_map(|key| json.get(key)).unwrap_or(&json);
    let list = list.as_array().ok_or_else(|| Error::format("its JSON is not a list of stages"))?;
    let label = |value: &Value| match value {
        Value::String(text) => text.clone(),
        Value::Null => "?".to_owned(),
        other => other.to_string(),
    };
    let labels: Vec<String> = list.iter().map(label).collect();
    // YASA stores the epoch as a pandas frequency, such as `30s`.
    let own_s = json.get("freq").and_then(|freq| freq.as_str()?.strip_suffix('s')?.parse().ok());
    let labels: Vec<&str> = labels.iter().map(String::as_str).collect();
    let epoch_s = options.epoch_s.or(own_s.filter(|s: &f64| s.is_normal()));
    let origin = json.get("start").and_then(|start| times::origin_of(start.as_str()?));
    from_list(&labels, &HypnogramOptions { epoch_s, ..options.clone() }, origin.unwrap_or_default())
}

/// One label for each epoch, of which the first begins at `origin`.
pub(super) fn from_list(labels: &[&str], options: &HypnogramOptions, origin: Origin) -> Result<Hypnogram> {
    check_epoch(options.epoch_s)?;
    let epoch_s = options.epoch_s.unwrap_or(EPOCH_S);
    let stages = stages_of(labels, options.codes.as_ref())?;
    let span = |(index, stage): (usize, Option<Stage>)| {
        let stage = stage.ok_or_else(|| {
            Error::format(format!("entry {}, {}, is not a sleep stage", index + 1, quoted(labels[index])))
        })?;
        Ok(Span { onset_s: index as f64 * epoch_s, duration_s: Some(epoch_s), stage })
    };
    let spans = stages.into_iter().enumerate().map(span).collect::<Result<_>>()?;
    let mut hypnogram = spans::to_hypnogram(spans, origin, options.start)?;
    hypnogram.placement.has_assumed_epochs = options.epoch_s.is_none();
    Ok(hypnogram)
}

/// The stage of each label, or `None` for one that is neither a stage's name nor a number.
pub(super) fn stages_of(labels: &[&str], codes: Option<&StageCodes>) -> Result<Vec<Option<Stage>>> {
    let mut stages: Vec<_> = labels.iter().map(|label| labels::named(label)).collect();
    let by_name = [Stage::Wake, Stage::Rem].iter().all(|&stage| stages.contains(&Some(stage)));
    let depths = by_name.then(StageCodes::depths);
    for (label, stage) in labels.iter().zip(&mut stages) {
        let Some(code) = labels::code(label) else { continue };
        *stage = Some(codes.or(depths.as_ref()).and_then(|codes| codes.stage(code)).ok_or_else(|| {
            let fault = match codes {
                Some(_) => format!("the stage codes do not say what {code} means"),
                None => "its stages are numbers, whose meaning differs from lab to lab".to_owned(),
            };
            let help = "give --stage-codes yasa (0 W, 1-3 N1-N3, 4 REM), rk (1-4 stages 1-4, 5 REM), \
                        ucddb (1 REM, 2-5 stages 1-4) or a list such as 0=W,1=N1,2=N2,3=N3,4=REM";
            Error::new(ErrorKind::Ambiguous, format!("{fault}; {help}"))
        })?);
    }
    Ok(stages)
}
