//! A BDF+ file that takes any number of annotations at once, and grows no longer for them.
//!
//! A record has a fixed room for annotations, but an annotation may stand in any record. So those that do
//! not fit the newest record go into the free room of earlier ones. When that is used up, the file is
//! written again with more room in each record, and with less once the night is long enough to spare it.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::records::{self, COUNT_AT, Header, Lists};
use super::writer_thread::Store;

/// Readers keep the file's order for annotations of one onset. So many are remembered to keep that right.
const RECENT_ANNOTATIONS: usize = 1024;
/// A file with more than the usual room is looked at again once it is so many times as long.
const REVIEW_GROWTH: u64 = 4;

pub(super) struct BdfFile {
    path: PathBuf,
    file: File,
    header: Header,
    records: u64,
    /// No record before this one is searched for free room.
    first_free: u64,
    /// The onset and the record of the latest annotations.
    recent: VecDeque<(Option<f64>, u64)>,
    /// At so many records, the file may get narrower again.
    review_at: u64,
}

impl BdfFile {
    /// Fails if there is a file already.
    pub(super) fn create(path: &Path, header: Header) -> io::Result<Self> {
        let mut file = File::create_new(path)?;
        file.write_all(&header.to_bytes(None))?;
        Ok(Self::new(path, file, header, 0))
    }

    /// Takes an open file with the whole records that it holds, whatever its header claims.
    pub(super) fn open(path: &Path, mut file: File) -> io::Result<Self> {
        file.rewind()?;
        let header = Header::read(&mut file)?;
        let records = (file.metadata()?.len() - header.len()) / header.record_bytes().max(1) as u64;
        Ok(Self::new(path, file, header, records))
    }

    fn new(path: &Path, file: File, header: Header, records: u64) -> Self {
        let (path, recent) = (path.to_owned(), VecDeque::new());
        Self { path, file, header, records, first_free: 0, recent, review_at: u64::MAX }
    }

    pub(super) fn header(&self) -> &Header {
        &self.header
    }

    pub(super) fn write_count(&mut self) -> io::Result<()> {
        self.write_at(COUNT_AT as u64, &records::field(self.records))
    }

    pub(super) fn read_samples(&mut self, record: u64) -> io::Result<Vec<u8>> {
        self.read_at(self.start_of(record), self.header.sample_bytes)
    }

    /// Every annotation, in the file's order.
    pub(super) fn read_lists(&mut self) -> io::Result<Lists> {
        let mut lists = Lists::new();
        for record in 0..self.records {
            lists.extend(records::split(&self.read_room(record)?).skip(1));
        }
        Ok(lists)
    }

    /// Replaces the file, all at once, by its first `records` with these annotations and no others.
    pub(super) fn rewrite(&mut self, records: u64, lists: Lists) -> io::Result<()> {
        let header = self.header.with_room(self.room_for(&lists, records));
        let used_records = records::records_needed(&lists, header.room).unwrap_or(records);
        let draft = self.path.with_added_extension("tmp");
        let written = self.write_copy(&draft, &header, records, lists);
        let renamed = written.and_then(|file| fs::rename(&draft, &self.path).map(|()| file));
        self.file = renamed.inspect_err(|_| _ = fs::remove_file(&draft))?;
        // A power cut must not bring the old file back. Not every system can sync a folder.
        let _ = self.path.parent().map(|folder| File::open(folder)?.sync_all());

        self.header = header;
        self.records = records;
        self.first_free = used_records.saturating_sub(1);
        self.recent.clear();
        self.review_at = REVIEW_GROWTH * records;
        Ok(())
    }

    /// The usual room, doubled until these annotations leave half of the records free.
    fn room_for(&self, lists: &Lists, records: u64) -> usize {
        let mut room = self.header.usual_room();
        while records::records_needed(lists, room).is_none_or(|needed| needed > records.div_ceil(2).max(1)) {
            room *= 2;
        }
        room
    }

    fn write_copy(
        &mut self,
        path: &Path,
        header: &Header,
        records: u64,
        mut lists: Lists,
    ) -> io::Result<File> {
        let file = File::options().read(true).write(true).create(true).truncate(true).open(path)?;
        // Some file systems have no permissions.
        let _ = file.set_permissions(self.file.metadata()?.permissions());
        let mut copy = BufWriter::new(file);
        copy.write_all(&header.to_bytes(Some(records)))?;
        for record in 0..records {
            copy.write_all(&header.record(record, &self.read_samples(record)?, &mut lists)?)?;
        }
        let file = copy.into_inner()?;
        file.sync_data()?;
        Ok(file)
    }

