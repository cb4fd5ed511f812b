//! One group's part of the ledger, read a page of time at once.

mod calendar;
mod closed;
mod page;
mod pooled;
mod prices;

use std::ops::Range;

use dezent_ledger::{Accounts, GroupInfo, LedgerError, Member, QUARTER_HOUR, Transaction, values};
use dezent_market::{Account, GroupName};
use jiff::{SignedDuration, Timestamp};

pub use self::calendar::Calendar;
use self::closed::closed_months;
pub(crate) use self::closed::{ClosedMonth, Rule, billed};
pub(crate) use self::page::{DirectionsInUse, Page};
pub(crate) use self::pooled::pool_flows;
use crate::adjustments::{Adjustment, adjustments};
use crate::tally::Tally;
use crate::terms::BillingTerms;
use crate::times::{Times, during_membership, overlap, quarter_start, whole_quarters};
use crate::{BillingError, Month, Result, Statement};

#[derive(Debug)]
pub(crate) struct Books {
    pub group: GroupInfo,
    pub calendar: Calendar,
    /// Its own config's. Those of its tree's top hold.
    pub terms: BillingTerms,
    /// In account order, without the erased.
    pub members: Vec<Member>,
    /// In order of time.
    pub closed: Vec<ClosedMonth>,
    /// In the order of their entries.
    pub adjustments: Vec<Adjustment>,
    /// How far a meter interval can reach beyond its first quarter hour.
    pub margin: SignedDuration,
}

impl Books {
    pub async fn open(transaction: &mut Transaction<'_>, name: &GroupName) -> Result<Self> {
        let group = transaction.groups().await?.into_iter().find(|group| group.name == *name);
        Self::of(transaction, group.ok_or_else(|| LedgerError::NoSuchGroup(name.clone()))?).await
    }

    pub async fn of(transaction: &mut Transaction<'_>, group: GroupInfo) -> Result<Self> {
        let name = &group.name;
        let mut members = transaction.members(name).await?;
        members.retain(|member| member.name.is_some());
        let sql = "SELECT max(longest_ms) FROM reading_counters WHERE group_name = $1";
        let longest: Option<i64> = transaction.cell(sql, values![name]).await?;
        Ok(Self {
            calendar: Calendar::read(transaction, name).await?,
            terms: BillingTerms::of(transaction, name).await?,
            members,
            closed: closed_months(transaction, name).await?,
            adjustments: adjustments(transaction, name).await?,
            margin: longest.map_or(QUARTER_HOUR, SignedDuration::from_millis) - QUARTER_HOUR,
            group,
        })
    }

    /// The ledger remembers a parent that the group has left, and its terms tell that it has.
    pub fn parent(&self) -> Option<&GroupName> {
        self.group.parent.as_ref().filter(|_| !self.terms.is_of_a_top)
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

    /// Fills in the names and the adjustments' reasons, which a frozen statement does not keep.
    pub fn named(&self, mut statement: Statement) -> Statement {
        let name = |account| self.member(Account(account)).ok()?.name.clone();
        statement.member = statement.account.and_then(name);
        for total in statement.books.iter_mut().flat_map(|books| &mut books.members) {
            total.member = name(total.account);
        }
        for line in statement.lines.iter_mut().filter(|line| line.entry.is_some()) {
            line.name = line.entry.and_then(|entry| self.adjustment(entry)?.reason.clone());
        }
        statement
    }

    /// Cuts `range`, which must be bounded, at the edges of the group's months.
    pub fn months(&self, range: &Range<Timestamp>) -> Vec<(Month, Range<Timestamp>)> {
        // A closed month may begin up to a day from where the present time zone has it.
        let before =
            Month::containing(range.start - SignedDuration::from_hours(48), &self.calendar.zone);
        let all = std::iter::successors(Some(before), |month| Some(month.next()));
        let begun = all.map(|it| (it, self.range_of(it))).take_while(|it| it.1.start < range.end);
        begun
            .map(|(month, own)| (month, overlap(&own, range)))
            .filter(|it| !it.1.is_empty())
            .collect()
    }

    /// Notes for each of `accounts` which quarter hours need a reading and have none: while the
    /// group trades, and whenever the member has a meter.
    pub fn note_unsettled(&self, tally: &mut Tally, accounts: Accounts, now: Timestamp) {
        let past = Times::from(Timestamp::MIN..quarter_start(now));
        for member in self.members_among(accounts) {
            let mut awaited =
                metered_times(member).within(&past).without(self.closed_while_trading());
            awaited.add(self.calendar.recorded.clone());
            let awaited = awaited.within(&during_membership(member, tally.range.clone()).into());
            if !awaited.is_empty() {
                let own = tally.members.entry(member.account).or_default();
                own.unsettled = awaited.without(own.settled.ranges());
            }
        }
    }
}

/// The quarter hours that lie wholly within the membership, and in which it has a meter's id.
pub(crate) fn metered_times(member: &Member) -> Times {
    let whole = whole_quarters(member.since..member.until.map_or(Timestamp::MAX, quarter_start));
    let spells = member.meters.spells().filter(|spell| !spell.ids.is_empty());
    spells.map(|spell| overlap(&whole_quarters(spell.during), &whole)).collect()
}
