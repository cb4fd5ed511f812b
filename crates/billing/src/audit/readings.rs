//! The readings against the entries that wrote them.

use std::collections::{BTreeMap, BTreeSet};

use dezent_ledger::{Accounts, Transaction, values};
use dezent_market::Account;
use jiff::Timestamp;

use super::BillsReport;
use crate::Result;
use crate::books::Books;
use crate::readings::{StoredRun, Versions, checksum, first_impossible, stored_runs};

/// What an entry did to one account's readings.
#[derive(Debug, Default, PartialEq, Eq)]
struct Effect {
    added: u64,
    checksum: i64,
    replaced: u64,
}

pub(super) async fn check(
    transaction: &mut Transaction<'_>,
    books: &Books,
    report: &mut BillsReport,
) -> Result<()> {
    let (group, all_time) = (&books.group.name, Timestamp::MIN..Timestamp::MAX);
    let (mut entered, mut meters) = (BTreeMap::new(), BTreeMap::<i64, String>::new());
    let sql = "SELECT entry, account, added, checksum, replaced, meter FROM reading_entries
               WHERE group_name = $1";
    for row in transaction.rows(sql, values![group]).await? {
        let effect = Effect { added: row.get(2)?, checksum: row.get(3)?, replaced: row.get(4)? };
        entered.insert((row.get(0)?, row.get(1)?), effect);
        meters.insert(row.get(0)?, row.get(5)?);
    }

    let (mut found, mut renamed) = (BTreeMap::<(i64, Account), Effect>::new(), BTreeSet::new());
    let sql = "SELECT DISTINCT account FROM reading_runs WHERE group_name = $1";
    for row in transaction.rows(sql, values![group]).await? {
        let own = Accounts::One(row.get(0)?);
        let runs = stored_runs(transaction, group, &all_time, own, Versions::All).await?;
        for StoredRun { account, entry, replaced_by, run, .. } in runs {
            let count = run.len() as u64;
            report.readings += count;
            let effect = found.entry((entry, account)).or_default();
            effect.added += count;
            effect.checksum = effect.checksum.wrapping_add(checksum(&run));
            if let Some(later) = replaced_by {
                found.entry((later, account)).or_default().replaced += count;
            }
            renamed.extend(meters.get(&entry).filter(|it| **it != *run.meter).map(|_| entry));
        }
    }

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
    for entry in renamed {
        let cause = format!("readings of entry {entry} name another meter than was imported");
        report.fault(group, cause);
    }
    if let Some(cause) = first_impossible(transaction, books, all_time).await? {
        report.fault(group, cause);
    }
    Ok(())
}
