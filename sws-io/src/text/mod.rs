//! Text files as editors, spreadsheets and recorders leave them.

mod clock;
mod columns;
mod dialect;
mod foreign;
mod lines;
mod xml;

use std::io::Read;

use crate::{Input, Result, limits};

pub(crate) use clock::{DAY_S, nearest_lag_s, time_of_day_s};
pub use columns::Columns;
pub use dialect::Decimal;
pub(crate) use dialect::Dialect;
pub(crate) use lines::{Line, Lines};
pub(crate) use xml::for_each_element;

/// How many lines it takes to tell a file's dialect and layout.
pub(crate) const SAMPLE_LINES: usize = 200;

/// A column's name in lower case, with only its letters and digits.
pub(crate) fn simplified(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A file's own text, made short and printable for a message.
pub fn quoted(text: &str) -> String {
    const MOST_CHARS: usize = 40;
    let shown: String = text.chars().take(MOST_CHARS).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
}

/// UTF-8 where the bytes are that, and otherwise Windows-1252, which covers Latin-1.
pub fn decode(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// All of a text file that is small enough to hold.
pub(crate) fn bytes_of(input: &Input) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.open_inflated()?.take(limits::TEXT_IN_MEMORY_BYTES + 1).read_to_end(&mut bytes)?;
    limits::check_count("bytes of text", bytes.len() as u64, limits::TEXT_IN_MEMORY_BYTES)?;
    Ok(bytes)
}

/// As [`decode`], for a file from its beginning, which may also show it to be UTF-16.
pub(crate) fn decode_whole(bytes: &[u8]) -> String {
    match lines::encoding_of(bytes) {
        // An editor may have added lines in another encoding than the rest.
        (encoding, mark) if encoding == encoding_rs::UTF_8 => {
            bytes[mark..].split_inclusive(|&byte| byte == b'\n').map(decode).collect()
        }
        (encoding, mark) => encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned(),
    }
}
