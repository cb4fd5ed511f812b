//! A whole grid, period by period.

mod clearing;

use dezent_agent::Trader;
use dezent_market::{DailyPlan, NetPower, Period, Rules};
use dezent_scenario::{Member, Scenario};
use dezent_sharing::Supplier;
use dezent_winzent::Window;
use jiff::Timestamp;

use crate::billing::{Billing, quarter_hour};
use crate::home::Home;
use crate::market::Market;
use crate::pace::Pace;
use crate::program::{Player, report};
use crate::threads::Crew;
use crate::ties::Ties;
use crate::{BridgeAccount, Flows, Owner, Plan, PowerFlows, Program, SimError, Step, Tally};

#[derive(Debug)]
pub struct Simulation<'a> {
    scenario: &'a Scenario,
    rules: Rules,
    /// Until then the tariff leaves the rules as they are.
    steady_until: Timestamp,
    pace: Pace,
    billing: Option<Billing<'a>>,
    /// In the order of the scenario's groups.
    homes: Vec<Home>,
    /// Lowest level first.
    markets: Vec<Market>,
    market_of: Vec<usize>,
    crew: Crew,
    ties: Ties,
    flows: Flows,
    /// None without a network.
    power_flows: Option<PowerFlows>,
    /// Whether a group needs to know what flows without an order.
    reads_meters: bool,
    /// Whether a group's admission depends on the voltage that its parent last told it.
    passes_voltages: bool,
    player: Option<Player>,
    /// Whether the members' powers are held, in place of their profiles.
    is_held: bool,
    now: Timestamp,
    end: Timestamp,
    period: Period,
    tally: Tally,
}

impl<'a> Simulation<'a> {
    /// Every agent gets the learner that the scenario gives it.
    pub fn new(scenario: &'a Scenario, plan: &Plan, seed: u64) -> Self {
        Self::with_traders(scenario, plan, |member| trader(scenario, member, seed))
    }

    pub fn with_traders(
        scenario: &'a Scenario,
        plan: &Plan,
        mut trader: impl FnMut(&Member) -> Trader,
    ) -> Self {
        Self::build(scenario, plan, |member| Some(trader(member)))
    }

    /// Starts `program`, which plays every agent that has no learner of its own.
    pub fn with_program(
        scenario: &'a Scenario,
        plan: &Plan,
        seed: u64,
        program: &Program,
    ) -> Result<Self, SimError> {
        let mut simulation = Self::build(scenario, plan, |member| {
            member.learner.is_some().then(|| trader(scenario, member, seed))
        });
        simulation.player = Some(Player::start(program, scenario, &simulation.rules, seed)?);
        Ok(simulation)
    }

    fn build(
        scenario: &'a Scenario,
        plan: &Plan,
        mut trader: impl FnMut(&Member) -> Option<Trader>,
    ) -> Self {
        let rules =
            Rules { period: plan.period, ..scenario.pricing.tariff.rules_at(plan.range.start) };
        let (mut markets, market_of) = Market::for_all(&scenario.groups, rules);
        let watches_grid = scenario.members.iter().any(Member::has_trading_device);
        if watches_grid {
            Market::watch_grid(&mut markets, scenario);
        }
        let ties = Ties::new(scenario, plan, &mut markets, &market_of);
        let homes = (0..scenario.groups.len()).map(|group| {
            let members = scenario.members[scenario.members_of(group)].iter();
            let traders = members.map(|it| it.has_agent.then(|| trader(it)).flatten()).collect();
            let path = std::iter::successors(Some(group), |&it| scenario.groups[it].parent);
            Home::new(
                scenario,
                group,
                traders,
                plan.range.start,
                path.map(|it| market_of[it]).collect(),
            )
        });
        Self {
            scenario,
            rules,
            steady_until: plan.range.start,
            pace: Pace::new(plan.range.start, plan.period, plan.sampling),
            billing: Billing::new(scenario, plan.range.clone()),
            homes: homes.collect(),
            power_flows: PowerFlows::new(scenario),
            reads_meters: watches_grid && scenario.agent_count() < scenario.members.len(),
            passes_voltages: markets.iter().any(|market| market.feeds_a_network(&markets)),
            markets,
            market_of,
            crew: Crew::for_members(scenario.members.len()),
            ties,
            flows: Flows::new(&scenario.groups),
            player: None,
            is_held: false,
            now: plan.range.start,
            end: plan.range.end,
            period: Period::containing(plan.range.start, plan.period),
            tally: Tally::default(),
        }
    }

