//! Each member's energy and savings, with the market and with pro-rata sharing in its place.

use std::cmp::{Ordering, Reverse};

use dezent_market::{Energy, Level, Money, NetPower, Price, Side};
use dezent_scenario::Scenario;
use dezent_sim::{MemberPower, MemberSums, Step, quarter_hour};

use super::{Estimate, Slots};
use crate::Setting;
use crate::text::instant;

#[derive(Debug, Clone, Default)]
pub(crate) struct Account {
    /// Before its battery.
    pub(crate) demand: Energy,
    pub(crate) supply: Energy,
    /// From other members, in the live market.
    pub(crate) bought: Energy,
    /// To other members, in the live market.
    pub(crate) sold: Energy,
    /// By the meter call.
    pub(crate) shared_bought: Energy,
    pub(crate) shared_sold: Energy,
    /// What the member would pay without any trade, with its devices serving its own home, and fees
    /// included. Below zero, it earns.
    pub(crate) reserve_bill: Money,
    /// With the market, against the reserve alone.
    pub(crate) savings: Money,
    /// With pro-rata sharing, against the reserve alone.
    pub(crate) sharing_savings: Money,
    /// The extra wear of a battery that trades, and what its devices hold less at the end.
    pub(crate) cost_beside_bill: Money,
    /// `savings` and `cost_beside_bill` with each of the further seeds.
    other_seeds: Vec<(Money, Money)>,
}

impl Account {
    pub(crate) fn saved(&self) -> Estimate {
        self.estimate(|savings, _| savings)
    }

    /// What it gains with the market over the reserve alone, wear included.
    pub(crate) fn against_reserve(&self) -> Estimate {
        self.estimate(|savings, cost| savings - cost)
    }

    /// What it gains with the market over pro-rata sharing, wear included.
    pub(crate) fn against_sharing(&self) -> Estimate {
        self.estimate(|savings, cost| savings - cost - self.sharing_savings)
    }

    /// Which way `difference` points with every seed. One that is under a hundredth of the savings
    /// or a millicent per kWh is none.
    pub(crate) fn standing(&self, difference: &Estimate) -> Ordering {
        let least = (self.demand + self.supply).worth(Price(1));
        let least = least.max(Money(self.savings.0.abs() / 100));
        match difference.bounds() {
            [low, _] if low > least => Ordering::Greater,
            [_, high] if high < Money::ZERO - least => Ordering::Less,
            _ => Ordering::Equal,
        }
    }

    fn estimate(&self, of: impl Fn(Money, Money) -> Money) -> Estimate {
        let own = (self.savings, self.cost_beside_bill);
        [own].iter().chain(&self.other_seeds).map(|&(savings, cost)| of(savings, cost)).collect()
    }

    /// `money` for each kWh that the member drew or fed in; none without any.
    pub(crate) fn per_kwh(&self, money: Money) -> Option<Price> {
        money.per(self.demand + self.supply)
    }
}

#[derive(Debug)]
pub(crate) struct Members<'a> {
    pub(crate) accounts: Vec<Account>,
    /// What pro-rata sharing would have passed from member to member.
    pub(crate) shared: Energy,
    /// What members would buy from the reserve without any trade.
    pub(crate) bought_alone: Energy,
    /// How much less they pay in fees with the market than with pro-rata sharing.
    pub(crate) fee_advantage: Money,
    /// Each member's import and export in the present quarter hour, as they would be without a market.
    meters: Vec<[Energy; 2]>,
    /// Each tree's members, and the level on which all of them meet. Like the market, sharing stays
    /// within a tree.
    trees: Vec<(Level, Vec<usize>)>,
    quarter_hours: Slots,
    scenario: &'a Scenario,
    sharing_price: Option<Price>,
}

impl<'a> Members<'a> {
    pub(crate) fn new(setting: &Setting<'a>) -> Self {
        let scenario = setting.scenario;
        let path = |member: usize| {
            let home = scenario.members[member].group;
            std::iter::successors(Some(home), |&it| scenario.groups[it].parent)
        };
        let mut trees = vec![Vec::new(); scenario.groups.len()];
        for member in 0..scenario.members.len() {
            path(member).last().into_iter().for_each(|top| trees[top].push(member));
        }
        let with_level = |tree: Vec<usize>| {
            let has_all = |&group: &usize| tree.iter().all(|&it| path(it).any(|it| it == group));
            Some((scenario.groups[path(*tree.first()?).find(has_all)?].level, tree))
        };
        Self {
            accounts: vec![Account::default(); scenario.members.len()],
            shared: Energy::ZERO,
            bought_alone: Energy::ZERO,
            fee_advantage: Money::ZERO,
            meters: vec![Default::default(); scenario.members.len()],
            trees: trees.into_iter().filter_map(with_level).collect(),
            quarter_hours: Slots::quarter_hours(setting.plan),
            scenario,
            sharing_price: setting.sharing_price,
        }
    }

