//! The one writer of a journal.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{Seek, SeekFrom, Write};
use std::sync::Arc;

use dezent_base::file::remove_drafts;
use dezent_group::{Memory, Numbered};
use dezent_market::GroupName;

use crate::segment::Segment;
use crate::state_dir::{create_private_dir, replace_file};
use crate::{JournalError, RecordFrame, Result, StateDir, birth, reader};

/// A restart reads one segment, so this bounds how long it takes.
const SEGMENT_BYTES: u64 = 16 << 20;

#[derive(Debug)]
pub struct Journal {
    dir: Arc<StateDir>,
    segment: Segment,
    file: File,
    /// How much of the file is durable.
    len: u64,
    segment_bytes: u64,
    /// The length at which the next segment begins.
    full_at: u64,
    has_failed_write: bool,
    is_copy: bool,
    /// Of every group that ever wrote here, so that one which is left out for a while loses nothing.
    memories: BTreeMap<GroupName, Memory>,
}

impl Journal {
    /// Opens the journal, or starts one. A last write that a crash cut short is dropped: it was
    /// never announced. Any other damage is an error.
    pub fn open(dir: Arc<StateDir>) -> Result<Self> {
        let segment = match Segment::list(dir.path())?.pop() {
            Some(last) => last,
            None => {
                let (folder, first) = (Segment::folder(dir.path()), Segment::at(dir.path(), 1));
                create_private_dir(&folder).map_err(JournalError::io("create", &folder))?;
                replace_file(&first.path, &Segment::preamble())?;
                first
            }
        };
        // A draft of the roster would keep the names of members who are erased later.
        for folder in [dir.path(), &Segment::folder(dir.path())] {
            remove_drafts(folder).map_err(JournalError::io("tidy", folder))?;
        }
        let draft_of_format_1 = dir.path().join("members.draft");
        if draft_of_format_1.is_file() {
            fs::remove_file(draft_of_format_1).map_err(JournalError::io("tidy", dir.path()))?;
        }
        let mut reader = segment.read().map_err(JournalError::at_start)?;
        let memories = reader::fold(&mut reader).map_err(JournalError::at_start)?;
        let mut journal = Self {
            is_copy: birth::is_copied(dir.path()) || is_younger_than_its_content(&segment),
            file: open_for_writing(&segment)?,
            dir,
            segment,
            len: reader.offset,
            segment_bytes: SEGMENT_BYTES,
            full_at: SEGMENT_BYTES,
            has_failed_write: reader.is_torn,
            memories,
        };
        // What a killed process wrote may be in the page cache alone, and is about to be relied on.
        journal.write(&[])?;
        Ok(journal)
    }

    /// Starts a new segment after this many bytes of new records.
    #[must_use]
    pub fn with_segment_bytes(self, segment_bytes: u64) -> Self {
        Self { segment_bytes, full_at: segment_bytes, ..self }
    }

    /// Whether the journal was copied since it was last written, and so may be an old one.
    pub fn is_copy(&self) -> bool {
        self.is_copy
    }

    /// What `group` knows from the journal; nothing if it is new here.
    pub fn memory(&self, group: &GroupName) -> Memory {
        self.memories.get(group).cloned().unwrap_or_default()
    }

    /// Makes `records` durable, with one write and one flush. After an error, try the same again.
    pub fn append(&mut self, records: &[(GroupName, Numbered)]) -> Result<()> {
        if self.len >= self.full_at && !self.has_failed_write {
            self.start_segment()?;
        }
        let (mut frames, mut changed) = (Vec::with_capacity(records.len()), BTreeMap::new());
        for (group, record) in records {
            let frame = RecordFrame::new(group, record);
            let memory = changed.entry(group.clone()).or_insert_with(|| self.memory(group));
            memory.apply(record.clone()).map_err(|cause| frame.place.fault(cause))?;
            frames.push(frame);
        }
        let mut bytes = Vec::with_capacity(frames.iter().map(RecordFrame::len).sum());
        frames.into_iter().for_each(|frame| frame.write_to(&mut bytes));
        self.write(&bytes)?;
        self.memories.extend(changed);
        Ok(())
    }

    /// Starts the next segment a little early if no period is under way. Its copies take a large
    /// market tens of milliseconds, for which no deadline should have to wait.
    pub fn use_pause(&mut self) {
        let is_quiet = || self.memories.values().all(|memory| memory.open_logs().next().is_none());
        let is_due = self.len >= self.full_at / 4 * 3 && !self.has_failed_write;
        if is_due && is_quiet() && self.start_segment().is_err() {
            // The new file may be there already. The next append tries again, and tells why not.
            self.full_at = 0;
        }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut write = || {
            // After a failed flush the kernel may drop the pages, so they are written anew.
            if std::mem::replace(&mut self.has_failed_write, true) {
                self.file.set_len(self.len)?;
            }
            self.file.seek(SeekFrom::Start(self.len))?;
            self.file.write_all(bytes)?;
            self.file.sync_data()
        };
        write().map_err(JournalError::io("write", &self.segment.path))?;
        self.has_failed_write = false;
        self.len += bytes.len() as u64;
        Ok(())
    }

    fn start_segment(&mut self) -> Result<()> {
        let mut head = Segment::preamble();
        for (group, memory) in &self.memories {
            RecordFrame::write_carried(group, memory, &mut head);
        }
        let next = Segment::at(self.dir.path(), self.segment.index + 1);
        replace_file(&next.path, &head)?;
        self.file = open_for_writing(&next)?;
        self.segment = next;
        self.len = head.len() as u64;
        // However large the market, the copies stay a small part of the file.
        self.full_at = self.len + self.segment_bytes.max(4 * self.len);
        Ok(())
    }
}

/// True of a segment that a backup tool has put back alone, with the time of its last write.
fn is_younger_than_its_content(segment: &Segment) -> bool {
    let times = |file: Metadata| Ok((file.created()?, file.modified()?));
    segment.path.metadata().and_then(times).is_ok_and(|(created, written)| created > written)
}

fn open_for_writing(segment: &Segment) -> Result<File> {
    let file = OpenOptions::new().write(true).open(&segment.path);
    file.map_err(JournalError::io("open", &segment.path))
}
