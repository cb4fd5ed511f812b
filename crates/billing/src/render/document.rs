//! What a person reads, apart from its layout.

use jiff::tz::TimeZone;

use super::figures::{billed_kwh, decimals, money, stretches, time, zone};
use crate::{ExplainedQuarter, ExplainedSide, Explanation, GroupBooks, Item, Line, Statement};

#[derive(Debug, serde::Serialize)]
pub struct Document {
    pub title: String,
    pub facts: Vec<(&'static str, String)>,
    pub tables: Vec<Table>,
    pub notes: Vec<String>,
}

/// The first column is text, and the others are numbers.
#[derive(Debug, serde::Serialize)]
pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// Each a label and the figure for the last column.
    pub totals: Vec<(String, String)>,
}

impl Document {
    pub fn of_statement(statement: &Statement) -> Self {
        let Statement { group, member, number, currency, .. } = statement;
        let zone = zone(&statement.time_zone);
        let title = match (&statement.books, member) {
            (Some(_), _) => format!("Statement of group {group}"),
            (None, Some(member)) => format!("Statement for {member}"),
            (None, None) => "Statement for an erased member".to_owned(),
        };
        let meters: Vec<&str> = statement.meters.iter().map(|meter| meter.as_str()).collect();
        let (from, to) = (time(statement.from, &zone), time(statement.to, &zone));
        let facts = [
            ("Number", number.map(|number| format!("{group}/{number}"))),
            ("Group", statement.books.is_none().then(|| group.to_string())),
            ("Meters", (!meters.is_empty()).then(|| meters.join(", "))),
            ("Time", Some(format!("{from} to {to} ({})", statement.time_zone))),
            ("Closed", statement.closed.map(|closed| time(closed, &zone))),
        ];
        let mut tables = vec![lines(statement)];
        if let Some(books) = &statement.books {
            tables.extend([accounts(books, statement), members(books, currency)]);
        }
        let facts = facts.into_iter().filter_map(|(name, fact)| Some((name, fact?))).collect();
        Self { title, facts, tables, notes: notes(statement, &zone) }
    }

    pub fn of_explanation(explanation: &Explanation) -> Self {
        let zone = zone(&explanation.time_zone);
        let header = [
            "Quarter hour",
            "Import\nordered",
            "\nfilled",
            "\nmetered",
            "\nprice",
            "Export\nordered",
            "\nfilled",
            "\nmetered",
            "\nprice",
            "Reserve\nprice",
            "\nrefund",
            "Amount\norders",
            "\nmeter",
        ];
        let net = decimals(Some(explanation.net_exact.0.as_ct()), 3);
        let total = if explanation.is_last { "Orders and meter, in ct" } else { "So far, in ct" };
        let table = Table {
            header: header.map(String::from).to_vec(),
            rows: explanation.quarter_hours.iter().map(|row| quarter(row, &zone)).collect(),
            totals: vec![(total.to_owned(), net)],
        };
        let notes = [
            "Energy is in kWh, prices are in ct/kWh and amounts in ct. The member pays a positive \
             amount.",
            "What was ordered and not filled went to the reserve. A meter interval of several \
             quarter hours stands in its first.",
        ];
        let member = explanation.member.as_ref().map_or("", |member| member.as_str());
        Self {
            title: format!("Quarter hours of {member}"),
            facts: vec![("Group", explanation.group.to_string())],
            tables: vec![table],
            notes: notes.map(String::from).to_vec(),
        }
    }
}

fn label(line: &Line) -> String {
    let level = line.level.unwrap_or_default();
    let month = line.month.map(String::from).unwrap_or_default();
    let text = match line.item {
        Item::Bought => return format!("Bought at level {level}"),
        Item::Sold => return format!("Sold at level {level}"),
        Item::Correction => {
            let rate = line.vat_percent.map(|percent| format!(", at {percent} % VAT"));
            return format!("Correction for {month}{}", rate.unwrap_or_default());
        }
        Item::ReserveBought => "Bought from the reserve",
        Item::ReserveSold => "Sold to the reserve",
        Item::ImportAboveOrders => "Meter: more import than ordered",
        Item::ImportBelowOrders => "Meter: less import than ordered",
        Item::ExportAboveOrders => "Meter: more export than ordered",
        Item::ExportBelowOrders => "Meter: less export than ordered",
        Item::BoughtAfterEnd => "Taken back: bought after the membership's end",
        Item::SoldAfterEnd => "Taken back: sold after the membership's end",
        Item::Reserve => "To the reserve",
        Item::OtherGroups => "To other groups",
        Item::Deals => "Other groups, for Winzent deals",
        Item::Bridge => "Own: the bridge to other groups",
        Item::Surcharges => "Own: surcharges",
        Item::LateFills => "Own: fills that came too late",
        Item::Unmatched => "Own: fills on one side's record only",
        Item::Fee => "Fixed fee",
        Item::Rounding => "Rounding",
    };
    text.to_owned()
}

