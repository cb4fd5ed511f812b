//! One cycle as the DEZENT paper's Fig. 2 draws it: rising bids, falling offers, and a mark where
//! they meet.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use dezent_group::Cleared;
use dezent_market::{Price, Round, Side, Watts, quote_curve};
use serde_json::{Value, json};

/// Of each side's curves, and of the marks. The largest are kept.
const MOST_DRAWN: usize = 60;

/// Orders that quote alike and end alike share a curve.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Curve {
    quotes: [Price; Round::COUNT],
    filled_in: Option<Round>,
}

pub(super) fn of(cleared: &Cleared) -> Option<Value> {
    let frame = cleared.inputs.rules.frame(cleared.inputs.level).ok()?;
    Some(json!({
        "low": frame.low.as_ct(),
        "high": frame.high.as_ct(),
        "similarity": cleared.inputs.rules.similarity.as_ct(),
        "has_closing_call": cleared.inputs.top && cleared.inputs.rules.closing_call,
        "orders": cleared.inputs.book.entries().len(),
        "bids": curves(cleared, Side::Buy),
        "offers": curves(cleared, Side::Sell),
        "marks": marks(cleared),
    }))
}

fn curves(Cleared { inputs, clearing, .. }: &Cleared, side: Side) -> Vec<Value> {
    let entries = inputs.book.entries();
    let mut last_round = vec![None; entries.len()];
    for contract in clearing.contracts() {
        let position = if side == Side::Buy { contract.buyer } else { contract.seller };
        last_round[position as usize] = last_round[position as usize].max(Some(contract.round));
    }
    let bridge = inputs.block.map(|block| block.position as usize);
    let mut watts_on = BTreeMap::<_, Watts>::new();
    for (at, order) in entries.iter().map(|entry| entry.order).enumerate() {
        let takes_part =
            order.side() == side && Some(at) != bridge && clearing.withheld(at) < order.watts();
        let Some(quotes) =
            takes_part.then(|| quote_curve(&order, &inputs.rules, inputs.level)).flatten()
        else {
            continue;
        };
        let filled_in = last_round[at].filter(|_| clearing.left(at, &order).is_none());
        *watts_on.entry(Curve { quotes, filled_in }).or_default() += order.watts();
    }
    let shown = largest(watts_on).map(|(Curve { quotes, filled_in }, watts)| {
        json!({"quotes": quotes.map(Price::as_ct), "filled_in": filled_in.map(|it| it.0), "watts": watts.0})
    });
    shown.collect()
}

/// The contracts of one round at one price are one mark. A block is not negotiated, and has none.
fn marks(cleared: &Cleared) -> Vec<Value> {
    let mut watts_at = BTreeMap::<_, Watts>::new();
    for it in cleared.clearing.contracts().iter().filter(|it| !it.kind.is_block()) {
        *watts_at.entry((it.round, it.buyer_price.mean(it.seller_price))).or_default() += it.watts;
    }
    let shown = largest(watts_at)
        .map(|((round, price), watts)| json!({"round": round.0, "price": price.as_ct(), "watts": watts.0}));
    shown.collect()
}

fn largest<T>(sizes: BTreeMap<T, Watts>) -> impl Iterator<Item = (T, Watts)> {
    let mut all: Vec<_> = sizes.into_iter().collect();
    all.sort_by_key(|&(_, watts)| Reverse(watts));
    all.into_iter().take(MOST_DRAWN)
}

#[cfg(test)]
mod tests {
    use dezent_market::{
        Account, Book, Concession, Entry, Inputs, Level, Order, Period, Rules, run_period,
    };

    use super::*;

    #[test]
    fn a_curve_ends_where_its_order_is_filled_and_equal_ones_are_drawn_once() {
        let order = |side, watts, opening| {
            Order::firm(side, Watts(watts), Price(opening), Concession::new(2_000).unwrap())
                .unwrap()
        };
        let orders = [
            order(Side::Buy, 300, 8_000),
            order(Side::Buy, 300, 8_000),
            order(Side::Sell, 200, 17_000),
        ];
        let entries =
            (16..).zip(orders).map(|(account, order)| Entry { account: Account(account), order });
        let mut book = Book::default();
        book.push_section(&"north".parse().unwrap(), entries).unwrap();
        let inputs = Inputs::new(Period(0), Rules::default(), Level::FIRST, false, book);
        let clearing = run_period(&inputs).unwrap();
        let (sources, deliveries, bridge) = Default::default();

        let drawn = of(&Cleared {
            inputs,
            clearing,
            sources,
            escalated_to: None,
            deliveries,
            bridge,
            grid: None,
        })
        .unwrap();
        let [bid, offer] =
            ["bids", "offers"].map(|side| match drawn[side].as_array().unwrap().as_slice() {
                [only] => json!([only["quotes"][2], only["filled_in"], only["watts"]]),
                curves => panic!("{curves:?}"),
            });
        assert_eq!([bid, offer], [json!([12.32, null, 600]), json!([12.68, 2, 200])]);
        assert_eq!(drawn["marks"], json!([{"round": 2, "price": 12.5, "watts": 200}]));
    }
}
