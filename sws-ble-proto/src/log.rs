//! The on-board log: numbered chunks of events, which a host can read from any number on.
//!
//! ```
//! use sws_ble_proto::{DeviceEvent, EventKind, log};
//!
//! let mut chunk = log::Chunk::new();
//! let marker = DeviceEvent { sample: 750, kind: EventKind::Marker { code: 7 } };
//! log::append(&mut chunk, &marker)?;
//! assert_eq!(log::events(&chunk).collect::<Vec<_>>(), [Ok(marker)]);
//! # Ok::<(), sws_ble_proto::Error>(())
//! ```

use serde::{Deserialize, Serialize};

use crate::{Command, DeviceEvent, Error, EventKind, codec};

/// The most bytes in a chunk.
pub const MAX_CHUNK_LEN: usize = 224;

/// Whole events, each after a byte that gives its length.
pub type Chunk = heapless::Vec<u8, MAX_CHUNK_LEN>;

/// One chunk on its way to the host.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LogChunk {
    /// The number that the device looked for: the request's `from`, and after that the previous chunk's
    /// number plus one. It tells a chunk lost on the link from one that the device does not have.
    pub from: u32,
    /// The chunk's own number: the lowest that the device holds from `from` on.
    pub sequence: u32,
    /// Its content.
    pub data: Chunk,
}

/// Closes one answer to [`Command::ReadLog`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LogEnd {
    /// The number that the device would have looked for next.
    pub from: u32,
    /// False when it holds nothing from there on. It may be true without looking.
    pub more: bool,
}

/// Adds an event to a chunk.
///
/// # Errors
/// [`Error::TooLong`], with the chunk unchanged, when it is full. Every event fits an empty chunk.
pub fn append(chunk: &mut Chunk, event: &DeviceEvent) -> Result<(), Error> {
    let mut record = [0; MAX_CHUNK_LEN];
    let len = postcard::to_slice(event, &mut record[1..]).map_err(|_| Error::Malformed)?.len();
    record[0] = len as u8;
    chunk.extend_from_slice(&record[..=len]).map_err(|_| Error::TooLong)
}

/// The events of a chunk, without those from a later version.
pub fn events(mut chunk: &[u8]) -> impl Iterator<Item = Result<DeviceEvent, Error>> {
    core::iter::from_fn(move || {
        let (&len, rest) = chunk.split_first()?;
        let (record, rest) = rest.split_at_checked(len.into()).unwrap_or_default();
        chunk = rest;
        Some(codec::read(record))
    })
    .filter(|event| !matches!(event, Ok(DeviceEvent { kind: EventKind::Unrecognised, .. })))
}

/// A host's place in a download, which lost, repeated or late messages cannot disturb.
///
/// Send [`request`](Self::request), store each chunk that [`accept`](Self::accept) takes, and send a new
/// request after every [`LogEnd`] or silence, until [`is_complete`](Self::is_complete).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Download {
    next: u32,
}

impl Download {
    /// The chunks asked for at a time. After a lost one, the rest of them cross the link again.
    const WINDOW: u16 = 16;

    /// A download of the chunks numbered `from` or later. To resume, pass the last stored number plus one.
    pub fn new(from: u32) -> Self {
        Self { next: from }
    }

    /// The command that asks for the next chunks.
    pub fn request(&self) -> Command {
        Command::ReadLog { from: self.next, count: Self::WINDOW }
    }

    /// Whether this is the next chunk. If so, the download moves past it.
    pub fn accept(&mut self, chunk: &LogChunk) -> bool {
        let follows = chunk.from <= self.next && self.next <= chunk.sequence;
        let Some(next) = chunk.sequence.checked_add(1).filter(|_| follows) else { return false };
        self.next = next;
        true
    }

    /// Whether `end` shows that the device holds nothing that has not been accepted.
    pub fn is_complete(&self, end: &LogEnd) -> bool {
        !end.more && end.from <= self.next
    }
}
