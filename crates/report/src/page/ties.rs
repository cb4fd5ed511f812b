//! What each group bought and sold over its ties.

use std::fmt::{self, Formatter};

use dezent_market::Money;

use super::overview::kwh;
use super::table::{name_cell, table};
use crate::record::Record;
use crate::text::Currency;

const HEAD: &str = "<th>Group</th><th>Received</th><th>Sent</th><th>The bridge keeps</th>";

pub(super) fn section(f: &mut Formatter<'_>, record: &Record<'_>) -> fmt::Result {
    let Some(largest) = record.bridges.iter().map(|it| Money(it.gain.0.abs())).max() else {
        return Ok(());
    };
    writeln!(
        f,
        "<section><h2>Ties</h2><p>Groups that are joined by a tie line buy blocks of power from \
         each other, seconds ahead. A group's bridge passes a block on to the members at a margin, \
         and bears what they do not take and what the line loses.</p>"
    )?;
    let (scenario, currency) = (record.setting.scenario, Currency::for_amounts_up_to(largest));
    let rows = record.bridges.iter().map(|it| {
        let ends =
            scenario.ties.iter().map(|tie| tie.between).filter(|ends| ends.contains(&it.group));
        let peers: Vec<_> =
            ends.map(|[a, b]| scenario.groups[a + b - it.group].name.as_str()).collect();
        let name = name_cell(
            scenario.groups[it.group].name.as_str(),
            &format!("tied to {}", peers.join(", ")),
        );
        let (received, sent, gain) = (kwh(it.received), kwh(it.sent), currency.show(it.gain));
        format!("{name}<td>{received}</td><td>{sent}</td><td>{gain}</td>")
    });
    table(f, HEAD, &rows.collect::<Vec<_>>())?;
    writeln!(f, "</section>")
}