    /// Gives back the room that a burst needed, once that saves a quarter of the file.
    fn narrow(&mut self) -> io::Result<()> {
        if self.records < self.review_at || self.header.room <= self.header.usual_room() {
            return Ok(());
        }
        self.review_at = REVIEW_GROWTH * self.records;
        let lists = self.read_lists()?;
        let spare_bytes = self.header.room.saturating_sub(self.room_for(&lists, self.records));
        if 4 * spare_bytes < self.header.record_bytes() { Ok(()) } else { self.rewrite(self.records, lists) }
    }

    /// Stores annotations from the front for as long as there is free room for them.
    fn place(&mut self, waiting: &mut Lists) -> io::Result<()> {
        let Some(newest) = self.records.checked_sub(1).filter(|_| !waiting.is_empty()) else { return Ok(()) };
        let all_fit_newest = self.used_bytes(newest)? + records::total_bytes(waiting) <= self.header.room;
        while let Some(list) = waiting.front() {
            let onset_s = records::onset_s(list);
            let same_onset = self.recent.iter().rev().find(|(earlier_s, _)| *earlier_s == onset_s);
            let earliest = same_onset.map_or(self.first_free, |(_, record)| self.first_free.max(*record));
            let first = if all_fit_newest { newest } else { earliest };
            let found = self.find_room(first, list.len())?;
            if first == self.first_free {
                self.first_free = found.map_or(newest, |(record, _)| record);
            }
            let Some((record, used_bytes)) = found else { break };
            self.write_at(self.start_of(record) + (self.header.sample_bytes + used_bytes) as u64, list)?;
            waiting.pop_front();
            if self.recent.len() == RECENT_ANNOTATIONS {
                self.recent.pop_front();
            }
            self.recent.push_back((onset_s, record));
        }
        Ok(())
    }

    /// The first record from `first` on that has so many bytes free, and how many it has used.
    fn find_room(&mut self, first: u64, bytes: usize) -> io::Result<Option<(u64, usize)>> {
        for record in first..self.records {
            let used_bytes = self.used_bytes(record)?;
            if used_bytes + bytes <= self.header.room {
                return Ok(Some((record, used_bytes)));
            }
        }
        Ok(None)
    }

    /// The zero that ends the last list counts as used.
    fn used_bytes(&mut self, record: u64) -> io::Result<usize> {
        Ok(self.read_room(record)?.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 2))
    }

    fn read_room(&mut self, record: u64) -> io::Result<Vec<u8>> {
        self.read_at(self.start_of(record) + self.header.sample_bytes as u64, self.header.room)
    }

    fn start_of(&self, record: u64) -> u64 {
        self.header.len() + record * self.header.record_bytes() as u64
    }

    fn read_at(&mut self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.write_all(bytes)
    }
}

impl Store for BdfFile {
    fn records(&self) -> u64 {
        self.records
    }

    fn append(&mut self, samples: &[u8], waiting: &mut Lists) -> io::Result<()> {
        let record = self.header.record(self.records, samples, &mut Lists::new())?;
        let end = self.start_of(self.records);
        // Some readers refuse a file that ends in part of a record.
        self.write_at(end, &record).inspect_err(|_| _ = self.file.set_len(end))?;
        self.records += 1;
        let placed = self.place(waiting);
        self.write_count().and(placed)
    }

    fn annotate(&mut self, waiting: &mut Lists, may_wait: bool) -> io::Result<()> {
        self.place(waiting)?;
        if waiting.is_empty() || may_wait || self.records == 0 {
            // A file that stays too wide has lost nothing.
            let _ = self.narrow();
            return Ok(());
        }
        let mut lists = self.read_lists()?;
        lists.extend(waiting.iter().cloned());
        self.rewrite(self.records, lists)?;
        waiting.clear();
        Ok(())
    }

    fn sync(&mut self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn close(self: Box<Self>) -> io::Result<Option<String>> {
        Ok(None)
    }
}
