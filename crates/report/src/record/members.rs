//! Each member's energy and savings, with the market and with pro-rata sharing in its place.

use std::cmp::Reverse;

use dezent_market::{Energy, Money, NetPower, Price, Rules, Side};
use dezent_sim::{Delivery, Step};

use super::Slots;
use crate::Setting;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Account {
    pub(crate) demand: Energy,
    pub(crate) supply: Energy,
    /// From other members.
    pub(crate) bought: Energy,
    /// To other members.
    pub(crate) sold: Energy,
    /// With the market, against the reserve alone.
    pub(crate) savings: Money,
    /// With pro-rata sharing, against the reserve alone.
    pub(crate) sharing_savings: Money,
}

impl Account {
    /// What the member would pay without any trade. Below zero, it earns.
    pub(crate) fn reserve_bill(&self, rules: &Rules) -> Money {
        self.demand.worth(rules.reserve_price) - self.supply.worth(rules.reserve_refund)
    }

    pub(crate) fn against_sharing(&self) -> Money {
        self.savings - self.sharing_savings
    }

    /// `money` for each kWh that passed the member's meter; none if none did.
    pub(crate) fn per_kwh(&self, money: Money) -> Option<Price> {
        money.per(self.demand + self.supply)
    }
}

#[derive(Debug)]
pub(crate) struct Members {
    pub(crate) accounts: Vec<Account>,
    /// What pro-rata sharing would have passed from member to member.
    pub(crate) shared: Energy,
    /// Each member's demand and supply in the present quarter hour.
    meters: Vec<[Energy; 2]>,
    /// The members of each tree. Like the market, sharing stays within a tree.
    trees: Vec<Vec<usize>>,
    quarter_hours: Slots,
    rules: Rules,
    sharing_price: Price,
}

impl Members {
    pub(crate) fn new(setting: &Setting<'_>) -> Self {
        let scenario = setting.scenario;
        let mut trees = vec![Vec::new(); scenario.groups.len()];
        for (position, member) in scenario.members.iter().enumerate() {
            let path = std::iter::successors(Some(member.group), |&it| scenario.groups[it].parent);
            trees[path.last().unwrap_or(member.group)].push(position);
        }
        trees.retain(|members| !members.is_empty());
        Self {
            accounts: vec![Account::default(); scenario.members.len()],
            shared: Energy::ZERO,
            meters: vec![Default::default(); scenario.members.len()],
            trees,
            quarter_hours: Slots::quarter_hours(setting.plan),
            rules: scenario.rules,
            sharing_price: setting.sharing_price,
        }
    }

    pub(crate) fn add(&mut self, step: &Step<'_>) {
        for quarter in self.quarter_hours.touched_by(&step.millis) {
            self.read_meters(step, step.millis_within(&quarter));
            if quarter.end <= step.millis.end {
                self.share();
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

    fn read_meters(&mut self, step: &Step<'_>, millis: u32) {
        let over = |watts: i64| Energy(watts.max(0) as u128 * u128::from(millis));
        let mut meter = |member: usize, power: NetPower, in_place_of: NetPower| {
            let [demand, supply] = &mut self.meters[member];
            *demand = *demand + over(power.0) - over(in_place_of.0);
            *supply = *supply + over(-power.0) - over(-in_place_of.0);
        };
        step.for_each_outcome(|member, outcome| {
            let (account, order) = (&mut self.accounts[member], outcome.order());
            if order.is_firm() {
                meter(member, NetPower::of(order.side(), order.watts()), NetPower(0));
            }
            let traded =
                if order.side() == Side::Buy { &mut account.bought } else { &mut account.sold };
            *traded += over(outcome.traded().watts.0.cast_signed());
            account.savings.0 += i128::from(outcome.savings(&self.rules).0) * i128::from(millis);
        });
        for (_, &Delivery { member, own, firm, shifted, .. }) in step.owners() {
            meter(member, own, firm);
            self.accounts[member].savings.0 += i128::from(shifted.0) * i128::from(millis);
        }
    }

    /// Closes a quarter hour: the scarce side is placed whole, and the other in proportion.
    fn share(&mut self) {
        let buyer_saves = self.rules.reserve_price - self.sharing_price;
        let seller_gains = self.sharing_price - self.rules.reserve_refund;
        for tree in &self.trees {
            let total = |side: usize| tree.iter().map(|&it| self.meters[it][side]).sum::<Energy>();
            let (all_demand, all_supply) = (total(0), total(1));
            let shared = all_demand.min(all_supply);
            let part = |own: Energy, all: Energy| Energy(own.0 * shared.0 / all.0.max(1));
            for &member in tree {
                let [demand, supply] = std::mem::take(&mut self.meters[member]);
                let account = &mut self.accounts[member];
                account.demand += demand;
                account.supply += supply;
                account.sharing_savings += part(demand, all_demand).worth(buyer_saves)
                    + part(supply, all_supply).worth(seller_gains);
            }
            self.shared += shared;
        }
    }
}
