//! Quarter-hour sums: all that a bill needs, exact and kept for good.

mod balance;
mod keys;
pub(crate) mod payees;
mod simulated;
mod tables;
pub(crate) mod tally;
pub(crate) mod unsummed;

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_market::{Account, Energy, GroupName, Level, Money, Price, Side};
use jiff::Timestamp;

pub use self::balance::Balance;
pub use self::keys::{ERASED_MEMBERS, OWN_ACCOUNT, QUARTER_HOUR};
pub(crate) use self::keys::{QUARTER_HOUR_MS, quarter_start_ms};
pub use self::simulated::SimulatedQuarter;
use self::tables::bad_sums;
use self::tally::{Exchange, Quarter, Tally};
use crate::{Result, Transaction};

/// Whose sums to read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Accounts {
    None,
    One(Account),
    All,
}

/// A quarter hour in which a group cleared at least one period.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct QuarterHour {
    pub start: Timestamp,
    pub periods: u64,
    /// Periods that a correction may still change.
    pub open_periods: u64,
    pub unknown_periods: u64,
    /// The mean over `periods`, by their length and rounded down.
    pub reserve_price: Price,
    /// The mean over `periods`, by their length and rounded down.
    pub reserve_refund: Price,
    /// What the group kept on the contracts that it made, for its children's members too.
    pub surcharge_income: Money,
    /// What the bridge owes other groups for Winzent deals, less what they owe it.
    pub paid_for_deals: Money,
    /// Those that were asked for and traded.
    pub accounts: BTreeMap<Account, AccountSums>,
}

/// What an account bought or sold at one level, or at the reserve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Line {
    pub side: Side,
    /// None is the reserve.
    pub level: Option<Level>,
    pub energy: Energy,
    /// All-in: paid by a buyer, earned by a seller.
    pub money: Money,
    /// What a buyer paid more, or a seller got less, than the agreed prices.
    pub surcharge: Money,
    /// Against the same energy at the reserve.
    pub savings: Money,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct AccountSums {
    /// At most one for each side and level.
    pub lines: Vec<Line>,
}

impl AccountSums {
    /// Firm orders in full, and flexible fills.
    pub fn ordered(&self, side: Side) -> Energy {
        self.lines.iter().filter(|line| line.side == side).map(|line| line.energy).sum()
    }

    /// The part of the orders that did not go to the reserve.
    pub fn filled(&self, side: Side) -> Energy {
        let fills = self.lines.iter().filter(|line| line.side == side && line.level.is_some());
        fills.map(|line| line.energy).sum()
    }

    /// Paid less earned, the reserve included.
    pub fn net_paid(&self) -> Money {
        self.lines.iter().map(Line::net_paid).sum()
    }

    pub fn net_paid_to_reserve(&self) -> Money {
        self.lines.iter().filter(|line| line.level.is_none()).map(Line::net_paid).sum()
    }
}

impl Line {
    /// Negative for a sale.
    pub fn net_paid(&self) -> Money {
        if self.side == Side::Buy { self.money } else { Money::ZERO - self.money }
    }
}

impl Transaction<'_> {
    /// A group's quarter hours that begin within `range`, in order, up to the last record that has
    /// reached the ledger. All are in memory at once, so read [`Accounts::All`] a day at a time.
    /// In a transaction that writes, lock the group first.
    pub async fn sums(
        &mut self,
        group: &GroupName,
        range: Range<Timestamp>,
        accounts: Accounts,
    ) -> Result<Vec<QuarterHour>> {
        let tally = self.tally(group, starts_ms(range), accounts).await?;
        let quarter_hour = |(start_ms, quarter)| {
            QuarterHour::new(start_ms, quarter, accounts).ok_or_else(|| bad_sums(group, start_ms))
        };
        tally.into_iter().map(quarter_hour).collect()
    }

    async fn tally(
        &mut self,
        group: &GroupName,
        starts_ms: Range<i64>,
        accounts: Accounts,
    ) -> Result<Tally> {
        let mut tally = self.stored_sums(group, starts_ms.clone(), accounts).await?;
        self.tally_unsummed(group, starts_ms, i64::MAX, &mut tally).await?;
        Ok(tally)
    }
}

impl QuarterHour {
    /// None for numbers that no records add up to.
    fn new(start_ms: i64, mut quarter: Quarter, wanted: Accounts) -> Option<Self> {
        quarter.tidy();
        let mut accounts = BTreeMap::<_, AccountSums>::new();
        for (key, amounts) in quarter.lines {
            if [Accounts::All, Accounts::One(key.account)].contains(&wanted) {
                accounts.entry(key.account).or_default().lines.push(Line {
                    side: if key.sells { Side::Sell } else { Side::Buy },
                    level: key.level,
                    energy: Energy(amounts.energy_wms.try_into().ok()?),
                    money: amounts.money,
                    surcharge: amounts.surcharge,
                    savings: amounts.savings,
                });
            }
        }
        let paid = |((_, sells), sum): (&(_, bool), &Exchange)| {
            if *sells { Money::ZERO - sum.money } else { sum.money }
        };
        let head = quarter.head;
        let mean = |by_ms: i64| Price::from_mct(by_ms.checked_div_euclid(head.cleared_ms)?).ok();
        Some(Self {
            start: Timestamp::from_millisecond(start_ms).ok()?,
            periods: head.periods.try_into().ok()?,
            open_periods: head.open_periods.try_into().ok()?,
            unknown_periods: head.unknown_periods.try_into().ok()?,
            reserve_price: mean(head.reserve_price_by_ms)?,
            reserve_refund: mean(head.reserve_refund_by_ms)?,
            surcharge_income: head.income,
            paid_for_deals: quarter.deals.iter().map(paid).sum(),
            accounts,
        })
    }
}

/// The whole quarter hours that begin within `range`.
fn starts_ms(range: Range<Timestamp>) -> Range<i64> {
    let next_start =
        |time: Timestamp| quarter_start_ms(time.as_millisecond() + QUARTER_HOUR_MS - 1);
    next_start(range.start)..next_start(range.end)
}
