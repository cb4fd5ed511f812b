//! What a group announced, read back for an agent that was away.

use std::ops::{ControlFlow, RangeInclusive};
use std::path::Path;

use dezent_group::{Announcement, Memory, RecordNumber};
use dezent_market::GroupName;

use crate::{Reader, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct History {
    /// The last record that was looked at. Ask again from the one after it.
    pub reached: RecordNumber,
    /// If records that were asked for are no longer kept: the first one that is.
    pub kept_from: Option<RecordNumber>,
}

/// Shows `visit` each announcement of `group` among `records`, corrections too, until it breaks.
pub fn history(
    state_dir: &Path,
    group: &GroupName,
    records: RangeInclusive<RecordNumber>,
    mut visit: impl FnMut(Announcement) -> ControlFlow<()>,
) -> Result<History> {
    let seen = RecordNumber(records.start().0.saturating_sub(1));
    let mut history = History { reached: seen, kept_from: None };
    let mut reader = Reader::after(state_dir, |other| (other == group).then_some(seen))?;
    let mut memory = Memory::default();

    while history.reached < *records.end() {
        let Some(frame) = reader.next_frame()? else { break };
        let place = &frame.place;
        if place.group != *group {
            continue;
        }
        memory.apply(frame.decode()?).map_err(|cause| place.fault(cause))?;
        if place.number <= seen {
            continue;
        }
        history.reached = place.number;
        if frame.is_carried {
            history.kept_from = Some(place.number.next());
        } else if let Some(log) = place.period.and_then(|period| memory.log(period))
            && let Some(announcement) = log.announcement(group)
            && visit(announcement).is_break()
        {
            break;
        }
    }
    Ok(history)
}
