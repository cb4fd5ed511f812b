//! Turns a book into power at buses.

use dezent_powerflow::{BusId, Power};

use super::{ChildFlow, FlowReport, Grid, Site};
use crate::{Account, Book, Entry, Inputs, NetPower, Side, Watts};

/// Where an order's power flows, and what each of its watts draws there.
#[derive(Debug, Clone, Copy)]
pub(super) struct Placed {
    pub(super) bus: BusId,
    pub(super) per_watt: Power,
    /// If not, `bus` is the busbar.
    pub(super) is_known: bool,
}

impl Inputs {
    /// The power at each bus of the group's network, and nothing without one. `filled` gives the
    /// watts that flow of the flexible order at a position.
    pub fn bus_loads(&self, filled: impl Fn(usize) -> Watts) -> Vec<Power> {
        let Some(grid) = &self.grid else { return Vec::new() };
        let (mut placed, mut loads) = (Vec::new(), Vec::new());
        grid.place(&self.book, &mut placed);
        grid.firm_loads(&self.book, &placed, self.unbooked.expected, &mut loads);
        add_flexible(&self.book, &placed, filled, &mut loads);
        loads
    }
}

pub(super) fn add_flexible(
    book: &Book,
    placed: &[Placed],
    watts: impl Fn(usize) -> Watts,
    loads: &mut [Power],
) {
    for (position, (entry, place)) in book.entries().iter().zip(placed).enumerate() {
        if !entry.order.is_firm() {
            loads[place.bus.0 as usize] += place.per_watt.times(watts(position).0 as f64);
        }
    }
}

impl Grid {
    /// The voltage that the slack is expected to have.
    pub fn slack_pu(&self) -> f64 {
        self.supply.map_or(self.site.network.layout().slack_pu, |supply| supply.expected.as_pu())
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.site.is_valid() && self.children.iter().all(|it| self.site.network.is_live(it.bus))
    }

    /// Sets `placed` to one value per order.
    pub(super) fn place(&self, book: &Book, placed: &mut Vec<Placed>) {
        let Site { group, network, power_factor, members, .. } = &*self.site;
        let assumed = [Side::Buy, Side::Sell].map(|side| power_factor.power(side, Watts(1)));
        let entries = book.entries();
        placed.clear();
        placed.extend(entries.iter().map(|entry| {
            let mut per_watt = assumed[side_index(entry)];
            if entry.account == Account::BRIDGE {
                per_watt.vars = 0.0;
            }
            Placed { bus: network.busbar(), per_watt, is_known: false }
        }));

        let mut members = members.iter().peekable();
        for position in book.range_of(group) {
            let account = entries[position].account;
            while members.next_if(|member| member.0 < account).is_some() {}
            if let Some(&&(_, bus)) = members.peek().filter(|member| member.0 == account) {
                (placed[position].bus, placed[position].is_known) = (bus, true);
            }
        }

        for ChildFlow { bus, groups, report } in &self.children {
            let positions = groups.iter().flat_map(|group| book.range_of(group));
            for position in positions.clone() {
                (placed[position].bus, placed[position].is_known) = (*bus, true);
            }
            let Some(report) = report else { continue };
            let per_watt = report.per_watt(positions.clone().map(|position| &entries[position]));
            for position in positions {
                let entry = &entries[position];
                // The report has the firm orders already.
                let flexible = (!entry.order.is_firm()).then(|| per_watt[side_index(entry)]);
                placed[position].per_watt = flexible.unwrap_or_default();
            }
        }
    }

    /// Sets `loads` to each bus's power while no flexible order of the book is filled.
    pub(super) fn firm_loads(
        &self,
        book: &Book,
        placed: &[Placed],
        unbooked: NetPower,
        loads: &mut Vec<Power>,
    ) {
        let site = &*self.site;
        loads.clear();
        loads.resize(site.network.layout().buses.len(), Power::default());
        let mut add = |bus: BusId, power: Power| loads[bus.0 as usize] += power;
        for (entry, place) in book.entries().iter().zip(placed) {
            if entry.order.is_firm() {
                add(place.bus, place.per_watt.times(entry.order.watts().0 as f64));
            }
        }
        for child in &self.children {
            add(child.bus, child.report.map(|report| report.settled.into()).unwrap_or_default());
        }
        let Some((side, watts)) = unbooked.to_trade() else { return };
        let power = site.power_factor.power(side, watts);
        match site.unbooked.iter().map(|&(_, weight)| u64::from(weight)).sum() {
            0 => add(site.network.busbar(), power),
            total => {
                for &(bus, weight) in &site.unbooked {
                    add(bus, power.times(f64::from(weight) / total as f64));
                }
            }
        }
    }
}

impl ChildFlow {
    pub(super) fn leeway(&self) -> [Watts; 2] {
        self.report.map(|report| report.leeway).unwrap_or_default()
    }
}

impl FlowReport {
    /// What a watt of the child's flexible buys, and of its sells, draws from the parent.
    fn per_watt<'a>(&self, leftovers: impl Iterator<Item = &'a Entry>) -> [Power; 2] {
        let mut watts = [Watts::ZERO; 2];
        for entry in leftovers.filter(|entry| !entry.order.is_firm()) {
            watts[side_index(entry)] += entry.order.watts();
        }
        [(self.buying, watts[0], 1.0), (self.selling, watts[1], -1.0)].map(|(flow, watts, sign)| {
            let added = Power::from(flow) - Power::from(self.settled);
            let mean = added.times(sign / watts.0.max(1) as f64);
            // Losses that shrink the flow are not counted on, since a small fill has hardly any.
            Power { watts: mean.watts.clamp(1.0, 2.0), vars: mean.vars.clamp(0.0, 3.0) }.times(sign)
        })
    }
}

/// Buys come first.
pub(super) fn side_index(entry: &Entry) -> usize {
    usize::from(entry.order.side() == Side::Sell)
}
