//! One member's history.

use std::ops::Range;

use dezent_ledger::{Accounts, Ledger, Member, QUARTER_HOUR, Transaction, values};
use dezent_market::{Account, GroupName};
use jiff::{SignedDuration, Timestamp};

use super::figures::is_for_energy;
use super::span::{months_of, outer_days};
use super::tables::{months_with_stamp, stamp};
use super::{Figures, History, HistorySpan, Slot};
use crate::books::Books;
use crate::explain::Explainer;
use crate::lines::energy_lines;
use crate::tally::{AccountTally, Tally};
use crate::times::{Times, during_membership, hull, overlap, quarter_start};
use crate::tree::{Tree, Watch};
use crate::{Month, Result};

const TRADED_LATELY: SignedDuration = SignedDuration::from_hours(7 * 24);

/// It holds nothing about any other member. Without `at`, it is for the latest month that has
/// anything of this one.
pub async fn member_history(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    at: Option<HistorySpan>,
    now: Timestamp,
) -> Result<History> {
    let mut transaction = ledger.read().await?;
    let (tree, place) = Tree::above(&mut transaction, group).await?;
    let books = &tree.groups[place];
    let member = books.member(account)?;
    let latest = books.latest_month_of(&mut transaction, member, now).await?;
    let at = at.unwrap_or(HistorySpan::Month(latest));
    let reader = Reader { tree: &tree, place, account, now };

    let (mut slots, mut as_billed) = (Vec::new(), None);
    if let HistorySpan::Year(year) = at {
        for month in months_of(year) {
            slots.push(reader.month(&mut transaction, month).await?);
        }
    } else {
        slots = reader.slots(&mut transaction, at.parts(books)).await?;
    }
    let total: Figures = slots.iter().map(|slot| slot.figures).sum();
    if let HistorySpan::Month(month) = at {
        let frozen = books.frozen(&mut transaction, account, month).await?;
        as_billed = frozen.as_ref().and_then(Figures::of_statement);
    }
    let shown = slots.first().map_or(latest, |slot| Month::of_day(slot.day));
    let whole = hull(slots.iter().map(|slot| slot.from..slot.to)).unwrap_or(now..now);
    let read = overlap(&whole, &books.calendar.read);
    let is_current = books.is_kept_for(&mut transaction, &read).await?;
    let history = History {
        at,
        days: outer_days(books, &books.time_of(member, now)),
        time_zone: books.group.time_zone.clone(),
        currency: books.group.currency.clone(),
        supplier: tree.terms_in(place, shown).billing.supplier,
        is_current,
        as_billed: as_billed.filter(|billed| is_current && billed.differs_from(&total)),
        slots,
        total,
    };
    transaction.commit().await?;
    Ok(history)
}

impl Books {
    /// Without readings, the group's members have no shares to wait for.
    pub(super) async fn has_current_matches(
        &self,
        transaction: &mut Transaction<'_>,
    ) -> Result<bool> {
        self.is_kept_for(transaction, &self.calendar.read).await
    }

    pub(super) async fn is_kept_for(
        &self,
        transaction: &mut Transaction<'_>,
        range: &Range<Timestamp>,
    ) -> Result<bool> {
        let group = &self.group.name;
        let tree = Tree::names_around(transaction, std::slice::from_ref(group)).await?.remove(0);
        let stamp = stamp(transaction, &tree).await?;
        let kept = months_with_stamp(transaction, group, &stamp).await?;
        Ok(self.months(range).iter().all(|(month, _)| kept.contains(month)))
    }

    /// The part of the membership from the first entry in the books until now.
    pub(super) fn time_of(&self, member: &Member, now: Timestamp) -> Range<Timestamp> {
        let running = quarter_start(now)..quarter_start(now) + QUARTER_HOUR;
        let all = hull([self.calendar.booked.clone(), running.clone()]).unwrap_or(running);
        during_membership(member, all)
    }

    /// Readings come late, so a member without an agent has nothing in a month's first days.
    async fn latest_month_of(
        &self,
        transaction: &mut Transaction<'_>,
        member: &Member,
        now: Timestamp,
    ) -> Result<Month> {
        let (group, time) = (&self.group.name, self.time_of(member, now));
        let month_before = |end: Timestamp| {
            Month::containing((end - QUARTER_HOUR).max(time.start), &self.calendar.zone)
        };
        let sql = "SELECT max(start_ms) FROM reading_runs WHERE group_name = $1 AND account = $2";
        let read: Option<Timestamp> = transaction.cell(sql, values![group, member.account]).await?;
        let traded = overlap(&time, &self.calendar.recorded);
        let sql = "SELECT max(start_ms) FROM sums WHERE group_name = $1 AND account = $2 AND start_ms IN (
                       SELECT start_ms FROM quarter_hours WHERE group_name = $1 AND start_ms >= $3
                   )";
        let lately = values![group, member.account, traded.end - TRADED_LATELY];
        let last = read.max(transaction.cell(sql, lately).await?).map(|start| start + QUARTER_HOUR);
        let last = last.or((!traded.is_empty()).then_some(traded.end));
        Ok(month_before(last.unwrap_or(time.end).min(time.end)))
    }
}

