//! The time-stamped annotation lists of EDF+: `+onset[\x15duration]\x14text\x14text\x14\0`.

use crate::{Annotation, Error, Result, text::decode};

const DURATION_MARK: u8 = 0x15;
const TEXT_MARK: u8 = 0x14;

/// What one annotation signal holds in one record.
#[derive(Default)]
pub(super) struct Lists {
    /// The record's own time: the onset of a first list whose first text is empty.
    pub time_stamp_s: Option<f64>,
    pub annotations: Vec<Annotation>,
    pub unreadable: usize,
}

fn seconds(bytes: &[u8]) -> Option<f64> {
    decode(bytes).trim().replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}

pub(super) fn parse(bytes: &[u8]) -> Lists {
    let mut lists = Lists::default();
    let used = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    for (index, list) in bytes[..used].split(|&byte| byte == 0).filter(|list| !list.is_empty()).enumerate() {
        let mut parts = list.split(|&byte| byte == TEXT_MARK).peekable();
        let mut timing = parts.next().unwrap_or_default().split(|&byte| byte == DURATION_MARK);
        let Some(onset_s) = timing.next().and_then(seconds) else {
            lists.unreadable += 1;
            continue;
        };
        if index == 0 && parts.peek().is_none_or(|text| text.is_empty()) {
            lists.time_stamp_s = Some(onset_s);
        }
        let duration_s = timing.next().and_then(seconds).filter(|duration_s| *duration_s >= 0.0);
        let texts = parts.filter(|text| !text.is_empty());
        lists.annotations.extend(texts.map(|text| Annotation {
            onset_s,
            duration_s,
            text: decode(text).into(),
        }));
    }
    lists
}

/// To the tenth of a microsecond, which is as fine as other readers go.
fn decimal(seconds: f64) -> String {
    format!("{:.7}", seconds.abs()).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// The list that opens a record and gives its time.
pub(super) fn time_stamp(record_onset_s: f64) -> Vec<u8> {
    format!("+{}\x14\x14\0", decimal(record_onset_s)).into_bytes()
}

/// An annotation as a record stores it. Control characters would end the text early, so they become spaces.
pub fn encode(annotation: &Annotation) -> Result<Vec<u8>> {
    let Annotation { onset_s, duration_s, text } = annotation;
    if !onset_s.is_finite()
        || duration_s.is_some_and(|duration_s| !(0.0..f64::INFINITY).contains(&duration_s))
    {
        return Err(Error::invalid(
            "an annotation needs a finite onset, and a duration that is not negative",
        ));
    }
    let sign = if *onset_s < 0.0 { '-' } else { '+' };
    let duration = duration_s.map(|duration_s| format!("\x15{}", decimal(duration_s))).unwrap_or_default();
    let text = text.replace(char::is_control, " ");
    Ok(format!("{sign}{}{duration}\x14{text}\x14\0", decimal(*onset_s)).into_bytes())
}
