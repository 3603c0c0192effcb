//! The chunks of an XDF file: each has a length, a tag, for most tags a stream's number, and its contents.

use std::io::{Read, SeekFrom};

use crate::input::Stream;
use crate::{Input, Result, limits};

pub(super) const MAGIC: &[u8] = b"XDF:";
/// Recorders write this every few seconds, so that a reader can find its place again after damage.
const BOUNDARY: [u8; 16] = 0x43A5_46DC_CBF5_410F_B30E_D546_7383_CBE4_u128.to_be_bytes();

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    FileHeader,
    StreamHeader(u32),
    Samples(u32),
    ClockOffset(u32),
    Footer(u32),
    Other,
}

pub(super) struct Chunks {
    file: Box<dyn Stream>,
    length: u64,
    position: u64,
    /// Where the current chunk ends, or the file does if that is sooner.
    end: u64,
    contents: Vec<u8>,
    /// How many damaged stretches were passed over.
    pub skipped: u64,
    /// Whether the file ended within a chunk.
    pub is_cut: bool,
}

/// Takes a number that is stored after its own size in bytes.
pub(super) fn take_length(bytes: &mut &[u8]) -> Option<u64> {
    let (&size, rest) = bytes.split_first().filter(|(size, _)| [1, 4, 8].contains(*size))?;
    let (number, rest) = rest.split_at_checked(size.into())?;
    *bytes = rest;
    Some(number.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// A chunk's kind, the size of its header, and the size of its contents.
fn parse_header(header: &[u8]) -> Option<(Kind, u64, u64)> {
    let mut rest = header;
    let length = take_length(&mut rest)?;
    let length_bytes = (header.len() - rest.len()) as u64;
    let (&tag, rest) = rest.split_first_chunk()?;
    let stream = rest.first_chunk().map(|&number| u32::from_le_bytes(number));
    let (kind, own_bytes) = match u16::from_le_bytes(tag) {
        1 => (Kind::FileHeader, 2),
        2 => (Kind::StreamHeader(stream?), 6),
        3 => (Kind::Samples(stream?), 6),
        4 => (Kind::ClockOffset(stream?), 6),
        6 => (Kind::Footer(stream?), 6),
        _ => (Kind::Other, 2),
    };
    Some((kind, length_bytes + own_bytes, length.checked_sub(own_bytes)?))
}

impl Chunks {
    pub fn open(input: &Input) -> Result<Self> {
        let mut file = input.open()?;
        let length = file.seek(SeekFrom::End(0))?;
        let end = MAGIC.len() as u64;
        Ok(Self { file, length, position: length, end, contents: Vec::new(), skipped: 0, is_cut: false })
    }

    /// Moves without dropping what is buffered.
    fn go_to(&mut self, position: u64) -> Result<()> {
        self.file.seek_relative(position as i64 - self.position as i64)?;
        self.position = position;
        Ok(())
    }

    fn read(&mut self, most: u64) -> Result<()> {
        self.contents.clear();
        self.position += self.file.by_ref().take(most).read_to_end(&mut self.contents)? as u64;
        Ok(())
    }

    /// Goes on to the next chunk. One that the file's end has cut is given as far as it goes.
    pub fn next(&mut self) -> Result<Option<Kind>> {
        const MOST_HEADER_BYTES: u64 = 15;
        while self.end < self.length {
            let start = self.end;
            self.go_to(start)?;
            self.read(MOST_HEADER_BYTES)?;
            let header = parse_header(&self.contents);
            let end = header.map(|(_, header_bytes, bytes)| (start + header_bytes).saturating_add(bytes));
            if end.is_none_or(|end| end > self.length) {
                if let Some(after) = self.find_boundary(start)? {
                    (self.end, self.skipped) = (after, self.skipped + 1);
                    continue;
                }
                self.is_cut = true;
            }
            self.end = end.map_or(self.length, |end| end.min(self.length));
            if let Some((kind, header_bytes, _)) = header {
                self.go_to(start + header_bytes)?;
                return Ok(Some(kind));
            }
        }
        Ok(None)
    }

    /// The current chunk's contents, which may be asked for once.
    pub fn contents(&mut self, what: &str, most_bytes: u64) -> Result<&[u8]> {
        let bytes = self.end - self.position;
        limits::check_count(what, bytes, most_bytes)?;
        self.read(bytes)?;
        Ok(&self.contents)
    }

    /// Where the next boundary ends.
    fn find_boundary(&mut self, mut from: u64) -> Result<Option<u64>> {
        const BLOCK_BYTES: usize = 1 << 12;
        loop {
            self.go_to(from)?;
            self.read(BLOCK_BYTES as u64)?;
            if let Some(at) = self.contents.array_windows().position(|window| *window == BOUNDARY) {
                return Ok(Some(from + (at + BOUNDARY.len()) as u64));
            }
            if self.contents.len() < BLOCK_BYTES {
                return Ok(None);
            }
            from += (BLOCK_BYTES - BOUNDARY.len()) as u64;
        }
    }
}
