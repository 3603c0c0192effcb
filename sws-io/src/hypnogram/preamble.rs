//! Settings above a hypnogram's rows, such as `EPOCH=30.0s` or `Start Time: 23:10:00`.

use super::{labels, placement::Origin, times};
use crate::text::{Line, simplified};

const EPOCH_KEYS: [&str; 7] =
    ["epoch", "epochs", "epochlength", "epochlen", "epochsize", "epochduration", "epochsec"];
const START_KEYS: [&str; 4] = ["start", "starttime", "startdatetime", "recordingstart"];

/// What a file says of itself.
#[derive(Default)]
pub(super) struct Preamble {
    pub epoch_s: Option<f64>,
    /// When the first stage of a list begins, or what times in seconds count from.
    pub origin: Origin,
    /// Visbrain's files state their duration, and then give the time at which each stage ends.
    pub gives_ends: bool,
}

impl Preamble {
    /// Takes the settings out of the lines above the first row, and reads them and those among the comments.
    pub fn take(lines: &mut Vec<Line<'_>>, comments: &[Line<'_>]) -> Self {
        let (mut preamble, mut rows_began) = (Self::default(), false);
        let mut read = |line: &Line<'_>| {
            let text = line.text.replace('"', "");
            setting(&text).map(|(name, value)| preamble.read(name, value)).is_some()
        };
        comments.iter().for_each(|line| _ = read(line));
        lines.retain(|line| {
            let is_kept = rows_began || !read(line);
            rows_began = rows_began || (is_kept && may_be_row(&line.text));
            is_kept
        });
        preamble
    }

    fn read(&mut self, name: &str, value: &str) {
        let key = simplified(name);
        let number = value.trim_end_matches(|c: char| c.is_alphabetic() || c == ' ');
        let unit = value[number.len()..].trim().to_lowercase();
        let in_seconds = ["s", "sec", "secs", "seconds"].contains(&unit.as_str());
        // `Epochs: 822` counts them, and `epoch_s = 30` does not.
        let counts = name.eq_ignore_ascii_case("epochs");
        if (EPOCH_KEYS.contains(&key.as_str()) && !counts && (in_seconds || unit.is_empty()))
            || (key == "rate" && in_seconds)
        {
            self.epoch_s = number.replace(',', ".").parse().ok();
        }
        if START_KEYS.contains(&key.as_str()) {
            self.origin = times::origin_of(value).unwrap_or(self.origin);
        }
        self.gives_ends |= name == "Duration_sec";
    }
}

fn may_be_row(text: &str) -> bool {
    text.split([',', ';', '\t', '"'])
        .any(|cell| labels::named(cell).is_some() || labels::code(cell).is_some())
}

/// The name and the value of a line that is a setting.
fn setting(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_matches(['#', '%', ' ', ',', ';', '\t']);
    let (name, value) = match text.strip_prefix('*') {
        Some(starred) => starred.split_once([' ', '\t', ',', ';'])?,
        None => {
            let (name, rest) = text.split_at(text.find(['=', ':'])?);
            // A heading such as `time hh:mm` has no space after its colon.
            let is_apart = rest.starts_with('=') || rest[1..].starts_with([' ', '\t']);
            (name, is_apart.then(|| &rest[1..])?)
        }
    };
    let (name, value) = (name.trim(), value.trim());
    let is_words = !name.is_empty() && name.chars().all(|c| c.is_alphabetic() || " _".contains(c));
    (is_words && labels::named(name).or(labels::named(value)).is_none()).then_some((name, value))
}
