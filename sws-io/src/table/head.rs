//! The beginning of a table, from which its layout and its rate are told.

use crate::text::{Dialect, Line, Lines, SAMPLE_LINES, simplified, time_of_day_s};
use crate::{Decimal, Error, ErrorKind, Result, input::Input, limits};

/// Half a minute of EEG, over which time stamps that come in bursts still show the rate.
const HEAD_LINES: usize = 8192;

pub(super) struct Head {
    pub dialect: Dialect,
    pub comments: Vec<String>,
    /// What stands above the numbers: a title, headings, units.
    pub preamble: Vec<Line<'static>>,
    pub rows: Vec<Line<'static>>,
}

/// A cell that a spreadsheet, R or pandas writes for a missing value.
pub(super) fn is_blank(cell: &str) -> bool {
    ["", "NA", "N/A", "#N/A", "null", "None"].iter().any(|blank| blank.eq_ignore_ascii_case(cell))
}

/// A counter of two hex digits, and eight samples of six.
pub(super) fn is_card_row(dialect: Dialect, line: &Line<'_>) -> bool {
    let hex = |cell: &str, digits| cell.len() == digits && cell.bytes().all(|byte| byte.is_ascii_hexdigit());
    let mut cells = dialect.fields(&line.text);
    cells.next().is_some_and(|cell| hex(cell, 2)) && cells.take(8).filter(|cell| hex(cell, 6)).count() == 8
}

impl Head {
    pub fn read(input: &Input, decimal: Option<Decimal>) -> Result<Self> {
        let lines = Lines::open(input)?.take(HEAD_LINES)?;
        let (comments, mut preamble): (Vec<_>, Vec<_>) = lines.into_iter().partition(Line::is_comment);
        let sample = &preamble[..preamble.len().min(SAMPLE_LINES)];
        let dialect = Dialect::of(sample, decimal);
        if dialect.is_ambiguous(sample) {
            let message = format!(
                "line {}: {:?} could be one number or two; give --decimal comma for one, or --decimal point for two",
                sample[0].number, sample[0].text
            );
            return Err(Error::new(ErrorKind::Ambiguous, message));
        }
        // Lines of a preamble, such as `Rate,250`, can hold numbers too, but fewer than the rows do.
        let numbers = |line: &Line<'_>| {
            let is_number = |cell: &&str| dialect.number(cell).or_else(|| time_of_day_s(cell)).is_some();
            let cells = || dialect.fields(&line.text).take(limits::COLUMNS + 1);
            let words = cells().filter(|cell| !is_blank(cell) && !is_number(cell)).count();
            (cells().count() - words, cells().any(|cell| dialect.number(cell).is_some()))
        };
        let mut counts: Vec<usize> = sample.iter().map(|line| numbers(line).0).collect();
        counts.sort_unstable();
        let usual = counts.get(counts.len() / 2).copied().unwrap_or_default();
        limits::check_count("columns; each sample needs a row", usual as u64, limits::COLUMNS as u64)?;
        let is_row = |line: &Line<'_>| {
            let (count, any) = numbers(line);
            let has_word = count < dialect.fields(&line.text).count();
            // Headings may be whole numbers, but a line of fractions with one word is a damaged row.
            let is_damaged = || count + 1 == usual && count_fractions(dialect, line) > 1;
            any && if has_word { count >= usual || is_damaged() } else { 2 * count > usual }
        };
        let on_card = sample.iter().position(|line| is_card_row(dialect, line));
        let first =
            on_card.or_else(|| sample.iter().position(is_row).filter(|_| usual > 0)).ok_or_else(|| {
                Error::format("this is not an EDF or BDF file, and as text it holds no rows of numbers")
            })?;
        let rows = preamble.split_off(first);
        Ok(Self {
            dialect,
            comments: comments.into_iter().map(|line| line.text.into()).collect(),
            preamble,
            rows,
        })
    }

    pub fn cells<'a>(&self, line: &'a Line<'_>) -> Vec<&'a str> {
        self.dialect.fields(&line.text).take(limits::COLUMNS).collect()
    }

    /// A column's cells in the first rows.
    pub fn column(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().take(SAMPLE_LINES).filter_map(move |row| self.dialect.fields(&row.text).nth(column))
    }

    /// The cells of a row from the middle of the first ones, which is neither a dummy nor cut short.
    pub fn typical(&self) -> Vec<&str> {
        self.cells(&self.rows[self.rows.len().min(SAMPLE_LINES).saturating_sub(1) / 2])
    }

    /// The [simplified] cells of the line above the numbers.
    pub fn headings(&self) -> Vec<String> {
        self.preamble
            .last()
            .map_or_else(Vec::new, |line| self.cells(line).into_iter().map(simplified).collect())
    }

    /// The number in a comment or a line of the preamble such as `%Sample Rate = 250.0 Hz`.
    pub fn stated(&self, names: &[&str]) -> Option<f64> {
        let value = |text: &str| {
            let (name, rest) = text.split_at(text.find(|c: char| c.is_ascii_digit())?);
            let digits = rest.split(|c: char| !c.is_ascii_digit() && !".,".contains(c)).next()?;
            let value = digits.trim_end_matches(',').replace(',', ".").parse().ok();
            value.filter(|_| names.contains(&simplified(name).trim_end_matches("hz")))
        };
        let preamble = self.preamble.iter().map(|line| &*line.text);
        self.comments.iter().map(String::as_str).chain(preamble).find_map(value)
    }
}

fn count_fractions(dialect: Dialect, line: &Line<'_>) -> usize {
    let values = dialect.fields(&line.text).filter_map(|cell| dialect.number(cell));
    values.filter(|value| value.fract() != 0.0).count()
}
