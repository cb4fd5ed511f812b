//! One group's part of the ledger, read a page of time at once.

mod calendar;
mod closed;
mod page;
mod prices;
mod sums;

use std::ops::Range;

use dezent_ledger::{Accounts, GroupInfo, LedgerError, Member, QUARTER_HOUR, Transaction, values};
use dezent_market::{Account, GroupName};
use jiff::{SignedDuration, Timestamp};

pub use self::calendar::Calendar;
use self::closed::closed_months;
pub(crate) use self::closed::{ClosedMonth, Rule, billed};
pub(crate) use self::page::Page;
use crate::times::{Times, overlap, quarter_start, whole_quarters};
use crate::{BillingError, Month, Result, Statement};

/// A page holds about this many quarter hours of all its accounts together.
const PAGE_SIZE: usize = 16_000;
/// The longest month fits.
const MAX_PAGE_QUARTERS: usize = 3_000;
const MIN_PAGE_QUARTERS: usize = 4;

#[derive(Debug)]
pub(crate) struct Books {
    pub group: GroupInfo,
    pub calendar: Calendar,
    /// In account order, without the erased.
    pub members: Vec<Member>,
    /// In order of time.
    pub closed: Vec<ClosedMonth>,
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
            closed: closed_months(transaction, name).await?,
            margin: longest.map_or(QUARTER_HOUR, SignedDuration::from_millis) - QUARTER_HOUR,
        })
    }

    pub fn member(&self, account: Account) -> Result<&Member> {
        let found = self.members.binary_search_by_key(&account, |member| member.account);
        let missing = |_| BillingError::NoSuchMember(self.group.name.clone(), account);
        found.map(|index| &self.members[index]).map_err(missing)
    }

    pub fn members_among(&self, accounts: Accounts) -> &[Member] {
        match accounts {
            Accounts::All => &self.members,
            Accounts::One(account) => self.member(account).map_or(&[], std::slice::from_ref),
            Accounts::None => &[],
        }
    }

    pub fn closed_month(&self, month: Month) -> Option<&ClosedMonth> {
        self.closed.iter().find(|closed| closed.month == month)
    }

    /// It joins its closed neighbours, even if the group has been given another time zone since.
    pub fn range_of(&self, month: Month) -> Range<Timestamp> {
        if let Some(closed) = self.closed_month(month) {
            return closed.range.clone();
        }
        let own = month.range(&self.calendar.zone);
        let before = self.closed.iter().find(|closed| closed.month.next() == month);
        let after = self.closed_month(month.next());
        before.map_or(own.start, |it| it.range.end)..after.map_or(own.end, |it| it.range.start)
    }

    /// Closed time keeps the rule that it was closed under.
    pub fn rule_at(&self, instant: Timestamp) -> Rule {
        let closed = self.closed.get(self.closed.partition_point(|it| it.range.end <= instant));
        closed.filter(|it| it.range.start <= instant).map_or(Rule::PRESENT, |it| it.rule)
    }

    /// The months that were closed under the rule which bills only while the group trades.
    pub fn closed_while_trading(&self) -> impl Iterator<Item = Range<Timestamp>> {
        let months = self.closed.iter().filter(|closed| closed.rule == Rule::WhileTrading);
        months.map(|closed| closed.range.clone())
    }

    /// Fills in the names, which are kept only in the table of members.
    pub fn named(&self, mut statement: Statement) -> Statement {
        let name = |account| self.member(Account(account)).ok()?.name.clone();
        statement.member = statement.account.and_then(name);
        for total in statement.books.iter_mut().flat_map(|books| &mut books.members) {
            total.member = name(total.account);
        }
        statement
    }

    /// Cuts the part of `range` that the ledger knows into pages.
    pub fn pages(&self, range: &Range<Timestamp>, accounts: Accounts) -> Vec<Range<Timestamp>> {
        let count = self.members_among(accounts).len().max(1);
        let quarters = (PAGE_SIZE / count).clamp(MIN_PAGE_QUARTERS, MAX_PAGE_QUARTERS);
        let length = (QUARTER_HOUR * quarters as i32).max(self.margin * 2);
        let known = overlap(&whole_quarters(range.clone()), &self.calendar.booked);
        let starts =
            std::iter::successors(Some(known.start), |start| start.checked_add(length).ok());
        let starts = starts.take_while(|start| *start < known.end);
        starts.map(|start| start..known.end.min(start + length)).collect()
    }
}

/// The quarter hours that lie wholly within the membership, and in which it has a meter's id.
pub(crate) fn metered_times(member: &Member) -> Times {
    let whole = whole_quarters(member.since..member.until.map_or(Timestamp::MAX, quarter_start));
    let spells = member.meters.spells().filter(|spell| !spell.ids.is_empty());
    spells.map(|spell| overlap(&whole_quarters(spell.during), &whole)).collect()
}
