//! Exact sums over a range of time. No I/O.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use dezent_ledger::{AccountSums, Accounts, QuarterHour};
use dezent_market::{Account, Energy, Money, Price, Side};
use dezent_sharing::{FeeCharge, Supplier};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::amount::negative;
use crate::connection::Crossing;
use crate::parts::{Split, is_sale};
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
    /// Less what went back to members.
    pub surcharge_income: Money,
    pub unmatched: Money,
    /// What buyers pay more than sellers get, by an official allocation. The top group has it.
    pub imbalance: Money,
    pub connection: Crossing,
    pub periods: u64,
    pub open_periods: u64,
    /// Whether any of the time has a meter call.
    pub has_call: bool,
    /// The operator, if it supplies in any of the time.
    pub supplier: Option<Supplier>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct AccountTally {
    /// By item and level.
    pub sums: BTreeMap<(Item, Option<u8>), Sum>,
    /// By item, name and price.
    pub fees: BTreeMap<(Item, Arc<str>, Price), Sum>,
    /// The surcharges that go back to it.
    pub returned: Split,
    /// Import and export that its own supplier bills, in the unit of [`Energy`].
    pub from_own_supplier: [i128; 2],
    pub allocation: Deviation,
    pub settled: Times,
    /// The time that needs a reading and is not `settled`.
    pub unsettled: Times,
    /// The part of that which has readings, and lacks prices.
    pub unpriced: Times,
    /// Time whose meter difference is billed at the fallback of a price file.
    pub at_fallback: Times,
    /// The ids of the meters that were read.
    pub meters: BTreeSet<String>,
    /// It has a meter, and the ledger has never had a reading of it.
    pub is_never_read: bool,
}

/// The quarter hours whose official allocation is not the meter call's, with the energy of both.
#[derive(Debug, Clone, Default)]
pub(crate) struct Deviation {
    pub times: Times,
    pub official: Energy,
    pub ours: Energy,
}

/// The ledger keeps these as JSON for erased members.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Sum {
    /// Below zero only if a range has shares of a meter interval that began before it.
    pub energy_wms: i128,
    pub paid: Exact,
    pub surcharge: Exact,
    pub savings: Exact,
}

impl Sum {
    pub fn new(energy: Energy, paid: Money, surcharge: Money, savings: Money) -> Self {
        let [paid, surcharge, savings] = [paid, surcharge, savings].map(Exact);
        Self { energy_wms: energy.0.cast_signed(), paid, surcharge, savings }
    }

    pub fn is_nothing(&self) -> bool {
        self.energy_wms == 0 && self.paid.0 == Money::ZERO
    }

    fn add(&mut self, more: Self) {
        self.energy_wms += more.energy_wms;
        self.paid.0 += more.paid.0;
        self.surcharge.0 += more.surcharge.0;
        self.savings.0 += more.savings.0;
    }
}

impl Tally {
    pub fn over(range: Range<Timestamp>) -> Self {
        Self { range, ..Self::default() }
    }

    /// What the quarter hours say of the group as a whole.
    pub fn add_heads(&mut self, quarters: &[QuarterHour], supplier: Supplier) {
        for quarter in quarters {
            self.periods += quarter.periods;
            if supplier == Supplier::Operator {
                self.open_periods += quarter.open_periods;
                self.surcharge_income += quarter.surcharge_income;
                self.paid_for_deals += quarter.paid_for_deals;
            }
        }
    }

    /// Adds later time, and of its members those among `accounts`.
    pub fn absorb(&mut self, more: Self, accounts: Accounts) {
        for (account, own) in more.members {
            if [Accounts::All, Accounts::One(account)].contains(&accounts) {
                self.members.entry(account).or_default().absorb(own);
            }
        }
        self.own.absorb(more.own);
        self.bridge.absorb(more.bridge);
        self.paid_for_deals += more.paid_for_deals;
        self.surcharge_income += more.surcharge_income;
        self.unmatched += more.unmatched;
        self.imbalance += more.imbalance;
        self.connection.absorb(more.connection);
        self.periods += more.periods;
        self.open_periods += more.open_periods;
        self.has_call |= more.has_call;
        self.supplier = self.supplier.filter(|it| *it == Supplier::Operator).or(more.supplier);
    }

