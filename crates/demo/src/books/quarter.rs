//! What the steps of one quarter hour add up to, for all groups. No I/O.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Line, SimulatedQuarter};
use dezent_market::{
    Account, Energy, Fill, GroupName, Level, Money, MoneyRate, Outcome, Price, Rules, Side,
};
use dezent_scenario::Scenario;
use dezent_sim::{Step, account};
use jiff::Timestamp;

use super::Metered;

#[derive(Debug)]
pub(super) struct OpenQuarter {
    pub(super) during: Range<Timestamp>,
    periods: u32,
    cleared_ms: u32,
    /// Both in the scenario's order.
    members: Vec<(Lines, Metered)>,
    groups: Vec<GroupSums>,
}

#[derive(Debug, Clone, Default)]
struct GroupSums {
    surcharge_income: Money,
    bridge: Lines,
    /// By partner, and whether the bridge sells.
    deals: BTreeMap<(GroupName, bool), (Energy, Money)>,
}

/// One account's. It has a handful, so a search beats a map.
#[derive(Debug, Clone, Default)]
struct Lines(Vec<Line>);

impl OpenQuarter {
    pub(super) fn new(scenario: &Scenario, during: Range<Timestamp>) -> Self {
        let members = vec![Default::default(); scenario.members.len()];
        let groups = vec![GroupSums::default(); scenario.groups.len()];
        Self { during, periods: 0, cleared_ms: 0, members, groups }
    }

    /// Adds the `part` of a step that lies in this quarter hour, in Unix milliseconds.
    pub(super) fn add(&mut self, scenario: &Scenario, step: &Step<'_>, part: Range<i64>) {
        let (rules, millis) = (step.rules, step.millis_within(&part));
        self.periods += 1;
        self.cleared_ms += millis;
        for ((_, metered), power) in self.members.iter_mut().zip(step.powers().map(|it| it.metered))
        {
            metered[usize::from(power.0 < 0)].0 +=
                u128::from(power.0.unsigned_abs()) * u128::from(millis);
        }
        let mut surcharges = [Price(0); Level::COUNT];
        for level in Level::all().take_while(|level| *level <= scenario.top_level()) {
            surcharges[level.index()] = rules.frame(level).map_or(Price(0), |it| it.surcharge);
        }
        step.for_each_outcome(|member, outcome| {
            self.members[member].0.add_outcome(outcome, rules, &surcharges, millis);
        });

        for (group, sums) in self.groups.iter_mut().enumerate() {
            let contracts = step.market(group).1.contracts().iter();
            let kept =
                contracts.map(|it| MoneyRate::of(it.watts, it.buyer_price - it.seller_price));
            sums.surcharge_income += kept.map(|rate| over(rate, millis)).sum();
            if step.deliveries(group).is_empty() {
                continue;
            }
            if let Some(outcome) = bridge_outcome(scenario, step, group) {
                // A block bears no surcharge.
                let mut surcharges = surcharges;
                surcharges[scenario.groups[group].level.index()] = Price(0);
                sums.bridge.add_outcome(&outcome, rules, &surcharges, millis);
            }
            sums.add_deals(step, group, millis, part.start == step.millis.start);
        }
    }

    /// In the order of the scenario's members.
    pub(super) fn metered(&self) -> impl Iterator<Item = Metered> {
        self.members.iter().map(|(_, metered)| *metered)
    }

    /// In the order of the scenario's groups.
    pub(super) fn sums(&self, scenario: &Scenario) -> Vec<SimulatedQuarter> {
        let Rules { reserve_price, reserve_refund, .. } =
            scenario.pricing.tariff.mean_rules(&self.during);
        let begin = |group: &GroupSums| {
            let (prices, income) = ([reserve_price, reserve_refund], group.surcharge_income);
            SimulatedQuarter::new(self.during.start, self.periods, self.cleared_ms, prices, income)
        };
        let mut quarters: Vec<_> = self.groups.iter().map(begin).collect();
        for (group, own) in self.groups.iter().enumerate() {
            let members = self.members[scenario.members_of(group)].iter().enumerate();
            let accounts = members.map(|(seat, (lines, _))| (account(seat), lines));
            for (account, Lines(lines)) in accounts.chain([(Account::BRIDGE, &own.bridge)]) {
                for line in lines {
                    quarters[group].add_line(account, line);
                    pass_upward(line, group, scenario, &mut quarters);
                }
            }
            for ((partner, sells), &(energy, money)) in &own.deals {
                let side = if *sells { Side::Sell } else { Side::Buy };
                quarters[group].add_deals(partner, side, energy, money);
            }
        }
        quarters
    }
}

