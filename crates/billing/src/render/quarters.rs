//! What a person reads of a member's quarter hours.

use jiff::tz::TimeZone;

use super::document::{Document, Table};
use super::figures::{decimals, time, zone};
use crate::{ExplainedQuarter, ExplainedSide, Explanation};

/// A column's name, and its cell in a row.
type Column = (String, Box<dyn Fn(&ExplainedQuarter) -> String>);

impl Document {
    /// It has no columns for orders, shares or fees unless there are any.
    pub fn of_explanation(explanation: &Explanation) -> Self {
        let rows = &explanation.quarter_hours;
        let sides = || rows.iter().flat_map(|row| [&row.import, &row.export]);
        let has_orders = sides().any(|side| side.ordered_kwh > 0.0);
        let has_shares = sides().any(|side| side.shared_kwh > 0.0);
        let has_fees = rows.iter().any(|row| row.fees_ct != 0.0);
        let columns = columns(zone(&explanation.time_zone), has_orders, has_shares, has_fees);

        let net = decimals(Some(explanation.net_exact.0.as_ct()), 3);
        let total = if explanation.is_last { "All together, in ct" } else { "So far, in ct" };
        let table = Table {
            rows: rows.iter().map(|row| columns.iter().map(|it| it.1(row)).collect()).collect(),
            header: columns.into_iter().map(|(name, _)| name).collect(),
            totals: vec![(total.to_owned(), net)],
        };
        let notes = [
            Some(
                "Energy is in kWh, prices are in ct/kWh and amounts in ct. The member pays a \
                 positive amount. A meter interval of several quarter hours stands in its first.",
            ),
            has_orders.then_some("What was ordered and not filled went to the reserve."),
            has_shares.then_some("The amount for sharing is what it changes in the other amounts."),
        ];
        let member = explanation.member.as_ref().map_or("", |member| member.as_str());
        Self {
            title: format!("Quarter hours of {member}"),
            facts: vec![("Group", explanation.group.to_string())],
            tables: vec![table],
            notes: notes.into_iter().flatten().map(String::from).collect(),
        }
    }
}

fn columns(zone: TimeZone, has_orders: bool, has_shares: bool, has_fees: bool) -> Vec<Column> {
    type Of<T> = fn(&T) -> Option<f64>;
    let of_side: [(&str, bool, usize, Of<ExplainedSide>); 6] = [
        ("ordered", has_orders, 4, |it| Some(it.ordered_kwh)),
        ("filled", has_orders, 4, |it| Some(it.filled_kwh)),
        ("metered", true, 4, |it| it.metered_kwh),
        ("price", has_orders, 3, |it| it.price_ct),
        ("shared", has_shares, 4, |it| Some(it.shared_kwh)),
        ("at", has_shares, 3, |it| it.shared_price_ct),
    ];
    let mut columns: Vec<Column> =
        vec![("Quarter hour".to_owned(), Box::new(move |row| time(row.start, &zone)))];
    for (mut heading, is_export) in [("Import", false), ("Export", true)] {
        for (name, _, places, figure) in of_side.into_iter().filter(|column| column.1) {
            let cell = move |row: &ExplainedQuarter| {
                decimals(figure(if is_export { &row.export } else { &row.import }), places)
            };
            columns.push((format!("{}\n{name}", std::mem::take(&mut heading)), Box::new(cell)));
        }
    }
    let column = |name: &str, figure: Of<ExplainedQuarter>| -> Column {
        (name.to_owned(), Box::new(move |row| decimals(figure(row), 3)))
    };
    columns.push(column("Reserve\nprice", |row| row.reserve_price_ct));
    columns.push(column("\nrefund", |row| row.reserve_refund_ct));
    columns.extend(has_orders.then(|| column("Amount\norders", |row| Some(row.orders_ct))));
    columns.push((if has_orders { "\nmeter" } else { "Amount\nmeter" }.into(), Box::new(meter)));
    columns.extend(has_shares.then(|| column("\nsharing", |row| Some(row.sharing_ct))));
    columns.extend(has_fees.then(|| column("\nfees", |row| Some(row.fees_ct))));
    columns
}

fn meter(quarter: &ExplainedQuarter) -> String {
    match (quarter.is_settled, decimals(Some(quarter.meter_difference_ct), 3)) {
        (true, difference) => difference,
        (false, _) if quarter.meter_difference_ct == 0.0 => "unsettled".to_owned(),
        (false, difference) => format!("unsettled, {difference}"),
    }
}
