//! Exact sums over a range of time. No I/O.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dezent_ledger::{AccountSums, OWN_ACCOUNT};
use dezent_market::{Account, Energy, Money, Side};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::amount::negative;
use crate::books::Page;
use crate::settle::Settled;
use crate::times::Times;
use crate::{Exact, Item};

#[derive(Debug, Default)]
pub(crate) struct Tally {
    /// Whole quarter hours.
    pub range: Range<Timestamp>,
    /// Erased members count as one.
    pub members: BTreeMap<Account, AccountTally>,
    pub own: AccountTally,
    pub bridge: AccountTally,
    pub paid_for_deals: Money,
    pub surcharge_income: Money,
    pub unmatched: Money,
    pub periods: u64,
    pub open_periods: u64,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct AccountTally {
    /// By item and level.
    pub sums: BTreeMap<(Item, Option<u8>), Sum>,
    pub settled: Times,
    /// The time that needs a reading and is not `settled`.
    pub unsettled: Times,
    /// The part of that which has readings, and lacks prices.
    pub unpriced: Times,
    /// Time whose meter difference is billed at the fallback of a price file.
    pub at_fallback: Times,
    /// The ids of the meters that were read.
    pub meters: BTreeSet<String>,
}

/// The ledger keeps these as JSON for erased members.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Sum {
    pub energy_wms: u128,
    pub paid: Exact,
    pub surcharge: Exact,
    pub savings: Exact,
}

impl Sum {
    fn new(energy: Energy, paid: Money, surcharge: Money, savings: Money) -> Self {
        let [paid, surcharge, savings] = [paid, surcharge, savings].map(Exact);
        Self { energy_wms: energy.0, paid, surcharge, savings }
    }
}

impl Tally {
    pub fn add(&mut self, page: &Page) {
        for quarter in page.quarters_in(&page.range) {
            self.surcharge_income += quarter.surcharge_income;
            self.paid_for_deals += quarter.paid_for_deals;
            self.periods += quarter.periods;
            self.open_periods += quarter.open_periods;
            for (&account, sums) in &quarter.accounts {
                match account {
                    OWN_ACCOUNT => self.own.add_trade(sums),
                    Account::BRIDGE => self.bridge.add_trade(sums),
                    _ => self.members.entry(account).or_default().add_trade(sums),
                }
            }
        }
        for (&account, settlement) in &page.settlements {
            let member = self.members.entry(account).or_default();
            settlement.intervals.iter().for_each(|settled| member.add_difference(settled));
            settlement.after_end.values().for_each(|sums| member.take_back(sums));
            member.settled.extend(settlement.settled.ranges());
            member.unpriced.extend(settlement.unpriced.ranges());
            member.meters.extend(settlement.meters.iter().cloned());
        }
    }
}

impl AccountTally {
    pub fn add(&mut self, key: (Item, Option<u8>), more: Sum) {
        let sum = self.sums.entry(key).or_default();
        sum.energy_wms += more.energy_wms;
        sum.paid.0 += more.paid.0;
        sum.surcharge.0 += more.surcharge.0;
        sum.savings.0 += more.savings.0;
    }

    pub fn net_paid(&self) -> Money {
        self.sums.values().map(|sum| sum.paid.0).sum()
    }

    /// Meter differences included.
    pub fn net_paid_to_reserve(&self) -> Money {
        let without_level = self.sums.iter().filter(|((_, level), _)| level.is_none());
        without_level.map(|(_, sum)| sum.paid.0).sum()
    }

    /// What is billed in one direction: the orders, less and plus the differences from them.
    pub fn billed_energy(&self, side: Side) -> Energy {
        use Item::*;
        let (more, less) = match side {
            Side::Buy => {
                ([Bought, ReserveBought, ImportAboveOrders], [ImportBelowOrders, BoughtAfterEnd])
            }
            Side::Sell => {
                ([Sold, ReserveSold, ExportAboveOrders], [ExportBelowOrders, SoldAfterEnd])
            }
        };
        Energy(self.energy(&more).0.saturating_sub(self.energy(&less).0))
    }

    pub fn energy(&self, items: &[Item]) -> Energy {
        let wanted = self.sums.iter().filter(|((item, _), _)| items.contains(item));
        Energy(wanted.map(|(_, sum)| sum.energy_wms).sum())
    }

    fn add_trade(&mut self, sums: &AccountSums) {
        for line in &sums.lines {
            let item = match (line.side, line.level) {
                (Side::Buy, Some(_)) => Item::Bought,
                (Side::Buy, None) => Item::ReserveBought,
                (Side::Sell, Some(_)) => Item::Sold,
                (Side::Sell, None) => Item::ReserveSold,
            };
            let sum = Sum::new(line.energy, line.net_paid(), line.surcharge, line.savings);
            self.add((item, line.level.map(|level| level.number())), sum);
        }
    }

    /// Undoes orders from after the membership's end, at the prices that they were billed at.
    pub fn take_back(&mut self, sums: &AccountSums) {
        for line in &sums.lines {
            let item =
                if line.side == Side::Buy { Item::BoughtAfterEnd } else { Item::SoldAfterEnd };
            let (paid, savings) = (negative(line.net_paid()), negative(line.savings));
            self.add((item, None), Sum::new(line.energy, paid, Money::ZERO, savings));
        }
    }

    pub fn add_difference(&mut self, settled: &Settled) {
        if settled.gap() > Energy::ZERO {
            let savings = negative(settled.lost_savings());
            let sum = Sum::new(settled.gap(), settled.difference(), Money::ZERO, savings);
            self.add((settled.item(), None), sum);
            self.at_fallback.extend(settled.prices.is_fallback.then(|| settled.during.clone()));
        }
    }
}