    /// Prices that are still to come would change it without a trace.
    pub fn is_priced(&self) -> bool {
        self.members.values().all(|member| member.unpriced.is_empty())
    }

    /// By all accounts together.
    pub fn paid_to_reserve(&self) -> Money {
        let accounts = self.members.values().chain([&self.own, &self.bridge]);
        accounts.map(AccountTally::net_paid_to_reserve).sum()
    }
}

impl AccountTally {
    pub fn add(&mut self, key: (Item, Option<u8>), more: Sum) {
        self.sums.entry(key).or_default().add(more);
    }

    /// Adds other time, or another account.
    pub fn absorb(&mut self, more: Self) {
        more.sums.into_iter().for_each(|(key, sum)| self.add(key, sum));
        more.fees.into_iter().for_each(|(key, sum)| self.fees.entry(key).or_default().add(sum));
        self.returned += more.returned;
        self.from_own_supplier =
            [0, 1].map(|it| self.from_own_supplier[it] + more.from_own_supplier[it]);
        self.allocation.times.extend(more.allocation.times.ranges());
        self.allocation.official += more.allocation.official;
        self.allocation.ours += more.allocation.ours;
        self.settled.extend(more.settled.ranges());
        self.unsettled.extend(more.unsettled.ranges());
        self.unpriced.extend(more.unpriced.ranges());
        self.at_fallback.extend(more.at_fallback.ranges());
        self.meters.extend(more.meters);
    }

    pub fn net_paid(&self) -> Money {
        self.all_sums().map(|sum| sum.paid.0).sum::<Money>() - self.returned.total()
    }

    pub fn paid_by_side(&self) -> Split {
        let energy = self.sums.iter().map(|(key, sum)| (key.0, sum.paid.0));
        let fees = self.fees.iter().map(|(key, sum)| (key.0, sum.paid.0));
        let each = energy.chain(fees).map(|(item, paid)| Split::on(is_sale(item, paid), paid));
        each.sum::<Split>() - self.returned
    }

    pub fn paid_in_fees(&self) -> Money {
        self.fees.values().map(|sum| sum.paid.0).sum()
    }

    pub fn savings(&self) -> Money {
        self.all_sums().map(|sum| sum.savings.0).sum::<Money>() + self.returned.total()
    }

    /// Meter differences included, and shared energy taken off.
    pub fn net_paid_to_reserve(&self) -> Money {
        let without_level = self.sums.iter().filter(|((_, level), _)| level.is_none());
        without_level.map(|(_, sum)| sum.paid.0).sum()
    }

    /// What flowed in one direction, as far as the bill knows: metered, or else ordered.
    pub fn billed_energy(&self, side: Side) -> Energy {
        use Item::*;
        let (more, less) = match side {
            Side::Buy => (
                [Bought, SharedBought, ReserveBought, Supplied, ImportAboveOrders],
                [BoughtReplaced, ImportBelowOrders, BoughtAfterEnd],
            ),
            Side::Sell => (
                [Sold, SharedSold, ReserveSold, FedIn, ExportAboveOrders],
                [SoldReplaced, ExportBelowOrders, SoldAfterEnd],
            ),
        };
        let elsewhere = self.from_own_supplier[usize::from(side == Side::Sell)];
        Energy((self.energy_wms(&more) - self.energy_wms(&less) + elsewhere).max(0).unsigned_abs())
    }

    pub fn energy(&self, items: &[Item]) -> Energy {
        Energy(self.energy_wms(items).max(0).unsigned_abs())
    }

    fn energy_wms(&self, items: &[Item]) -> i128 {
        let wanted = self.sums.iter().filter(|((item, _), _)| items.contains(item));
        wanted.map(|(_, sum)| sum.energy_wms).sum()
    }

    fn all_sums(&self) -> impl Iterator<Item = &Sum> {
        self.sums.values().chain(self.fees.values())
    }

    pub fn add_trade(&mut self, sums: &AccountSums) {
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

    pub fn add_fee(&mut self, side: Side, charge: FeeCharge) {
        let FeeCharge { name, price, energy, amount, savings } = charge;
        let item = if side == Side::Buy { Item::ImportFee } else { Item::ExportFee };
        let sum = Sum::new(energy, amount, Money::ZERO, savings);
        self.fees.entry((item, name, price)).or_default().add(sum);
    }
}
