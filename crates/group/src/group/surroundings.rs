//! What a group hears of the grid around it: from its children, its parent and its meter.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use dezent_market::{
    Flow, FlowReport, GroupName, Inputs, NetPower, Period, PeriodLength, Power, Supply, Voltage,
};

use super::Group;
use crate::unbooked::Remainder;
use crate::{
    ChildRecord, Event, GridRecord, GridState, Now, PeriodLog, Record, Report, Source, Wiring,
};

/// A child's load is there without its server. Its last flow counts for this long, and after that
/// it is power outside the book.
const LAST_FLOW_COUNTS_FOR: Duration = Duration::from_mins(15);
/// After this time, and at least two periods, the network's own figure replaces the parent's.
const VOLTAGE_COUNTS_FOR: Duration = Duration::from_secs(10);
/// No working grid supplies a voltage outside of this.
const CREDIBLE: std::ops::RangeInclusive<Voltage> = Voltage(500_000)..=Voltage(1_500_000);

#[derive(Debug, Default)]
pub(super) struct Surroundings {
    wiring: Wiring,
    /// Of the children that have a bus, with the steady time at which each came.
    last_flows: BTreeMap<GroupName, (Duration, FlowReport)>,
    supply: Option<(Period, Supply)>,
    remainder: Remainder,
    state: Option<Arc<GridState>>,
}

impl Surroundings {
    pub(super) fn new(wiring: Wiring) -> Self {
        Self { wiring: wiring.checked(), ..Self::default() }
    }

    pub(super) fn note_report(&mut self, now: Now, child: &GroupName, report: &Report) {
        let Some(site) = self.wiring.site.as_ref() else { return };
        // What a child without a network has left of its firm orders is all that flows into it.
        let of_leftovers = || {
            let entries = report.leftovers.as_ref()?.book.entries().iter();
            let firm = entries.map(|entry| entry.order).filter(|order| order.is_firm());
            let mut power = Power::default();
            firm.for_each(|order| power += site.power_factor.power(order.side(), order.watts()));
            let flow = Flow::from(power);
            let (lowest, highest) = (Voltage(0), Voltage(u32::MAX));
            Some(FlowReport {
                settled: flow,
                buying: flow,
                selling: flow,
                leeway: Default::default(),
                lowest,
                highest,
            })
        };
        if self.wiring.children.contains_key(child)
            && let Some(flow) = report.flow.or_else(of_leftovers)
        {
            self.last_flows.insert(child.clone(), (now.steady, flow));
        }
    }

    pub(super) fn note_supply(&mut self, period: Period, supply: Supply) {
        let voltages = [supply.low, supply.expected, supply.high];
        let is_credible = voltages.iter().all(|voltage| CREDIBLE.contains(voltage));
        if is_credible && self.supply.is_none_or(|(latest, _)| latest <= period) {
            self.supply = Some((period, supply));
        }
    }

    fn supply(&self, period: Period, length: PeriodLength) -> Option<Supply> {
        let periods = (VOLTAGE_COUNTS_FOR.as_millis() as u64 / u64::from(length.millis())).max(2);
        let (heard, supply) = self.supply?;
        (heard < period && period <= heard.plus(periods)).then_some(supply)
    }

    /// `reports` has what each of `sources` has said of its flow.
    fn children(
        &self,
        now: Now,
        sources: &[Source],
        reports: &[Option<FlowReport>],
    ) -> Vec<ChildRecord> {
        let buses = &self.wiring.children;
        let heard =
            (0..).zip(sources.iter().zip(reports)).filter_map(|(nth, (source, &report))| {
                Some(ChildRecord { source: Some(nth), bus: *buses.get(&source.child)?, report })
            });
        let in_book: BTreeSet<_> = sources.iter().map(|source| &source.child).collect();
        let silent = self.last_flows.iter().filter_map(|(child, &(at, flow))| {
            let counts = !in_book.contains(child) && now.steady < at + LAST_FLOW_COUNTS_FOR;
            let bus = *buses.get(child).filter(|_| counts)?;
            Some(ChildRecord { source: None, bus, report: Some(flow) })
        });
        heard.chain(silent).collect()
    }
}

impl Group {
    /// Replaces what the operator says about the grid, from the next clearing on.
    pub fn handle_wiring(&mut self, now: Now, wiring: Wiring) {
        self.handle_time(now);
        let Surroundings { wiring: own, last_flows, remainder, state, .. } = &mut self.surroundings;
        *own = wiring.checked();
        last_flows.retain(|child, _| own.children.contains_key(child));
        state.take_if(|_| own.site.is_none());
        if !own.has_meter {
            *remainder = Remainder::default();
        }
    }

    /// What flows in at the substation now, or that its meter has failed.
    pub fn handle_meter(&mut self, now: Now, reading: Option<NetPower>) {
        self.handle_time(now);
        self.surroundings.remainder.note_reading(now, reading);
        if self.surroundings.remainder.is_frozen(now) {
            self.outbox.tell(Event::MeterFrozen);
        }
    }

    /// The network in the latest period that has an outcome.
    pub fn grid_state(&self) -> Option<&Arc<GridState>> {
        self.surroundings.state.as_ref()
    }

    /// Whether the substation's meter gives readings; none without a meter.
    pub fn is_metered(&self, now: Now) -> Option<bool> {
        let Surroundings { wiring, remainder, .. } = &self.surroundings;
        wiring.has_meter.then(|| remainder.fresh(now).is_some())
    }

    /// Gives `inputs` the grid's part, and journals the network if the journal has another.
    pub(super) fn add_grid(
        &mut self,
        now: Now,
        inputs: &mut Inputs,
        (sources, reports): (&[Source], &[Option<FlowReport>]),
    ) -> Option<GridRecord> {
        if self.surroundings.wiring.site.as_ref() != self.memory.site() {
            self.write(Record::Network(self.surroundings.wiring.site.clone()));
        }
        // Equal sites that share their memory compare at no cost.
        self.surroundings.wiring.site = self.memory.site().cloned();
        let around = &self.surroundings;
        inputs.unbooked = around.remainder.unbooked(now, around.wiring.margin);
        let site = around.wiring.site.clone()?;
        let record = GridRecord {
            children: around.children(now, sources, reports),
            supply: around.supply(inputs.period, inputs.rules.period),
            withheld: Vec::new(),
        };
        inputs.grid = Some(record.grid(site, sources));
        let stray = sources.iter().find(|it| !around.wiring.children.contains_key(&it.child));
        if let Some(Source { child, .. }) = stray {
            self.outbox.tell(Event::ChildWithoutBus(child.clone()));
        }
        Some(record)
    }

    /// For a period's first outcome, on which the devices act.
    pub(super) fn note_delivery(&mut self, log: &PeriodLog) {
        let Surroundings { wiring, remainder, state, .. } = &mut self.surroundings;
        *state = GridState::of(log, wiring).map(Arc::new);
        if wiring.has_meter {
            let solved = state.as_ref().and_then(|state| state.flow());
            let booked = solved.map(|flow| NetPower(flow.0 - log.unbooked().0));
            remainder.note_period(log.time(), booked.unwrap_or_else(|| log.flow()));
        }
    }
}
