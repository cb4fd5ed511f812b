//! One group's part of the ledger, read a page of time at once.

mod page;

use std::ops::Range;

use dezent_ledger::{
    Accounts, ERASED_MEMBERS, GroupInfo, Ledger, LedgerError, Member, QUARTER_HOUR, Transaction,
    values,
};
use dezent_market::{Account, GroupName};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

pub(crate) use self::page::{Page, starts};
use crate::error::Result;
use crate::tally::{Sum, Tally};
use crate::{BillingError, Item, Statement};

/// A page holds about this many quarter hours of all its accounts together.
const PAGE_SIZE: usize = 100_000;
const MIN_PAGE_QUARTERS: usize = 4;

/// What is needed to say which time a statement is for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Calendar {
    pub zone: TimeZone,
    /// From the group's first quarter hour in the ledger to the end of its last. Empty before it
    /// has traded.
    pub recorded: Range<Timestamp>,
}

impl Calendar {
    pub async fn of(ledger: &mut Ledger, group: &GroupName) -> Result<Self> {
        let mut transaction = ledger.read().await?;
        let calendar = Self::read(&mut transaction, group).await?;
        transaction.commit().await?;
        Ok(calendar)
    }

    async fn read(transaction: &mut Transaction<'_>, group: &GroupName) -> Result<Self> {
        let sql = "SELECT time_zone, last_period_ms, unsummed_from_ms,
                       (SELECT min(start_ms) FROM quarter_hours WHERE group_name = $1)
                   FROM groups WHERE group_name = $1";
        let rows = transaction.rows(sql, values![group]).await?;
        let row = rows.first().ok_or_else(|| LedgerError::NoSuchGroup(group.clone()))?;
        let first = [row.get::<Option<Timestamp>>(2)?, row.get(3)?].into_iter().flatten().min();
        let end = quarter_start(row.get(1)?) + QUARTER_HOUR;
        Ok(Self {
            zone: zone_named(&row.get::<String>(0)?)?,
            recorded: first.map_or(end, quarter_start)..end,
        })
    }
}

pub(crate) fn zone_named(name: &str) -> Result<TimeZone, LedgerError> {
    dezent_market::parse_zone(name)
        .map_err(|_| LedgerError::BadValue(format!("the time zone {name:?}")))
}

#[derive(Debug)]
pub(crate) struct Books {
    pub group: GroupInfo,
    pub calendar: Calendar,
    /// In account order, without the erased.
    pub members: Vec<Member>,
    /// How far a meter interval can reach beyond its first quarter hour.
    pub margin: SignedDuration,
}

impl Books {
    pub async fn open(transaction: &mut Transaction<'_>, name: &GroupName) -> Result<Self> {
        let group = transaction.groups().await?.into_iter().find(|group| group.name == *name);
        let mut members = transaction.members(name).await?;
        members.retain(|member| member.name.is_some());
        let sql = "SELECT max(longest_ms) FROM reading_counters WHERE group_name = $1";
        let longest: Option<i64> = transaction.cell(sql, values![name]).await?;
        Ok(Self {
            group: group.ok_or_else(|| LedgerError::NoSuchGroup(name.clone()))?,
            calendar: Calendar::read(transaction, name).await?,
            members,
            margin: longest.map_or(QUARTER_HOUR, SignedDuration::from_millis) - QUARTER_HOUR,
        })
    }

    pub fn member(&self, account: Account) -> Result<&Member> {
        let found = self.members.binary_search_by_key(&account, |member| member.account);
        let missing = |_| BillingError::NoSuchMember(self.group.name.clone(), account);
        found.map(|index| &self.members[index]).map_err(missing)
    }

    /// Fills in the names and meters, which are kept only in the table of members.
    pub fn named(&self, mut statement: Statement) -> Statement {
        if let Some(Ok(member)) = statement.account.map(|account| self.member(Account(account))) {
            (statement.member, statement.meters) =
                (member.name.clone(), member.meters.present.clone());
        }
        for total in statement.books.iter_mut().flat_map(|books| &mut books.members) {
            let member = self.member(Account(total.account)).ok();
            total.member = member.and_then(|member| member.name.clone());
        }
        statement
    }