    /// The baseline that owners are compared with: there are no batteries, and cars charge at full
    /// power on arrival. Call it before the first period.
    #[must_use]
    pub fn with_plain_owners(mut self) -> Self {
        let owners = self.homes.iter_mut().flat_map(|home| &mut home.owners);
        owners.for_each(|seated| seated.owner.make_plain());
        self.markets.iter_mut().for_each(Market::ignore_grid);
        Self { reads_meters: false, passes_voltages: false, ..self }
    }

    /// Saves the time of solving what flowed, and leaves the tally's `grid` empty. Groups trade
    /// just the same.
    #[must_use]
    pub fn without_power_flows(self) -> Self {
        Self { power_flows: None, ..self }
    }

    /// Has the groups trade by `plan`, whose members are positions in the scenario's.
    #[must_use]
    pub fn with_clusters(mut self, plan: &DailyPlan<usize>) -> Self {
        for (home, &market) in self.homes.iter().zip(&self.market_of) {
            let market = &mut self.markets[market];
            market.has_trading_devices =
                self.scenario.members[home.members.clone()].iter().any(Member::has_trading_device);
            let own = plan.among(|&member| home.account_of(member));
            market.clusters = own.has_clusters().then(|| own.into());
        }
        self
    }

    /// The members that the scenario gives a device, in its order.
    pub fn owners(&self) -> impl Iterator<Item = &Owner> {
        self.homes.iter().flat_map(|home| &home.owners).map(|seated| &seated.owner)
    }

    /// The groups with ties, in the scenario's order.
    pub fn bridges(&self) -> impl Iterator<Item = BridgeAccount> {
        self.ties.accounts().filter(|_| self.bills_contracts())
    }

    /// Clears the next period; none after the last.
    pub fn step(&mut self) -> Result<Option<Step<'_>>, SimError> {
        if self.now >= self.end {
            return Ok(None);
        }
        let earlier_rules = self.rules;
        self.follow_tariff();
        let has_changed = self.now >= self.pace.end;
        if has_changed {
            self.begin_stretch();
        }
        let end = self.end_of_period();
        self.order(end, has_changed, &earlier_rules)?;
        let time = Window::new(self.now, end).expect("a period ends after it begins");
        self.look_at_grid(time, has_changed)?;
        self.negotiate(time)?;
        self.clear_as_answered(time)?;
        self.ties.observe(time, &mut self.markets);
        self.settle(end)?;
        let has_traded = self.markets.iter().any(|it| !it.result().1.contracts().is_empty());
        self.pace.note_trade(has_traded);
        if self.pace.is_sampled() && (has_changed || self.owners().next().is_some()) {
            self.pace.note_orders(end, self.homes.iter().map(Home::ordered));
        }
        let grid = self.solve_networks();
        let (markets, rules) = (&self.markets, &self.rules);
        let tied = self.ties.flows().map(|(group, flow, _)| (group, flow.net()));
        self.flows.set(self.homes.iter().map(|home| home.flow).enumerate().chain(tied));
        let bills_contracts = self.bills_contracts();
        let bridges = self.ties.flows().filter(|_| bills_contracts);
        let bridges =
            bridges.map(|(group, flow, sold)| (self.scenario.groups[group].level, flow, sold));
        let billed_markets = if bills_contracts { markets.as_slice() } else { &[] };

