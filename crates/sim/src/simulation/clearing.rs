//! Clearing all groups in one period, with what they hear from their ties and their networks.

use dezent_market::{Level, Watts};
use dezent_winzent::Window;

use super::Simulation;
use crate::home::Home;
use crate::market::Market;
use crate::{GridTally, SimError};

impl Simulation<'_> {
    /// Whether `time` is longer than a period of the live market.
    fn stands_for_many(&self, time: Window) -> bool {
        i128::from(time.millis()) > self.scenario.rules.period.millis().into()
    }

    /// Brings up to date what the groups know of the grid before they clear `time`.
    pub(super) fn look_at_grid(&mut self, time: Window, has_changed: bool) -> Result<(), SimError> {
        let stands_for_many = self.stands_for_many(time);
        if self.reads_meters {
            self.homes.iter_mut().for_each(|home| home.read_substation_meter(stands_for_many));
        }
        // A live group's voltage is one live period old. One from before the change would be far older.
        if self.passes_voltages && (self.tally.periods == 0 || has_changed && stands_for_many) {
            self.clear()?;
        }
        Ok(())
    }

    /// Returns one millisecond of the period last settled.
    pub(super) fn solve_networks(&mut self) -> GridTally {
        let Some(flows) = &mut self.power_flows else { return GridTally::default() };
        let tied = self.ties.flows().map(|(group, flow, _)| (group, flow.net()));
        flows.solve(self.homes.iter().flat_map(Home::member_loads), tied);
        let held_back_peak: Watts = self.markets.iter().map(Market::held_back).sum();
        let held_back_millis = (held_back_peak > Watts::ZERO).into();
        GridTally { held_back_peak, held_back_millis, ..flows.tally(1) }
    }

    pub(super) fn negotiate(&mut self, time: Window) -> Result<(), SimError> {
        if self.ties.rehearsals() == 0 {
            self.ties.deliver(time, &mut self.markets);
        }
        for _ in 0..self.ties.rehearsals() {
            self.clear()?;
            self.ties.foresee(time, &mut self.markets);
        }
        Ok(())
    }

    /// Live groups hear what to pass up after one period for each level, which is next to nothing
    /// of a long period. The first one starts as if they had been running.
    pub(super) fn clear_as_answered(&mut self, time: Window) -> Result<(), SimError> {
        let hears_at_once = self.tally.periods == 0 || self.stands_for_many(time);
        for _ in Level::all() {
            if !(self.clear()? && hears_at_once) {
                break;
            }
        }
        Ok(())
    }

    /// Returns whether any group has heard that it must pass up other orders than it did.
    fn clear(&mut self) -> Result<bool, SimError> {
        let mut cleared = 0;
        for level in Level::all() {
            let (below, rest) = self.markets.split_at_mut(cleared);
            let count = rest.partition_point(|market| market.level() == level);
            self.crew.each_group(&mut rest[..count], |market, desk| {
                let home = &self.homes[market.group];
                market.clear(self.period, self.now, home, below, &mut desk.engine)
            })?;
            cleared += count;
        }
        Ok(self.passes_voltages && Market::answer_children(&mut self.markets))
    }
}
