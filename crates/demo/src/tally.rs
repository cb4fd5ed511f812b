//! Sums up what the agents were told, period by period.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use dezent_group::GroupTotals;
use dezent_market::{NetPower, Period, Rules, Totals, Watts};
use dezent_sim::{Delivery, Flows, MemberLoad, PowerFlows, add_unordered};
use jiff::Timestamp;

use crate::gateways::{Received, layout};
use crate::latency::Latency;
use crate::playback::Playback;

/// How long after its delivery began a period waits for late outcomes and corrections.
const GRACE_PERIODS: u64 = 4;

#[derive(Debug)]
pub struct Tally {
    playback: Arc<Playback>,
    gateways: usize,
    open: BTreeMap<Period, OpenPeriod>,
    flows: Flows,
    power_flows: Option<PowerFlows>,
    sums: Sums,
}

#[derive(Debug, Default)]
pub struct Sums {
    pub all: dezent_sim::Tally,
    pub missed: u64,
    pub provisional: u64,
    pub latency: Latency,
    /// The latest period that is counted.
    pub latest: Totals,
    pub latest_rules: Rules,
    /// What all batteries did in it. Positive charges.
    pub battery_power: NetPower,
}

#[derive(Debug, Default)]
struct OpenPeriod {
    /// Each gateway's latest totals, and whether they are final.
    announced: BTreeMap<usize, (Totals, bool)>,
    rules: Option<Rules>,
    deliveries: Vec<Delivery>,
    groups: BTreeMap<usize, GroupTotals>,
    was_late: bool,
    was_provisional: bool,
}

impl Tally {
    pub(crate) fn new(playback: Arc<Playback>) -> Self {
        let gateways = layout(playback.scenario()).len();
        let flows = Flows::new(&playback.scenario().groups);
        let power_flows = PowerFlows::new(playback.scenario());
        let sums = Sums { latest_rules: playback.scenario().rules, ..Sums::default() };
        Self { playback, gateways, open: BTreeMap::new(), flows, power_flows, sums }
    }

    pub(crate) fn add(&mut self, received: &Received) {
        let length = self.playback.scenario().rules.period.duration();
        let Some(open) = self.open_period(received.period) else { return };
        open.announced.insert(received.gateway, (received.totals, received.is_final));
        if !received.is_correction {
            open.rules = Some(received.rules);
            open.groups.extend([received.group]);
            open.deliveries.extend(&received.deliveries);
            open.was_late |= received.since_gate >= length;
            open.was_provisional |= !received.is_final;
            self.sums.latency.record(received.since_gate);
        }
    }

    pub(crate) fn add_late_leftovers(&mut self, period: Period) {
        if let Some(open) = self.open_period(period) {
            open.was_late = true;
        }
    }

    /// Counts, in order, the periods that are final everywhere or have waited long enough.
    pub(crate) fn close_periods(&mut self, now: Timestamp) {
        let delivering = Period::containing(now, self.playback.scenario().rules.period);
        while let Some(period) = self.next_to_count() {
            let is_final = self.open.get(&period).is_some_and(|open| {
                open.announced.values().filter(|(_, is_final)| *is_final).count() == self.gateways
            });
            if !is_final && delivering < period.plus(GRACE_PERIODS) {
                return;
            }
            let open = self.open.remove(&period).unwrap_or_default();
            self.count(period, &open);
        }
    }