    /// Cuts the part of `range` that the ledger knows into pages.
    pub fn pages(&self, range: &Range<Timestamp>, accounts: Accounts) -> Vec<Range<Timestamp>> {
        let count = if accounts == Accounts::All { self.members.len().max(1) } else { 1 };
        let quarters = (PAGE_SIZE / count).max(MIN_PAGE_QUARTERS);
        let length = (QUARTER_HOUR * quarters as i32).max(self.margin * 2);
        let known = overlap(&whole_quarters(range.clone()), &self.calendar.recorded);
        let starts =
            std::iter::successors(Some(known.start), |start| start.checked_add(length).ok());
        let starts = starts.take_while(|start| *start < known.end);
        starts.map(|start| start..known.end.min(start + length)).collect()
    }

    pub async fn tally(
        &self,
        transaction: &mut Transaction<'_>,
        range: Range<Timestamp>,
        accounts: Accounts,
    ) -> Result<Tally> {
        let mut tally = Tally::new(whole_quarters(range));
        for range in self.pages(&tally.range, accounts) {
            tally.add(&self.page(transaction, range, accounts).await?);
        }
        if accounts == Accounts::All {
            let group = std::slice::from_ref(&self.group.name);
            let balances = transaction.balances(group, tally.range.clone()).await?;
            tally.unmatched = balances.values().map(|balance| balance.unmatched).sum();
            self.add_erased_differences(transaction, &mut tally).await?;
        }
        Ok(tally)
    }

    async fn add_erased_differences(
        &self,
        transaction: &mut Transaction<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let sql = "SELECT body FROM erased_differences
                   WHERE group_name = $1 AND start_ms >= $2 AND start_ms < $3";
        let Range { start, end } = tally.range;
        for row in transaction.rows(sql, values![&self.group.name, start, end]).await? {
            for (item, sum) in serde_json::from_str::<Vec<(Item, Sum)>>(&row.get::<String>(0)?)? {
                tally.members.entry(ERASED_MEMBERS).or_default().add((item, None), sum);
            }
        }
        Ok(())
    }
}

/// The start of the quarter hour that `instant` lies in.
pub fn quarter_start(instant: Timestamp) -> Timestamp {
    let second = instant.as_second() - instant.as_second().rem_euclid(QUARTER_HOUR.as_secs());
    Timestamp::from_second(second).unwrap_or(instant)
}

/// The quarter hours that begin within `range`, as far as a ledger can hold them.
pub(crate) fn whole_quarters(range: Range<Timestamp>) -> Range<Timestamp> {
    const YEAR_9000: Timestamp = Timestamp::constant(221_845_392_000, 0);
    let next_start = |instant: Timestamp| {
        let instant = instant.clamp(Timestamp::UNIX_EPOCH, YEAR_9000);
        let start = quarter_start(instant);
        if start == instant { start } else { start + QUARTER_HOUR }
    };
    next_start(range.start)..next_start(range.end.max(range.start))
}

/// Empty, at the later start, if there is none.
pub(crate) fn overlap(a: &Range<Timestamp>, b: &Range<Timestamp>) -> Range<Timestamp> {
    let start = a.start.max(b.start);
    start..a.end.min(b.end).max(start)
}

pub(crate) fn membership(member: &Member) -> Range<Timestamp> {
    member.since..member.until.unwrap_or(Timestamp::MAX)
}

/// The quarter hours of `range` that a membership has a part of.
pub(crate) fn during_membership(member: &Member, range: Range<Timestamp>) -> Range<Timestamp> {
    let Range { start, end } = membership(member);
    overlap(&whole_quarters(range), &whole_quarters(quarter_start(start)..end))
}