/// A fill on a higher level is an exchange between each child and parent on its way there.
fn pass_upward(line: &Line, home: usize, scenario: &Scenario, quarters: &mut [SimulatedQuarter]) {
    let (groups, mut child) = (&scenario.groups, home);
    while let Some(parent) = groups[child].parent
        && line.level > Some(groups[child].level)
    {
        quarters[child].add_exchange(&groups[parent].name, true, line);
        quarters[parent].add_exchange(&groups[child].name, false, line);
        child = parent;
    }
}

/// The order of a group's bridge with its fills on all levels. None if its deals cancel out.
fn bridge_outcome(scenario: &Scenario, step: &Step<'_>, group: usize) -> Option<Outcome> {
    let mut outcome = None;
    for market in std::iter::successors(Some(group), |&it| scenario.groups[it].parent) {
        let (inputs, clearing) = step.market(market);
        let (entries, mut own) =
            (inputs.book.entries(), inputs.book.range_of(&scenario.groups[group].name));
        // Its account sorts before the members'.
        let Some(place) = own.next().filter(|&it| entries[it].account == Account::BRIDGE) else {
            break;
        };
        let outcome = outcome.get_or_insert(Outcome::new(entries[place].order));
        outcome.add(inputs.level, clearing.fills()[place]);
    }
    outcome
}

impl GroupSums {
    /// Time that a deal has missed is settled with the reserve, in the first part of its step.
    fn add_deals(&mut self, step: &Step<'_>, group: usize, millis: u32, is_first_part: bool) {
        for delivery in step.deliveries(group) {
            let missed_ms = if is_first_part { delivery.missed_ms } else { 0 };
            let booked_ms = missed_ms + if delivery.is_due { millis.into() } else { 0 };
            let partner = (delivery.partner.clone(), delivery.side == Side::Sell);
            let (energy, money) = self.deals.entry(partner).or_default();
            *energy += delivery.energy(booked_ms);
            *money += delivery.payment(booked_ms);

            let (side, missed) = (delivery.side.opposite(), delivery.energy(missed_ms));
            let line = self.bridge.line(side, None);
            line.energy += missed;
            line.money += missed.worth(step.rules.reserve_for(side));
        }
    }
}

impl Lines {
    fn add_outcome(
        &mut self,
        outcome: &Outcome,
        rules: &Rules,
        surcharges: &[Price; Level::COUNT],
        millis: u32,
    ) {
        let side = outcome.order().side();
        let fills = outcome.fills().map(|(level, fill)| (Some(level), fill));
        let reserve = Some(outcome.reserve(rules)).filter(|rest| !rest.is_empty());
        for (level, Fill { watts, value }) in fills.chain(reserve.map(|rest| (None, rest))) {
            let energy = Energy(u128::from(watts.0) * u128::from(millis));
            let (money, line) = (over(value, millis), self.line(side, level));
            line.energy += energy;
            line.money += money;
            if let Some(level) = level {
                let at_reserve = energy.worth(rules.reserve_for(side));
                line.surcharge += energy.worth(surcharges[level.index()]);
                line.savings +=
                    if side == Side::Buy { at_reserve - money } else { money - at_reserve };
            }
        }
    }

    fn line(&mut self, side: Side, level: Option<Level>) -> &mut Line {
        let found = self.0.iter().position(|line| (line.side, line.level) == (side, level));
        let place = found.unwrap_or_else(|| {
            let (energy, [money, surcharge, savings]) = (Energy::ZERO, [Money::ZERO; 3]);
            self.0.push(Line { side, level, energy, money, surcharge, savings });
            self.0.len() - 1
        });
        &mut self.0[place]
    }
}

fn over(rate: MoneyRate, millis: u32) -> Money {
    Money(i128::from(rate.0) * i128::from(millis))
}
