//! Reading a journal, also while its writer runs.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dezent_group::{Memory, RecordNumber};
use dezent_market::GroupName;

use crate::segment::{Segment, SegmentReader};
use crate::{JournalError, RecordFrame, Result};

/// Gives a journal's frames in the order of writing.
///
/// It begins with the frames that its first segment carries over, and leaves out those of later
/// segments. So each group's numbers rise, and a [`Memory`] can take in every record. A frame that
/// a running writer has just added may not be durable yet.
#[derive(Debug)]
pub struct Reader {
    state_dir: PathBuf,
    current: Option<SegmentReader>,
    next_index: u64,
    wants_carried: bool,
    wants_damaged_copies: bool,
}

impl Reader {
    /// From the oldest record that is kept.
    pub fn from_start(state_dir: &Path) -> Result<Self> {
        Ok(Self::at(state_dir, &segments(state_dir)?[0]))
    }

    /// From the latest segment that has everything after each group's record in `seen`. A group
    /// for which `seen` gives none is of no interest. Earlier records come too.
    pub fn after(
        state_dir: &Path,
        seen: impl Fn(&GroupName) -> Option<RecordNumber>,
    ) -> Result<Self> {
        let segments = segments(state_dir)?;
        let (mut good, mut too_late) = (0, segments.len());
        while too_late - good > 1 {
            let middle = good.midpoint(too_late);
            let before = last_records_before(&segments[middle])?;
            if before.iter().all(|(group, &last)| seen(group).is_none_or(|seen| seen >= last)) {
                good = middle;
            } else {
                too_late = middle;
            }
        }
        Ok(Self::at(state_dir, &segments[good]))
    }

    /// Also gives those carried frames of later segments that are damaged: a restart needs them.
    #[must_use]
    pub fn with_damaged_copies(self) -> Self {
        Self { wants_damaged_copies: true, ..self }
    }

    /// The next frame; none at the present end, from where a later call goes on.
    ///
    /// After an error, the next call goes on with the following segment.
    pub fn next_frame(&mut self) -> Result<Option<RecordFrame>> {
        let frame = self.try_next_frame();
        if frame.is_err() {
            (self.current, self.wants_carried) = (None, false);
        }
        frame
    }

    fn at(state_dir: &Path, first: &Segment) -> Self {
        let (state_dir, next_index) = (state_dir.to_owned(), first.index);
        Self {
            state_dir,
            current: None,
            next_index,
            wants_carried: true,
            wants_damaged_copies: false,
        }
    }

    fn try_next_frame(&mut self) -> Result<Option<RecordFrame>> {
        loop {
            if let Some(frame) = self.next_in_segment()? {
                return Ok(Some(frame));
            }
            let Some(next) = self.next_segment()? else { return Ok(None) };
            // The writer may have added a last frame just before it moved on.
            if let Some(frame) = self.next_in_segment()? {
                return Ok(Some(frame));
            }
            if let Some(finished) = self.current.take() {
                self.wants_carried = false;
                if finished.is_torn {
                    return Err(finished.damage("it ends within a record"));
                }
            }
            self.next_index = next.index + 1;
            self.current = Some(next.read()?);
        }
    }

    fn next_in_segment(&mut self) -> Result<Option<RecordFrame>> {
        let Some(current) = &mut self.current else { return Ok(None) };
        loop {
            match current.next_frame()? {
                Some(frame) if self.wants_damaged_copies && !frame.is_intact() => {
                    return Ok(Some(frame));
                }
                Some(frame) if frame.is_carried && !self.wants_carried => {}
                frame => return Ok(frame),
            }
        }
    }

    /// If a segment is missing, reading goes on after it, and the record numbers show the hole.
    fn next_segment(&self) -> Result<Option<Segment>> {
        let expected = Segment::at(&self.state_dir, self.next_index);
        if expected.path.exists() {
            return Ok(Some(expected));
        }
        let mut segments = Segment::list(&self.state_dir)?.into_iter();
        Ok(segments.find(|segment| segment.index >= self.next_index))
    }
}

/// What each group of a journal would know if it started now. Reads the last segment only.
pub fn recall(state_dir: &Path) -> Result<BTreeMap<GroupName, Memory>> {
    let segments = segments(state_dir)?;
    fold(&mut segments[segments.len() - 1].read()?)
}

pub(crate) fn fold(reader: &mut SegmentReader) -> Result<BTreeMap<GroupName, Memory>> {
    let mut memories = BTreeMap::<_, Memory>::new();
    while let Some(frame) = reader.next_frame()? {
        let memory = memories.entry(frame.place.group.clone()).or_default();
        if !frame.is_carried && frame.place.number != memory.last_record().next() {
            let last = memory.last_record();
            return Err(frame.place.fault(format_args!("it follows record {last}")));
        }
        memory.apply(frame.decode()?).map_err(|cause| frame.place.fault(cause))?;
    }
    Ok(memories)
}

/// Each group's last record before `segment` began.
pub(crate) fn last_records_before(segment: &Segment) -> Result<BTreeMap<GroupName, RecordNumber>> {
    let mut reader = segment.read()?;
    let mut last = BTreeMap::new();
    while let Some(frame) = reader.next_frame()?.filter(|frame| frame.is_carried) {
        last.insert(frame.place.group, frame.place.number);
    }
    Ok(last)
}

/// At least one.
pub(crate) fn segments(state_dir: &Path) -> Result<Vec<Segment>> {
    let segments = Segment::list(state_dir)?;
    if segments.is_empty() {
        Err(JournalError::NoJournal(state_dir.to_owned()))
    } else {
        Ok(segments)
    }
}