#[derive(Debug, Clone, Copy)]
struct Reader<'a> {
    tree: &'a Tree,
    place: usize,
    account: Account,
    now: Timestamp,
}

impl Reader<'_> {
    /// A closed month is shown as it was billed, unless readings were missing then.
    async fn month(self, transaction: &mut Transaction<'_>, month: Month) -> Result<Slot> {
        let books = &self.tree.groups[self.place];
        let empty = Slot { day: month.first_day(), ..Slot::empty(books, books.range_of(month)) };
        let has_no_meter = books.member(self.account)?.meters.spells().all(|it| it.ids.is_empty());
        if let Some(statement) = books.frozen(transaction, self.account, month).await?
            && (statement.unsettled.is_empty() || has_no_meter)
            && let Some(figures) = Figures::of_statement(&statement)
        {
            let lines = statement.lines.into_iter().filter(is_for_energy).map(Into::into).collect();
            return Ok(Slot { figures, lines, ..empty });
        }
        let whole = self.slots(transaction, vec![books.range_of(month)]).await?.pop();
        Ok(Slot { day: empty.day, ..whole.unwrap_or(empty) })
    }

    /// One for each of `parts`, which follow each other. Quarter hours that a meter has counted
    /// together become one slot.
    async fn slots(
        self,
        transaction: &mut Transaction<'_>,
        parts: Vec<Range<Timestamp>>,
    ) -> Result<Vec<Slot>> {
        let Self { tree, place, account, now } = self;
        let (books, Some(whole)) = (&tree.groups[place], hull(parts.iter().cloned())) else {
            return Ok(Vec::new());
        };
        let (mut tallies, mut tally) =
            (vec![AccountTally::default(); parts.len()], Tally::over(whole.clone()));
        let mut undivided = Times::default();
        for (month, range) in books.months(&overlap(&whole, &books.calendar.booked)) {
            let circle = tree.circle(place, month, range);
            let focus = circle.focus(place, account);
            let mut pager = circle.pager(Some(focus));
            let (mut watch, mut unused) =
                (Watch { focus, shares: Vec::new() }, circle.empty_tallies());
            while let Some(billed) =
                pager.bill_next(transaction, &mut unused, Some(&mut watch)).await?
            {
                let explainer = Explainer::of(&circle, &billed.page, &mut watch);
                let settlement = &explainer.settlement;
                for (part, own) in parts.iter().zip(&mut tallies) {
                    let part = overlap(part, &settlement.range);
                    if !part.is_empty() {
                        own.absorb(explainer.tally(&part));
                    }
                }
                let intervals = settlement.intervals.iter().flatten();
                undivided.extend(intervals.map(|it| it.during.start + QUARTER_HOUR..it.during.end));
                tally
                    .members
                    .entry(account)
                    .or_default()
                    .settled
                    .extend(settlement.settled.ranges());
            }
        }
        books.note_unsettled(&mut tally, Accounts::One(account), now);
        let unread = tally.members.remove(&account).unwrap_or_default().unsettled;

        let mut joined = Vec::<(Range<Timestamp>, AccountTally)>::new();
        for (part, mut own) in parts.into_iter().zip(tallies) {
            own.unsettled = unread.within(&part.clone().into());
            let continues = part.start + QUARTER_HOUR == part.end && undivided.contains(part.start);
            match joined.last_mut().filter(|_| continues) {
                Some((range, before)) => {
                    range.end = part.end;
                    before.absorb(own);
                }
                None => joined.push((part, own)),
            }
        }
        let slot = |(range, own): (Range<Timestamp>, AccountTally)| {
            let empty = Slot::empty(books, range);
            let supplier = tree.terms_in(place, Month::of_day(empty.day)).billing.supplier;
            let (figures, lines) =
                (Figures::of_tally(&own, supplier), energy_lines(&own).map(Into::into).collect());
            Slot { figures, lines, ..empty }
        };
        Ok(joined.into_iter().map(slot).collect())
    }
}
