//! The members of one group: their power, their orders, and what those came to.

use std::ops::Range;

use dezent_agent::Trader;
use dezent_group::{OrdersError, check_orders};
use dezent_market::{
    Account, Book, BookError, Entry, GroupName, Money, NetPower, Order, OrderError, Outcome, Rules,
    Totals,
};
use dezent_scenario::Scenario;
use dezent_sharing::{Supplier, Surcharges};
use jiff::Timestamp;

use crate::grid::Unordered;
use crate::market::Market;
use crate::outcomes::Outcomes;
use crate::pace::Ordered;
use crate::reading::{Reading, surcharges_on};
use crate::threads::Work;
use crate::{Delivery, MemberLoad, MemberPower, Owner, add_unordered};

#[derive(Debug)]
pub(crate) struct Home {
    pub(crate) name: GroupName,
    /// Positions in the scenario's members. The next four lists have an item for each.
    pub(crate) members: Range<usize>,
    /// From the profiles. Between ordering and settling, an owner's is its firm power.
    pub(crate) powers: Vec<NetPower>,
    has_agent: Vec<bool>,
    /// None for a member without an agent, or one that an outside program plays.
    pub(crate) traders: Vec<Option<Trader>>,
    pub(crate) firm_orders: Vec<Option<Order>>,
    /// The members with devices, in order. They stand apart, so the others pay nothing for them.
    pub(crate) owners: Vec<Seated>,
    /// Of the present quarter hour. It is empty until the meters are read in it.
    pub(crate) readings: Vec<Reading>,
    /// Not if members keep their own supplier. Contracts then only steer devices.
    bills_contracts: bool,
    returns_surcharges: bool,
    /// Of the latest period, at its full length.
    pub(crate) totals: Totals,
    /// The part of the totals' savings that no contract made.
    pub(crate) shifted: Money,
    /// What passed the members' meters, together.
    pub(crate) flow: NetPower,
    pub(crate) unordered: Unordered,
    /// The markets that this group's orders pass through, lowest first.
    path: Vec<usize>,
}

/// An owner and its latest period.
#[derive(Debug)]
pub(crate) struct Seated {
    pub(crate) owner: Owner,
    seat: usize,
    profile: NetPower,
    /// To buy, and to sell.
    flexible: [Option<Order>; 2],
    pub(crate) delivery: Option<Delivery>,
}

/// That of the member in `seat` of its group. Accounts are given out in the scenario's order.
pub fn account(seat: usize) -> Account {
    Account(Account::FIRST_MEMBER.0 + seat as u32)
}

fn seat(account: Account) -> usize {
    (account.0 - Account::FIRST_MEMBER.0) as usize
}

impl Work for Home {
    fn size(&self) -> usize {
        self.members.len()
    }
}

impl Home {
    pub(crate) fn new(
        scenario: &Scenario,
        group: usize,
        traders: Vec<Option<Trader>>,
        start: Timestamp,
        path: Vec<usize>,
    ) -> Self {
        let (members, billing) = (scenario.members_of(group), scenario.pricing.billing);
        let bills_contracts = billing.supplier == Supplier::Operator;
        let owners = members.clone().filter_map(|member| Owner::new(scenario, member, start));
        let owners = owners.map(|it| if bills_contracts { it } else { it.billed_by_meter() });
        let seated = |owner: Owner| {
            let seat = owner.member() - members.start;
            Seated { owner, seat, profile: NetPower(0), flexible: [None; 2], delivery: None }
        };
        Self {
            name: scenario.groups[group].name.clone(),
            has_agent: scenario.members[members.clone()].iter().map(|it| it.has_agent).collect(),
            readings: Vec::new(),
            bills_contracts,
            returns_surcharges: billing.surcharges == Surcharges::Return,
            powers: vec![NetPower(0); members.len()],
            firm_orders: vec![None; members.len()],
            owners: owners.map(seated).collect(),
            members,
            traders,
            totals: Totals::default(),
            shifted: Money::ZERO,
            flow: NetPower(0),
            unordered: Unordered::default(),
            path,
        }
    }

