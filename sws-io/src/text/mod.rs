//! Text files as editors, spreadsheets and recorders leave them.

mod clock;
mod columns;
mod dialect;
mod foreign;
mod lines;

pub(crate) use clock::{DAY_S, nearest_lag_s, time_of_day_s};
pub use columns::Columns;
pub use dialect::Decimal;
pub(crate) use dialect::Dialect;
pub(crate) use lines::{Line, Lines};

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