    pub(crate) fn add(&mut self, step: &Step<'_>) {
        self.add_savings(step);
        for quarter in self.quarter_hours.touched_by(&step.millis) {
            let millis = u128::from(step.millis_within(&quarter));
            let energy = |power: NetPower| Energy(u128::from(power.0.unsigned_abs()) * millis);
            let members = self.accounts.iter_mut().zip(&mut self.meters);
            for ((account, meter), MemberPower { own, alone, .. }) in members.zip(step.powers()) {
                *if own.0 < 0 { &mut account.supply } else { &mut account.demand } += energy(own);
                meter[usize::from(alone.0 < 0)] += energy(alone);
            }
            if quarter.end <= step.millis.end {
                self.share(quarter.start);
            }
        }
    }

    /// Takes the same run with another seed.
    pub(crate) fn add_seed(&mut self, sums: &MemberSums) {
        for (account, it) in self.accounts.iter_mut().zip(sums.members()) {
            account.other_seeds.push((it.savings, it.cost_beside_bill));
        }
    }

    /// One figure of all members together.
    pub(crate) fn sum(&self, of: fn(&Account) -> Estimate) -> Estimate {
        self.accounts.iter().map(of).sum()
    }

    /// By savings per kWh, so that a household can stand beside a wind park.
    pub(crate) fn luckiest_first(&self) -> Vec<(usize, &Account)> {
        let mut accounts: Vec<_> = self.accounts.iter().enumerate().collect();
        accounts.sort_by_cached_key(|(_, it)| Reverse((it.per_kwh(it.savings), it.savings)));
        accounts
    }

    pub(crate) fn sharing_savings(&self) -> Money {
        self.accounts.iter().map(|account| account.sharing_savings).sum()
    }

    fn add_savings(&mut self, step: &Step<'_>) {
        let millis = step.millis_within(&step.millis);
        step.for_each_billed_outcome(|member, outcome| {
            let (account, side) = (&mut self.accounts[member], outcome.order().side());
            let traded = if side == Side::Buy { &mut account.bought } else { &mut account.sold };
            traded.0 += u128::from(outcome.traded().watts.0) * u128::from(millis);
            account.savings.0 += i128::from(outcome.savings(step.rules).0) * i128::from(millis);
        });
        for (owner, it) in step.owners() {
            let account = &mut self.accounts[it.member];
            account.savings.0 += i128::from(it.shifted.0) * i128::from(millis);
            if step.is_last {
                account.cost_beside_bill = owner.cost_beside_bill(step.rules);
            }
        }
        for (account, billed) in self.accounts.iter_mut().zip(step.billed) {
            account.shared_bought += billed.shared_bought;
            account.shared_sold += billed.shared_sold;
            account.savings += billed.savings;
            self.fee_advantage += billed.fees_saved;
        }
    }

    /// Closes a quarter hour: the scarce side is placed whole, and the other in proportion. Such a
    /// pool does not tell neighbours apart, so it bears the fees of the level on which all meet.
    fn share(&mut self, start_millis: i64) {
        let Scenario { pricing, timezone, .. } = self.scenario;
        let quarter = quarter_hour(instant(start_millis));
        let rules = pricing.tariff.mean_rules(&quarter);
        let fees = pricing.fees.on(timezone.to_datetime(quarter.start).date());
        let agreed = self.sharing_price.unwrap_or(rules.floor.mean(rules.ceiling));
        let price = rules.reserve_price + fees.rate(Side::Buy, None);
        let refund = rules.reserve_refund - fees.rate(Side::Sell, None);
        for (level, tree) in &self.trees {
            let fee = |side| fees.rate(side, Some(*level));
            let buyer_saves = price - agreed - fee(Side::Buy);
            let seller_gains = agreed - fee(Side::Sell) - refund;
            let total = |side: usize| tree.iter().map(|&it| self.meters[it][side]).sum::<Energy>();
            let (all_demand, all_supply) = (total(0), total(1));
            let shared = all_demand.min(all_supply);
            let part = |own: Energy, all: Energy| Energy(own.0 * shared.0 / all.0.max(1));
            for &member in tree {
                let [demand, supply] = std::mem::take(&mut self.meters[member]);
                let account = &mut self.accounts[member];
                account.reserve_bill += demand.worth(price) - supply.worth(refund);
                account.sharing_savings += part(demand, all_demand).worth(buyer_saves)
                    + part(supply, all_supply).worth(seller_gains);
            }
            for side in [Side::Buy, Side::Sell] {
                self.fee_advantage -= shared.worth(fees.rate(side, None) - fee(side));
            }
            self.shared += shared;
            self.bought_alone += all_demand;
        }
    }
}