fn lines(statement: &Statement) -> Table {
    let row = |line: &Line| {
        let surcharge = line.surcharge_ct.map(money).unwrap_or_default();
        let (kwh, price) = (decimals(line.kwh, 3), decimals(line.price_ct, 3));
        vec![label(line), kwh, price, surcharge, money(line.amount_ct)]
    };
    let mut totals = Vec::new();
    if statement.vat_percent.is_some() || statement.vat_ct != 0 {
        let has_other_rate = statement.lines.iter().any(|line| line.vat_percent.is_some());
        let unless = if has_other_rate { " unless stated" } else { "" };
        let percent = statement.vat_percent.unwrap_or_default();
        totals.push(("Net".to_owned(), money(statement.net_ct)));
        totals.push((format!("VAT, {percent} %{unless}"), money(statement.vat_ct)));
    }
    let total = match (&statement.books, statement.total_ct < 0) {
        (Some(_), _) => "Total of all members",
        (None, true) => "Total, in your favour",
        (None, false) => "Total to pay",
    };
    totals.push((total.to_owned(), money(statement.total_ct)));
    Table {
        header: ["Item", "kWh", "ct/kWh", "incl. surcharge", &statement.currency]
            .map(String::from)
            .into(),
        rows: statement.lines.iter().map(row).collect(),
        totals,
    }
}

fn accounts(books: &GroupBooks, statement: &Statement) -> Table {
    Table {
        header: vec!["The group's accounts".to_owned(), statement.currency.clone()],
        rows: books.accounts.iter().map(|line| vec![label(line), money(line.amount_ct)]).collect(),
        totals: vec![("Net of all members".to_owned(), money(statement.net_ct))],
    }
}

fn members(books: &GroupBooks, currency: &str) -> Table {
    let header = ["Member", "Number", "Bought\nkWh", "Sold\nkWh", "Unsettled\nhours"];
    let mut header: Vec<String> = header.map(String::from).into();
    header.extend(["Savings", "Total"].map(|name| format!("{name}\n{currency}")));
    let mut rows: Vec<Vec<String>> = Vec::new();
    for total in &books.members {
        let [import, export] = billed_kwh(total);
        rows.push(vec![
            total.member.as_ref().map_or("(erased)".to_owned(), ToString::to_string),
            total.number.map(|number| number.to_string()).unwrap_or_default(),
            decimals(Some(import), 3),
            decimals(Some(export), 3),
            decimals(Some(total.unsettled_minutes as f64 / 60.0), 2),
            money(total.savings_ct),
            money(total.total_ct),
        ]);
    }
    if books.members.iter().all(|total| total.number.is_none()) {
        rows.iter_mut().chain([&mut header]).for_each(|row| drop(row.remove(1)));
    }
    Table { header, rows, totals: Vec::new() }
}

fn notes(statement: &Statement, zone: &TimeZone) -> Vec<String> {
    let (currency, savings) = (&statement.currency, money(statement.savings_ct));
    let mut notes = vec![format!("Savings against the reserve alone: {savings} {currency}.")];
    let [net, savings] =
        [statement.net_exact, statement.savings_exact].map(|exact| exact.0.as_ct());
    notes.push(format!("Before rounding: net {net:.3} ct, savings {savings:.3} ct."));
    if let Some(books) = &statement.books {
        let rounding = books.rounding_exact.0.as_ct();
        notes.push(format!("The members' rounded amounts differ from that by {rounding:+.3} ct."));
    }
    if !statement.unsettled.is_empty() {
        let gaps = stretches(&statement.unsettled, zone);
        notes.push(format!("Unsettled, and billed as ordered until readings come: {gaps}."));
    }
    if statement.provisional_periods > 0 {
        notes.push(format!("Provisional periods: {}.", statement.provisional_periods));
    }
    notes.push(match statement.closed {
        Some(_) => "This statement is final. Later corrections go on the next one.".to_owned(),
        None => "This statement is not closed and may still change.".to_owned(),
    });
    notes
}

fn quarter(quarter: &ExplainedQuarter, zone: &TimeZone) -> Vec<String> {
    let side = |side: &ExplainedSide| {
        let kwh = [Some(side.ordered_kwh), Some(side.filled_kwh), side.metered_kwh];
        kwh.map(|kwh| decimals(kwh, 4)).into_iter().chain([decimals(side.price_ct, 3)])
    };
    let mut row = vec![time(quarter.start, zone)];
    row.extend(side(&quarter.import).chain(side(&quarter.export)));
    let figures = [quarter.reserve_price_ct, quarter.reserve_refund_ct, Some(quarter.orders_ct)];
    row.extend(figures.map(|figure| decimals(figure, 3)));
    row.push(match (quarter.is_settled, decimals(Some(quarter.meter_difference_ct), 3)) {
        (true, difference) => difference,
        (false, _) if quarter.meter_difference_ct == 0.0 => "unsettled".to_owned(),
        (false, difference) => format!("unsettled, {difference}"),
    });
    row
}
