//! A member's right to its data.

use std::io::Write;
use std::ops::Range;

use dezent_ledger::{Accounts, Ledger, Transaction};
use dezent_market::{Account, Energy, GroupName, Side};
use jiff::Timestamp;
use serde::Serialize;

use crate::details::details_history;
use crate::invoicing::documents_of;
use crate::readings::{StoredRun, Versions, quality_name, stored_runs};
use crate::render::JsonObject;
use crate::tree::Tree;
use crate::{BillingError, Explanation, Result};

#[derive(Debug, Serialize)]
struct ReadingEntry {
    meter: String,
    direction: &'static str,
    start: Timestamp,
    end: Timestamp,
    kwh: f64,
    shared_kwh: Option<f64>,
    quality: &'static str,
    created: Option<Timestamp>,
    entry: i64,
    imported: Timestamp,
    replaced_by: Option<i64>,
}

/// Writes what the ledger keeps for good about one member as JSON, a month at a time: its
/// membership, details, quarter hours, readings with their corrections, closed statements, credits
/// and charges, and documents.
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
    let (tree, place) = Tree::around(&mut transaction, group).await?;
    let books = &tree.groups[place];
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
        "bus": member.bus,
        "currency": books.group.currency,
        "details": details_history(&mut transaction, group, account).await?,
        "adjustments": Vec::from_iter(books.adjustments.iter().filter(|it| it.account == account)),
    });
    let mut json = JsonObject::default();
    json.fields(&head, out).map_err(BillingError::Output)?;

    let all = books.calendar.booked.clone();
    let take = |part: Explanation| json.items("quarter_hours", &part.quarter_hours, out);
    tree.explain(&mut transaction, place, account, all.clone(), take).await?;
    json.items("readings", &[(); 0], out).map_err(BillingError::Output)?;
    for (_, range) in books.months(&all) {
        let readings = reading_entries(&mut transaction, group, account, range).await?;
        json.items("readings", &readings, out).map_err(BillingError::Output)?;
    }
    let mut statements = Vec::new();
    for closed in &books.closed {
        statements.extend(books.frozen(&mut transaction, account, closed.month).await?);
    }
    json.items("statements", &statements, out).map_err(BillingError::Output)?;
    let documents = documents_of(&mut transaction, group, account).await?;
    json.items("documents", &documents, out).map_err(BillingError::Output)?;
    json.end(out).map_err(BillingError::Output)?;
    Ok(transaction.commit().await?)
}

async fn reading_entries(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    account: Account,
    range: Range<Timestamp>,
) -> Result<Vec<ReadingEntry>> {
    let own = Accounts::One(account);
    let mut entries = Vec::new();
    for stored in stored_runs(transaction, group, &range, own, Versions::All).await? {
        let StoredRun { entry, imported, replaced_by, run, .. } = stored;
        let readings = run.beginning_in(&range).map(|place| run.reading(place));
        entries.extend(readings.map(|reading| ReadingEntry {
            meter: reading.meter.to_string(),
            direction: if reading.side == Side::Sell { "export" } else { "import" },
            start: reading.during.start,
            end: reading.during.end,
            kwh: reading.energy.as_kwh(),
            shared_kwh: reading.shared.map(Energy::as_kwh),
            quality: quality_name(run.grade.quality),
            created: run.grade.created,
            entry,
            imported,
            replaced_by,
        }));
    }
    entries
        .sort_by_cached_key(|it| (it.start, it.meter.clone(), it.direction == "export", it.entry));
    Ok(entries)
}