    fn count(&mut self, period: Period, open: &OpenPeriod) {
        let (scenario, sums) = (self.playback.scenario(), &mut self.sums);
        let (length, mut totals) = (scenario.rules.period, Totals::default());
        open.announced.values().for_each(|(announced, _)| totals += announced);
        for (&group, GroupTotals { bridge: flow, .. }) in &open.groups {
            totals.add_bridge(scenario.groups[group].level, flow.received, flow.served, length);
        }
        let mut powers = self.playback.powers(period, 0..scenario.members.len());
        let tied = open.groups.iter().map(|(&group, totals)| (group, totals.bridge.net()));
        let grid = self.power_flows.as_mut().map(|flows| {
            let mut loads: Vec<_> = powers.iter().copied().map(MemberLoad::steady).collect();
            open.deliveries.iter().for_each(|it| loads[it.member] = it.load);
            flows.solve(loads.into_iter(), tied.clone());
            flows.tally(length.millis())
        });
        let mut meters = powers.clone();
        open.deliveries.iter().for_each(|it| meters[it.member] = it.flow());
        let unordered = scenario.members.iter().zip(&meters).filter(|it| !it.0.has_agent);
        add_unordered(&mut totals, unordered.map(|it| *it.1), length);
        for delivery in &open.deliveries {
            delivery.amend(&mut totals, length);
            powers[delivery.member] = delivery.own;
        }
        let side = |sign: i64| powers.iter().map(|power| (sign * power.0).max(0) as u64).sum();
        let ideal = Watts(u64::min(side(1), side(-1))).over(length);
        self.flows.set(scenario.members.iter().map(|member| member.group).zip(meters).chain(tied));

        let shifted = open.deliveries.iter().map(|it| it.shifted.over(length)).sum();
        let overload = self.flows.overload(length.millis());
        let mut tally = dezent_sim::Tally {
            periods: 1,
            totals,
            ideal,
            shifted,
            overload,
            grid: grid.unwrap_or_default(),
            in_clusters: open.groups.values().map(|it| it.in_clusters.over(length)).sum(),
            ..Default::default()
        };
        let bridges: Vec<_> = open.groups.values().map(|it| it.bridge).collect();
        if bridges.iter().any(|it| it.received + it.sent > Watts::ZERO) {
            let excess = |it: &GroupTotals| it.bought.0.cast_signed() - it.sold.0.cast_signed();
            tally.add_bridges(&bridges, NetPower(open.groups.values().map(excess).sum()), length);
        }
        sums.all += &tally;
        sums.latest = totals;
        sums.latest.bridged = tally.passed() - totals.traded().min(tally.passed());
        [sums.latest.reserve_bought, sums.latest.reserve_sold] = tally.reserve();
        sums.latest_rules = open.rules.unwrap_or(sums.latest_rules);
        sums.battery_power = open.deliveries.iter().map(|delivery| delivery.battery).sum();
        sums.missed += u64::from(open.was_late || open.announced.len() < self.gateways);
        sums.provisional += u64::from(open.was_provisional);
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.sums.all.periods == self.playback.periods
    }

    pub fn counted(&self) -> Option<RangeInclusive<Period>> {
        let first = self.playback.first_period()?;
        Some(first..=first.plus(self.sums.all.periods.checked_sub(1)?))
    }

    pub fn sums(&self) -> &Sums {
        &self.sums
    }

    fn next_to_count(&self) -> Option<Period> {
        let next = self.playback.first_period()?.plus(self.sums.all.periods);
        (!self.is_complete()).then_some(next)
    }

    fn open_period(&mut self, period: Period) -> Option<&mut OpenPeriod> {
        let counts = period >= self.next_to_count()? && self.playback.time_of(period).is_some();
        counts.then(|| self.open.entry(period).or_default())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use dezent_scenario::Scenario;

    use super::*;

    #[test]
    fn a_period_is_missed_if_an_outcome_is_late_or_absent_or_leftovers_were_refused() {
        let village = Scenario::load("village", &[]).unwrap();
        let length = village.rules.period;
        let playback = Arc::new(Playback::new(village, None, Some(length.duration() * 5)).unwrap());
        playback.begin(Period(100));
        let mut tally = Tally::new(playback);

        for (period, gateway) in
            (100..105).flat_map(|p| (0..tally.gateways).map(move |g| (p, g))).collect::<Vec<_>>()
        {
            let millis = if (period, gateway) == (101, 0) { 500 } else { 499 };
            let received = Received {
                gateway,
                period: Period(period),
                rules: Rules::default(),
                totals: Totals::default(),
                group: Default::default(),
                deliveries: Vec::new(),
                is_final: (period, gateway) != (104, 0),
                is_correction: false,
                since_gate: Duration::from_millis(millis),
            };
            if (period, gateway) != (102, 0) {
                tally.add(&received);
            }
        }
        tally.add_late_leftovers(Period(103));
        tally.close_periods(Period(110).start(length));
        assert!(tally.is_complete());
        assert_eq!((tally.sums.missed, tally.sums.provisional), (3, 1));
    }
}
