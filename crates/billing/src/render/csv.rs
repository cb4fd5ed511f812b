//! Statements for spreadsheets: one table, with the same columns in every row.

use std::io::{self, Write};

use csv::{QuoteStyle, Writer, WriterBuilder};
use dezent_market::MemberName;
use serde::Serialize;

use super::figures::{billed_kwh, decimals, money, stamp, zone};
use crate::{ExplainedSide, Explanation, Line, Statement};

const STATEMENT_COLUMNS: &str = "group from to currency section member number item level month kwh price_ct surcharge amount name";
const EXPLANATION_COLUMNS: &str = "start \
    import_ordered_kwh import_filled_kwh import_price_ct import_metered_kwh import_metered_until \
    export_ordered_kwh export_filled_kwh export_price_ct export_metered_kwh export_metered_until \
    reserve_price_ct reserve_refund_ct orders_ct meter_difference_ct is_settled \
    import_shared_kwh import_shared_price_ct export_shared_kwh export_shared_price_ct sharing_ct fees_ct";

/// `section` says what a row adds up with: a statement's `lines` make its net amount, and so do a
/// group's `accounts`. Its `members` make the total.
pub fn statements(statements: &[Statement], mut out: impl Write) -> io::Result<()> {
    let mut table = writer(QuoteStyle::Never);
    table.write_record(STATEMENT_COLUMNS.split(' '))?;
    for statement in statements {
        let zone = zone(&statement.time_zone);
        let (group, currency) = (text(statement.group.as_str())?, text(&statement.currency)?);
        let during = |from, to| (&group, stamp(from, &zone), stamp(to, &zone), &currency);
        let lead = &during(statement.from, statement.to);
        let whose = &who(statement.member.as_ref(), statement.number)?;
        for line in &statement.lines {
            table.serialize((lead, "lines", whose, cells(line)?))?;
        }
        let Statement { net_ct, vat_ct, total_ct, savings_ct, .. } = *statement;
        for (item, cents) in
            [("net", net_ct), ("vat", vat_ct), ("total", total_ct), ("savings", savings_ct)]
        {
            table.serialize((lead, "summary", whose, item, [""; 5], money(cents), ""))?;
        }
        for gap in &statement.unsettled {
            table.serialize((during(gap.from, gap.to), "unsettled", whose, [""; 8]))?;
        }
        let Some(books) = &statement.books else { continue };
        for line in &books.accounts {
            table.serialize((lead, "accounts", [""; 2], cells(line)?))?;
        }
        for line in books.connection.iter().flat_map(|connection| &connection.invoice) {
            table.serialize((lead, "connection", [""; 2], cells(line)?))?;
        }
        for total in &books.members {
            let whose = who(total.member.as_ref(), total.number)?;
            let [import, export] = billed_kwh(total);
            let (kwh, amount) = (decimals(Some(import - export), 6), money(total.total_ct));
            table
                .serialize((lead, "members", whose, "total", [""; 2], kwh, [""; 2], amount, ""))?;
        }
    }
    table.flush()?;
    out.write_all(table.get_ref())
}

fn who(member: Option<&MemberName>, number: Option<u64>) -> io::Result<impl Serialize> {
    Ok((member.map(|name| text(name.as_str())).transpose()?, number))
}

fn cells(line: &Line) -> io::Result<impl Serialize> {
    let (kwh, price) = (decimals(line.kwh, 6), decimals(line.price_ct, 3));
    let amounts = (line.surcharge_ct.map(money), money(line.amount_ct));
    let name = line.name.as_deref().map(text).transpose()?;
    Ok((line.item, line.level, line.month, kwh, price, amounts, name))
}

pub fn explanation(explanation: &Explanation, mut out: impl Write) -> io::Result<()> {
    let zone = zone(&explanation.time_zone);
    let plain = |figure: Option<f64>| figure.map(|it| it.to_string());
    let side = |it: &ExplainedSide| {
        let figures = [Some(it.ordered_kwh), Some(it.filled_kwh), it.price_ct, it.metered_kwh];
        (figures.map(plain), it.metered_until.map(|until| stamp(until, &zone)))
    };
    let mut table = writer(QuoteStyle::Never);
    if explanation.is_first {
        table.write_record(EXPLANATION_COLUMNS.split(' '))?;
    }
    for row in &explanation.quarter_hours {
        let sides = [&row.import, &row.export].map(side);
        let prices = [row.reserve_price_ct, row.reserve_refund_ct].map(plain);
        let amounts = [row.orders_ct, row.meter_difference_ct].map(|it| it.to_string());
        let shares = [&row.import, &row.export]
            .map(|it| [Some(it.shared_kwh), it.shared_price_ct].map(plain));
        let more = (shares, [row.sharing_ct, row.fees_ct].map(|it| it.to_string()));
        table.serialize((stamp(row.start, &zone), sides, prices, amounts, row.is_settled, more))?;
    }
    table.flush()?;
    out.write_all(table.get_ref())
}

/// Into memory, because the library's errors hide that a reader has closed the pipe.
fn writer(quotes: QuoteStyle) -> Writer<Vec<u8>> {
    WriterBuilder::new().has_headers(false).quote_style(quotes).from_writer(Vec::new())
}

/// A user's text is always in quotes, and no other cell is. A writer has one style for all cells,
/// so these get a writer of their own.
fn text(text: &str) -> io::Result<String> {
    let mut cell = writer(QuoteStyle::Always);
    cell.write_record([dezent_base::spreadsheet_text(text)])?;
    cell.flush()?;
    Ok(String::from_utf8_lossy(cell.get_ref()).trim_end().to_owned())
}
