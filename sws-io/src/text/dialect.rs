//! How a table separates its fields and writes its numbers.

use std::str::FromStr;

use super::Line;
use crate::{Error, Result, text::quoted};

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    /// `1.5`
    Point,
    /// `1,5`
    Comma,
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(Error::invalid(format!("the decimal mark is point or comma, not {}", quoted(text)))),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Separator {
    Byte(u8),
    /// The OpenBCI GUI writes `0, 1,5, 2,5` where the locale has a decimal comma.
    CommaAndSpace,
    Spaces,
    /// One column.
    None,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect {
    separator: Separator,
    /// Numbers have decimal points, so `1,234` is a thousand and more.
    points: bool,
}

/// Whether `mark` stands between two numbers, or two parts of one.
fn between_digits(text: &str, mark: u8) -> bool {
    let starts_number = |byte: u8| byte.is_ascii_digit() || byte == b'-';
    text.as_bytes().windows(3).any(|w| w[0].is_ascii_digit() && w[1] == mark && starts_number(w[2]))
}

fn unquoted(text: &str) -> String {
    text.split('"').step_by(2).collect()
}

/// Whether `12,5` could be one number.
fn is_comma_number(text: &str) -> bool {
    text.matches(',').count() <= 1
        && !text.contains('.')
        && !text.contains(",-")
        && text.trim().replace(',', ".").parse::<f64>().is_ok()
}

impl Dialect {
    /// The dialect of most of these lines, which are not comments.
    pub fn of(lines: &[Line<'_>], decimal: Option<Decimal>) -> Self {
        let bare: Vec<String> = lines.iter().map(|line| unquoted(line.text.trim_matches(' '))).collect();
        let most =
            |test: &dyn Fn(&str) -> bool| 2 * bare.iter().filter(|text| test(text)).count() > bare.len();
        let commas_in_numbers = |text: &str| {
            decimal != Some(Decimal::Point)
                && between_digits(text, b',')
                && !text.split(' ').any(|part| part.contains('.') && !part.contains(':'))
        };
        let spaced = |text: &str| text.split_whitespace().nth(1).is_some();
        let separator = match b"\t;".iter().find(|&&byte| most(&|text| text.contains(char::from(byte)))) {
            Some(&byte) => Separator::Byte(byte),
            None if most(&|text| text.contains(", ") && commas_in_numbers(text)) => Separator::CommaAndSpace,
            None if most(&|text| {
                spaced(text) && commas_in_numbers(text) && text.split_whitespace().all(is_comma_number)
            }) =>
            {
                Separator::Spaces
            }
            None if decimal.map_or_else(|| Self::shows_one_column(&bare), |mark| mark == Decimal::Comma)
                && most(&is_comma_number) =>
            {
                Separator::None
            }
            None if most(&|text| text.contains(',')) => Separator::Byte(b','),
            None if most(&|text| spaced(text) && text.starts_with(|c: char| !c.is_alphabetic())) => {
                Separator::Spaces
            }
            None => Separator::None,
        };
        let mut dialect = Self { separator, points: decimal == Some(Decimal::Point) };
        let has_point = |field: &str| field.rfind('.') > field.rfind(',') && dialect.number(field).is_some();
        let points = lines.iter().any(|line| dialect.fields(&line.text).any(has_point));
        dialect.points |= points && decimal.is_none();
        dialect
    }

    /// One column with decimal commas gives itself away by a lone heading, a whole number or `1,05`.
    fn shows_one_column(lines: &[String]) -> bool {
        let leading_zero = |(_, rest): (&str, &str)| rest.starts_with('0') && rest.trim().len() > 1;
        // The last line may have been cut.
        lines.iter().rev().skip(1).any(|text| text.split_once(',').is_none_or(leading_zero))
    }

    /// Whether every line, like `12,5`, reads as two whole numbers or as one with a decimal comma.
    pub fn is_ambiguous(&self, lines: &[Line<'_>]) -> bool {
        self.separator == Separator::Byte(b',')
            && !self.points
            && lines.iter().all(|line| is_comma_number(&line.text))
    }

    /// The fields of a line, without their quotes and the spaces around them.
    pub fn fields<'a>(&self, text: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let separator = self.separator;
        let mut rest = Some(if separator == Separator::Spaces { text.trim() } else { text });
        std::iter::from_fn(move || {
            let text = rest?.trim_start_matches(' ');
            let quoted_bytes = quoted_length(text);
            let after = &text[quoted_bytes..];
            let split = match separator {
                Separator::Byte(byte) => after.bytes().position(|own| own == byte).map(|at| (at, 1)),
                Separator::CommaAndSpace => after.find(", ").map(|at| (at, 2)),
                Separator::Spaces => after.find(' ').map(|at| (at, 1)),
                Separator::None => None,
            };
            rest = split.map(|(at, width)| &after[at + width..]);
            let field = text[..quoted_bytes + split.map_or(after.len(), |(at, _)| at)].trim();
            Some(field.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(field).trim())
        })
    }

    /// A field as a number, which may be NaN or infinite.
    pub fn number(&self, field: &str) -> Option<f64> {
        field.parse().ok().or_else(|| self.local_number(field))
    }

    #[cold]
    fn local_number(&self, field: &str) -> Option<f64> {
        let field = field.replace('\u{2212}', "-").replace(['\u{a0}', '\u{202f}', '\''], "");
        let in_threes = |whole: &str, mark: char| whole.split(mark).skip(1).all(|group| group.len() == 3);
        let whole = field.split('.').next().unwrap_or_default();
        let commas_group = self.points || field.rfind('.') > field.rfind(',');
        if commas_group && !field[whole.len()..].contains(',') && in_threes(whole, ',') {
            return field.replace(',', "").parse().ok();
        }
        let Some((whole, fraction)) = field.split_once(',') else { return field.parse().ok() };
        in_threes(whole, '.').then(|| format!("{}.{fraction}", whole.replace('.', "")).parse().ok())?
    }
}

/// The length of the quoted text that a field begins with. A doubled quote does not end it.
fn quoted_length(text: &str) -> usize {
    let mut length = 0;
    while let Some(inner) = text[length..].strip_prefix('"')
        && let Some(end) = inner.find('"')
    {
        length += end + 2;
    }
    length
}
