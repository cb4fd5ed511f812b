//! The peaks of the transformer above each group.

use std::cmp::Reverse;

use dezent_market::{Side, Watts};
use dezent_scenario::Group;
use dezent_sim::Step;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Peak {
    pub(crate) watts: Watts,
    /// When it was first reached, in Unix milliseconds.
    pub(crate) at: i64,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Flow {
    pub(crate) draw: Option<Peak>,
    pub(crate) feed_in: Option<Peak>,
    overloaded_millis: i64,
}

impl Flow {
    /// The higher of the two peaks.
    pub(crate) fn peak(&self) -> Option<Peak> {
        self.feed_in.into_iter().chain(self.draw).max_by_key(|peak| peak.watts)
    }

    /// None for a transformer without a rating.
    pub(crate) fn peak_percent(&self, group: &Group) -> Option<f64> {
        let rating = group.rating.filter(|&rating| rating > Watts::ZERO)?;
        Some(100.0 * self.peak().map_or(0, |peak| peak.watts.0) as f64 / rating.0 as f64)
    }

    pub(crate) fn overloaded_hours(&self) -> f64 {
        self.overloaded_millis as f64 / 3_600_000.0
    }
}

#[derive(Debug)]
pub(crate) struct Transformers<'a> {
    groups: &'a [Group],
    flows: Vec<Flow>,
}

impl<'a> Transformers<'a> {
    pub(crate) fn new(groups: &'a [Group]) -> Self {
        Self { groups, flows: vec![Flow::default(); groups.len()] }
    }

    pub(crate) fn add(&mut self, step: &Step<'_>) {
        for (position, (group, flow)) in self.groups.iter().zip(&mut self.flows).enumerate() {
            let Some((side, watts)) = step.flow(position).to_trade() else { continue };
            let peak = if side == Side::Buy { &mut flow.draw } else { &mut flow.feed_in };
            if peak.is_none_or(|peak| watts > peak.watts) {
                *peak = Some(Peak { watts, at: step.millis.start });
            }
            if group.rating.is_some_and(|rating| watts > rating) {
                flow.overloaded_millis += step.millis.end - step.millis.start;
            }
        }
    }

    /// Those with a rating by how close they came to it, then the others by their peak.
    pub(crate) fn busiest_first(&self) -> Vec<(&Group, &Flow)> {
        let mut flows: Vec<_> = self.groups.iter().zip(&self.flows).collect();
        flows.sort_by_key(|(group, flow)| {
            let load = flow.peak_percent(group).map(|percent| (percent * 100.0) as u64);
            Reverse((load, flow.peak().map(|peak| peak.watts)))
        });
        flows
    }
}
