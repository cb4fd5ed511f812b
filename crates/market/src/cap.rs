//! The transformer's cap on flexible orders, which comes before any matching.

use crate::lanes::{LANES, Lanes};
use crate::share::RoundRobin;
use crate::{Inputs, NetPower, Order, Price, Side, Watts, quote_curve};

/// Sets `withheld` to the watts of each order that stay out of the period, here and above. It is
/// left empty if there are none.
///
/// Each side is admitted as if all of it were filled and none of the other, so no outcome can
/// push the flow past the rating.
pub(crate) fn withhold(inputs: &Inputs, withheld: &mut Vec<Watts>) {
    withheld.clear();
    let Some(rooms) = rooms(inputs) else { return };
    let mut flexible = [Watts::ZERO; 2];
    for order in inputs.book.entries().iter().map(|it| it.order).filter(|it| !it.is_firm()) {
        flexible[usize::from(order.side() == Side::Sell)] += order.watts();
    }
    for (own, side) in [Side::Buy, Side::Sell].into_iter().enumerate() {
        if flexible[own] > rooms[own] {
            withheld.resize(inputs.book.entries().len(), Watts::ZERO);
            ration(inputs, side, rooms[own], withheld);
        }
    }
}

/// What the rating leaves for flexible buys, and for flexible sells.
pub(crate) fn rooms(inputs: &Inputs) -> Option<[Watts; 2]> {
    let rating = i128::from(inputs.rating?.0);
    let firm = inputs.book.entries().iter().map(|it| it.order).filter(Order::is_firm);
    let firm: i64 = firm.map(|order| NetPower::of(order.side(), order.watts()).0).sum();
    let [least, most] = [inputs.unbooked.least, inputs.unbooked.most]
        .map(|unbooked| i128::from(firm) + i128::from(unbooked.0));
    Some([rating - most, rating + least].map(|room| Watts(room.clamp(0, u64::MAX.into()) as u64)))
}

/// A flexible order's place in the queue for room, keenest first. An order that cannot quote here
/// has none: it cannot above either, and would waste its share.
pub(crate) fn rank(inputs: &Inputs, order: &Order) -> Option<Price> {
    let limit = order.limit()?;
    quote_curve(order, &inputs.rules, inputs.level)?;
    Some(if order.side() == Side::Buy { Price(0) - limit } else { limit })
}

/// The keenest limits get the room first, and equal ones share it round robin.
fn ration(inputs: &Inputs, side: Side, mut room: Watts, withheld: &mut [Watts]) {
    let mut queue = Vec::new();
    for (position, entry) in inputs.book.entries().iter().enumerate() {
        if !entry.order.is_firm() && entry.order.side() == side {
            withheld[position] = entry.order.watts();
            queue.extend(rank(inputs, &entry.order).map(|rank| (rank, position)));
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
