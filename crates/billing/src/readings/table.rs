//! The table `reading_runs`.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Accounts, LedgerError, Row, Transaction, Value, values};
use dezent_market::{Account, GroupName, Side};
use dezent_meters::Quality;
use jiff::{SignedDuration, Timestamp};

use crate::Result;
use crate::reading::{Grade, LONGEST, Run, Runs};

const COLUMNS: &str = "account, entry, imported_ms, replaced_by, meter, beside, exports, quality,
                       created_ms, start_ms, end_ms, step_ms, energies_wms, shared_wms, joined";
const QUALITIES: [Quality; 3] = [Quality::Measured, Quality::Substitute, Quality::Provisional];

/// A row of the table.
#[derive(Debug, Clone)]
pub(crate) struct StoredRun {
    pub account: Account,
    pub entry: i64,
    pub imported: Timestamp,
    pub replaced_by: Option<i64>,
    pub run: Run,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Versions {
    Current,
    /// Those that were replaced too.
    All,
}

/// The readings that begin within `range`, and are neither replaced nor provisional.
pub(crate) async fn current_runs(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    range: Range<Timestamp>,
    accounts: Accounts,
) -> Result<BTreeMap<Account, Runs>> {
    let stored = stored_runs(transaction, group, &range, accounts, Versions::Current).await?;
    let mut runs = BTreeMap::<Account, Runs>::new();
    for StoredRun { account, run, .. } in stored {
        if let Some(part) = run.part(run.beginning_in(&range))
            && !part.grade.is_provisional()
        {
            runs.entry(account).or_default().0.push(part);
        }
    }
    Ok(runs)
}

/// The runs that share time with `range`, in order of their account and start.
pub(crate) async fn stored_runs(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    range: &Range<Timestamp>,
    accounts: Accounts,
    versions: Versions,
) -> Result<Vec<StoredRun>> {
    // Naming the accounts lets the key skip the rest of their history.
    let accounts = match accounts {
        Accounts::None => return Ok(Vec::new()),
        Accounts::One(account) => account.to_string(),
        Accounts::All => "SELECT account FROM members WHERE group_name = $1".to_owned(),
    };
    let versions = match versions {
        Versions::Current => "AND replaced_by IS NULL",
        Versions::All => "",
    };
    let sql = format!(
        "SELECT {COLUMNS} FROM reading_runs WHERE group_name = $1 AND account IN ({accounts})
             AND start_ms > $2 AND start_ms < $3 AND end_ms > $4 {versions}"
    );
    let earliest = range.start.checked_sub(LONGEST).unwrap_or(Timestamp::MIN);
    let rows = transaction.rows(&sql, values![group, earliest, range.end, range.start]).await?;
    let mut runs = rows.into_iter().map(StoredRun::read).collect::<Result<Vec<_>>>()?;
    runs.sort_by_key(|stored| (stored.account, stored.run.start));
    Ok(runs)
}

pub(super) async fn insert_runs(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    runs: &[StoredRun],
) -> Result<()> {
    let into = format!("reading_runs (group_name, {COLUMNS})");
    for some in runs.chunks(1_024) {
        let rows = some.iter().map(|stored| stored.row(group)).collect::<Result<Vec<_>>>()?;
        transaction.insert(&into, &rows, "").await?;
    }
    Ok(())
}

/// Only for a run that is put back in parts.
pub(super) async fn delete_run(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    StoredRun { account, entry, run, .. }: &StoredRun,
) -> Result<()> {
    let sql = "DELETE FROM reading_runs WHERE group_name = $1 AND account = $2 AND start_ms = $3
               AND meter = $4 AND exports = $5 AND entry = $6";
    let key = values![group, *account, run.start, &*run.meter, run.side == Side::Sell, *entry];
    Ok(transaction.execute(sql, key).await.map(drop)?)
}

/// As it stands in the table, and in a member's data.
pub(crate) fn quality_name(quality: Quality) -> &'static str {
    match quality {
        Quality::Measured => "measured",
        Quality::Substitute => "substitute",
        Quality::Provisional => "provisional",
    }
}

impl StoredRun {
    fn read(row: Row) -> Result<Self> {
        let (account, entry): (Account, i64) = (row.get(0)?, row.get(1)?);
        let damaged = || {
            LedgerError::BadValue(format!(
                "the readings of entry {entry}, account {account}, are not those that were imported"
            ))
        };
        let list = |json: String| serde_json::from_str(&json).map_err(|_| damaged());
        let quality: String = row.get(7)?;
        let quality = QUALITIES.into_iter().find(|it| quality_name(*it) == quality);
        let joined = row.get::<Option<String>>(14)?.map(|json| serde_json::from_str(&json));
        let joined = joined.transpose().map_err(|_| damaged())?;
        let run = Run {
            meter: row.get::<String>(4)?.into(),
            beside: row.get::<String>(5)?.into(),
            side: if row.get(6)? { Side::Sell } else { Side::Buy },
            grade: Grade { quality: quality.ok_or_else(damaged)?, created: row.get(8)?, joined },
            start: row.get(9)?,
            step: SignedDuration::from_millis(row.get(11)?),
            energies: list(row.get(12)?)?,
            shared: row.get::<Option<String>>(13)?.map(list).transpose()?,
        };
        if !run.is_sound(row.get(10)?) {
            return Err(damaged().into());
        }
        Ok(Self { account, entry, imported: row.get(2)?, replaced_by: row.get(3)?, run })
    }

    fn row(&self, group: &GroupName) -> Result<[Value; 16]> {
        let run = &self.run;
        Ok([
            group.into(),
            self.account.into(),
            self.entry.into(),
            self.imported.into(),
            self.replaced_by.into(),
            (&*run.meter).into(),
            (&*run.beside).into(),
            (run.side == Side::Sell).into(),
            quality_name(run.grade.quality).into(),
            run.grade.created.into(),
            run.start.into(),
            run.during().end.into(),
            (run.step.as_millis() as i64).into(),
            serde_json::to_string(&run.energies)?.into(),
            run.shared.as_ref().map(serde_json::to_string).transpose()?.into(),
            run.grade.joined.as_ref().map(serde_json::to_string).transpose()?.into(),
        ])
    }
}
