//! One period's records together, and everything that follows from them.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use dezent_market::{
    Account, Book, Entry, GroupName, NetPower, Order, Outcome, Period, Supply, Watts,
};
use dezent_winzent::{BridgeFlow, Experience, Window};

use crate::{
    Announcement, Answer, Answered, Cleared, GroupTotals, Numbered, PlacedFill, Record,
    RecordNumber, Source, Status,
};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PeriodLog {
    cleared_as: RecordNumber,
    cleared: Arc<Cleared>,
    /// The first answer, then its corrections.
    answers: Vec<(RecordNumber, Arc<Answered>)>,
}

impl PeriodLog {
    pub(crate) fn new(cleared_as: RecordNumber, cleared: Arc<Cleared>) -> Self {
        Self { cleared_as, cleared, answers: Vec::new() }
    }

    pub fn period(&self) -> Period {
        self.cleared.inputs.period
    }

    /// When the period is delivered.
    pub fn time(&self) -> Window {
        Window::of_period(self.period(), self.cleared.inputs.rules.period)
    }

    pub fn cleared(&self) -> &Cleared {
        &self.cleared
    }

    /// None until the period is answered.
    pub fn status(&self) -> Option<Status> {
        self.answers.last().map(|(_, answered)| answered.status)
    }

    pub fn is_closed(&self) -> bool {
        self.status().is_some_and(Status::is_closed)
    }

    /// All fills from the levels above, by position in this group's book.
    pub fn fills_from_above(&self) -> impl Iterator<Item = &PlacedFill> {
        self.answers.iter().flat_map(|(_, answered)| &answered.fills)
    }

    pub fn leftovers(&self) -> Book {
        self.book().leftovers(&self.cleared.clearing)
    }

    /// For each order of [`Self::leftovers`], its position in this group's book.
    pub fn leftover_positions(&self) -> Vec<u32> {
        let orders = 0..self.book().entries().len();
        orders.filter(|&at| self.left(at).is_some()).map(|at| at as u32).collect()
    }

    /// What flows in through the group's transformer: all firm orders, and the flexible fills.
    pub fn flow(&self) -> NetPower {
        let entries = self.book().entries();
        let here = entries.iter().zip(self.cleared.clearing.fills()).map(|(entry, fill)| {
            let watts = if entry.order.is_firm() { entry.order.watts() } else { fill.watts };
            NetPower::of(entry.order.side(), watts)
        });
        let above = self.fills_from_above().filter_map(|placed| {
            let order = entries[placed.position as usize].order;
            (!order.is_firm()).then(|| NetPower::of(order.side(), placed.fill.watts))
        });
        here.chain(above).sum()
    }

    /// The power outside the book that the period counts on: the meter's remainder, or else none.
    pub fn unbooked(&self) -> NetPower {
        self.cleared.inputs.unbooked.expected
    }

    /// The flexible power that this group's rating and network have not admitted.
    pub fn curtailed(&self) -> Watts {
        self.cleared.clearing.all_withheld().iter().copied().sum()
    }

    /// What `group`, whose log this is, tells its members as of the latest record.
    pub fn announcement(&self, group: &GroupName) -> Option<Announcement> {
        let (record, latest) = self.answers.last()?;
        let Cleared { inputs, clearing, deliveries, .. } = self.cleared();
        let (outcomes, bridge) =
            (self.member_outcomes(group), BridgeFlow::of(inputs, clearing, deliveries));
        Some(Announcement {
            record: *record,
            period: self.period(),
            rules: self.cleared.inputs.rules,
            is_final: latest.status.is_closed(),
            is_correction: self.answers.len() > 1,
            totals: GroupTotals::of(&outcomes, bridge, clearing.in_clusters()),
            outcomes,
            flow: self.flow(),
            unbooked: self.unbooked(),
            curtailed: self.curtailed(),
            rating: self.cleared.inputs.rating,
        })
    }

