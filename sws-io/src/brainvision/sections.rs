//! The text of a header or a marker file: lines of `Key=value` under headings such as `[Common Infos]`.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use crate::text::{self, simplified};
use crate::{Input, Result};

pub(super) struct Sections(String);

impl Sections {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = text::bytes_of(&Input::File(path.to_owned()))?;
        let guessed = Self(text::decode_whole(&bytes));
        // `ANSI` is whichever code page the recording computer had, and files that say UTF-8 often are not.
        let named =
            guessed.get("Common Infos", "Codepage").and_then(|name| Encoding::for_label(name.as_bytes()));
        Ok(match named.filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible()) {
            Some(encoding) => Self(encoding.decode(&bytes).0.into_owned()),
            None => guessed,
        })
    }

    /// The lines under a heading, without comments and blank ones.
    pub fn lines(&self, section: &str) -> impl Iterator<Item = &str> {
        let section = simplified(section);
        let is_heading = |line: &str| line.starts_with('[') && line.ends_with(']');
        let lines = self.0.split(['\n', '\r']).map(str::trim);
        let under = lines.skip_while(move |line| !is_heading(line) || simplified(line) != section).skip(1);
        under
            .take_while(move |line| !is_heading(line))
            .filter(|line| !line.is_empty() && !line.starts_with(';'))
    }

    /// A setting, unless it is absent or empty.
    pub fn get(&self, section: &str, key: &str) -> Option<&str> {
        let mut entries = self.lines(section).filter_map(|line| line.split_once('='));
        let (_, value) = entries.find(|(own, _)| own.trim().eq_ignore_ascii_case(key))?;
        Some(value.trim()).filter(|value| !value.is_empty())
    }
}

/// The number and the fields of a line such as `Ch3=Cz,,0.1`, if its key begins with `prefix`.
pub(super) fn numbered(line: &str, prefix: &str) -> Option<(usize, Vec<String>)> {
    const MOST_FIELDS: usize = 6;
    let (key, value) = line.split_once('=')?;
    let (start, number) = key.trim().split_at_checked(prefix.len())?;
    let number = number.parse().ok().filter(|_| start.eq_ignore_ascii_case(prefix))?;
    // A comma within a field is written as `\1`.
    let mut fields: Vec<_> =
        value.split(',').take(MOST_FIELDS).map(|it| it.trim().replace("\\1", ",")).collect();
    fields.resize(MOST_FIELDS, String::new());
    Some((number, fields))
}
