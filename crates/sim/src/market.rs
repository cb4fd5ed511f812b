//! One group's market: its own orders and its children's leftovers, cleared as they are live.

use dezent_market::{
    Book, ChildFlow, Clearing, Engine, GroupName, GroupPlan, Inputs, Level, Money, MoneyRate,
    OwnPart, Period, Rules, Watts,
};
use dezent_scenario::{Group, Scenario};
use dezent_winzent::{Bridge, Delivery};
use jiff::Timestamp;

use crate::SimError;
use crate::grid::GridView;
use crate::home::Home;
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
    /// None while no order can be flexible, so that the grid has nothing to hold back.
    view: Option<GridView>,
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
            view: None,
            bridge: None,
            deliveries: Vec::new(),
            clusters: None,
            has_trading_devices: false,
        }
    }

    /// Has all markets admit only the flexible power that their part of the grid carries.
    pub(crate) fn watch_grid(markets: &mut [Self], scenario: &Scenario) {
        let mut names_below: Vec<Vec<GroupName>> = Vec::new();
        let groups: Vec<_> = markets.iter().map(|it| &scenario.groups[it.group]).collect();
        for (market, own) in markets.iter_mut().zip(&groups) {
            // Only children with a bus have a flow. They come first, so that both lists line up.
            market.children.sort_by_key(|&child| groups[child].bus.is_none());
            let children = market.children.iter().filter_map(|&child| {
                let bus = groups[child].bus?;
                Some(ChildFlow { bus, groups: names_below[child].clone(), report: None })
            });
            market.view = Some(GridView::new(scenario, market.group, children, &mut market.inputs));
            let below = market.children.iter().flat_map(|&child| &names_below[child]);
            names_below.push(below.chain([&own.name]).cloned().collect());
        }
    }

    pub(crate) fn ignore_grid(&mut self) {
        (self.view, self.inputs.grid) = (None, None);
    }

    /// Tells each group its parent's answer, for its next clearing. Returns whether any has to pass
    /// up other orders than before.
    pub(crate) fn answer_children(markets: &mut [Self]) -> bool {
        let mut has_changed = false;
        for parent in 0..markets.len() {
            let (below, [parent, ..]) = markets.split_at_mut(parent) else { continue };
            let Some(outcome) = parent.clearing.grid() else { continue };
            for (&child, &supply) in parent.children.iter().zip(&outcome.supplies) {
                let Some(grid) = &mut below[child].inputs.grid else { continue };
                let earlier = grid.supply.replace(supply).unwrap_or_default();
                has_changed |= earlier.pass_up != supply.pass_up;
            }
        }
        has_changed
    }

    /// Whether any child's network is fed by its own.
    pub(crate) fn feeds_a_network(&self, markets: &[Self]) -> bool {
        let has_network = |market: &Self| market.inputs.grid.is_some();
        has_network(self) && self.children.iter().any(|&child| has_network(&markets[child]))
    }

    /// What its network kept out of the latest period.
    pub(crate) fn held_back(&self) -> Watts {
        let withheld = self.clearing.grid().map_or(&[][..], |_| self.clearing.all_withheld());
        withheld.iter().copied().sum()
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
        home: &Home,
        below: &[Self],
        engine: &mut Engine,
    ) -> Result<(), SimError> {
        if self.children.is_empty() {
            home.write_to(&mut self.inputs.book)?;
        } else {
            home.write_to(&mut self.own)?;
            let leftovers = self.children.iter().map(|&child| &below[child].leftovers);
            self.inputs.book.set_to_merged(leftovers.chain([&self.own]))?;
        }
        self.inputs.period = period;
        if let Some(view) = &mut self.view {
            let children = self.children.iter().map(|&child| &below[child]);
            let children = children.filter_map(|it| Some((it.view.as_ref()?, &it.clearing)));
            view.hear(&mut self.inputs, home.unordered.shown(), children);
        }
        let name = &home.name;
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
