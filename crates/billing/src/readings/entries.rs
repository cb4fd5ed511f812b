//! The one way in which readings change: an entry that adds some, and marks others as replaced.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Accounts, Transaction, values};
use dezent_market::{Account, GroupName, Side};
use jiff::{SignedDuration, Timestamp};

use super::comparison::{Fate, parts};
use super::table::{StoredRun, delete_run, insert_runs};
use crate::Result;
use crate::reading::{InUse, Reading, Run};
use crate::times::hull;

/// Long enough that a file which is forgotten for one month is missed in the next too.
const STAYS_IN_USE: SignedDuration = SignedDuration::from_hours(24 * 70);

pub(super) struct Entry<'a> {
    pub group: &'a GroupName,
    pub account: Account,
    pub now: Timestamp,
    /// The one that the new readings' files are for.
    pub community: Option<&'a str>,
}

impl Entry<'_> {
    /// `fates` are those of `known`, by place. A run whose readings fare differently is split, and
    /// its parts keep their entry.
    pub async fn write(
        self,
        transaction: &mut Transaction<'_>,
        new: Vec<Run>,
        known: &[StoredRun],
        fates: &BTreeMap<usize, Vec<Fate>>,
    ) -> Result<()> {
        let (mut rows, mut replaced) = (Vec::new(), Vec::new());
        for (&place, fates) in fates {
            let old = &known[place];
            delete_run(transaction, self.group, old).await?;
            for (run, is_replaced) in parts(&old.run, fates) {
                let part = StoredRun { run, ..*old };
                if is_replaced { replaced.push(part) } else { rows.push(part) }
            }
        }
        let touched = new.iter().chain(replaced.iter().map(|old| &old.run));
        if let Some(span) = hull(touched.map(Run::during)) {
            let gone = replaced.iter().map(|old| old.run.len()).sum();
            let entry = self.enter(transaction, span, &new, gone).await?;
            let (account, imported) = (self.account, self.now);
            let added = |run| StoredRun { account, entry, imported, replaced_by: None, run };
            rows.extend(new.into_iter().map(added));
            let mark = |old| StoredRun { replaced_by: Some(entry), ..old };
            rows.extend(replaced.into_iter().map(mark));
        }
        insert_runs(transaction, self.group, &rows).await
    }

    /// Returns the entry's number.
    async fn enter(
        &self,
        transaction: &mut Transaction<'_>,
        Range { start, end }: Range<Timestamp>,
        new: &[Run],
        replaced: usize,
    ) -> Result<i64> {
        let Self { group, account, now, community } = *self;
        let entry = next_entry(transaction, group, new).await?;
        let added = new.iter().map(Run::len).sum::<usize>() as i64;
        let sum = new.iter().map(checksum).fold(0, i64::wrapping_add);
        // A provisional zero promises a value, so its direction is waited for too.
        let is_used = |run: &Run| run.grade.is_provisional() || run.energies.iter().any(|e| *e > 0);
        let [imports, exports] =
            [Side::Buy, Side::Sell].map(|side| new.iter().any(|it| it.side == side && is_used(it)));
        let (meter, gone) = (new.first().map_or("", |run| &run.meter), replaced as i64);
        let sql = "INSERT INTO reading_entries
                   VALUES ($1, $2, $3, $4, $5, $6, 1, $7, $8, $9, $10, $11, $12, $13)";
        let row = values![
            group, entry, account, start, end, now, added, sum, gone, imports, exports, meter,
            community
        ];
        transaction.execute(sql, row).await?;
        Ok(entry)
    }
}

/// The community of each of the account's entries that reach into `span` and name one.
pub(super) async fn communities(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    account: Account,
    span: &Range<Timestamp>,
) -> Result<BTreeMap<i64, String>> {
    let sql = "SELECT entry, community FROM reading_entries WHERE group_name = $1 AND end_ms > $2
               AND start_ms < $3 AND account = $4 AND community IS NOT NULL";
    let rows = transaction.rows(sql, values![group, span.start, span.end, account]).await?;
    rows.iter().map(|row| Ok((row.get(0)?, row.get(1)?))).collect()
}

/// It changes with any value, time, direction, quality or allocation, and is the wrapping sum of
/// that of the run's parts. The migration works it out in SQL, for measured values without an
/// allocation.
pub(crate) fn checksum(run: &Run) -> i64 {
    let of_reading = |reading: Reading| {
        let [start, end] =
            [reading.during.start, reading.during.end].map(|at| at.as_millisecond() / 900_000);
        let (energy, exports) = (reading.energy.0 as i64, i64::from(reading.side == Side::Sell));
        let plain = energy % 1_000_000_007 + start * (energy % 1009 + exports + 1) + end;
        let shared = reading.shared.map_or(0, |shared| (shared.0 as i64).wrapping_add(1));
        let remarks = shared.wrapping_mul(3).wrapping_add(run.grade.quality as i64);
        // The factor is odd, so no change is lost, and large, so that none in `plain` makes up for it.
        plain
            .wrapping_add(remarks.wrapping_mul((2 * start + 1).wrapping_mul(0x2545_F491_4F6C_DD1D)))
    };
    run.readings().map(of_reading).fold(0, i64::wrapping_add)
}

/// For each account. It covers `range`, which is shorter than [`STAYS_IN_USE`]. So the entries that
/// began before it leave no gap among themselves, and neither do the others.
pub(crate) async fn directions_in_use(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    range: &Range<Timestamp>,
    accounts: Accounts,
) -> Result<BTreeMap<Account, InUse>> {
    let sql = "SELECT account, min(start_ms), max(end_ms), imports, exports, meter FROM (
                   SELECT *, start_ms > $5 AS is_new FROM reading_entries
                   WHERE group_name = $1 AND end_ms > $2 AND start_ms < $3 AND imports + exports > 0
                       AND account = coalesce($4, account)
               ) entries GROUP BY account, meter, imports, exports, is_new";
    let only = if let Accounts::One(account) = accounts { Some(account) } else { None };
    let mut in_use = BTreeMap::<Account, InUse>::new();
    let from = range.start - STAYS_IN_USE;
    for row in transaction.rows(sql, values![group, from, range.end, only, range.start]).await? {
        let during = row.get(1)?..row.get::<Timestamp>(2)? + STAYS_IN_USE;
        let directions = in_use.entry(row.get(0)?).or_default().entry(row.get(5)?).or_default();
        for (times, column) in directions.iter_mut().zip([3, 4]) {
            times.extend(row.get::<bool>(column)?.then(|| during.clone()));
        }
    }
    Ok(in_use)
}

async fn next_entry(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    new: &[Run],
) -> Result<i64> {
    let longest = new.iter().map(|run| run.step.as_millis() as i64).max().unwrap_or(0);
    let sql = "INSERT INTO reading_counters AS known VALUES ($1, 1, $2)
               ON CONFLICT (group_name) DO UPDATE SET last_entry = known.last_entry + 1,
                   longest_ms = CASE WHEN known.longest_ms > $2 THEN known.longest_ms ELSE $2 END
               RETURNING last_entry";
    Ok(transaction.cell(sql, values![group, longest]).await?)
}