    /// None if the scenario's `member` is at home elsewhere.
    pub(crate) fn account_of(&self, member: usize) -> Option<Account> {
        self.members.contains(&member).then(|| account(member - self.members.start))
    }

    /// The position in the scenario of the member with `account`.
    pub(crate) fn member_of(&self, account: Account) -> usize {
        self.members.start + seat(account)
    }

    /// Whether an outside program plays the member in `seat`.
    pub(crate) fn is_played(&self, seat: usize) -> bool {
        self.has_agent[seat] && self.traders[seat].is_none()
    }

    /// Each member's power in the period last settled.
    pub(crate) fn member_powers(&self) -> impl Iterator<Item = MemberPower> {
        let mut owners = self.owners.iter().peekable();
        self.powers.iter().enumerate().map(move |(seat, &profile)| {
            match owners.next_if(|it| it.seat == seat).and_then(|it| it.delivery) {
                Some(it) => MemberPower { own: it.own, alone: it.alone, metered: it.flow() },
                None => MemberPower { own: profile, alone: profile, metered: profile },
            }
        })
    }

    /// Each member's load on the network in the period last settled.
    pub(crate) fn member_loads(&self) -> impl Iterator<Item = MemberLoad> {
        let mut owners = self.owners.iter().peekable();
        self.powers.iter().enumerate().map(move |(seat, &profile)| {
            let delivery = owners.next_if(|it| it.seat == seat).and_then(|it| it.delivery);
            delivery.map_or(MemberLoad::steady(profile), |it| it.load)
        })
    }

    /// Between ordering and settling.
    pub(crate) fn read_substation_meter(&mut self, stands_for_many: bool) {
        let powers = self.powers.iter().zip(&self.has_agent).filter(|(_, has_agent)| !**has_agent);
        self.unordered.set(powers.map(|(&power, _)| power).sum(), stands_for_many);
    }

    pub(crate) fn ordered(&self) -> Ordered {
        let (mut ordered, flexible) =
            (Ordered::default(), self.owners.iter().flat_map(|it| &it.flexible));
        self.firm_orders.iter().chain(flexible).flatten().for_each(|order| ordered.add(order));
        ordered
    }

    /// An error comes with the position of the member that it is about.
    pub(crate) fn order(
        &mut self,
        period: &Range<Timestamp>,
        rules: &Rules,
    ) -> Result<(), (usize, OrderError)> {
        for Seated { owner, seat, profile, flexible, .. } in &mut self.owners {
            *profile = self.powers[*seat];
            let orders = owner.orders(period.clone(), *profile, rules);
            self.powers[*seat] = orders.firm.unwrap_or_default();
            *flexible = [orders.buy, orders.sell];
        }
        let seats = self.traders.iter().zip(&self.powers).zip(&mut self.firm_orders);
        for (member, ((trader, &power), order)) in self.members.clone().zip(seats) {
            let Some(trader) = trader else { continue };
            *order = trader.order(power, rules).map_err(|error| (member, error))?;
        }
        Ok(())
    }

    /// Holds the owners to what a live group asks of a member's orders.
    pub(crate) fn check(&self, rules: &Rules) -> Result<(), (usize, OrdersError)> {
        let mut orders = Vec::new();
        for Seated { owner, seat, flexible, .. } in &self.owners {
            orders.clear();
            orders.extend(self.firm_orders[*seat].iter().chain(flexible.iter().flatten()));
            check_orders(&orders, rules).map_err(|error| (owner.member(), error))?;
        }
        Ok(())
    }

    pub(crate) fn write_to(&self, book: &mut Book) -> Result<(), BookError> {
        book.clear();
        let seats = self.firm_orders.iter().enumerate();
        let entry = |seat, order| Entry { account: account(seat), order };
        if self.owners.is_empty() {
            let firm = seats.filter_map(|(seat, order)| Some(entry(seat, (*order)?)));
            return book.push_section(&self.name, firm);
        }
        let mut owners = self.owners.iter().peekable();
        let all = seats.flat_map(|(seat, &firm)| {
            let [buy, sell] =
                owners.next_if(|it| it.seat == seat).map_or([None; 2], |it| it.flexible);
            [firm, buy, sell].into_iter().flatten().map(move |order| entry(seat, order))
        });
        book.push_section(&self.name, all)
    }

