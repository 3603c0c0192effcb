//! The bytes of a recording's header and records, and how annotations are packed into them.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};

use sws_lab::Annotation;
use sws_lab::edf::encode_annotation;

use super::ANNOTATION_BYTES;

pub(super) const COUNT_AT: usize = 236;
const BLOCK_BYTES: usize = 256;
const SAMPLE_BYTES: usize = 3;
/// The most that a record's own time stamp takes of its room.
const STAMP_BYTES: usize = 24;
/// A large file is slow to write again, so its records have this share of their size as room from the start.
const SAMPLE_BYTES_PER_ROOM_BYTE: usize = 32;

/// Annotations as they are stored: the time-stamped annotation lists of EDF+, one annotation in each.
pub(super) type Lists = VecDeque<Vec<u8>>;

pub(super) fn encode(annotation: &Annotation) -> io::Result<Vec<u8>> {
    encode_annotation(annotation).map_err(io::Error::other)
}

/// Takes apart lists that follow each other.
pub(super) fn split(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    bytes.split_inclusive(|&byte| byte == 0).filter(|list| list.len() > 1).map(<[u8]>::to_vec)
}

pub(super) fn onset_s(list: &[u8]) -> Option<f64> {
    let digits = list.split(|byte| b"\x14\x15".contains(byte)).next()?;
    str::from_utf8(digits).ok()?.parse().ok()
}

pub(super) fn text_starts_with(list: &[u8], words: &str) -> bool {
    list.split(|&byte| byte == 0x14).nth(1).is_some_and(|text| text.starts_with(words.as_bytes()))
}

pub(super) fn total_bytes(lists: &Lists) -> usize {
    lists.iter().map(Vec::len).sum()
}

/// How many records hold these lists in their order. `None` if one of them is too long for any.
pub(super) fn records_needed(lists: &Lists, room: usize) -> Option<u64> {
    let (mut records, mut free) = (0, 0);
    for list in lists {
        if list.len() > free {
            records += 1;
            free = room.saturating_sub(STAMP_BYTES);
        }
        free = free.checked_sub(list.len())?;
    }
    Some(records)
}

/// The header of a BDF file.
#[derive(Clone, PartialEq)]
pub(super) struct Header {
    bytes: Vec<u8>,
    pub record_s: f64,
    /// A record's bytes before its annotations.
    pub sample_bytes: usize,
    /// A record's bytes for annotations: those of the last signal, if that holds them.
    pub room: usize,
}

impl Header {
    pub(super) fn read(mut file: impl Read) -> io::Result<Self> {
        let mut bytes = vec![0; BLOCK_BYTES];
        file.read_exact(&mut bytes)?;
        let signals: usize = number(&bytes[252..256])?;
        bytes.resize(BLOCK_BYTES * (1 + signals), 0);
        file.read_exact(&mut bytes[BLOCK_BYTES..])?;

        let counts = bytes[BLOCK_BYTES + 216 * signals..].chunks(8).take(signals).map(number);
        let counts: Vec<usize> = counts.collect::<io::Result<_>>()?;
        let last = counts.last().ok_or_else(not_bdf)?;
        let last_label = &bytes[BLOCK_BYTES + 16 * (signals - 1)..];
        let room = if last_label.starts_with(b"BDF Annotations") { SAMPLE_BYTES * last } else { 0 };
        let sample_bytes = SAMPLE_BYTES * counts.iter().sum::<usize>() - room;
        Ok(Self { record_s: number(&bytes[244..252])?, sample_bytes, room, bytes })
    }

    pub(super) fn len(&self) -> u64 {
        self.bytes.len() as u64
    }

    pub(super) fn record_bytes(&self) -> usize {
        self.sample_bytes + self.room
    }

    /// Its bytes, for a file of so many records or of a number that is not known.
    pub(super) fn to_bytes(&self, records: Option<u64>) -> Vec<u8> {
        let mut bytes = self.bytes.clone();
        let count = records.map_or(-1, u64::cast_signed);
        bytes[COUNT_AT..][..8].copy_from_slice(&field(count));
        bytes
    }

    /// The room of a recording that has had no burst of annotations.
    pub(super) fn usual_room(&self) -> usize {
        let least = ANNOTATION_BYTES * (self.record_s.round() as usize).max(1);
        least.max(self.sample_bytes / SAMPLE_BYTES_PER_ROOM_BYTE).next_multiple_of(SAMPLE_BYTES)
    }

    pub(super) fn with_room(&self, room: usize) -> Self {
        let mut bytes = self.bytes.clone();
        let signals = bytes.len() / BLOCK_BYTES - 1;
        let last_count_at = BLOCK_BYTES + 216 * signals + 8 * (signals - 1);
        bytes[last_count_at..][..8].copy_from_slice(&field(room / SAMPLE_BYTES));
        Self { bytes, room, ..*self }
    }

    /// Whether both describe the same signals, whatever their start and their room.
    pub(super) fn has_signals_of(&self, other: &Self) -> bool {
        let signals = |header: &Self| header.with_room(0).bytes.split_off(COUNT_AT + 8);
        self.room > 0 && signals(self) == signals(other)
    }

    /// The record with this index. It takes as many lists from the front as it has room for.
    pub(super) fn record(&self, index: u64, samples: &[u8], lists: &mut Lists) -> io::Result<Vec<u8>> {
        let mut record = Vec::with_capacity(self.record_bytes());
        record.extend_from_slice(samples);
        record.extend(encode(&Annotation::new(index as f64 * self.record_s, ""))?);
        while let Some(list) = lists.pop_front_if(|list| record.len() + list.len() <= self.record_bytes()) {
            record.extend(list);
        }
        record.resize(self.record_bytes(), 0);
        Ok(record)
    }
}

/// A number as a header's field of 8 characters.
pub(super) fn field(number: impl std::fmt::Display) -> Vec<u8> {
    format!("{:<8.8}", number.to_string()).into_bytes()
}

fn number<T: std::str::FromStr>(field: &[u8]) -> io::Result<T> {
    String::from_utf8_lossy(field).trim().parse().map_err(|_| not_bdf())
}

fn not_bdf() -> io::Error {
    io::Error::new(ErrorKind::InvalidData, "it does not hold a BDF+ recording")
}
