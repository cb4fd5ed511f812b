//! What batteries and wallboxes did for their owners, and for the grid.

use dezent_market::{Energy, Money};
use dezent_sim::{Comparison, OwnerAccount};
use maud::{Markup, html};

use super::charts::time_axis;
use super::overview::kwh;
use crate::html::{name_cell, ranking, section, table, verdict};
use crate::record::Record;
use crate::svg::{Chart, GREEN, Mark, Series};
use crate::tables::DEVICES;
use crate::text::{Currency, counted, grouped, rounded};

pub(super) fn gains(record: &Record<'_>, comparison: &Comparison) -> Markup {
    let (scenario, [with, plain]) = (record.setting.scenario, comparison.sums());
    let currency = Currency::for_amounts_up_to(Money(plain.bill.0.abs().max(with.bill.0.abs())));
    let (ranked, gain) = (comparison.best_first(), comparison.gain());
    let worse = ranked.iter().filter(|owner| owner.gain() < Money::ZERO).count();
    let tallies = [&comparison.plain, &record.tally];
    let rows = [
        ("Bought from the reserve", tallies.map(|it| kwh(it.reserve()[0]))),
        ("Sold to the reserve", tallies.map(|it| kwh(it.reserve()[1]))),
        ("Beyond transformers' ratings", tallies.map(|it| kwh(it.overload.energy))),
        ("Owners pay, net", [plain, with].map(|it| currency.show(it.bill))),
    ];
    let missed = ("Cars left without", [plain, with].map(|it| kwh(it.car_missed)));
    let missed = (plain.car_missed + with.car_missed > Energy::ZERO).then_some(missed);
    let sums = rows.into_iter().chain(missed).map(|(label, [plain, with])| {
        html! { th { (label) } td { (plain) } td { b { (with) } } }
    });
    let owners = ranked.iter().map(|owner| {
        let (member, with) = (&scenario.members[owner.member], &owner.with);
        let battery = member.battery.as_ref().map(|it| format!("{} battery", kwh(it.capacity)));
        let devices: Vec<_> =
            battery.into_iter().chain(member.wallbox.as_ref().map(|_| "wallbox".into())).collect();
        let gain = currency.show(owner.gain());
        html! {
            (name_cell(member.name.as_str(), &devices.join(", ")))
            td.wide { (rounded(with.discharged.as_kwh())) }
            td.wide { (rounded(with.car_charged.as_kwh())) }
            td { (currency.show(owner.plain.bill - with.bill)) }
            td.wide { (currency.show(Money::ZERO - with.wear)) }
            td.wide { (currency.show(owner.charge_left())) }
            td class=(verdict(&gain)) { b { (gain) } }
        }
    });
    let head = html! {
        th { "Owner" } th.wide { "Discharged, kWh" } th.wide { "Into the car, kWh" }
        th { "Bill lower by" } th.wide { "Wear" } th.wide { "Charge left" } th { "Gain" }
    };
    let content = html! {
        p {
            "The same time was run again without batteries, and with cars that charge at full \
             power on arrival. Against that, "
            strong {
                (counted(ranked.len(), "owner")) (if gain < Money::ZERO { " lost " } else { " gained " })
                (currency.about(Money(gain.0.abs()))) " in all, and "
                @if worse == 0 { "none" } @else { (grouped(worse as f64, 0)) } " of them lost"
            }
            ". Wear is taken off. Charge left in a battery counts only at what the reserve would \
             pay for it, and charge that a battery or a car lacks at the reserve's full price."
        } "\n"
        (table(&html! { th {} th { "Without" } th { "With" } }, sums)) "\n"
        @if scenario.members.iter().any(|it| it.battery.is_some()) {
            (chart(record, &with).figure())
        }
        (ranking(&head, &owners.collect::<Vec<_>>(), "owner", DEVICES))
    };
    section("Batteries and wallboxes", content)
}

fn chart(record: &Record<'_>, sums: &OwnerAccount) -> Chart {
    let first = (record.setting.plan.millis().start, sums.stored_start);
    let stored = [&first].into_iter().chain(&record.stored);
    let points = stored.map(|&(at, energy)| (at as f64, energy.as_kwh()));
    let series = vec![Series::new("stored in all batteries", GREEN, Mark::Line, points)];
    Chart::new("Stored energy", time_axis(record), "kWh", 0.0, series)
}
