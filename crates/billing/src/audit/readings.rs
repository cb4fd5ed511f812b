//! The table `readings` against the entries that wrote it.

use std::collections::BTreeMap;

use dezent_ledger::{Row, Transaction, values};
use dezent_market::Account;
use jiff::Timestamp;

use super::BillsReport;
use crate::Result;
use crate::books::Books;
use crate::readings::{CHECKSUM, first_impossible};

/// What an entry did to one account's readings: how many it added, their checksum, and how many it
/// replaced.
type Effects = BTreeMap<(i64, Account), [i64; 3]>;

pub(super) async fn check(
    transaction: &mut Transaction<'_>,
    books: &Books,
    report: &mut BillsReport,
) -> Result<()> {
    let group = &books.group.name;
    let entered = "SELECT entry, account, added, checksum, replaced FROM reading_entries
                   WHERE group_name = $1";
    let entered = effects(transaction.rows(entered, values![group]).await?)?;
    let found = format!(
        "SELECT entry, account, count(*), {CHECKSUM}, 0 FROM readings WHERE group_name = $1
         GROUP BY entry, account
         UNION ALL SELECT replaced_by, account, 0, 0, count(*) FROM readings
         WHERE group_name = $1 AND replaced_by IS NOT NULL GROUP BY replaced_by, account"
    );
    let mut found = effects(transaction.rows(&found, values![group]).await?)?;
    report.readings += found.values().map(|[added, ..]| added.unsigned_abs()).sum::<u64>();

    for (key @ (entry, account), effect) in entered {
        if found.remove(&key).unwrap_or_default() != effect {
            let cause = "are not those that were imported";
            report
                .fault(group, format!("the readings of entry {entry}, account {account}, {cause}"));
        }
    }
    for (entry, account) in found.into_keys() {
        let cause = "which no import has made";
        report.fault(group, format!("account {account} has readings of entry {entry}, {cause}"));
    }
    let sql = "SELECT DISTINCT r.entry FROM readings r
               JOIN reading_entries e ON e.group_name = r.group_name AND e.entry = r.entry
               WHERE r.group_name = $1 AND r.meter <> e.meter";
    for row in transaction.rows(sql, values![group]).await? {
        let entry: i64 = row.get(0)?;
        let cause = format!("readings of entry {entry} name another meter than was imported");
        report.fault(group, cause);
    }
    let all_time = Timestamp::MIN..Timestamp::MAX;
    if let Some(cause) = first_impossible(transaction, books, all_time).await? {
        report.fault(group, cause);
    }
    Ok(())
}

fn effects(rows: Vec<Row>) -> Result<Effects> {
    let mut effects = Effects::new();
    for row in rows {
        let effect = effects.entry((row.get(0)?, row.get(1)?)).or_default();
        for (place, number) in effect.iter_mut().enumerate() {
            *number = number.wrapping_add(row.get(2 + place)?);
        }
    }
    Ok(effects)
}
