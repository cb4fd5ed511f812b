//! The answer first: what the market saves, and how that compares.

use dezent_market::{Energy, Money};
use maud::{Markup, html};

use crate::html::{cards, table};
use crate::record::Record;
use crate::text::{Currency, grouped, rounded};

pub(super) fn kwh(energy: Energy) -> String {
    format!("{}\u{a0}kWh", rounded(energy.as_kwh()))
}

fn percent(part: Energy, whole: Energy) -> String {
    if whole == Energy::ZERO {
        return "–".to_owned();
    }
    format!("{}\u{a0}%", grouped(100.0 * part.as_kwh() / whole.as_kwh(), 1))
}

pub(super) fn answer(record: &Record<'_>) -> Markup {
    let (totals, traded) =
        (&record.tally.totals, record.tally.totals.traded() + record.tally.totals.bridged);
    let saved = Currency::for_amounts_up_to(totals.savings).show(totals.savings);
    let ideal = percent(traded, record.tally.ideal);
    let has_batteries = record.setting.scenario.has_batteries();
    let among = match record.tally.ideal {
        Energy::ZERO if traded == Energy::ZERO => {
            "traded, because supply and demand never met".to_owned()
        }
        _ if has_batteries => "traded among members, into and out of batteries too".to_owned(),
        _ if totals.bridged > Energy::ZERO => "traded among members, over ties too".to_owned(),
        _ => format!("traded among members, {ideal} of what was possible"),
    };
    let local = |all: Energy, reserve: Energy| percent(all - reserve.min(all), all);
    let (met, used) = match has_batteries {
        true => (
            "of demand was met by other members or a battery",
            "of surplus was sold to other members or stored",
        ),
        false => ("of demand was met by other members", "of surplus was sold to other members"),
    };
    cards(&[
        (saved, "saved by members, against the reserve alone"),
        (kwh(traded), &among),
        (local(totals.demand, totals.reserve_bought), met),
        (local(totals.supply, totals.reserve_sold), used),
    ])
}

pub(super) fn money(record: &Record<'_>) -> Markup {
    let (rules, totals) = (&record.setting.scenario.rules, &record.tally.totals);
    let bill: Money = record.members.accounts.iter().map(|it| it.reserve_bill(rules)).sum();
    let (sharing, market) = (record.members.sharing_savings(), totals.savings);
    let kept = record.tally.surcharges + record.bridges.iter().map(|it| it.gain).sum();
    let currency = Currency::for_amounts_up_to(Money(bill.0.abs()).max(market));
    let amounts = |amounts: [Money; 3]| amounts.map(|amount| currency.show(amount));
    let bills = [bill, bill - sharing, bill - market];
    let (bill_label, bills) = if bill < Money::ZERO {
        ("Members earn, net", bills.map(|bill| Money::ZERO - bill))
    } else {
        ("Members pay, net", bills)
    };
    let rows = [
        (
            "Passed among members",
            [Energy::ZERO, record.members.shared, totals.traded() + totals.bridged].map(kwh),
        ),
        (bill_label, amounts(bills)),
        ("Members save", amounts([Money::ZERO, sharing, market])),
        ("The operator keeps", amounts([Money::ZERO, Money::ZERO, kept])),
        ("Gain in all", amounts([Money::ZERO, sharing, market + kept])),
    ];
    let rows = rows.map(|(label, [alone, sharing, market])| {
        html! { th { (label) } td { (alone) } td { (sharing) } td { b { (market) } } }
    });
    let head = html! { th {} th { "Reserve alone" } th { "Sharing" } th { "Market" } };
    html! {
        section.ways { h2 { "Three ways to settle" } p {
            "With the " strong { "reserve alone" } ", everybody buys from the supplier at "
            (rules.reserve_price) " and feeds in at " (rules.reserve_refund) " per kWh. "
            strong { "Sharing" } " is what energy communities do today: each quarter hour's \
            surplus is split in proportion to demand, here at a fixed " (record.setting.sharing_price)
            ". In the " strong { "market" } ", members negotiate, neighbours first. Trade beyond \
            level 1 pays a surcharge, which the operator keeps."
            @if record.setting.scenario.has_batteries() {
                " Batteries run only in the market, and their wear is not taken off here."
            }
        } "\n" (table(&head, rows)) "\n" } "\n"
    }
}
