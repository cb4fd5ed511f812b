//! What a person reads, apart from its layout.

use dezent_sharing::Supplier;
use jiff::tz::TimeZone;

use super::figures::{billed_kwh, decimals, money, stretches, time, zone};
use crate::parts::summed;
use crate::{Connection, GroupBooks, Item, Line, Part, Statement};

const SURCHARGE: &str = "incl. surcharge";
const NUMBER: &str = "Number";
const UNSETTLED: &str = "Unsettled\nhours";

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

impl Table {
    /// Leaves the column `name` out if it has only empty cells and zeros.
    fn without_blank(mut self, name: &str) -> Self {
        let is_blank = |&column: &usize| {
            self.rows.iter().all(|row| row[column].trim_matches(['0', '.']).is_empty())
        };
        if let Some(column) = self.header.iter().position(|it| it == name).filter(is_blank) {
            self.rows.iter_mut().chain([&mut self.header]).for_each(|row| drop(row.remove(column)));
        }
        self
    }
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
            ("Used", flow(statement.import_kwh, statement.shared_bought_kwh)),
            ("Fed in", flow(statement.export_kwh, statement.shared_sold_kwh)),
            ("Closed", statement.closed.map(|closed| time(closed, &zone))),
        ];
        let mut tables = vec![lines(statement)];
        if let Some(books) = &statement.books {
            tables.push(accounts(books, statement));
            tables.extend(books.connection.as_ref().map(|it| connection(it, currency)));
            tables.push(members(books, currency));
        }
        let facts = facts.into_iter().filter_map(|(name, fact)| Some((name, fact?))).collect();
        Self { title, facts, tables, notes: notes(statement, &zone) }
    }
}

pub(crate) fn label(line: &Line) -> String {
    let level = line.level.unwrap_or_default();
    let month = line.month.map(String::from).unwrap_or_default();
    let name = line.name.as_deref().unwrap_or_default();
    let text = match line.item {
        Item::Bought => return format!("Bought at level {level}"),
        Item::Sold => return format!("Sold at level {level}"),
        Item::SharedBought => return format!("Shared energy, bought at level {level}"),
        Item::SharedSold => return format!("Shared energy, sold at level {level}"),
        Item::ImportFee => return format!("{name}, on energy used"),
        Item::ExportFee => return format!("{name}, on energy fed in"),
        Item::Correction => {
            let rate = line.vat_percent.map(|percent| format!(", at {percent} % VAT"));
            let side = if line.is_sale { ", sales" } else { "" };
            return format!("Correction for {month}{side}{}", rate.unwrap_or_default());
        }
        Item::Adjustment if line.entry.is_none() => "Manual credits and charges",
        Item::Adjustment => {
            let kind = if line.amount_ct < 0 { "Credit" } else { "Charge" };
            return line
                .name
                .as_ref()
                .map_or(kind.to_owned(), |reason| format!("{kind}: {reason}"));
        }
        Item::ReserveBought => "Bought from the reserve",
        Item::ReserveSold => "Sold to the reserve",
        Item::BoughtReplaced => "Taken back: shared, and so not bought from the reserve",
        Item::SoldReplaced => "Taken back: shared, and so not sold to the reserve",
        Item::Supplied => "Used from the reserve",
        Item::FedIn => "Fed in to the reserve",
        Item::SurchargesReturned if line.is_sale => "Surcharges returned, on sales",
        Item::SurchargesReturned => "Surcharges returned",
        Item::Netting => "Own: flows that cancel before the connection",
        Item::Imbalance => "Own: imbalance of the official allocation",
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
        totals.push(("Net".to_owned(), money(statement.net_ct)));
        totals.extend(vat(statement));
    }
    let total = match (&statement.books, statement.total_ct < 0) {
        (Some(_), _) => "Total of all members",
        (None, true) => "Total, in your favour",
        (None, false) => "Total to pay",
    };
    totals.push((total.to_owned(), money(statement.total_ct)));
    let table = Table {
        header: ["Item", "kWh", "ct/kWh", SURCHARGE, &statement.currency].map(String::from).into(),
        rows: statement.lines.iter().map(row).collect(),
        totals,
    };
    table.without_blank(SURCHARGE)
}

/// One row for each side and rate.
fn vat(statement: &Statement) -> Vec<(String, String)> {
    let taxed = summed(statement.parts.iter().map(|&part| Part { month: None, ..part }));
    let usual = statement.vat_percent.unwrap_or_default();
    let row = |part: &Part| {
        let (side, net) = (if part.is_sale { "sales" } else { "purchases" }, money(part.net_ct));
        let label = match part.vat_percent {
            Some(rate) if taxed.len() == 1 && !part.is_sale => format!("VAT, {rate} %"),
            Some(rate) => format!("VAT, {rate} % on {side} of {net}"),
            None => format!("No VAT on {side} of {net}, without a VAT id"),
        };
        (label, money(part.vat_ct))
    };
    match taxed.is_empty() {
        true => vec![(format!("VAT, {usual} %"), money(statement.vat_ct))],
        false => taxed.iter().map(row).collect(),
    }
}

