//! A data file of numbers as text. A line holds one sample of every channel, or all of one channel.

use std::io::SeekFrom;

use super::{Take, header::Header};
use crate::input::Stream;
use crate::text::{decode, quoted};
use crate::{Error, Input, Result, limits};

const PIECE_SAMPLES: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub(super) struct Form {
    pub has_decimal_commas: bool,
    pub skipped_lines: u64,
    pub skipped_columns: u64,
}

#[derive(Debug)]
pub(super) struct Ascii {
    form: Form,
    /// Where each channel's line begins if the file is vectorised, and otherwise where the first sample's does.
    starts: Vec<u64>,
    is_vectorised: bool,
    pub samples: u64,
}

/// Reads a cell at a time, since a line may be as long as a night.
struct Cells {
    file: Box<dyn Stream>,
    form: Form,
    position: u64,
    cell: Vec<u8>,
}

/// What ends a cell.
#[derive(Clone, Copy, PartialEq)]
enum End {
    Separator,
    Line,
    File,
}

impl Cells {
    fn open(file: &Input, form: Form, position: u64) -> Result<Self> {
        let mut file = file.open()?;
        file.seek(SeekFrom::Start(position))?;
        Ok(Self { file, form, position, cell: Vec::new() })
    }

    fn skip_if(&mut self, prefix: &[u8]) -> Result<()> {
        if self.file.fill_buf()?.starts_with(prefix) {
            self.file.consume(prefix.len());
            self.position += prefix.len() as u64;
        }
        Ok(())
    }

    fn read_cell(&mut self) -> Result<End> {
        let has_decimal_commas = self.form.has_decimal_commas;
        let ends = |byte: &u8| b" \t;\r\n\0".contains(byte) || *byte == b',' && !has_decimal_commas;
        self.cell.clear();
        loop {
            let buffer = self.file.fill_buf()?;
            let length = buffer.iter().position(ends).unwrap_or(buffer.len());
            let end = buffer.get(length).copied();
            self.cell.extend_from_slice(&buffer[..length]);
            limits::check_count("bytes in a number", self.cell.len() as u64, limits::LINE_BYTES as u64)?;
            let used = length + usize::from(end.is_some());
            self.file.consume(used);
            self.position += used as u64;
            match end {
                None if length == 0 => return Ok(End::File),
                None => {}
                Some(b'\r') => return self.skip_if(b"\n").map(|()| End::Line),
                Some(b'\n') => return Ok(End::Line),
                Some(_) => return Ok(End::Separator),
            }
        }
    }

    /// Hands over each cell of a line after the skipped ones, with its index, until `take` says false.
    /// Gives how many there were, and what ended the last.
    fn read_line(&mut self, mut take: impl FnMut(u64, &[u8]) -> Result<bool>) -> Result<(u64, End)> {
        let mut column = 0_u64;
        loop {
            let end = self.read_cell()?;
            let mut goes_on = true;
            if !self.cell.is_empty() {
                if let Some(index) = column.checked_sub(self.form.skipped_columns) {
                    goes_on = take(index, &self.cell)?;
                }
                column += 1;
            }
            if end != End::Separator || !goes_on {
                return Ok((column.saturating_sub(self.form.skipped_columns), end));
            }
        }
    }
}

fn number(cell: &[u8]) -> Result<f64> {
    let text = decode(cell);
    let value = text.parse().or_else(|_| text.trim_matches('"').replace(',', ".").parse());
    value.map_err(|_| Error::format(format!("{} is not a number", quoted(&text))))
}

impl Ascii {
    pub fn scan(file: &Input, header: &Header, form: Form, warnings: &mut Vec<String>) -> Result<Self> {
        let mut cells = Cells::open(file, form, 0)?;
        cells.skip_if("\u{feff}".as_bytes())?;
        let (mut starts, mut rows, mut end) = (Vec::new(), 0, End::Line);
        let mut wanted = (!header.is_vectorised).then_some(header.width as u64);
        for line in 1.. {
            if end == End::File {
                break;
            }
            let (start, is_skipped) = (cells.position, line <= form.skipped_lines);
            let fault = |what: &dyn std::fmt::Display| Error::format(format!("line {line}: {what}"));
            let mut unreadable = None;
            let count;
            (count, end) = cells.read_line(|_, cell| {
                unreadable = unreadable.take().or_else(|| number(cell).err());
                Ok(true)
            })?;
            if is_skipped || count == 0 {
                continue;
            }
            let wanted = *wanted.get_or_insert(count);
            if end == End::File && count < wanted && !header.is_vectorised {
                warnings.push(format!("the data file's last line, {line}, is truncated and was left out"));
                break;
            }
            unreadable.map_or(Ok(()), |error| Err(fault(&error)))?;
            if count != wanted {
                return Err(fault(&format!("it has {count} numbers where {wanted} belong")));
            }
            if starts.is_empty() || header.is_vectorised && starts.len() < header.width {
                starts.push(start);
            }
            rows += 1;
        }
        if header.is_vectorised && rows != header.width as u64 {
            return Err(Error::format(format!(
                "it has {rows} lines of numbers for {} channels",
                header.width
            )));
        }
        let samples = if header.is_vectorised { wanted.unwrap_or(0) } else { rows };
        Ok(Self { form, starts, is_vectorised: header.is_vectorised, samples })
    }

    pub fn stream(&self, file: &Input, channel: usize, take: Take<'_>) -> Result<()> {
        let start = self.starts[if self.is_vectorised { channel } else { 0 }];
        let mut cells = Cells::open(file, self.form, start)?;
        let (mut values, mut left) = (Vec::new(), self.samples);
        while left > 0 {
            let (_, end) = cells.read_line(|index, cell| {
                if !self.is_vectorised && index != channel as u64 {
                    return Ok(true);
                }
                values.push(number(cell)?);
                left -= 1;
                if values.len() == PIECE_SAMPLES || left == 0 {
                    left = if take(&mut values).is_break() { 0 } else { left };
                    values.clear();
                }
                Ok(left > 0)
            })?;
            if end == End::File && left > 0 {
                return Err(Error::format("the data file has become shorter since it was opened"));
            }
        }
        Ok(())
    }
}
