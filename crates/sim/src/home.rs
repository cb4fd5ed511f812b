//! The members of one group: their power, their orders, and what those came to.

use std::ops::Range;

use dezent_agent::Trader;
use dezent_group::{OrdersError, check_orders};
use dezent_market::{
    Account, Book, BookError, Entry, GroupName, Money, NetPower, OrderError, Outcome, Rules, Slot,
    Totals,
};
use jiff::Timestamp;

use crate::market::Market;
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
    /// Of the firm orders. None for a member without one.
    pub(crate) outcomes: Vec<Option<Outcome>>,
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
    /// Of the flexible buy and the flexible sell.
    pub(crate) flexible: [Option<Outcome>; 2],
    pub(crate) delivery: Option<Delivery>,
}

fn account(seat: usize) -> Account {
    Account(Account::FIRST_MEMBER.0 + seat as u32)
}

fn entry(seat: usize, outcome: &Outcome) -> Entry {
    Entry { account: account(seat), order: *outcome.order() }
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
            outcomes: vec![None; members.len()],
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
            *flexible = [orders.buy, orders.sell].map(|order| order.map(Outcome::new));
        }
        for (seat, trader) in self.traders.iter().enumerate() {
            let Some(trader) = trader else { continue };
            let order = trader.order(self.powers[seat], rules);
            self.outcomes[seat] =
                order.map_err(|error| (self.members.start + seat, error))?.map(Outcome::new);
        }
        Ok(())
    }

    /// Holds the owners to what a live group asks of a member's orders.
    pub(crate) fn check(&self, rules: &Rules) -> Result<(), (usize, OrdersError)> {
        let mut orders = Vec::new();
        for Seated { owner, seat, flexible, .. } in &self.owners {
            orders.clear();
            orders.extend(
                self.outcomes[*seat].iter().chain(flexible.iter().flatten()).map(Outcome::order),
            );
            check_orders(&orders, rules).map_err(|error| (owner.member(), error))?;
        }
        Ok(())
    }

    /// Every order with its member's seat, in member order.
    pub(crate) fn orders(&self) -> impl Iterator<Item = (usize, &Outcome)> {
        let mut owners = self.owners.iter().peekable();
        self.outcomes.iter().enumerate().flat_map(move |(seat, firm)| {
            let flexible = owners.next_if(|it| it.seat == seat).map_or(&[][..], |it| &it.flexible);
            firm.iter().chain(flexible.iter().flatten()).map(move |outcome| (seat, outcome))
        })
    }

    pub(crate) fn write_to(&self, book: &mut Book) -> Result<(), BookError> {
        book.clear();
        if self.owners.is_empty() {
            let seats = self.outcomes.iter().enumerate();
            let firm = seats.filter_map(|(seat, outcome)| Some(entry(seat, outcome.as_ref()?)));
            return book.push_section(&self.name, firm);
        }
        book.push_section(&self.name, self.orders().map(|(seat, outcome)| entry(seat, outcome)))
    }

    /// Gathers the fills from every level. Learners learn from them, and devices act on them.
    pub(crate) fn settle(&mut self, markets: &[Market], rules: &Rules) {
        if self.members.is_empty() {
            return;
        }
        self.gather(markets);
        self.totals = Totals::default();
        self.totals.add(self.outcomes.iter().flatten(), rules);
        for (outcome, trader) in self.outcomes.iter().zip(&mut self.traders) {
            if let (Some(outcome), Some(trader)) = (outcome, trader) {
                trader.learn(outcome, rules);
            }
        }
        (self.shifted, self.flow) = (Money::ZERO, NetPower(0));
        if !self.owners.is_empty() {
            self.deliver(rules);
        }
        self.flow += self.powers.iter().copied().sum();
    }

    fn gather(&mut self, markets: &[Market]) {
        for market in self.path.iter().map(|&market| &markets[market]) {
            let (inputs, clearing) = market.result();
            let ours = inputs.book.range_of(&self.name);
            let entries = &inputs.book.entries()[ours.clone()];
            for (entry, fill) in entries.iter().zip(&clearing.fills()[ours]) {
                let Some(seat) = entry.account.0.checked_sub(Account::FIRST_MEMBER.0) else {
                    continue;
                };
                let seat = seat as usize;
                let outcome = if entry.order.is_firm() {
                    &mut self.outcomes[seat]
                } else {
                    let owner = self.owners.partition_point(|it| it.seat < seat);
                    let side = usize::from(entry.order.slot() == Slot::FlexibleSell);
                    &mut self.owners[owner].flexible[side]
                };
                if let Some(outcome) = outcome {
                    outcome.add(inputs.level, *fill);
                }
            }
        }
    }

    fn deliver(&mut self, rules: &Rules) {
        let flexible = self.owners.iter().flat_map(|it| it.flexible.iter().flatten());
        self.totals.add(flexible, rules);
        let price = self.totals.paid_by_level.into_iter().sum::<Money>().per(self.totals.traded());
        for Seated { owner, seat, profile, flexible, delivery } in &mut self.owners {
            let outcomes = self.outcomes[*seat].iter().chain(flexible.iter().flatten());
            *delivery = owner.deliver(outcomes, price, rules);
            self.powers[*seat] = *profile;
            if let Some(delivery) = delivery {
                delivery.amend(&mut self.totals, rules.period);
                self.shifted += delivery.shifted.over(rules.period);
                self.flow += delivery.flow() - *profile;
            }
        }
    }
}
