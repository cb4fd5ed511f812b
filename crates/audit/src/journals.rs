//! Feeding the auditor from state directories, side by side in the order of time.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dezent_group::{Numbered, Record, RecordNumber};
use dezent_journal::{JournalError, Place, Reader, RecordFrame};
use dezent_market::GroupName;

use crate::auditor::start_ms;
use crate::{Auditor, Fault, Report};

/// Audits all that the journals hold, also while their groups run. Damage is a fault in the
/// report; an error means that a journal could not be looked at.
pub fn audit_journals(state_dirs: &[PathBuf]) -> Result<Report, JournalError> {
    let mut journals: Vec<Journal> = Vec::new();
    for dir in state_dirs {
        let canonical = dir.canonicalize().unwrap_or_else(|_| dir.clone());
        if journals.iter().all(|journal| journal.dir != canonical) {
            let reader = Reader::from_start(dir)?.with_damaged_copies();
            journals.push(Journal { dir: canonical, reader, next: None, last: None });
        }
    }
    let mut feed = Feed::default();
    for journal in &mut journals {
        journal.advance(&mut feed.auditor)?;
    }
    while let Some(journal) = journals
        .iter_mut()
        .filter(|journal| journal.next.is_some())
        .min_by_key(|journal| journal.next_time_ms())
        .filter(|_| !feed.auditor.is_full())
    {
        if let Some((frame, record)) = journal.next.take() {
            feed.take(&journal.dir, &frame, record);
        }
        journal.advance(&mut feed.auditor)?;
    }
    Ok(feed.auditor.finish())
}

struct Journal {
    dir: PathBuf,
    reader: Reader,
    next: Option<(RecordFrame, Result<Numbered, JournalError>)>,
    /// The latest record of a period that was read.
    last: Option<Place>,
}

impl Journal {
    fn advance(&mut self, auditor: &mut Auditor) -> Result<(), JournalError> {
        let frame = loop {
            match self.reader.next_frame() {
                Ok(frame) => break frame,
                Err(damage @ JournalError::DamagedFile { .. }) => {
                    auditor.fault(match &self.last {
                        Some(last) => fault(last, format!("after this record, {damage}")),
                        None => Fault { cause: damage.to_string(), ..Fault::default() },
                    });
                }
                Err(error) => return Err(error),
            }
        };
        if let Some(frame) = frame {
            if frame.place.period.is_some() {
                self.last = Some(frame.place.clone());
            }
            let record = frame.decode();
            self.next = Some((frame, record));
        }
        Ok(())
    }

    /// None, which sorts first, for what is no clearing.
    fn next_time_ms(&self) -> Option<i64> {
        match &self.next {
            Some((_, Ok(Numbered { record: Record::Cleared(cleared), .. }))) => {
                Some(start_ms(cleared))
            }
            _ => None,
        }
    }
}

#[derive(Default)]
struct Feed {
    auditor: Auditor,
    groups: BTreeMap<GroupName, Position>,
}

struct Position {
    dir: PathBuf,
    last: RecordNumber,
    is_elsewhere_too: bool,
}

impl Feed {
    fn take(&mut self, dir: &Path, frame: &RecordFrame, record: Result<Numbered, JournalError>) {
        let Place { group, number, .. } = &frame.place;
        let position = self.groups.entry(group.clone()).or_insert_with(|| Position {
            dir: dir.to_owned(),
            last: RecordNumber(0),
            is_elsewhere_too: false,
        });
        if position.dir != dir {
            if !std::mem::replace(&mut position.is_elsewhere_too, true) {
                let (first, second) = (position.dir.display(), dir.display());
                let cause = format!("it has journals in {first} and {second}; audit each apart");
                self.auditor.fault(Fault::in_group(group, cause));
            }
            return;
        }
        let last = position.last;
        position.last = last.max(*number);
        if !frame.is_carried && *number != last.next() {
            self.auditor.fault(fault(&frame.place, format!("it follows record {last}")));
            if *number <= last {
                return;
            }
            self.auditor.lose_records(group);
        }
        match record {
            Ok(record) => self.auditor.take(group, record, frame.is_carried),
            Err(JournalError::BadRecord { cause, .. }) => {
                self.auditor.fault(fault(&frame.place, cause))
            }
            Err(other) => self.auditor.fault(fault(&frame.place, other.to_string())),
        }
    }
}

fn fault(place: &Place, cause: String) -> Fault {
    let fault = Fault::in_group(&place.group, format_args!("record {}: {cause}", place.number));
    Fault { period: place.period, ..fault }
}
