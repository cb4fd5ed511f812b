//! The transformer's cap on flexible orders, which comes before any matching.

use crate::lanes::{LANES, Lanes};
use crate::share::RoundRobin;
use crate::{Inputs, Price, Side, Watts, quote_curve};

/// Sets `withheld` to the watts of each order that stay out of the period, here and above. It is
/// left empty if there are none.
///
/// Each side is admitted as if all of it were filled and none of the other, so no outcome can
/// push the flow past the rating.
pub(crate) fn withhold(inputs: &Inputs, withheld: &mut Vec<Watts>) {
    withheld.clear();
    let Some(rating) = inputs.rating else { return };
    let (mut firm, mut flexible) = ([Watts::ZERO; 2], [Watts::ZERO; 2]);
    for entry in inputs.book.entries() {
        let sums = if entry.order.is_firm() { &mut firm } else { &mut flexible };
        sums[usize::from(entry.order.side() == Side::Sell)] += entry.order.watts();
    }
    for (own, side) in [Side::Buy, Side::Sell].into_iter().enumerate() {
        let room = Watts(rating.0.saturating_add(firm[1 - own].0).saturating_sub(firm[own].0));
        if flexible[own] > room {
            withheld.resize(inputs.book.entries().len(), Watts::ZERO);
            ration(inputs, side, room, withheld);
        }
    }
}

/// The keenest limits get the room first, and equal ones share it round robin.
fn ration(inputs: &Inputs, side: Side, mut room: Watts, withheld: &mut [Watts]) {
    let mut queue = Vec::new();
    for (position, entry) in inputs.book.entries().iter().enumerate() {
        let Some(limit) = entry.order.limit().filter(|_| entry.order.side() == side) else {
            continue;
        };
        withheld[position] = entry.order.watts();
        // An order that cannot quote here cannot above either, and would waste its share.
        if quote_curve(&entry.order, &inputs.rules, inputs.level).is_some() {
            queue.push((if side == Side::Buy { Price(0) - limit } else { limit }, position));
        }
    }
    queue.sort_unstable();

    let mut wants = Vec::new();
    for equals in queue.chunk_by_mut(|a, b| a.0 == b.0) {
        equals.rotate_left((inputs.period.0 % equals.len() as u64) as usize);
        wants.clear();
        wants.extend(equals.iter().map(|&(_, position)| withheld[position].0 as u32));
        wants.resize(equals.len().next_multiple_of(LANES), 0);
        let volume = room.min(wants.iter().map(|&want| Watts(want.into())).sum());
        let mut shares = RoundRobin::new(Lanes::default(), &wants, volume, inputs.rules.allowance);
        for (&(_, position), &want) in equals.iter().zip(&wants) {
            withheld[position] -= Watts(shares.next_share(want).into());
        }
        room -= volume;
    }
}
