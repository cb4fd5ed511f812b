//! What a bill adds to the live market: settlement, the meter call, fees, and returned surcharges.

use std::ops::Range;

use dezent_market::{Energy, Level, Money, Rules, Side};
use dezent_scenario::Scenario;
use dezent_sharing::{CallTree, FeeRates, Flow, Share, Sourced, Supplier, Surcharges, meter_call};
use jiff::{SignedDuration, Timestamp};

use crate::reading::{OneWay, Reading};
use crate::tally::{BilledQuarter, Tally};

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];

/// What billing has added for one member.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Billed {
    pub shared_bought: Energy,
    pub shared_sold: Energy,
    /// By its shares, its returned surcharges and the fees that it escapes, less its settlement.
    pub savings: Money,
    /// The fees' part of that.
    pub fees_saved: Money,
    /// Its fees, less what its shares and its returned surcharges save.
    pub(crate) bill: Money,
}

#[derive(Debug)]
pub(crate) struct Billing<'a> {
    scenario: &'a Scenario,
    tree: CallTree,
    run: Range<Timestamp>,
    /// Each member's day so far: whether it has ordered, and whether anything has flowed.
    today: Vec<(bool, bool)>,
    /// Quarter hours of today that cannot be billed yet, by their start.
    waiting: Vec<(Timestamp, Vec<Reading>)>,
    pub(crate) billed_until: Timestamp,
    /// What was billed in the latest period. Without any, both are empty.
    pub(crate) quarters: Vec<BilledQuarter>,
    pub(crate) members: Vec<Billed>,
}

/// The quarter hour of the clock that `time` is in.
pub fn quarter_hour(time: Timestamp) -> Range<Timestamp> {
    const LENGTH: SignedDuration = SignedDuration::from_mins(15);
    let into = time.as_millisecond().rem_euclid(LENGTH.as_millis() as i64);
    let start = Timestamp::from_millisecond(time.as_millisecond() - into).unwrap_or(time);
    start..start.checked_add(LENGTH).unwrap_or(Timestamp::MAX)
}

impl<'a> Billing<'a> {
    /// None if a bill would hold nothing but the live market's result.
    pub(crate) fn new(scenario: &'a Scenario, run: Range<Timestamp>) -> Option<Self> {
        let (settings, fees) = (scenario.pricing.billing, &scenario.pricing.fees);
        let adds = settings.meter_call || settings.surcharges == Surcharges::Return;
        let settles = scenario.has_devices() || scenario.pricing.tariff_settings.is_some();
        (adds || settles || !fees.is_empty()).then(|| Self {
            scenario,
            tree: CallTree::new(scenario.groups.iter().map(|group| (group.level, group.parent))),
            billed_until: run.start,
            run,
            today: vec![(false, false); scenario.members.len()],
            waiting: Vec::new(),
            quarters: Vec::new(),
            members: Vec::new(),
        })
    }

    pub(crate) fn begin_period(&mut self) {
        self.quarters.clear();
        self.members.clear();
    }

    /// Takes all members' readings. What enters the call depends on whether a member orders at any
    /// time of the day, so they wait while an agent that has not ordered yet still might.
    pub(crate) fn close(&mut self, quarter: &Range<Timestamp>, readings: Vec<Reading>) {
        for ((has_ordered, has_flowed), reading) in self.today.iter_mut().zip(&readings) {
            *has_ordered |= reading.has_ordered();
            *has_flowed |= reading.has_flowed();
        }
        self.waiting.push((quarter.start, readings));
        let day = |time| self.scenario.timezone.to_datetime(time).date();
        let is_last = quarter.end >= self.run.end || day(quarter.end) != day(quarter.start);
        let mut members = self.scenario.members.iter().zip(&self.today);
        if is_last || !members.any(|(member, today)| member.has_agent && *today == (false, true)) {
            for (start, readings) in std::mem::take(&mut self.waiting) {
                self.bill(&quarter_hour(start), &readings);
            }
        }
        if is_last {
            self.today.fill((false, false));
        }
    }

    fn bill(&mut self, quarter: &Range<Timestamp>, readings: &[Reading]) {
        let Scenario { pricing, timezone, .. } = self.scenario;
        let rules = pricing.tariff.mean_rules(quarter);
        let fees = pricing.fees.on(timezone.to_datetime(quarter.start).date());
        let shares = self.shares(readings, &rules, &fees);

        let mut tally = Tally::default();
        self.members.resize(readings.len(), Billed::default());
        let mut rest = shares.as_slice();
        for (member, (reading, billed)) in readings.iter().zip(&mut self.members).enumerate() {
            let mut savings = reading.surcharges;
            tally.surcharges -= reading.surcharges;
            for (nth, (side, way)) in SIDES.into_iter().zip(&reading.ways).enumerate() {
                let count = rest.iter().take_while(|it| it.part == 2 * member + nth).count();
                let own;
                (own, rest) = rest.split_at(count);
                for share in own {
                    savings += share.paid_at(rules.reserve_for(side)) - share.net_paid();
                    match pricing.billing.surcharges {
                        Surcharges::Return => savings += share.energy.worth(share.surcharge),
                        Surcharges::Keep => tally.surcharges += share.energy.worth(share.surcharge),
                    }
                    if side == Side::Buy {
                        billed.shared_bought += share.energy;
                        tally.shared += share.energy;
                        tally.paid_for_shared += share.net_paid();
                    } else {
                        billed.shared_sold += share.energy;
                    }
                }
                if !pricing.fees.is_empty() {
                    let fees_alone = way.alone.worth(fees.rate(side, None));
                    let fees_saved = fees_alone - fees_charged(&fees, side, way, own);
                    savings += fees_saved;
                    billed.fees_saved += fees_saved;
                    billed.bill += fees_alone;
                }
            }
            // An owner's account settles by itself.
            billed.bill -= savings;
            let by_orders = self.scenario.members[member].has_agent
                && pricing.billing.supplier == Supplier::Operator;
            savings += reading.saved_by_the_meter(by_orders, &rules);
            billed.savings += savings;
            tally.totals.savings += savings;
        }
        let (start, end) = (quarter.start.max(self.run.start), quarter.end.min(self.run.end));
        self.billed_until = end;
        let millis = start.as_millisecond()..end.as_millisecond();
        self.quarters.push(BilledQuarter { millis, tally });
    }

    /// By part, lowest level first. Each member has two parts: its import, and its export.
    fn shares(&self, readings: &[Reading], rules: &Rules, fees: &FeeRates) -> Vec<Share> {
        let settings = &self.scenario.pricing.billing;
        let members = self.scenario.members.iter().zip(readings).zip(&self.today);
        let parts = members.flat_map(|((member, reading), &(has_ordered_that_day, _))| {
            SIDES.into_iter().zip(&reading.ways).map(move |(side, way)| {
                let (metered, filled) = (Some(way.metered), way.fills.into_iter().sum());
                let flow = Flow { metered, ordered: way.ordered, filled, has_ordered_that_day };
                flow.part(member.group, side, settings.supplier)
            })
        });
        let mut shares = meter_call(&self.tree, &parts.collect::<Vec<_>>(), rules, settings, fees);
        shares.sort_by_key(|share| share.part);
        shares
    }
}

fn fees_charged(fees: &FeeRates, side: Side, way: &OneWay, shares: &[Share]) -> Money {
    let (mut flow, fills) = (Sourced::default(), Level::all().zip(way.fills));
    flow.add(way.metered, fills.chain(shares.iter().map(|share| (share.level, share.energy))));
    fees.charges(side, &flow).map(|charge| charge.amount).sum()
}
