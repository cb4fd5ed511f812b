//! A member's right to its data, and to be forgotten.

use std::collections::BTreeMap;

use dezent_ledger::{Accounts, Ledger, Row, Transaction, values};
use dezent_market::{Account, Energy, GroupName, MemberName, MeterId};
use jiff::Timestamp;
use serde::Serialize;

use crate::books::Books;
use crate::error::Result;
use crate::tally::AccountTally;
use crate::{ExplainedQuarter, Month, Statement, frozen};

/// What the ledger keeps for good about one member. Serialise it as JSON.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct MemberData {
    group: GroupName,
    account: u32,
    member: Option<MemberName>,
    since: Timestamp,
    until: Option<Timestamp>,
    meters: Vec<MeterId>,
    limit_w: Option<u64>,
    currency: String,
    quarter_hours: Vec<ExplainedQuarter>,
    readings: Vec<ReadingEntry>,
    statements: Vec<Statement>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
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

/// A member's membership, quarter hours, readings with their corrections, and closed statements.
///
/// Single periods are not in it: they are kept only for days, and the member's agent can ask its
/// group for them.
pub async fn export_member(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
) -> Result<MemberData> {
    let mut transaction = ledger.read().await?;
    let books = Books::open(&mut transaction, group).await?;
    let member = books.member(account)?.clone();
    let explained =
        books.explain(&mut transaction, account, books.calendar.recorded.clone()).await?;
    let readings = reading_entries(&mut transaction, group, account).await?;
    let mut statements = Vec::new();
    for closed in frozen::closed_months(&mut transaction, group).await? {
        statements.extend(books.frozen(&mut transaction, account, closed.month).await?);
    }
    transaction.commit().await?;
    Ok(MemberData {
        group: group.clone(),
        account: account.0,
        member: member.name,
        since: member.since,
        until: member.until,
        meters: member.meters.present,
        limit_w: member.limit.map(|limit| limit.0),
        currency: explained.currency,
        quarter_hours: explained.quarter_hours,
        readings,
        statements,
    })
}

async fn reading_entries(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    account: Account,
) -> Result<Vec<ReadingEntry>> {
    let sql = "SELECT meter, exports, start_ms, end_ms, energy_wms, entry, imported_ms, replaced_by
               FROM readings WHERE group_name = $1 AND account = $2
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
    transaction.rows(sql, values![group, account]).await?.iter().map(entry).collect()
}

/// Removes a member's name, meter ids and readings from the ledger for good, and merges its
/// quarter hours with those of the group's other erased members. Its money stays in the books, and
/// its closed statements keep their numbers and amounts. Erasing twice changes nothing.
///
/// Call this before the name is taken out of the roster. Once that has reached the ledger, the
/// member's meter differences can no longer be worked out, and would drop out of the books.
pub async fn erase_member(ledger: &mut Ledger, group: &GroupName, account: Account) -> Result<()> {
    let mut transaction = ledger.write().await?;
    transaction.lock_group(group).await?;
    let books = Books::open(&mut transaction, group).await?;
    for (start, month) in differences_by_month(&mut transaction, &books, account).await? {
        let sums: Vec<_> = month.sums.into_iter().map(|((item, _), sum)| (item, sum)).collect();
        let sql = "INSERT INTO erased_differences VALUES ($1, $2, $3)";
        transaction.execute(sql, values![group, start, serde_json::to_string(&sums)?]).await?;
    }
    let sql = "DELETE FROM readings WHERE group_name = $1 AND account = $2";
    transaction.execute(sql, values![group, account]).await?;
    transaction.erase_member(group, account).await?;
    Ok(transaction.commit().await?)
}

/// Each with the start of its first meter interval.
async fn differences_by_month(
    transaction: &mut Transaction<'_>,
    books: &Books,
    account: Account,
) -> Result<Vec<(Timestamp, AccountTally)>> {
    let mut months = BTreeMap::<Month, (Timestamp, AccountTally)>::new();
    for range in books.pages(&books.calendar.recorded, Accounts::One(account)) {
        let page = books.page(transaction, range, Accounts::One(account)).await?;
        for settled in page.settlements.values().flat_map(|settlement| &settlement.intervals) {
            let start = settled.during.start;
            let month = months.entry(Month::containing(start, &books.calendar.zone));
            month.or_insert((start, AccountTally::default())).1.add_difference(settled);
        }
    }
    Ok(months.into_values().collect())
}

/// [`erase_member`] at the operator's wish.
pub async fn erase_billed_member(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    _now: Timestamp,
) -> Result<()> {
    erase_member(ledger, group, account).await
}
