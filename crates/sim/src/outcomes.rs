//! What one group's orders came to, gathered from the markets that they passed through.

use std::ops::Range;

use dezent_market::{Account, Clearing, Entry, Fill, GroupName, Inputs, Level, Outcome, Section};

/// Outcomes are large, so they are gathered when needed and not kept for each member.
#[derive(Debug, Default)]
pub(crate) struct Outcomes {
    all: Vec<(Account, Outcome)>,
    /// By level. Groups come in the order of a book's sections, which saves searching a large one.
    next_section: [usize; Level::COUNT],
}

impl Outcomes {
    /// `path` begins with the group's own market. Returns its members' outcomes, in book order.
    pub(crate) fn gather<'a>(
        &mut self,
        group: &GroupName,
        path: impl Iterator<Item = (&'a Inputs, &'a Clearing)>,
    ) -> &[(Account, Outcome)] {
        for (nth, (inputs, clearing)) in path.enumerate() {
            let ours = self.find(group, inputs);
            let (entries, fills) = (&inputs.book.entries()[ours.clone()], &clearing.fills()[ours]);
            if nth == 0 {
                self.begin(inputs.level, entries, fills);
            } else {
                self.add_leftovers(inputs.level, entries, fills);
            }
            if entries.is_empty() {
                break;
            }
        }
        &self.all[self.all.partition_point(|(account, _)| *account < Account::FIRST_MEMBER)..]
    }

    fn find(&mut self, group: &GroupName, inputs: &Inputs) -> Range<usize> {
        let (sections, next) =
            (inputs.book.sections(), &mut self.next_section[inputs.level.index()]);
        let is_ours = |section: &&Section| section.group == *group;
        if sections.get(*next).filter(is_ours).is_none() {
            *next = sections.partition_point(|section| section.group < *group);
        }
        let Some(section) = sections.get(*next).filter(is_ours) else { return 0..0 };
        *next += 1;
        section.range.clone()
    }

    fn begin(&mut self, level: Level, entries: &[Entry], fills: &[Fill]) {
        self.all.truncate(entries.len());
        let further = entries[self.all.len()..].iter();
        self.all.extend(further.map(|entry| (entry.account, Outcome::new(entry.order))));
        for (((account, outcome), entry), &fill) in self.all.iter_mut().zip(entries).zip(fills) {
            *account = entry.account;
            outcome.reset(entry.order);
            outcome.add(level, fill);
        }
    }

    fn add_leftovers(&mut self, level: Level, entries: &[Entry], fills: &[Fill]) {
        let mut outcomes = self.all.iter_mut();
        for (entry, &fill) in entries.iter().zip(fills) {
            let is_its = |(account, outcome): &&mut (Account, Outcome)| {
                *account == entry.account && outcome.order().slot() == entry.order.slot()
            };
            outcomes.find(is_its).expect("leftovers keep their order").1.add(level, fill);
        }
    }
}
