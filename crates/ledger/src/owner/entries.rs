//! The ledger's side of a group's identity.

use std::collections::BTreeMap;
use std::path::Path;

use dezent_journal::Claims;
use dezent_market::GroupName;
use jiff::Timestamp;

use super::{Entry, Mismatch};
use crate::{Ledger, LedgerError, Location, Result, Row, Transaction, Value, values};

impl Ledger {
    /// Fails if one of the state directory's running groups is not its own in this ledger.
    pub async fn check_owner(&mut self, state_dir: &Path) -> Result<()> {
        let (claims, entries) = (Claims::load(state_dir)?, self.entries().await?);
        let mut running =
            claims.groups.iter().filter(|(group, _)| !claims.retired.contains(*group));
        let foreign = running.find(|(group, claim)| {
            entries.get(*group).is_some_and(|it| it.identity.as_ref() != Some(&claim.identity))
        });
        foreign.map_or(Ok(()), |(group, _)| Err(Mismatch::Foreign(group.clone()).into()))
    }

    /// The start of the last period that the ledger has of `group`.
    pub async fn last_period_start(&mut self, group: &GroupName) -> Result<Option<Timestamp>> {
        let sql = "SELECT last_period_ms FROM groups WHERE group_name = $1 AND last_period_ms > 0";
        self.query(sql, values![group]).await?.first().map(|row| row.get(0)).transpose()
    }

    pub(crate) async fn open_if_any(location: &Location) -> Result<Option<Self>> {
        if_any(Self::open(location).await)
    }

    pub(crate) async fn look_if_any(location: &Location) -> Result<Option<Self>> {
        if_any(Self::open_as_it_is(location).await)
    }

    /// One query, in a transaction of its own.
    pub(crate) async fn query(&mut self, sql: &str, values: &[Value]) -> Result<Vec<Row>> {
        let mut transaction = self.read().await?;
        let rows = transaction.rows(sql, values).await?;
        transaction.commit().await.map(|()| rows)
    }

    pub(crate) async fn entries(&mut self) -> Result<BTreeMap<GroupName, Entry>> {
        let sql = if self.is_before_identities {
            "SELECT group_name, CAST(NULL AS TEXT), last_record, last_period_ms FROM groups"
        } else {
            "SELECT group_name, identity, last_record, last_period_ms FROM groups
             WHERE is_arriving = 0"
        };
        let entry = |row: &Row| {
            let (identity, last_record, last_period_ms) = (row.get(1)?, row.get(2)?, row.get(3)?);
            Ok((row.get(0)?, Entry { identity, last_record, last_period_ms }))
        };
        self.query(sql, &[]).await?.iter().map(entry).collect()
    }
}

fn if_any(opened: Result<Ledger>) -> Result<Option<Ledger>> {
    match opened {
        Err(LedgerError::NoLedger(_)) => Ok(None),
        opened => opened.map(Some),
    }
}

impl Transaction<'_> {
    /// [`Self::lock_group`], if the group is that of this state directory.
    pub async fn lock_own_group(&mut self, state_dir: &Path, group: &GroupName) -> Result<()> {
        self.lock_group(group).await?;
        self.check_identity(group, &Claims::load(state_dir)?).await
    }

    /// Gives the group the identity in `claims`. Fails if it has another.
    pub(crate) async fn put_identity(&mut self, group: &GroupName, claims: &Claims) -> Result<()> {
        let sql = "UPDATE groups SET identity = $2 WHERE group_name = $1 AND identity IS NULL";
        self.execute(sql, values![group, claims.identity(group)]).await?;
        self.check_identity(group, claims).await
    }

    async fn check_identity(&mut self, group: &GroupName, claims: &Claims) -> Result<()> {
        let sql = "SELECT count(*) FROM groups
                   WHERE group_name = $1 AND identity = $2 AND is_arriving = 0";
        let is_own = self.cell(sql, values![group, claims.identity(group)]).await?;
        if is_own { Ok(()) } else { Err(Mismatch::Foreign(group.clone()).into()) }
    }
}