    /// Fills of members' flexible orders that came in a correction. The device has not acted on
    /// them, so they belong to the group's own account and are in no member's outcome.
    pub fn late_flexible_fills(
        &self,
        group: &GroupName,
    ) -> impl Iterator<Item = (&Entry, &PlacedFill)> {
        let own = self.book().range_of(group);
        let late = self.answers.iter().skip(1).flat_map(|(_, corrected)| &corrected.fills);
        late.filter(move |placed| own.contains(&(placed.position as usize)))
            .map(|placed| (&self.book().entries()[placed.position as usize], placed))
            .filter(|(entry, _)| !entry.order.is_firm())
    }

    /// What this group answers `child`; none if it did not take that child's leftovers.
    pub fn answer_for(&self, child: &GroupName) -> Option<Answer> {
        let source = self.source(child)?;
        let (level, own_fills) = (self.cleared.inputs.level, self.cleared.clearing.fills());
        let mut batch = Book::default();
        let (mut fills, mut curtailed) = (Vec::new(), Vec::new());
        for group in &source.groups {
            let range = self.book().range_of(group);
            let batch_start = batch.entries().len();
            let in_batch = |position: usize| (position - range.start + batch_start) as u32;
            fills.extend(
                range.clone().filter(|&at| !own_fills[at].is_empty()).map(|at| PlacedFill {
                    position: in_batch(at),
                    level,
                    fill: own_fills[at],
                }),
            );
            let above = self.fills_from_above().map(|placed| (placed.position as usize, placed));
            fills.extend(
                above
                    .filter(|(at, _)| range.contains(at))
                    .map(|(at, placed)| PlacedFill { position: in_batch(at), ..*placed }),
            );
            curtailed.extend(self.curtailed_among(range.clone()).map(in_batch));
            batch.push_section(group, self.book().entries()[range].iter().copied()).ok()?;
        }
        Some(Answer {
            period: self.period(),
            status: if self.is_closed() { Status::Final } else { Status::Provisional },
            book_fingerprint: Some(batch.fingerprint()),
            fills,
            curtailed,
            supply: self.supply_of(child),
        })
    }