    /// What each order of the period last cleared came to, with its member's position in the scenario.
    pub(crate) fn outcomes<'a>(
        &self,
        markets: &[Market],
        room: &'a mut Outcomes,
    ) -> impl Iterator<Item = (usize, &'a Outcome)> {
        let outcomes = self.gather(markets, room).iter();
        outcomes.map(|(account, outcome)| (self.member_of(*account), outcome))
    }

    /// Learners learn from the fills of every level, and devices act on them. The meters are read
    /// for `metered_millis`, if at all.
    pub(crate) fn settle(
        &mut self,
        markets: &[Market],
        rules: &Rules,
        metered_millis: Option<u32>,
        room: &mut Outcomes,
    ) {
        if self.members.is_empty() {
            return;
        }
        let outcomes = self.gather(markets, room);
        self.totals = Totals::default();
        self.totals.add(outcomes.iter().map(|(_, outcome)| outcome), rules);
        for (account, outcome) in outcomes {
            if let Some(trader) = &mut self.traders[seat(*account)] {
                trader.learn(outcome, rules);
            }
        }
        if !self.owners.is_empty() {
            self.deliver(outcomes, rules);
        }
        self.count(rules);
        if let Some(millis) = metered_millis {
            self.add_to_readings(outcomes, rules, millis);
        }
    }

    /// For a further part of the period last settled, which lies in another quarter hour.
    pub(crate) fn read_meters(
        &mut self,
        markets: &[Market],
        rules: &Rules,
        millis: u32,
        room: &mut Outcomes,
    ) {
        self.add_to_readings(self.gather(markets, room), rules, millis);
    }

    fn gather<'a>(&self, markets: &[Market], room: &'a mut Outcomes) -> &'a [(Account, Outcome)] {
        room.gather(&self.name, self.path.iter().map(|&market| markets[market].result()))
    }

    fn deliver(&mut self, outcomes: &[(Account, Outcome)], rules: &Rules) {
        let price = self.totals.paid_by_level.into_iter().sum::<Money>().per(self.totals.traded());
        for Seated { owner, seat, profile, delivery, .. } in &mut self.owners {
            let own = &outcomes[outcomes.partition_point(|it| it.0 < account(*seat))..];
            let own = own.iter().take_while(|it| it.0 == account(*seat));
            *delivery = owner.deliver(own.map(|(_, outcome)| outcome), price, rules);
            self.powers[*seat] = *profile;
        }
    }

    /// Turns the orders' totals into the members'.
    fn count(&mut self, rules: &Rules) {
        let mut totals = if self.bills_contracts { self.totals } else { Totals::default() };
        if !self.bills_contracts || self.has_agent.contains(&false) {
            let meters = self.member_powers().zip(&self.has_agent);
            let unordered = meters.filter(|(_, has_agent)| !(**has_agent && self.bills_contracts));
            add_unordered(&mut totals, unordered.map(|(power, _)| power.metered), rules.period);
        }
        (self.shifted, self.flow) = (Money::ZERO, self.powers.iter().copied().sum());
        for Seated { profile, delivery, .. } in &self.owners {
            let Some(delivery) = delivery else { continue };
            delivery.amend(&mut totals, rules.period);
            self.shifted += delivery.shifted.over(rules.period);
            self.flow += delivery.flow() - *profile;
        }
        self.totals = totals;
    }

    fn add_to_readings(&mut self, outcomes: &[(Account, Outcome)], rules: &Rules, millis: u32) {
        let mut readings = std::mem::take(&mut self.readings);
        readings.resize(self.members.len(), Reading::default());
        for (reading, power) in readings.iter_mut().zip(self.member_powers()) {
            reading.add_power(power, rules, millis);
        }
        for (account, outcome) in outcomes.iter().filter(|_| self.bills_contracts) {
            let reading = &mut readings[seat(*account)];
            reading.add_outcome(outcome, millis);
            if self.returns_surcharges {
                reading.surcharges += surcharges_on(outcome, rules, millis);
            }
        }
        self.readings = readings;
    }
}
