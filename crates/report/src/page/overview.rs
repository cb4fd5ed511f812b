//! The three ways to settle, side by side.

use dezent_market::{Energy, Money};
use dezent_sharing::{Supplier, Surcharges};
use maud::{Markup, html};

use crate::html::table;
use crate::record::Record;
use crate::text::{Currency, grouped, rounded};

pub(super) fn kwh(energy: Energy) -> String {
    format!("{}\u{a0}kWh", rounded(energy.as_kwh()))
}

pub(super) fn percent(part: Energy, whole: Energy) -> String {
    if whole == Energy::ZERO {
        return "–".to_owned();
    }
    format!("{}\u{a0}%", grouped(100.0 * part.as_kwh() / whole.as_kwh(), 1))
}

/// What the energy that passed among members was.
pub(super) fn passed(record: &Record<'_>) -> String {
    let (totals, traded) = (&record.tally.totals, record.tally.passed());
    let (shared, ideal) = (record.tally.shared, percent(traded, record.tally.ideal));
    let has_batteries = record.setting.scenario.has_batteries();
    match record.tally.ideal {
        Energy::ZERO if traded == Energy::ZERO => {
            "traded, because supply and demand never met".to_owned()
        }
        _ if shared > Energy::ZERO && shared == traded => {
            "shared among members by the meter call".to_owned()
        }
        _ if shared > Energy::ZERO => {
            format!("passed among members, {} by the meter call", kwh(shared))
        }
        _ if has_batteries => "traded among members, into and out of batteries too".to_owned(),
        _ if totals.bridged > Energy::ZERO => "traded among members, over ties too".to_owned(),
        _ => format!("traded among members, {ideal} of what was possible"),
    }
}

/// Surcharges, and what the bridges gain.
pub(super) fn operator_keeps(record: &Record<'_>) -> Money {
    record.tally.surcharges + record.bridges.iter().map(|it| it.gain).sum()
}

pub(super) fn money(record: &Record<'_>) -> Markup {
    let totals = &record.tally.totals;
    let bill: Money = record.members.accounts.iter().map(|it| it.reserve_bill).sum();
    let (sharing, market) = (record.members.sharing_savings(), totals.savings);
    let cost: Money = record.members.accounts.iter().map(|it| it.cost_beside_bill).sum();
    let (kept, bought_alone) = (operator_keeps(record), record.members.bought_alone);
    let currency = Currency::for_amounts_up_to(Money(bill.0.abs()).max(market));
    let amounts = |amounts: [Money; 3]| amounts.map(|amount| currency.show(amount));
    let bills = [bill, bill - sharing, bill - market];
    let (bill_label, bills) = if bill < Money::ZERO {
        ("Members earn, net", bills.map(|bill| Money::ZERO - bill))
    } else {
        ("Members pay, net", bills)
    };
    let (shared, [bought, _]) = (record.members.shared, record.tally.reserve());
    let wear = (
        "Owners gain in wear and charge left",
        amounts([Money::ZERO, Money::ZERO, Money::ZERO - cost]),
    );
    let rows = [
        Some(("Passed among members", [Energy::ZERO, shared, record.tally.passed()].map(kwh))),
        Some(("Bought from the reserve", [bought_alone, bought_alone - shared, bought].map(kwh))),
        Some((bill_label, amounts(bills))),
        Some(("Members save", amounts([Money::ZERO, sharing, market]))),
        (cost != Money::ZERO).then_some(wear),
        Some(("The operator keeps", amounts([Money::ZERO, Money::ZERO, kept]))),
        Some(("Gain in all", amounts([Money::ZERO, sharing, market - cost + kept]))),
    ];
    let rows = rows.into_iter().flatten().map(|(label, [alone, sharing, market])| {
        html! { th { (label) } td { (alone) } td { (sharing) } td { b { (market) } } }
    });
    let head = html! { th {} th { "Reserve alone" } th { "Pro rata" } th { "Market" } };
    html! {
        section.ways { h2 { "Three ways to settle" } p {
            "With the " strong { "reserve alone" } ", everybody buys from the supplier and feeds in \
            at its prices. " strong { "Pro-rata sharing" } " is what energy communities do today: \
            each quarter hour's surplus is split in proportion to demand, here "
            @if let Some(price) = record.setting.sharing_price { "at a fixed " (price) }
            @else { "in the middle of the price frame" }
            ". In the " strong { "market" } ", " (market_rule(record))
            @if record.setting.scenario.has_devices() {
                " All three have the same devices. Without the market, they serve their own homes."
            }
        } "\n" (table(&head, rows)) "\n" } "\n"
    }
}

/// The rest of a sentence that begins "In the market,", and what becomes of surcharges.
fn market_rule(record: &Record<'_>) -> String {
    let (scenario, billing) = (record.setting.scenario, record.setting.scenario.pricing.billing);
    let matching = match (scenario.agent_count() > 0, billing.meter_call) {
        _ if billing.supplier == Supplier::Own => {
            return "members keep their suppliers. The meter call shares each quarter hour by the \
                    readings, neighbours first, and nothing else is billed between them."
                .to_owned();
        }
        (true, true) => {
            "agents negotiate, neighbours first, and the meter call shares what is left of each \
             quarter hour."
        }
        (true, false) => "agents negotiate, neighbours first.",
        (false, true) => {
            "nobody has an agent here, so the meter call shares each quarter hour by the readings, \
             neighbours first."
        }
        (false, false) => return "nothing happens without an agent or a meter call.".to_owned(),
    };
    let fate = match billing.surcharges {
        Surcharges::Keep => "the operator keeps",
        Surcharges::Return => "goes back to the members",
    };
    format!("{matching} Energy beyond level 1 bears a surcharge, which {fate}.")
}
