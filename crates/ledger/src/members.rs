//! The ledger's groups, and its copy of their rosters.

use std::collections::BTreeMap;

use dezent_journal::{Membership, Meters, Roster};
use dezent_market::{Account, GroupName, Level, MemberName, MeterId, Watts};
use jiff::Timestamp;

use crate::error::Result;
use crate::{LedgerError, Row, Transaction, Value, values};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GroupInfo {
    pub name: GroupName,
    /// An IANA name, such as Europe/Berlin.
    pub time_zone: String,
    /// False if the config names no zone, so that `time_zone` is UTC for want of one.
    pub is_zone_set: bool,
    /// A label, such as EUR.
    pub currency: String,
    pub level: Level,
    /// The ledger also learns it from the group's records.
    pub parent: Option<GroupName>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    pub account: Account,
    /// None once the member is erased.
    pub name: Option<MemberName>,
    pub since: Timestamp,
    /// Exclusive.
    pub until: Option<Timestamp>,
    pub meters: Meters,
    pub limit: Option<Watts>,
}

impl Transaction<'_> {
    /// In name order.
    pub async fn groups(&mut self) -> Result<Vec<GroupInfo>> {
        let sql = "SELECT group_name, time_zone, currency, level, parent, is_zone_set FROM groups";
        let group = |row: &Row| {
            Ok(GroupInfo {
                name: row.get(0)?,
                time_zone: row.get(1)?,
                is_zone_set: row.get(5)?,
                currency: row.get(2)?,
                level: row.get(3)?,
                parent: row.get(4)?,
            })
        };
        let mut groups =
            self.rows(sql, &[]).await?.iter().map(group).collect::<Result<Vec<_>>>()?;
        groups.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(groups)
    }

    /// In account order, former members included.
    pub async fn members(&mut self, group: &GroupName) -> Result<Vec<Member>> {
        let sql =
            "SELECT account, name, since_ms, until_ms, meters, limit_w, former_meters FROM members
                   WHERE group_name = $1 ORDER BY account";
        let bad_list = |cause| LedgerError::BadValue(format!("a list of meters: {cause}"));
        let member = |row: &Row| {
            Ok(Member {
                account: row.get(0)?,
                name: row.get(1)?,
                since: row.get(2)?,
                until: row.get(3)?,
                meters: Meters {
                    present: serde_json::from_str(&row.get::<String>(4)?).map_err(bad_list)?,
                    former: serde_json::from_str(&row.get::<String>(6)?).map_err(bad_list)?,
                },
                limit: row.get::<Option<u64>>(5)?.map(Watts),
            })
        };
        self.rows(sql, values![group]).await?.iter().map(member).collect()
    }

    /// Keeps every other writer off the group's records and sums until this transaction ends.
    /// Lock several groups in name order.
    pub async fn lock_group(&mut self, group: &GroupName) -> Result<()> {
        let lock = if self.is_postgres() { "FOR UPDATE" } else { "" };
        let sql = format!("SELECT 1 FROM groups WHERE group_name = $1 {lock}");
        let found = self.rows(&sql, values![group]).await?;
        if found.is_empty() { Err(LedgerError::NoSuchGroup(group.clone())) } else { Ok(()) }
    }

    /// Removes a member's name and meters for good, and moves its quarter hours, past and still to
    /// come, to [`crate::ERASED_MEMBERS`]. Its periods go when their retention time ends.
    pub async fn erase_member(&mut self, group: &GroupName, account: Account) -> Result<()> {
        self.lock_group(group).await?;
        let sql =
            "UPDATE members SET name = NULL, meters = '[]', former_meters = '[]', limit_w = NULL
                   WHERE group_name = $1 AND account = $2";
        if self.execute(sql, values![group, account]).await? > 0 {
            self.pool_sums(group, account).await?;
        }
        Ok(())
    }

    /// Adds a group, or updates its settings. Its periods are kept for `retention`.
    pub async fn put_group(
        &mut self,
        group: &GroupInfo,
        retention: std::time::Duration,
    ) -> Result<()> {
        let GroupInfo { name, time_zone, is_zone_set, currency, level, parent } = group;
        let retention_ms = i64::try_from(retention.as_millis()).unwrap_or(i64::MAX);
        let sql =
            "INSERT INTO groups (group_name, time_zone, currency, level, parent, retention_ms,
                       is_zone_set)
                   VALUES ($1, $2, $3, $4, $5, $6, $7)
                   ON CONFLICT (group_name) DO UPDATE SET time_zone = $2, currency = $3, level = $4,
                       parent = coalesce($5, groups.parent), retention_ms = $6, is_zone_set = $7";
        let (zone, currency) = (time_zone.as_str(), currency.as_str());
        self.execute(
            sql,
            values![name, zone, currency, *level, parent.as_ref(), retention_ms, *is_zone_set],
        )
        .await
        .map(drop)
    }

    /// Copies a group's roster. Nobody is taken out, and nobody who has left comes back.
    pub async fn put_members(&mut self, group: &GroupName, roster: &Roster) -> Result<()> {
        self.lock_group(group).await?;
        let known: BTreeMap<_, _> =
            self.members(group).await?.into_iter().map(|known| (known.account, known)).collect();
        let mut changed = Vec::new();
        for (account, membership) in roster.members(group) {
            let mut member = Member::new(account, membership);
            match known.get(&account) {
                None => {}
                Some(known) if known.name.is_none() || *known == member => continue,
                Some(_) if member.name.is_none() => {
                    self.erase_member(group, account).await?;
                    continue;
                }
                Some(known) if known.name != member.name => {
                    return Err(LedgerError::AccountReused { group: group.clone(), account });
                }
                // A roster from a backup must not take back what has been billed.
                Some(known) => {
                    member.since = member.since.min(known.since);
                    member.until = member.until.or(known.until);
                }
            }
            changed.push(member.into_row(group));
        }
        let into = "members (group_name, account, name, since_ms, until_ms, meters, limit_w,
                    former_meters)";
        let then = "ON CONFLICT (group_name, account) DO UPDATE SET name = excluded.name,
                    since_ms = excluded.since_ms, until_ms = excluded.until_ms,
                    meters = excluded.meters, limit_w = excluded.limit_w,
                    former_meters = excluded.former_meters";
        self.insert(into, &changed, then).await
    }
}

impl Member {
    fn new(account: Account, membership: &Membership) -> Self {
        let stored =
            |time: Timestamp| Timestamp::from_millisecond(time.as_millisecond()).unwrap_or(time);
        Self {
            account,
            name: membership.name.clone(),
            since: stored(membership.since),
            until: membership.until.map(stored),
            meters: membership.meters.clone(),
            limit: membership.limit,
        }
    }

    fn into_row(self, group: &GroupName) -> [Value; 8] {
        let meters: serde_json::Value = self.meters.present.iter().map(MeterId::as_str).collect();
        [
            group.into(),
            self.account.into(),
            self.name.as_ref().into(),
            self.since.into(),
            self.until.into(),
            meters.to_string().into(),
            self.limit.map(|limit| i64::try_from(limit.0).unwrap_or(i64::MAX)).into(),
            serde_json::json!(self.meters.former).to_string().into(),
        ]
    }
}
