//! Taking periods that were cleared under a wrong clock out of a journal.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use dezent_group::{Memory, Numbered, Record, RecordNumber};
use dezent_market::{GroupName, Period, PeriodLength};
use jiff::Timestamp;

use crate::segment::Segment;
use crate::state_dir::replace_file;
use crate::{Journal, RecordFrame, Result, StateDir, recall};

/// The end of a group's journal, from its first record that lies in the future.
#[derive(Debug)]
pub struct FutureTail {
    /// What the clock showed.
    pub shown: RangeInclusive<Timestamp>,
    pub length: PeriodLength,
    /// What the group knew before.
    pub before: Memory,
    segment: u64,
    first: RecordNumber,
}

pub type FutureTails = BTreeMap<GroupName, FutureTail>;

/// The tail of each group that has periods from `from` on.
pub fn find_future(dir: &StateDir, from: Timestamp) -> Result<FutureTails> {
    let (latest, mut tails) = (recall(dir.path())?, FutureTails::new());
    for segment in Segment::list(dir.path())? {
        let mut reader = segment.read()?;
        while let Some(frame) = reader.next_frame()? {
            let group = &frame.place.group;
            let Some(terms) = latest.get(group).and_then(Memory::terms) else { continue };
            let length = terms.period_length();
            let time = period_of(&frame)?.map(|period| period.start(length));
            let Some(time) = time.filter(|&time| time >= from) else { continue };
            if let Some(FutureTail { shown, .. }) = tails.get_mut(group) {
                *shown = time.min(*shown.start())..=time.max(*shown.end());
            } else {
                let (first, shown) = (frame.place.number, time..=time);
                let before = memory_before(&segment, group, first)?;
                let tail = FutureTail { shown, length, before, segment: segment.index, first };
                tails.insert(group.clone(), tail);
            }
        }
    }
    Ok(tails)
}

/// Removes `tails`. Their groups go on from `now` as a backup would, with their latest plans.
pub fn cut_future(dir: Arc<StateDir>, tails: &FutureTails, now: Timestamp) -> Result<()> {
    let latest = recall(dir.path())?;
    // Newest first, so that after a crash the same tails are found again.
    for segment in Segment::list(dir.path())?.iter().rev() {
        if tails.values().any(|tail| tail.segment <= segment.index) {
            replace_file(&segment.path, &without_tails(segment, tails)?)?;
        }
    }
    let mut records = Vec::new();
    for (group, FutureTail { before, length, .. }) in tails {
        let last = Period::last_gated(now, *length).max(before.last_cleared().unwrap_or_default());
        let gap = Record::Gap { until: last.plus(1).max(before.knows_from()) };
        let plan = latest.get(group).and_then(Memory::plan).cloned();
        let plan = (plan.is_some() || before.plan().is_some()).then_some(Record::Plan(plan));
        let network = before.site().cloned().map(|site| Record::Network(Some(site)));
        let mut number = before.last_record();
        for record in [gap].into_iter().chain(plan).chain(network) {
            number = number.next();
            records.push((group.clone(), Numbered { number, record }));
        }
    }
    Journal::open(dir)?.append(&records)
}

fn period_of(frame: &RecordFrame) -> Result<Option<Period>> {
    if frame.place.period.is_some() {
        return Ok(frame.place.period);
    }
    Ok(if let Record::Gap { until } = frame.decode()?.record { Some(until) } else { None })
}

fn memory_before(segment: &Segment, group: &GroupName, first: RecordNumber) -> Result<Memory> {
    let (mut reader, mut memory) = (segment.read()?, Memory::default());
    while let Some(frame) = reader.next_frame()? {
        if frame.place.group == *group && frame.place.number < first {
            memory.apply(frame.decode()?).map_err(|cause| frame.place.fault(cause))?;
        }
    }
    Ok(memory)
}

fn without_tails(segment: &Segment, tails: &FutureTails) -> Result<Vec<u8>> {
    let mut bytes = Segment::preamble();
    for (group, tail) in tails.iter().filter(|(_, tail)| tail.segment < segment.index) {
        RecordFrame::write_carried(group, &tail.before, &mut bytes);
    }
    let mut reader = segment.read()?;
    while let Some(frame) = reader.next_frame()? {
        let is_before =
            |tail: &FutureTail| (segment.index, frame.place.number) < (tail.segment, tail.first);
        if tails.get(&frame.place.group).is_none_or(is_before) {
            frame.write_to(&mut bytes);
        }
    }
    Ok(bytes)
}
