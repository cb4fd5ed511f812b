//! One group's market: its own orders and its children's leftovers, cleared as they are live.

use dezent_market::{
    Book, BookError, Clearing, Engine, GroupName, GroupPlan, Inputs, Level, Money, MoneyRate,
    OwnPart, Period, Rules,
};
use dezent_scenario::Group;
use dezent_winzent::{Bridge, Delivery};
use jiff::Timestamp;

use crate::SimError;
use crate::threads::Work;

#[derive(Debug)]
pub(crate) struct Market {
    /// A position in the scenario's groups.
    pub(crate) group: usize,
    /// Positions among the markets, which stand lowest level first.
    children: Vec<usize>,
    inputs: Inputs,
    clearing: Clearing,
    /// The members' orders, before the children's leftovers join them.
    own: Book,
    leftovers: Book,
    surcharges: Money,
    /// None without a tie.
    pub(crate) bridge: Option<Bridge>,
    /// What its deals have due in the period.
    pub(crate) deliveries: Vec<Delivery>,
    pub(crate) clusters: Option<GroupPlan>,
    /// A live group knows this from earlier flexible orders. A simulation has no earlier ones.
    pub(crate) has_trading_devices: bool,
}

impl Work for Market {
    fn size(&self) -> usize {
        self.inputs.book.entries().len()
    }
}

impl Market {
    /// A market for each group, lowest level first, and each group's position among them.
    pub(crate) fn for_all(groups: &[Group], rules: Rules) -> (Vec<Self>, Vec<usize>) {
        let mut markets: Vec<_> =
            groups.iter().enumerate().map(|(index, it)| Self::new(index, it, rules)).collect();
        markets.sort_by_key(Self::level);
        let mut positions = vec![0; groups.len()];
        for (position, market) in markets.iter().enumerate() {
            positions[market.group] = position;
        }
        for (group, &position) in groups.iter().zip(&positions) {
            if let Some(parent) = group.parent {
                markets[positions[parent]].children.push(position);
            }
        }
        (markets, positions)
    }

    fn new(index: usize, group: &Group, rules: Rules) -> Self {
        let top = group.parent.is_none();
        let mut inputs = Inputs::new(Period(0), rules, group.level, top, Book::default());
        inputs.rating = group.rating;
        Self {
            group: index,
            children: Vec::new(),
            inputs,
            clearing: Clearing::default(),
            own: Book::default(),
            leftovers: Book::default(),
            surcharges: Money::ZERO,
            bridge: None,
            deliveries: Vec::new(),
            clusters: None,
            has_trading_devices: false,
        }
    }

    pub(crate) fn set_rules(&mut self, rules: Rules) {
        self.inputs.rules = rules;
    }

    pub(crate) fn level(&self) -> Level {
        self.inputs.level
    }

    pub(crate) fn result(&self) -> (&Inputs, &Clearing) {
        (&self.inputs, &self.clearing)
    }

    /// What the group keeps of the latest period's contracts in one millisecond.
    pub(crate) fn surcharges(&self) -> Money {
        self.surcharges
    }

    fn count_surcharges(&self) -> Money {
        let contracts =
            self.clearing.contracts().iter().take_while(|_| self.level() > Level::FIRST);
        let kept = contracts.map(|it| MoneyRate::of(it.watts, it.buyer_price - it.seller_price));
        kept.map(|rate| Money(rate.0.into())).sum()
    }

    /// `below` are the markets of the lower levels, which have cleared `period`.
    pub(crate) fn clear(
        &mut self,
        period: Period,
        start: Timestamp,
        name: &GroupName,
        write_orders: impl FnOnce(&mut Book) -> Result<(), BookError>,
        below: &[Self],
        engine: &mut Engine,
    ) -> Result<(), SimError> {
        if self.children.is_empty() {
            write_orders(&mut self.inputs.book)?;
        } else {
            write_orders(&mut self.own)?;
            let leftovers = self.children.iter().map(|&child| &below[child].leftovers);
            self.inputs.book.set_to_merged(leftovers.chain([&self.own]))?;
        }
        self.inputs.period = period;
        let own = OwnPart {
            group: name,
            bridge: Bridge::entry(&self.deliveries, &self.inputs.rules),
            plan: self.clusters.as_ref(),
            start,
            last_flexible: self.has_trading_devices.then_some(period),
        };
        let block = |inputs: &Inputs| self.bridge.as_ref()?.block(name, inputs, &self.deliveries);
        self.inputs.add_own_part(own, block)?;
        engine.run_period(&self.inputs, &mut self.clearing)?;
        if !self.inputs.top {
            self.leftovers.set_to_leftovers(&self.inputs.book, &self.clearing);
        }
        self.surcharges = self.count_surcharges();
        Ok(())
    }
}