        let step = Step {
            period: self.period,
            millis: self.now.as_millisecond()..end.as_millisecond(),
            rules,
            is_last: end >= self.end,
            quarters: self.billing.as_ref().map_or(&[], |billing| &billing.quarters),
            billed: self.billing.as_ref().map_or(&[], |billing| &billing.members),
            billed_until: self.billing.as_ref().map_or(end, |it| it.billed_until).as_millisecond(),
            bills_contracts,
            rates: Tally {
                grid,
                ..Tally::rates(&self.homes, billed_markets, bridges, rules.period)
            },
            ties: &self.ties,
            flows: &self.flows,
            power_flows: self.power_flows.as_ref(),
            homes: &self.homes,
            markets,
            market_of: &self.market_of,
        };
        self.tally += &step.tally();
        // Each part of a split period counts, so that the queues turn with every clearing.
        (self.now, self.period) = (end, self.period.plus(1));
        Ok(Some(step))
    }

    /// The sums over all periods so far. An outside program gets its last outcomes, and ends.
    pub fn finish(self) -> Result<Tally, SimError> {
        if let Some(player) = self.player {
            player.finish(&report(
                self.period,
                self.now,
                &self.homes,
                &self.markets,
                &self.rules,
            ))?;
        }
        Ok(self.tally)
    }

    /// From now on the members have these powers, whatever their profiles say.
    pub(crate) fn hold(&mut self, powers: &[NetPower]) {
        self.is_held = true;
        for home in &mut self.homes {
            home.powers.copy_from_slice(&powers[home.members.clone()]);
        }
    }

    /// Each member's trader, in the scenario's order.
    pub(crate) fn traders(&self) -> impl Iterator<Item = Option<&Trader>> {
        self.homes.iter().flat_map(|home| home.traders.iter().map(Option::as_ref))
    }

    fn bills_contracts(&self) -> bool {
        self.scenario.pricing.billing.supplier == Supplier::Operator
    }

    fn follow_tariff(&mut self) {
        if self.now >= self.steady_until {
            let tariff = &self.scenario.pricing.tariff;
            self.rules = Rules { period: self.rules.period, ..tariff.rules_at(self.now) };
            self.steady_until = tariff.steady_until(self.now);
            self.markets.iter_mut().for_each(|market| market.set_rules(self.rules));
        }
    }

    /// Begins a stretch of time in which no profile and no price changes.
    fn begin_stretch(&mut self) {
        let mut end = self.scenario.next_change(self.now).min(self.steady_until).min(self.end);
        if self.pace.is_sampled() {
            end = end.min(quarter_hour(self.now).end);
        }
        self.pace.begin_stretch(self.now..end);
        let owners = self.homes.iter_mut().flat_map(|home| &mut home.owners);
        owners.for_each(|seated| seated.owner.steady_until = end);
    }

    /// A period ends early where a profile, a device or a price changes, which keeps energy and
    /// money exact for any length.
    fn end_of_period(&self) -> Timestamp {
        let edge = self.pace.end_of_period(self.now);
        self.owners().map(|owner| owner.next_event(self.now)).fold(edge, Timestamp::min)
    }

    /// The profiles are read again only if one `has_changed`.
    fn order(
        &mut self,
        end: Timestamp,
        has_changed: bool,
        earlier_rules: &Rules,
    ) -> Result<(), SimError> {
        let Self { scenario, rules, now, is_held, .. } = *self;
        let refused = |(member, cause): (usize, _)| SimError::Order {
            member: scenario.members[member].name.clone(),
            time: scenario.format_time(now),
            cause,
        };
        self.crew.each_group(&mut self.homes, |home, _| {
            if has_changed && !is_held {
                scenario.fill_power(now, home.members.clone(), &mut home.powers);
            }
            home.order(&(now..end), &rules).map_err(refused)
        })?;
        if let Some(player) = &mut self.player {
            let report = report(self.period, now, &self.homes, &self.markets, earlier_rules);
            let new_rules = Some(&rules).filter(|it| *it != earlier_rules);
            let strategies = player.ask(report, new_rules, &self.homes)?;
            Player::order(&mut self.homes, strategies).map_err(refused)?;
        }
        self.homes.iter().try_for_each(|home| home.check(&rules)).map_err(|(member, cause)| {
            let member = scenario.members[member].name.clone();
            SimError::Orders { member, time: scenario.format_time(now), cause }
        })
    }

    /// Settles the period until `end`, and bills each quarter hour that ends in it.
    fn settle(&mut self, end: Timestamp) -> Result<(), SimError> {
        let (markets, rules, mut from) = (&self.markets, &self.rules, self.now);
        let part = |from: Timestamp| {
            quarter_hour(from).end.min(end).duration_since(from).as_millis() as u32
        };
        let millis = self.billing.is_some().then(|| part(from));
        self.crew.each_group(&mut self.homes, |home, desk| {
            home.settle(markets, rules, millis, &mut desk.outcomes);
            Ok(())
        })?;
        let Some(billing) = &mut self.billing else { return Ok(()) };
        billing.begin_period();
        loop {
            let quarter = quarter_hour(from);
            if quarter.end.min(self.end) <= end {
                let readings = self.homes.iter_mut().flat_map(|home| home.readings.drain(..));
                billing.close(&quarter, readings.collect());
            }
            from = quarter.end;
            if from >= end {
                break;
            }
            let millis = part(from);
            self.crew.each_group(&mut self.homes, |home, desk| {
                home.read_meters(markets, rules, millis, &mut desk.outcomes);
                Ok(())
            })?;
        }
        for seated in self.homes.iter_mut().flat_map(|home| &mut home.owners) {
            let Some(billed) = billing.members.get(seated.owner.member()) else { break };
            seated.owner.add_to_bill(billed.bill);
        }
        Ok(())
    }
}

fn trader(scenario: &Scenario, member: &Member, seed: u64) -> Trader {
    Trader::new(member.learner.as_deref().unwrap_or(&scenario.learner), member_seed(member, seed))
}

/// A hash (FNV-1a) of the name, so a member keeps its luck when others join or leave.
fn member_seed(member: &Member, seed: u64) -> u64 {
    let bytes = seed.to_le_bytes().into_iter().chain(member.name.as_str().bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0000_0100_0000_01b3)
    })
}
