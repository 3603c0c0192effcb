//! Lines of text, whatever the compression, encoding and line ending.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{decode, foreign};
use crate::input::Input;
use crate::{Error, ErrorKind, Result, limits};

const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NAME?", "#NUM!", "#NULL!"];

/// A line that is not blank.
#[derive(Clone, Debug)]
pub(crate) struct Line<'a> {
    pub text: Cow<'a, str>,
    /// Counted from 1.
    pub number: u64,
    /// Whether a line break follows. A recorder that died may have cut a line that has none.
    pub ended: bool,
}

impl Line<'_> {
    pub fn fault(&self, what: impl fmt::Display) -> Error {
        Error::format(format!("line {}: {what}", self.number))
    }

    /// Spreadsheets put quotes around a comment that holds their separator, and may name that in a first line.
    pub fn is_comment(&self) -> bool {
        let text = self.text.trim_start_matches(['"', ' ']);
        let is_cell = || SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error));
        text.starts_with(['#', '%']) && !is_cell() || text.starts_with("sep=")
    }

    fn into_owned(self) -> Line<'static> {
        Line { text: self.text.into_owned().into(), ..self }
    }
}

pub(crate) struct Lines {
    reader: BufReader<Box<dyn Read>>,
    bytes: Vec<u8>,
    breaks: u64,
    last_end: u8,
}

/// Line breaks, and what follows the text: zeros after a crash, DOS's end mark, an SD card's erased bytes.
fn ends_line(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r' | 0 | 0x1a | 0xff)
}

fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput => {
            Error::format(format!("the compressed file is truncated or damaged ({error})"))
        }
        _ => error.into(),
    }
}

/// The first bytes, and a reader that still has them to give.
fn peek(mut reader: Box<dyn Read>) -> Result<(Vec<u8>, Box<dyn Read>)> {
    let mut head = Vec::new();
    reader.by_ref().take(256).read_to_end(&mut head).map_err(unreadable)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(reader))))
}

/// The encoding that a byte order mark or a pattern of zeros shows, and the mark's length.
pub(super) fn encoding_of(head: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(head).unwrap_or(match head {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

impl Lines {
    pub fn open(input: &Input) -> Result<Self> {
        let (head, mut reader) = peek(input.open_inflated()?)?;
        let (encoding, mark_bytes) = encoding_of(&head);
        reader.read_exact(&mut [0; 3][..mark_bytes])?;
        if encoding != UTF_8 {
            reader = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(reader));
        }
        let (head, reader) = peek(reader)?;
        foreign::refuse(&head)?;
        let reader = BufReader::with_capacity(1 << 16, reader);
        Ok(Self { reader, bytes: Vec::new(), breaks: 0, last_end: 0 })
    }

    /// Skips lines that hold only separators, as a spreadsheet's empty rows do.
    pub fn next(&mut self) -> Result<Option<Line<'_>>> {
        let mut blank_bytes = 0;
        loop {
            let number = self.breaks + 1;
            let end = self.read_line()?;
            if self.bytes.iter().any(|byte| !b" \t,;".contains(byte)) {
                let ended = matches!(end, Some(b'\n' | b'\r'));
                return Ok(Some(Line { text: decode(&self.bytes), number, ended }));
            }
            if end.is_none() {
                return Ok(None);
            }
            blank_bytes += self.bytes.len() as u64 + 1;
            limits::check_count("blank bytes in a row", blank_bytes, limits::BLANK_BYTES)?;
        }
    }

    /// Up to `most` lines, within the limit on text that is held in memory.
    pub fn take(&mut self, most: usize) -> Result<Vec<Line<'static>>> {
        let (mut lines, mut bytes) = (Vec::new(), 0);
        while lines.len() < most
            && let Some(line) = self.next()?
        {
            bytes += line.text.len() as u64;
            limits::check_count("bytes of text", bytes, limits::TEXT_IN_MEMORY_BYTES)?;
            lines.push(line.into_owned());
        }
        Ok(lines)
    }

    /// Gives the byte that ended the line, or `None` at the end of the file.
    fn read_line(&mut self) -> Result<Option<u8>> {
        self.bytes.clear();
        loop {
            let buffer = self.reader.fill_buf().map_err(unreadable)?;
            let length = buffer.iter().position(|&byte| ends_line(byte)).unwrap_or(buffer.len());
            self.bytes.extend_from_slice(&buffer[..length]);
            if self.bytes.len() > limits::LINE_BYTES {
                let message = format!(
                    "line {} is longer than the limit of {} bytes",
                    self.breaks + 1,
                    limits::LINE_BYTES
                );
                return Err(Error::new(ErrorKind::Limit, message));
            }
            match buffer.get(length).copied() {
                None if length == 0 => return Ok(None),
                None => self.reader.consume(length),
                Some(end) => {
                    let is_padding = |byte: &&u8| **byte == end && !matches!(end, b'\n' | b'\r');
                    let padding = buffer[length + 1..].iter().take_while(is_padding).count();
                    self.reader.consume(length + 1 + padding);
                    let second_half = end == b'\n' && self.last_end == b'\r' && self.bytes.is_empty();
                    self.breaks += u64::from(matches!(end, b'\n' | b'\r') && !second_half);
                    self.last_end = end;
                    return Ok(Some(end));
                }
            }
        }
    }
}