fn accounts(books: &GroupBooks, statement: &Statement) -> Table {
    let totals = [
        ("Net of all members", Some(statement.net_ct)),
        ("Of that, the group keeps", books.kept_ct),
    ];
    let row = |line: &Line| {
        // A fee has an account for each of its prices.
        let price = line.price_ct.map(|ct| format!(", at {ct} ct")).unwrap_or_default();
        vec![label(line) + &price, money(line.amount_ct)]
    };
    Table {
        header: vec!["The group's accounts".to_owned(), statement.currency.clone()],
        rows: books.accounts.iter().filter(|line| line.amount_ct != 0).map(row).collect(),
        totals: totals.into_iter().filter_map(|(it, ct)| Some((it.into(), money(ct?)))).collect(),
    }
}

fn connection(connection: &Connection, currency: &str) -> Table {
    let Connection { import_kwh, export_kwh, invoice } = connection;
    let mut header = vec!["What crossed the connection".to_owned(), "kWh".to_owned()];
    let mut rows = [("In", import_kwh), ("Out", export_kwh)]
        .map(|(way, kwh)| vec![way.to_owned(), decimals(Some(*kwh), 3)]);
    let mut totals = Vec::new();
    if !invoice.is_empty() {
        header.extend(["ct/kWh", currency].map(String::from));
        for (row, line) in rows.iter_mut().zip(invoice) {
            row.extend([decimals(line.price_ct, 3), money(line.amount_ct)]);
        }
        let total = invoice.iter().map(|line| line.amount_ct).sum();
        totals.push(("The supplier's invoice, before fees and VAT".to_owned(), money(total)));
    }
    Table { header, rows: rows.into(), totals }
}

/// None for a direction in which nothing flowed.
fn flow(kwh: Option<f64>, shared_kwh: f64) -> Option<String> {
    let shared =
        if shared_kwh > 0.0 { format!(", of which {shared_kwh:.3} shared") } else { String::new() };
    kwh.filter(|kwh| *kwh > 0.0).map(|kwh| format!("{kwh:.3} kWh{shared}"))
}

fn members(books: &GroupBooks, currency: &str) -> Table {
    let header = [
        "Member",
        NUMBER,
        "Used\nkWh",
        "of that\nshared",
        "Fed in\nkWh",
        "of that\nshared",
        UNSETTLED,
    ];
    let mut header: Vec<String> = header.map(String::from).into();
    header.extend(["Savings", "Total"].map(|name| format!("{name}\n{currency}")));
    let mut rows: Vec<Vec<String>> = Vec::new();
    for total in &books.members {
        let [import, export] = billed_kwh(total);
        rows.push(vec![
            total.member.as_ref().map_or("(erased)".to_owned(), ToString::to_string),
            total.number.map(|number| number.to_string()).unwrap_or_default(),
            decimals(Some(import), 3),
            decimals(Some(total.shared_bought_kwh), 3),
            decimals(Some(export), 3),
            decimals(Some(total.shared_sold_kwh), 3),
            decimals(Some(total.unsettled_minutes as f64 / 60.0), 2),
            money(total.savings_ct),
            money(total.total_ct),
        ]);
    }
    Table { header, rows, totals: Vec::new() }.without_blank(NUMBER).without_blank(UNSETTLED)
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
        let has_orders = statement.lines.iter().any(|line| {
            matches!(line.item, Item::Bought | Item::Sold | Item::ReserveBought | Item::ReserveSold)
        });
        let billed = if has_orders { "billed as ordered" } else { "not billed" };
        notes.push(format!("Unsettled, and {billed} until readings come: {gaps}."));
    }
    let members = statement.books.iter().flat_map(|books| &books.members);
    let never_read: Vec<_> = members
        .filter(|it| it.never_read)
        .filter_map(|it| Some(it.member.as_ref()?.as_str()))
        .collect();
    if !never_read.is_empty() {
        notes.push(format!("No reading has ever come for: {}.", never_read.join(", ")));
    }
    if statement.supplier == Supplier::Own {
        notes.push(
            "Only shared energy is billed here. Each member's own supplier bills the rest.".into(),
        );
    }
    if statement.provisional {
        notes.push("Shares are provisional: any member's late readings change them all.".into());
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
