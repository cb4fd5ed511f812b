//! A member's right to its data.

use std::io::Write;
use std::ops::Range;

use dezent_ledger::{Accounts, Ledger, Row, Transaction, values};
use dezent_market::{Account, Energy, GroupName};
use jiff::Timestamp;
use serde::Serialize;

use crate::books::Books;
use crate::render::JsonObject;
use crate::{BillingError, Explanation, Result};

#[derive(Debug, Serialize)]
struct ReadingEntry {
    meter: String,
    direction: &'static str,
    start: Timestamp,
    end: Timestamp,
    kwh: f64,
    entry: u64,
    imported: Timestamp,
    replaced_by: Option<u64>,
}

/// Writes what the ledger keeps for good about one member as JSON, a month at a time: its
/// membership, quarter hours, readings with their corrections, and closed statements.
///
/// Single periods are not in it: they are kept only for days, and the member's agent can ask its
/// group for them.
pub async fn export_member(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    out: &mut impl Write,
) -> Result<()> {
    let mut transaction = ledger.read().await?;
    let books = Books::open(&mut transaction, group).await?;
    let member = books.member(account)?;
    let head = serde_json::json!({
        "group": group,
        "account": account.0,
        "member": member.name,
        "since": member.since,
        "until": member.until,
        "meters": member.meters.present,
        "former_meters": member.meters.former,
        "limit_w": member.limit.map(|limit| limit.0),
        "currency": books.group.currency,
    });
    let mut json = JsonObject::default();
    json.fields(&head, out).map_err(BillingError::Output)?;

    let all = books.calendar.booked.clone();
    let take = |part: Explanation| json.items("quarter_hours", &part.quarter_hours, out);
    books.explain(&mut transaction, account, all.clone(), take).await?;
    json.items("readings", &[(); 0], out).map_err(BillingError::Output)?;
    for range in books.pages(&all, Accounts::One(account)) {
        let readings = reading_entries(&mut transaction, group, account, range).await?;
        json.items("readings", &readings, out).map_err(BillingError::Output)?;
    }
    let mut statements = Vec::new();
    for closed in &books.closed {
        statements.extend(books.frozen(&mut transaction, account, closed.month).await?);
    }
    json.items("statements", &statements, out).map_err(BillingError::Output)?;
    json.end(out).map_err(BillingError::Output)?;
    Ok(transaction.commit().await?)
}

async fn reading_entries(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    account: Account,
    Range { start, end }: Range<Timestamp>,
) -> Result<Vec<ReadingEntry>> {
    let sql = "SELECT meter, exports, start_ms, end_ms, energy_wms, entry, imported_ms, replaced_by
               FROM readings
               WHERE group_name = $1 AND account = $2 AND start_ms >= $3 AND start_ms < $4
               ORDER BY start_ms, meter, exports, entry";
    let entry = |row: &Row| {
        Ok(ReadingEntry {
            meter: row.get(0)?,
            direction: if row.get(1)? { "export" } else { "import" },
            start: row.get(2)?,
            end: row.get(3)?,
            kwh: Energy(row.get::<u64>(4)?.into()).as_kwh(),
            entry: row.get(5)?,
            imported: row.get(6)?,
            replaced_by: row.get(7)?,
        })
    };
    transaction.rows(sql, values![group, account, start, end]).await?.iter().map(entry).collect()
}
