//! What the page needs from a run, in memory that does not grow with the run's length.

mod estimate;
mod members;
mod negotiation;
mod networks;
mod slots;
mod transformers;

use std::ops::Range;

use dezent_market::{Energy, Level};
use dezent_scenario::Scenario;
use dezent_sim::{BridgeAccount, Step, Tally};

pub(crate) use self::estimate::Estimate;
pub(crate) use self::members::{Account, Members};
pub(crate) use self::negotiation::{Negotiation, negotiated};
pub(crate) use self::networks::{Element, Kind, Networks};
pub(crate) use self::slots::Slots;
pub(crate) use self::transformers::{Flow, Peak, Transformers};
use crate::Setting;

#[derive(Debug)]
pub(crate) struct Record<'a> {
    pub(crate) setting: Setting<'a>,
    pub(crate) tally: Tally,
    /// How many further seeds were run, to show what depends on chance.
    pub(crate) other_seeds: usize,
    /// The charts' points, by their Unix milliseconds.
    pub(crate) points: Vec<(Range<i64>, Tally)>,
    pub(crate) members: Members<'a>,
    /// What all batteries hold at the end of each point, by its Unix milliseconds.
    pub(crate) stored: Vec<(i64, Energy)>,
    pub(crate) transformers: Transformers<'a>,
    pub(crate) networks: Networks<'a>,
    pub(crate) bridges: Vec<BridgeAccount>,
    pub(crate) negotiation: Option<Negotiation>,
    slots: Slots,
}

impl<'a> Record<'a> {
    pub(crate) fn new(setting: Setting<'a>) -> Self {
        Self {
            setting,
            tally: Tally::default(),
            other_seeds: 0,
            points: Vec::new(),
            members: Members::new(&setting),
            stored: Vec::new(),
            transformers: Transformers::new(&setting.scenario.groups),
            networks: Networks::new(setting.scenario),
            bridges: Vec::new(),
            negotiation: None,
            slots: Slots::for_charts(setting.plan),
        }
    }

    pub(crate) fn add(&mut self, step: &Step<'_>) {
        self.tally += &step.tally();
        self.members.add(step);
        self.transformers.add(step);
        self.networks.add(step);
        self.bridges.clear();
        self.bridges.extend(step.bridges());
        for slot in self.slots.touched_by(&step.millis) {
            if slot.end <= step.millis.end {
                Negotiation::keep_best(&mut self.negotiation, step, self.setting.scenario);
                if self.stored.last().is_none_or(|&(at, _)| at < step.millis.end) {
                    let stored = step.owners().filter_map(|(owner, _)| owner.charge()).sum();
                    self.stored.push((step.millis.end, stored));
                }
            }
        }
        add_step(&mut self.points, self.slots, step);
    }
}

/// Adds `step` to the `rows` of its slots, and the quarter hours that it has billed to earlier ones.
pub(crate) fn add_step(rows: &mut Vec<(Range<i64>, Tally)>, slots: Slots, step: &Step<'_>) {
    for slot in slots.touched_by(&step.millis) {
        let part = step.tally_within(&slot);
        match rows.last_mut() {
            Some((last, tally)) if *last == slot => *tally += &part,
            _ => rows.push((slot, part)),
        }
    }
    for quarter in step.quarters {
        let first = rows.partition_point(|(slot, _)| slot.end <= quarter.millis.start);
        let touched = rows[first..].iter_mut().take_while(|it| it.0.start < quarter.millis.end);
        touched.for_each(|(slot, tally)| *tally += &quarter.within(slot));
    }
}

/// The levels that have a group, lowest first.
pub(crate) fn levels(scenario: &Scenario) -> Vec<Level> {
    Level::all().filter(|&level| scenario.groups.iter().any(|it| it.level == level)).collect()
}
