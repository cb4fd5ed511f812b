//! The members of one group: their power, their orders, and what those came to.

use std::ops::Range;

use dezent_agent::Trader;
use dezent_group::{OrdersError, check_orders};
use dezent_market::{
    Account, Book, BookError, Entry, GroupName, Money, NetPower, Order, OrderError, Outcome, Rules,
    Totals,
};
use jiff::Timestamp;

use crate::market::Market;
use crate::outcomes::Outcomes;
use crate::threads::Work;
use crate::{Delivery, Owner};

#[derive(Debug)]
pub(crate) struct Home {
    pub(crate) name: GroupName,
    /// Positions in the scenario's members. The next three lists have an item for each.
    pub(crate) members: Range<usize>,
    /// From the profiles. Between ordering and settling, an owner's is its firm power.
    pub(crate) powers: Vec<NetPower>,
    /// None for a member that an outside program plays.
    pub(crate) traders: Vec<Option<Trader>>,
    pub(crate) firm_orders: Vec<Option<Order>>,
    /// The members with devices, in order. They stand apart, so the others pay nothing for them.
    pub(crate) owners: Vec<Seated>,
    /// Of the latest period, at its full length.
    pub(crate) totals: Totals,
    /// The part of the totals' savings that no contract made.
    pub(crate) shifted: Money,
    /// What passed the members' meters, together.
    pub(crate) flow: NetPower,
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

fn account(seat: usize) -> Account {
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
        name: GroupName,
        members: Range<usize>,
        traders: Vec<Option<Trader>>,
        owners: impl Iterator<Item = Owner>,
        path: Vec<usize>,
    ) -> Self {
        let seated = |owner: Owner| {
            let seat = owner.member() - members.start;
            Seated { owner, seat, profile: NetPower(0), flexible: [None; 2], delivery: None }
        };
        Self {
            name,
            powers: vec![NetPower(0); members.len()],
            firm_orders: vec![None; members.len()],
            owners: owners.map(seated).collect(),
            members,
            traders,
            totals: Totals::default(),
            shifted: Money::ZERO,
            flow: NetPower(0),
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

    /// Learners learn from the fills of every level, and devices act on them.
    pub(crate) fn settle(&mut self, markets: &[Market], rules: &Rules, room: &mut Outcomes) {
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
        (self.shifted, self.flow) = (Money::ZERO, NetPower(0));
        if !self.owners.is_empty() {
            self.deliver(outcomes, rules);
        }
        self.flow += self.powers.iter().copied().sum();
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
            if let Some(delivery) = delivery {
                delivery.amend(&mut self.totals, rules.period);
                self.shifted += delivery.shifted.over(rules.period);
                self.flow += delivery.flow() - *profile;
            }
        }
    }
}
