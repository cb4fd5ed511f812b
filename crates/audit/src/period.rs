//! What can be checked of one group's period on its own.

use std::sync::Arc;

use dezent_group::{Answer, Cleared, GridRecord, PeriodLog};
use dezent_market::{Book, Clearing, Contract, Engine, Fill, GroupName, MoneyRate, Side, Site};

/// Clears the recorded orders again, and says how the recorded contracts differ. `site` is
/// the network that the group's records have in force.
pub(crate) fn replay(
    engine: &mut Engine,
    cleared: &Cleared,
    site: Option<&Arc<Site>>,
) -> Result<(), String> {
    let (book, recorded) = (&cleared.inputs.book, cleared.clearing.contracts());
    let mut replayed = Clearing::default();
    let ran = match (&cleared.grid, site) {
        (None, None) => engine.run_period(&cleared.inputs, &mut replayed),
        (Some(grid), Some(site)) => {
            let mut inputs = cleared.inputs.clone();
            inputs.grid = Some(grid.grid(site.clone(), &cleared.sources));
            engine.run_period(&inputs, &mut replayed)
        }
        (None, Some(_)) => return Err("it was cleared without the group's network".into()),
        (Some(_), None) => return Err("it was cleared on a network that is not on record".into()),
    };
    ran.map_err(|cause| cause.to_string())?;
    if cleared.grid.as_ref().is_some_and(|it| it.withheld != GridRecord::withheld_in(&replayed)) {
        return Err("the flexible power that it admitted is not what its network carries".into());
    }
    let due = replayed.contracts();
    if recorded == due {
        return Ok(());
    }
    let first = std::iter::zip(recorded, due).take_while(|(a, b)| a == b).count();
    let [recorded, due] = [recorded, due].map(|list| describe(book, list.get(first)));
    Err(format!("contract {} is on record as {recorded}, but the orders give {due}", first + 1))
}

fn describe(book: &Book, contract: Option<&Contract>) -> String {
    let Some(Contract { round, buyer, seller, watts, buyer_price, seller_price, .. }) = contract
    else {
        return "nothing".into();
    };
    let party = |position: &u32| match book.key(*position as usize) {
        Some(key) => format!("{}/{}", key.group, key.account),
        None => "nobody".into(),
    };
    let (buyer, seller, round) = (party(buyer), party(seller), round.0);
    format!("{watts} from {seller} at {seller_price} to {buyer} at {buyer_price} in round {round}")
}

/// Checks that what the group told its members and children is what it made or got from above.
///
/// With parents and children in agreement, the whole tree then sums to zero. The reserve's share
/// is never recorded, so it cannot be wrong.
pub(crate) fn balance<'a>(
    group: &GroupName,
    log: &PeriodLog,
    answers: impl Iterator<Item = (Book, &'a Answer)>,
) -> Result<(), String> {
    let Some(announcement) = log.announcement(group) else { return Ok(()) };
    let Cleared { inputs, clearing, .. } = log.cleared();
    let side = |book: &Book, position: u32| book.entries()[position as usize].order.side();

    let mut net = Net::default();
    for (_, outcome) in &announcement.outcomes {
        net.add(outcome.order().side(), outcome.traded(), 1);
    }
    for (entry, placed) in log.late_flexible_fills(group) {
        net.add(entry.order.side(), placed.fill, 1);
    }
    for (batch, answer) in answers {
        for placed in &answer.fills {
            net.add(side(&batch, placed.position), placed.fill, 1);
        }
    }
    for placed in log.fills_from_above() {
        net.add(side(&inputs.book, placed.position), placed.fill, -1);
    }
    let surcharge = inputs.rules.frame(inputs.level).map_err(|cause| cause.to_string())?.surcharge;
    for contract in clearing.contracts() {
        let sides = if contract.kind.is_block() { 1 } else { 2 };
        net.money -= sides * i128::from(MoneyRate::of(contract.watts, surcharge).0);
    }
    match net {
        Net { watts: 0, money: 0 } => Ok(()),
        Net { watts: 0, .. } => Err("its money does not sum to zero".into()),
        Net { watts, .. } => Err(format!("its watts sum to {watts}, not to zero")),
    }
}

/// Bought less sold.
#[derive(Default)]
struct Net {
    watts: i128,
    money: i128,
}

impl Net {
    fn add(&mut self, side: Side, fill: Fill, sign: i128) {
        let sign = if side == Side::Buy { sign } else { -sign };
        self.watts += sign * i128::from(fill.watts.0);
        self.money += sign * i128::from(fill.value.0);
    }
}
