//! The state directory's copy of the closed months, from which a ledger gets back those it has lost.
//!
//! The copy is an SQLite ledger with only these tables filled, so migrations keep it up to date.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dezent_journal::StateDir;
use dezent_market::GroupName;

use super::papers::{Papers, forget_erased};
use super::{Mismatch, Owner};
use crate::{Ledger, Location, Result, Row, Transaction, values};

const TABLES: [&str; 5] = ["closed_months", "statements", "billed", "sellers", "lost_numbers"];

/// The copy's file.
pub fn closes_path(state_dir: &Path) -> PathBuf {
    state_dir.join("closed.sqlite")
}

/// A group's closed months, as far as telling one close from another goes.
#[derive(Debug, Default)]
pub(super) struct Closes {
    /// The first and the last number of each month's statements, and the sum of their totals.
    months: BTreeMap<String, [i64; 3]>,
    last_lost_number: i64,
}

impl Closes {
    pub(super) async fn read(ledger: &mut Ledger, group: &GroupName) -> Result<Self> {
        let sql = "SELECT c.month, coalesce(min(s.number), 0), coalesce(max(s.number), 0),
                       CAST(coalesce(sum(s.total_ct), 0) AS BIGINT)
                   FROM closed_months c
                   LEFT JOIN statements s ON s.group_name = c.group_name AND s.month = c.month
                   WHERE c.group_name = $1 GROUP BY c.month";
        let month = |row: &Row| Ok((row.get(0)?, [row.get(1)?, row.get(2)?, row.get(3)?]));
        let mut transaction = ledger.read().await?;
        let months = transaction.rows(sql, values![group]).await?;
        let sql = "SELECT coalesce(max(last_number), 0) FROM lost_numbers WHERE group_name = $1";
        let last_lost_number = transaction.cell(sql, values![group]).await?;
        transaction.commit().await?;
        Ok(Self { months: months.iter().map(month).collect::<Result<_>>()?, last_lost_number })
    }

    pub(super) fn last_number(&self) -> i64 {
        self.months.values().map(|[_, last, _]| *last).fold(self.last_lost_number, i64::max)
    }

    pub(super) fn exceed(&self, other: &Self) -> bool {
        self.beyond(other).next().is_some() || self.last_lost_number > other.last_lost_number
    }

    /// A month that shows that the two do not go back to the same closes.
    pub(super) fn contradiction<'a>(&'a self, other: &'a Self) -> Option<&'a String> {
        let differs = |(month, close): &(&String, _)| {
            other.months.get(*month).is_some_and(|other| other != *close)
        };
        let parted = self.beyond(other).next().and(other.beyond(self).next());
        self.months.iter().find(differs).map(|(month, _)| month).or(parted)
    }

    fn beyond<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a String> {
        self.months.keys().filter(|month| !other.months.contains_key(*month))
    }
}

impl Owner {
    /// Gives the state directory and the ledger each the closed months, and the [`Papers`], that only
    /// the other has.
    pub async fn keep_closes(&self, ledger: &mut Ledger, groups: &[GroupName]) -> Result<()> {
        let mut copy = Ledger::open_if_any(&self.closes()).await?;
        for group in groups {
            let (kept, in_ledger) = self.compare_closes(copy.as_mut(), ledger, group).await?;
            if copy.is_none() && (in_ledger.exceed(&kept) || Papers::exist(ledger, group).await?) {
                copy = Some(Ledger::create(&self.closes()).await?);
                StateDir::hand_over(&closes_path(&self.state_dir));
            }
            let Some(copy) = &mut copy else { continue };
            if kept.exceed(&in_ledger) {
                put_back(copy, ledger, group).await?;
                tracing::warn!("group \"{group}\": the ledger has got back its closed months");
            }
            if in_ledger.exceed(&kept) {
                let (mut from, mut to) = (ledger.read().await?, copy.write().await?);
                copy_tables(&TABLES, &mut from, &mut to, group).await?;
                to.commit().await.and(from.commit().await)?;
            }
            if let Some(what) = Papers::exchange(copy, ledger, group).await? {
                let (group, copy) = (group.clone(), closes_path(&self.state_dir));
                return Err(Mismatch::OtherPapers { group, what, copy }.into());
            }
            forget_erased(copy, ledger, group).await?;
        }
        if let Some(copy) = copy { copy.close().await } else { Ok(()) }
    }

    /// The closed months that the ledger has lost. Changes nothing.
    pub async fn lost_closes(&self, ledger: &mut Ledger, group: &GroupName) -> Result<Vec<String>> {
        if ledger.is_before_identities {
            return Ok(Vec::new());
        }
        let Some(mut copy) = Ledger::open_if_any(&self.closes()).await? else {
            return Ok(Vec::new());
        };
        let compared = self.compare_closes(Some(&mut copy), ledger, group).await;
        copy.close().await?;
        compared.map(|(kept, in_ledger)| kept.beyond(&in_ledger).cloned().collect())
    }

    /// The copy's closes, and the ledger's.
    async fn compare_closes(
        &self,
        copy: Option<&mut Ledger>,
        ledger: &mut Ledger,
        group: &GroupName,
    ) -> Result<(Closes, Closes)> {
        // The copy first, so that a close that is made meanwhile does not count as lost.
        let kept = match copy {
            Some(copy) => Closes::read(copy, group).await?,
            None => Closes::default(),
        };
        let in_ledger = Closes::read(ledger, group).await?;
        if let Some(month) = kept.contradiction(&in_ledger).cloned() {
            let (group, copy) = (group.clone(), closes_path(&self.state_dir));
            return Err(Mismatch::OtherStatements { group, month, copy }.into());
        }
        Ok((kept, in_ledger))
    }

    fn closes(&self) -> Location {
        Location::Sqlite(closes_path(&self.state_dir))
    }
}

pub(super) async fn put_back(
    copy: &mut Ledger,
    ledger: &mut Ledger,
    group: &GroupName,
) -> Result<()> {
    let (mut from, mut to) = (copy.read().await?, ledger.write().await?);
    to.lock_group(group).await?;
    copy_tables(&TABLES, &mut from, &mut to, group).await?;
    // What a month was last compared with may be lost as well.
    to.execute("UPDATE closed_months SET checked = '' WHERE group_name = $1", values![group])
        .await?;
    to.forget_all_erased(group).await?;
    to.commit().await.and(from.commit().await)
}

pub(super) async fn copy_tables(
    names: &[&str],
    from: &mut Transaction<'_>,
    to: &mut Transaction<'_>,
    group: &GroupName,
) -> Result<()> {
    let tables = if from.is_postgres() { to.tables().await? } else { from.tables().await? };
    for table in tables.iter().filter(|table| names.contains(&table.name.as_str())) {
        table.of(group).copy_missing(from, to).await?;
    }
    Ok(())
}
