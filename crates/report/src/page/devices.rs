//! What batteries and wallboxes did for their owners, and for the grid.

use std::fmt::{self, Formatter};

use dezent_market::{Energy, Money};
use dezent_sim::{Comparison, OwnerAccount};

use super::charts::time_axis;
use super::overview::kwh;
use super::table::{name_cell, ranking, table};
use crate::record::Record;
use crate::svg::{Chart, GREEN, Mark, Series};
use crate::tables::DEVICES;
use crate::text::{Currency, counted, grouped, rounded};

const HEAD: &str = r#"<th>Owner</th><th class="wide">Discharged, kWh</th><th class="wide">Into the car, kWh</th><th>Bill lower by</th><th>Wear</th><th>Charge left</th><th>Gain</th>"#;

pub(super) fn section(
    f: &mut Formatter<'_>,
    record: &Record<'_>,
    comparison: &Comparison,
) -> fmt::Result {
    let (scenario, [with, plain]) = (record.setting.scenario, comparison.sums());
    let rules = &scenario.rules;
    let currency = Currency::for_amounts_up_to(Money(plain.bill.0.abs().max(with.bill.0.abs())));
    let ranked = comparison.best_first(rules);
    let worse = ranked.iter().filter(|owner| owner.gain(rules) < Money::ZERO).count();
    writeln!(
        f,
        "<section><h2>Batteries and wallboxes</h2><p>The same time was run again without \
         batteries, and with cars that charge at full power on arrival. Against that, \
         <strong>{} gained {} in all, and {} lost</strong>. Wear is taken off. Charge left in a \
         battery counts only at what the reserve would pay for it, and charge that a battery or \
         a car lacks at the reserve's full price.</p>",
        counted(ranked.len(), "owner"),
        currency.show(comparison.gain(rules)),
        if worse == 0 { "none".to_owned() } else { grouped(worse as f64, 0) },
    )?;
    let tallies = [&comparison.plain, &record.tally];
    let rows = [
        ("Bought from the reserve", tallies.map(|it| kwh(it.totals.reserve_bought))),
        ("Sold to the reserve", tallies.map(|it| kwh(it.totals.reserve_sold))),
        ("Beyond transformers' ratings", tallies.map(|it| kwh(it.overload.energy))),
        ("Owners pay, net", [plain, with].map(|it| currency.show(it.bill))),
    ];
    let missed = ("Cars left without", [plain, with].map(|it| kwh(it.car_missed)));
    let missed = (plain.car_missed + with.car_missed > Energy::ZERO).then_some(missed);
    let rows = rows.into_iter().chain(missed).map(|(label, [plain, with])| {
        format!("<th>{label}</th><td>{plain}</td><td><b>{with}</b></td>")
    });
    table(f, "<th></th><th>Without</th><th>With</th>", &rows.collect::<Vec<_>>())?;

    if scenario.members.iter().any(|member| member.battery.is_some()) {
        write!(f, "{}", chart(record, &with).figure())?;
    }
    let rows = ranked.iter().map(|owner| {
        let (member, with) = (&scenario.members[owner.member], &owner.with);
        let battery = member.battery.as_ref().map(|it| format!("{} battery", kwh(it.capacity)));
        let devices: Vec<_> = battery.into_iter().chain(member.wallbox.as_ref().map(|_| "wallbox".into())).collect();
        let gain = currency.show(owner.gain(rules));
        format!(
            r#"{}<td class="wide">{}</td><td class="wide">{}</td><td>{}</td><td>{}</td><td>{}</td><td class="{}"><b>{gain}</b></td>"#,
            name_cell(member.name.as_str(), &devices.join(", ")),
            rounded(with.discharged.as_kwh()),
            rounded(with.car_charged.as_kwh()),
            currency.show(owner.plain.bill - with.bill),
            currency.show(Money::ZERO - with.wear),
            currency.show(owner.charge_left(rules)),
            if gain.starts_with('−') { "bad" } else { "good" },
        )
    });
    ranking(f, HEAD, &rows.collect::<Vec<_>>(), "owner", DEVICES)?;
    writeln!(f, "</section>")
}

fn chart(record: &Record<'_>, sums: &OwnerAccount) -> Chart {
    let first = (record.setting.plan.millis().start, sums.stored_start);
    let stored = [&first].into_iter().chain(&record.devices.stored);
    let points = stored.map(|&(at, energy)| (at as f64, energy.as_kwh()));
    let series = vec![Series::new("stored in all batteries", GREEN, Mark::Line, points)];
    Chart::new("Stored energy", time_axis(record), "kWh", 0.0, series)
}