    /// Which flexible orders of this group's book the parent's `answer` names as curtailed. A
    /// correction names none, because devices have acted on the first outcome.
    pub(crate) fn curtailed_in(&self, answer: &Answer) -> Vec<u32> {
        if answer.curtailed.is_empty() || self.status().is_some() {
            return Vec::new();
        }
        let positions = self.leftover_positions();
        let named = answer.curtailed.iter().filter_map(|&at| positions.get(at as usize).copied());
        let flexible = named.filter(|&at| !self.book().entries()[at as usize].order.is_firm());
        flexible.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The part of the parent's `answer` that is new, by position in this group's book. None if
    /// it does not fit the leftovers.
    pub(crate) fn news_in(&self, answer: &Answer) -> Option<Vec<PlacedFill>> {
        // A level's fills come all at once, so the levels above the last one seen are the news.
        let seen = self.fills_from_above().map(|placed| placed.level).max();
        let positions = self.leftover_positions();
        let news = answer.fills.iter().filter(|placed| Some(placed.level) > seen).map(|placed| {
            Some(PlacedFill { position: *positions.get(placed.position as usize)?, ..*placed })
        });
        news.collect::<Option<Vec<_>>>().filter(|news| self.has_room_for(news))
    }

    /// Whether every fill is from above, within what is left of its order, and at a fair price.
    pub(crate) fn has_room_for(&self, fills: &[PlacedFill]) -> bool {
        let inputs = &self.cleared.inputs;
        let mut filled = vec![Watts::ZERO; self.book().entries().len()];
        self.fills_from_above().chain(fills).all(|&PlacedFill { position, level, fill }| {
            let at = position as usize;
            let left = self.left(at).and_then(|left| left.less(filled[at]));
            let fits = left.is_some_and(|left| Outcome::new(left).admits(fill, &inputs.rules));
            if fits {
                filled[at] += fill.watts;
            }
            fits && level > inputs.level && !fill.is_empty()
        })
    }

    /// What the bridge can learn from the period so far.
    pub(crate) fn experience(&self) -> Experience {
        let Cleared { inputs, clearing, deliveries, .. } = self.cleared();
        let above = self.fills_from_above().map(|&PlacedFill { position, fill, .. }| {
            let is_bridge = inputs.block.is_some_and(|block| block.position == position);
            (inputs.book.entries()[position as usize].order, is_bridge, fill)
        });
        Experience::new(self.time(), inputs, clearing, deliveries, above)
    }

    pub(crate) fn cleared_as(&self) -> RecordNumber {
        self.cleared_as
    }

    pub(crate) fn push(&mut self, number: RecordNumber, answered: Arc<Answered>) {
        self.answers.push((number, answered));
    }

    pub(crate) fn source(&self, child: &GroupName) -> Option<&Source> {
        self.cleared.sources.iter().find(|source| source.child == *child)
    }

    pub(crate) fn last_record(&self) -> RecordNumber {
        self.answers.last().map_or(self.cleared_as, |(number, _)| *number)
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = Numbered> {
        let record = Record::Cleared(self.cleared.clone());
        let answers = self.answers.iter().cloned().enumerate().map(|(nth, (number, answered))| {
            let kind = if nth == 0 { Record::Answered } else { Record::Corrected };
            Numbered { number, record: kind(answered) }
        });
        std::iter::once(Numbered { number: self.cleared_as, record }).chain(answers)
    }

    fn book(&self) -> &Book {
        &self.cleared.inputs.book
    }

    fn curtailed_above(&self) -> impl Iterator<Item = u32> {
        self.answers.iter().flat_map(|(_, answered)| answered.curtailed.iter().copied())
    }

    /// The positions in `range` that were curtailed here or above. One may come twice.
    fn curtailed_among(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let withheld = self.cleared.clearing.all_withheld().get(range.clone()).unwrap_or_default();
        let here = range.clone().zip(withheld).filter(|(_, watts)| **watts > Watts::ZERO);
        let above = self.curtailed_above().map(|at| at as usize);
        here.map(|(at, _)| at).chain(above.filter(move |at| range.contains(at)))
    }

    /// For a child that has a network to use it on.
    fn supply_of(&self, child: &GroupName) -> Option<Supply> {
        let Cleared { grid, clearing, sources, .. } = self.cleared();
        let (children, supplies) = (&grid.as_ref()?.children, &clearing.grid()?.supplies);
        let source = sources.iter().position(|source| source.child == *child)? as u32;
        let (record, supply) =
            children.iter().zip(supplies).find(|(it, _)| it.source == Some(source))?;
        record.report.map(|_| *supply)
    }

    /// What went up of the order at `position`.
    fn left(&self, position: usize) -> Option<Order> {
        self.cleared.clearing.left(position, &self.book().entries().get(position)?.order)
    }

    fn member_outcomes(&self, group: &GroupName) -> Vec<(Account, Outcome)> {
        let own = self.book().range_of(group);
        let entries = self.book().entries()[own.clone()].iter();
        let mut outcomes: Vec<_> = entries.map(|it| (it.account, Outcome::new(it.order))).collect();
        let fills = &self.cleared.clearing.fills()[own.clone()];
        for ((_, outcome), &fill) in outcomes.iter_mut().zip(fills) {
            outcome.add(self.cleared.inputs.level, fill);
        }
        for (nth, (_, answered)) in self.answers.iter().enumerate() {
            for placed in answered.fills.iter().filter(|p| own.contains(&(p.position as usize))) {
                let (_, outcome) = &mut outcomes[placed.position as usize - own.start];
                if nth == 0 || outcome.order().is_firm() {
                    outcome.add(placed.level, placed.fill);
                }
            }
        }
        self.curtailed_among(own.clone()).for_each(|at| outcomes[at - own.start].1.curtail());
        outcomes
    }
}
