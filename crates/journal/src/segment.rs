//! One file of the journal: a version, the records carried over from before, then new records.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::frame::HEADER_START;
use crate::{JournalError, RecordFrame, Result};

const MAGIC: &[u8; 8] = b"dezentJ\n";
/// Version 2 has only added fields, which an older build would drop unseen.
const FORMAT_VERSION: u32 = 2;
const EXTENSION: &str = "journal";
const PREAMBLE_LEN: usize = MAGIC.len() + 4;
/// Disks write whole sectors, so a power cut leaves zeros from such a boundary on.
const SECTOR: u64 = 512;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Segment {
    pub(crate) index: u64,
    pub(crate) path: PathBuf,
}

impl Segment {
    pub(crate) fn folder(state_dir: &Path) -> PathBuf {
        state_dir.join("journal")
    }

    pub(crate) fn at(state_dir: &Path, index: u64) -> Self {
        Self { index, path: Self::folder(state_dir).join(format!("{index:010}.{EXTENSION}")) }
    }

    /// The segments of a state directory, oldest first.
    pub(crate) fn list(state_dir: &Path) -> Result<Vec<Self>> {
        let folder = Self::folder(state_dir);
        let entries = match folder.read_dir().and_then(Iterator::collect::<io::Result<Vec<_>>>) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Vec::new(),
            entries => entries.map_err(JournalError::io("read", &folder))?,
        };
        let segment = |path: PathBuf| {
            let index = path.file_stem()?.to_str()?.parse().ok()?;
            (path.extension()? == EXTENSION).then_some(Self { index, path })
        };
        let mut segments: Vec<_> =
            entries.iter().filter_map(|entry| segment(entry.path())).collect();
        segments.sort_by_key(|segment| segment.index);
        Ok(segments)
    }

    pub(crate) fn preamble() -> Vec<u8> {
        [MAGIC.as_slice(), &FORMAT_VERSION.to_le_bytes()].concat()
    }

    pub(crate) fn read(&self) -> Result<SegmentReader> {
        let file = File::open(&self.path).map_err(JournalError::io("open", &self.path))?;
        let file = BufReader::with_capacity(1 << 16, file);
        let mut reader = SegmentReader { segment: self.clone(), file, offset: 0, is_torn: false };
        let preamble = reader.read_up_to(PREAMBLE_LEN as u64)?;
        let version = preamble.strip_prefix(MAGIC).and_then(|rest| rest.try_into().ok());
        match version.map(u32::from_le_bytes) {
            Some(1..=FORMAT_VERSION) => Ok(SegmentReader { offset: PREAMBLE_LEN as u64, ..reader }),
            Some(version) => Err(JournalError::NewerFormat { path: self.path.clone(), version }),
            None => Err(reader.damage("it does not begin like a journal")),
        }
    }
}

#[derive(Debug)]
pub(crate) struct SegmentReader {
    pub(crate) segment: Segment,
    file: BufReader<File>,
    /// The end of the last whole frame.
    pub(crate) offset: u64,
    /// Whether a write that is under way, or was cut short, follows `offset`.
    pub(crate) is_torn: bool,
}

impl SegmentReader {
    /// The next whole frame. After none, a later call finds what was appended meanwhile.
    pub(crate) fn next_frame(&mut self) -> Result<Option<RecordFrame>> {
        if std::mem::take(&mut self.is_torn) {
            self.seek(self.offset)?;
        }
        let mut header = self.read_up_to(HEADER_START as u64)?;
        let Some(header_len) = header.first_chunk().map(RecordFrame::header_len) else {
            self.is_torn = !header.is_empty();
            return Ok(None);
        };
        header.extend(self.read_up_to((header_len - HEADER_START) as u64)?);
        if header.len() < header_len {
            return self.torn();
        }
        let header_end = self.offset + header_len as u64;
        let Some((frame, payload_len)) = RecordFrame::from_header(&header) else {
            if self.was_cut_by_power_loss(header_end)? {
                return self.torn();
            }
            return Err(self.damage("a record's header has a wrong checksum"));
        };

        let payload = self.read_up_to(payload_len)?;
        let (is_whole, end) = (payload.len() as u64 == payload_len, header_end + payload_len);
        let frame = frame.with_payload(payload);
        if !is_whole || !frame.is_intact() && self.was_cut_by_power_loss(end)? {
            return self.torn();
        }
        self.offset = end;
        Ok(Some(frame))
    }

    pub(crate) fn damage(&self, cause: &'static str) -> JournalError {
        JournalError::DamagedFile { path: self.segment.path.clone(), offset: self.offset, cause }
    }

    fn torn(&mut self) -> Result<Option<RecordFrame>> {
        self.is_torn = true;
        Ok(None)
    }

    /// Whether the file is all zeros from within the frame that ends at `end`. Leaves the file's
    /// position at `end`.
    fn was_cut_by_power_loss(&mut self, end: u64) -> Result<bool> {
        self.seek(self.offset.max((end - 1) / SECTOR * SECTOR))?;
        let mut is_zero = true;
        while is_zero {
            let chunk =
                self.file.fill_buf().map_err(JournalError::io("read", &self.segment.path))?;
            let len = chunk.len();
            if len == 0 {
                break;
            }
            is_zero = chunk.iter().all(|&byte| byte == 0);
            self.file.consume(len);
        }
        self.seek(end)?;
        Ok(is_zero)
    }

    fn seek(&mut self, offset: u64) -> Result<()> {
        let sought = self.file.seek(SeekFrom::Start(offset));
        sought.map(drop).map_err(JournalError::io("read", &self.segment.path))
    }

    /// Takes no more memory than the file has bytes, whatever length a header claims.
    fn read_up_to(&mut self, len: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len.min(1 << 16) as usize);
        let read = self.file.by_ref().take(len).read_to_end(&mut bytes);
        read.map(|_| bytes).map_err(JournalError::io("read", &self.segment.path))
    }
}
