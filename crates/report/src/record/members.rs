//! Each member's energy and savings, with the market and with pro-rata sharing in its place.

use std::cmp::Reverse;

use dezent_market::{Energy, Money, Price, Side};
use dezent_scenario::Scenario;
use dezent_sim::{Step, quarter_hour};

use super::Slots;
use crate::Setting;
use crate::text::instant;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Account {
    pub(crate) demand: Energy,
    pub(crate) supply: Energy,
    /// From other members, in the live market.
    pub(crate) bought: Energy,
    /// To other members, in the live market.
    pub(crate) sold: Energy,
    /// By the meter call.
    pub(crate) shared_bought: Energy,
    pub(crate) shared_sold: Energy,
    /// What the member would pay without any trade, fees included. Below zero, it earns.
    pub(crate) reserve_bill: Money,
    /// With the market, against the reserve alone.
    pub(crate) savings: Money,
    /// With pro-rata sharing, against the reserve alone.
    pub(crate) sharing_savings: Money,
}

impl Account {
    pub(crate) fn against_sharing(&self) -> Money {
        self.savings - self.sharing_savings
    }

    /// `money` for each kWh that passed the member's meter; none if none did.
    pub(crate) fn per_kwh(&self, money: Money) -> Option<Price> {
        money.per(self.demand + self.supply)
    }
}

#[derive(Debug)]
pub(crate) struct Members<'a> {
    pub(crate) accounts: Vec<Account>,
    /// What pro-rata sharing would have passed from member to member.
    pub(crate) shared: Energy,
    /// Each member's demand and supply in the present quarter hour.
    meters: Vec<[Energy; 2]>,
    /// Each tree's top and members. Like the market, sharing stays within a tree.
    trees: Vec<(usize, Vec<usize>)>,
    quarter_hours: Slots,
    scenario: &'a Scenario,
    sharing_price: Option<Price>,
}

impl<'a> Members<'a> {
    pub(crate) fn new(setting: &Setting<'a>) -> Self {
        let scenario = setting.scenario;
        let mut trees = vec![Vec::new(); scenario.groups.len()];
        for (position, member) in scenario.members.iter().enumerate() {
            let path = std::iter::successors(Some(member.group), |&it| scenario.groups[it].parent);
            trees[path.last().unwrap_or(member.group)].push(position);
        }
        Self {
            accounts: vec![Account::default(); scenario.members.len()],
            shared: Energy::ZERO,
            meters: vec![Default::default(); scenario.members.len()],
            trees: trees.into_iter().enumerate().filter(|(_, it)| !it.is_empty()).collect(),
            quarter_hours: Slots::quarter_hours(setting.plan),
            scenario,
            sharing_price: setting.sharing_price,
        }
    }

    pub(crate) fn add(&mut self, step: &Step<'_>) {
        self.add_savings(step);
        for quarter in self.quarter_hours.touched_by(&step.millis) {
            let millis = u128::from(step.millis_within(&quarter));
            for (meter, power) in self.meters.iter_mut().zip(step.own_powers()) {
                meter[usize::from(power.0 < 0)].0 += u128::from(power.0.unsigned_abs()) * millis;
            }
            if quarter.end <= step.millis.end {
                self.share(quarter.start);
            }
        }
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
        for (_, it) in step.owners() {
            self.accounts[it.member].savings.0 += i128::from(it.shifted.0) * i128::from(millis);
        }
        for (account, billed) in self.accounts.iter_mut().zip(step.billed) {
            account.shared_bought += billed.shared_bought;
            account.shared_sold += billed.shared_sold;
            account.savings += billed.savings;
        }
    }

    /// Closes a quarter hour: the scarce side is placed whole, and the other in proportion. Such a
    /// pool spans its whole tree, so it bears the fees of the top level.
    fn share(&mut self, start_millis: i64) {
        let Scenario { pricing, timezone, groups, .. } = self.scenario;
        let quarter = quarter_hour(instant(start_millis));
        let rules = pricing.tariff.mean_rules(&quarter);
        let fees = pricing.fees.on(timezone.to_datetime(quarter.start).date());
        let agreed = self.sharing_price.unwrap_or(rules.floor.mean(rules.ceiling));
        let price = rules.reserve_price + fees.rate(Side::Buy, None);
        let refund = rules.reserve_refund - fees.rate(Side::Sell, None);
        for (top, tree) in &self.trees {
            let fee = |side| fees.rate(side, Some(groups[*top].level));
            let buyer_saves = price - agreed - fee(Side::Buy);
            let seller_gains = agreed - fee(Side::Sell) - refund;
            let total = |side: usize| tree.iter().map(|&it| self.meters[it][side]).sum::<Energy>();
            let (all_demand, all_supply) = (total(0), total(1));
            let shared = all_demand.min(all_supply);
            let part = |own: Energy, all: Energy| Energy(own.0 * shared.0 / all.0.max(1));
            for &member in tree {
                let [demand, supply] = std::mem::take(&mut self.meters[member]);
                let account = &mut self.accounts[member];
                account.demand += demand;
                account.supply += supply;
                account.reserve_bill += demand.worth(price) - supply.worth(refund);
                account.sharing_savings += part(demand, all_demand).worth(buyer_saves)
                    + part(supply, all_supply).worth(seller_gains);
            }
            self.shared += shared;
        }
    }
}
