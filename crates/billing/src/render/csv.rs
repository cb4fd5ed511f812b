//! Statements for spreadsheets: one table, with the same columns in every row.

use std::io::{self, Write};

use super::{billed_kwh, decimals, local, money, zone};
use crate::{ExplainedSide, Explanation, Line, Statement};

const STAMP: &str = "%Y-%m-%dT%H:%M:%S";

/// `section` says what a row adds up with: a statement's `lines` make its net amount, and so do a
/// group's `accounts`. Its `members` make the total.
pub fn statements(statements: &[Statement], mut out: impl Write) -> io::Result<()> {
    writeln!(
        out,
        "group,from,to,currency,section,member,number,item,level,month,kwh,price_ct,surcharge,amount"
    )?;
    for statement in statements {
        let zone = zone(&statement.time_zone);
        let (from, to) = (local(statement.from, &zone, STAMP), local(statement.to, &zone, STAMP));
        let (group, currency) = (text(statement.group.as_str()), text(&statement.currency));
        let lead = format!("{group},{from},{to},{currency}");
        let whose = who(statement.member.as_ref(), statement.number);
        for line in &statement.lines {
            writeln!(out, "{lead},lines,{whose},{}", cells(line)?)?;
        }
        let Statement { net_ct, vat_ct, total_ct, savings_ct, .. } = *statement;
        for (item, cents) in
            [("net", net_ct), ("vat", vat_ct), ("total", total_ct), ("savings", savings_ct)]
        {
            writeln!(out, "{lead},summary,{whose},{item},,,,,,{}", money(cents))?;
        }
        for gap in &statement.unsettled {
            let (from, to) = (local(gap.from, &zone, STAMP), local(gap.to, &zone, STAMP));
            writeln!(out, "{group},{from},{to},{currency},unsettled,{whose},,,,,,,")?;
        }
        let Some(books) = &statement.books else { continue };
        for line in &books.accounts {
            writeln!(out, "{lead},accounts,,,{}", cells(line)?)?;
        }
        for total in &books.members {
            let whose = who(total.member.as_ref(), total.number);
            let [import, export] = billed_kwh(total);
            let kwh = decimals(Some(import - export), 6);
            writeln!(out, "{lead},members,{whose},total,,,{kwh},,,{}", money(total.total_ct))?;
        }
    }
    Ok(())
}

fn who(member: Option<&dezent_market::MemberName>, number: Option<u64>) -> String {
    format!("{},{}", member.map(|name| text(name.as_str())).unwrap_or_default(), plain(number))
}

fn cells(line: &Line) -> io::Result<String> {
    let cells = [
        serde_json::to_value(line.item)?.as_str().unwrap_or_default().to_owned(),
        plain(line.level),
        plain(line.month),
        decimals(line.kwh, 6),
        decimals(line.price_ct, 3),
        plain(line.surcharge_ct.map(money)),
        money(line.amount_ct),
    ];
    Ok(cells.join(","))
}

pub fn explanation(explanation: &Explanation, mut out: impl Write) -> io::Result<()> {
    let zone = zone(&explanation.time_zone);
    let names = |side| {
        let names = ["ordered_kwh", "filled_kwh", "price_ct", "metered_kwh", "metered_until"];
        names.map(|name| format!("{side}_{name}")).join(",")
    };
    let side = |side: &ExplainedSide| {
        let figures =
            [Some(side.ordered_kwh), Some(side.filled_kwh), side.price_ct, side.metered_kwh];
        let until = side.metered_until.map(|until| local(until, &zone, STAMP));
        format!("{},{}", figures.map(plain).join(","), plain(until))
    };
    let rest = "reserve_price_ct,reserve_refund_ct,orders_ct,meter_difference_ct,is_settled";
    if explanation.is_first {
        writeln!(out, "start,{},{},{rest}", names("import"), names("export"))?;
    }
    for row in &explanation.quarter_hours {
        let (start, import, export) =
            (local(row.start, &zone, STAMP), side(&row.import), side(&row.export));
        let prices = [row.reserve_price_ct, row.reserve_refund_ct].map(plain).join(",");
        let (orders, meter, settled) = (row.orders_ct, row.meter_difference_ct, row.is_settled);
        writeln!(out, "{start},{import},{export},{prices},{orders},{meter},{settled}")?;
    }
    Ok(())
}

fn plain(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

fn text(text: &str) -> String {
    format!("\"{}\"", dezent_base::spreadsheet_text(text).replace('"', "\"\""))
}
