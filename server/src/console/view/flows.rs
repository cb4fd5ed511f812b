//! Where power came from and went to, for all orders that enter the market at this server: those
//! of its groups' members, and the leftovers of children that run elsewhere.

use dezent_group::Source;
use dezent_market::{Account, Fill, Level, NetPower, Outcome, Side, Watts};
use serde_json::{Value, json};

use super::{Market, volume};
use crate::driver::AnnouncedPeriod;
use crate::trade_sums::{SideSums, TradeSums, Volume};

impl Market<'_> {
    pub(super) fn flows(&self) -> Value {
        let mut trade_sums = TradeSums::default();
        for frame in self.frames() {
            let rules = &frame.announced.rules;
            frame.announced.members().iter().for_each(|(_, it)| trade_sums.add(it, rules));
            for source in frame.log.cleared().sources.iter().filter(|it| !self.runs(&it.child)) {
                outcomes_of(frame, source).iter().for_each(|(_, it)| trade_sums.add(it, rules));
            }
        }
        let mut tied = [Volume::default(); 2];
        self.frames().for_each(|frame| move_to_ties(frame, &mut trade_sums, &mut tied));
        for (side, tied) in [Side::Buy, Side::Sell].into_iter().zip(&mut tied) {
            let Some(frame) = self.frames().next() else { break };
            let (watts, price) =
                (self.through_bridges(side), frame.announced.rules.reserve_for(side));
            trade_sums.side_mut(side).move_to_reserve(tied, watts, price);
        }

        let top = self.groups.values().map(|group| group.spec.level).max();
        let [bought, sold] = [(&trade_sums.bought, tied[0]), (&trade_sums.sold, tied[1])];
        let is_traded = |level: &Level| {
            [bought, sold].iter().any(|(it, _)| it.by_level[level.index()] != Volume::default())
        };
        let levels = Level::all().filter(is_traded).chain(top).max().map_or(0, Level::number);
        let side = |(sums, tied): (&SideSums, Volume)| {
            let mut shown = side_sums(sums, levels.into());
            shown["ties"] = volume(tied);
            shown
        };
        json!({
            "bought": side(bought),
            "sold": side(sold),
            "savings_ct_per_hour": trade_sums.savings_ct_per_hour(),
        })
    }

    /// What the bridges pass between the reserve and the orders on `side`. What one of them takes
    /// from the reserve and another returns, or what goes on to another server, reaches no order here.
    fn through_bridges(&self, side: Side) -> Watts {
        let mut bridges = TradeSums::default();
        for announced in self.frames().map(|frame| &frame.announced) {
            announced.outcomes_of(Account::BRIDGE).for_each(|it| bridges.add(it, &announced.rules));
        }
        let TradeSums { bought, sold, .. } = bridges;
        let (same, other) = if side == Side::Buy { (bought, sold) } else { (sold, bought) };
        let filled = |sums: SideSums| sums.total().watts.0 - sums.reserve.watts.0;
        let with_reserve = same.reserve.watts.0.saturating_sub(other.reserve.watts.0);
        Watts(with_reserve.min(filled(other).saturating_sub(filled(same))))
    }
}

pub(super) fn side_sums(sums: &SideSums, levels: usize) -> Value {
    let by_level: Vec<_> = sums.by_level.iter().take(levels).copied().map(volume).collect();
    json!({"levels": by_level, "reserve": volume(sums.reserve)})
}

/// What became of the leftovers that a child sent up, each with its account.
pub(super) fn outcomes_of(frame: &AnnouncedPeriod, source: &Source) -> Vec<(Account, Outcome)> {
    let cleared = frame.log.cleared();
    let (book, level) = (&cleared.inputs.book, cleared.inputs.level);
    let positions: Vec<_> = source.groups.iter().flat_map(|home| book.range_of(home)).collect();
    let here = |&at: &usize| {
        let entry = book.entries()[at];
        let mut outcome = Outcome::new(entry.order);
        outcome.add(level, cleared.clearing.fills()[at]);
        (entry.account, outcome)
    };
    let mut outcomes: Vec<_> = positions.iter().map(here).collect();
    for placed in frame.log.fills_from_above() {
        if let Ok(nth) = positions.binary_search(&(placed.position as usize)) {
            outcomes[nth].1.add(placed.level, placed.fill);
        }
    }
    outcomes
}

/// Positive if it is drawn.
pub(super) fn net_power(frame: &AnnouncedPeriod, outcome: &Outcome) -> NetPower {
    NetPower::of(outcome.order().side(), outcome.total(&frame.announced.rules).watts)
}

/// To members, power over a tie looks like a fill at their group's level. The operator knows better.
fn move_to_ties(
    frame: &AnnouncedPeriod,
    trade_sums: &mut TradeSums,
    [bought, sold]: &mut [Volume; 2],
) {
    let cleared = frame.log.cleared();
    let (entries, level) = (cleared.inputs.book.entries(), cleared.inputs.level);
    let blocks = cleared.clearing.contracts().iter().filter(|it| it.kind.is_block());
    for contract in blocks {
        for (side, position, price, tied) in [
            (Side::Buy, contract.buyer, contract.buyer_price, &mut *bought),
            (Side::Sell, contract.seller, contract.seller_price, &mut *sold),
        ] {
            let fill = Fill::at(contract.watts, price);
            if entries[position as usize].account >= Account::FIRST_MEMBER
                && trade_sums.side_mut(side).by_level[level.index()].take(fill)
            {
                tied.add(fill);
            }
        }
    }
}
