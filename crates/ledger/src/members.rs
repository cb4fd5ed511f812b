//! The ledger's groups, and its copy of their rosters.

use dezent_journal::{
    BusName, Membership, Memberships, Meters, Origin, Prefer, Roster, RosterError,
};
use dezent_market::{Account, GroupName, Level, MemberName, Watts};
use jiff::Timestamp;
use serde_json::json;

use crate::{Ledger, LedgerError, Result, Row, Transaction, Value, values};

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
pub struct Member {
    pub account: Account,
    /// None once the member is erased.
    pub name: Option<MemberName>,
    pub since: Timestamp,
    /// Exclusive.
    pub until: Option<Timestamp>,
    pub meters: Meters,
    pub limit: Option<Watts>,
    pub bus: Option<BusName>,
    pub(crate) origin: Origin,
}

impl Transaction<'_> {
    /// In name order.
    pub async fn groups(&mut self) -> Result<Vec<GroupInfo>> {
        let sql = "SELECT group_name, time_zone, currency, level, parent, is_zone_set FROM groups
                   WHERE is_arriving = 0";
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
            "SELECT account, name, since_ms, until_ms, meters, limit_w, former_meters, origin,
                       bus
                   FROM members WHERE group_name = $1 ORDER BY account";
        let bad_json = |cause| LedgerError::BadValue(format!("a member's JSON: {cause}"));
        let bad_bus = |cause| LedgerError::BadValue(format!("a member's bus: {cause}"));
        let member = |row: &Row| {
            let bus = row.get::<Option<String>>(8)?.map(|name| name.parse());
            Ok(Member {
                account: row.get(0)?,
                name: row.get(1)?,
                since: row.get(2)?,
                until: row.get(3)?,
                meters: Meters {
                    present: serde_json::from_str(&row.get::<String>(4)?).map_err(bad_json)?,
                    former: serde_json::from_str(&row.get::<String>(6)?).map_err(bad_json)?,
                },
                limit: row.get::<Option<u64>>(5)?.map(Watts),
                bus: bus.transpose().map_err(bad_bus)?,
                origin: serde_json::from_str(&row.get::<String>(7)?).map_err(bad_json)?,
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
            "UPDATE members SET name = NULL, meters = '[]', former_meters = '[]', limit_w = NULL,
                   bus = NULL WHERE group_name = $1 AND account = $2";
        if self.execute(sql, values![group, account]).await? > 0 {
            self.pool_sums(group, account).await?;
            self.forget(group, account).await?;
        }
        Ok(())
    }

    /// Adds a group, or updates its settings, but not its currency. Its periods are kept for `retention`.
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
                   ON CONFLICT (group_name) DO UPDATE SET time_zone = $2, level = $4,
                       parent = coalesce($5, groups.parent), retention_ms = $6, is_zone_set = $7";
        let (zone, currency) = (time_zone.as_str(), currency.as_str());
        let row =
            values![name, zone, currency, *level, parent.as_ref(), retention_ms, *is_zone_set];
        self.execute(sql, row).await.map(drop)
    }

    /// Copies a group's roster, but for what is later in the ledger. It erases nobody: see
    /// [`Ledger::lost_erasures`].
    pub async fn put_members(&mut self, group: &GroupName, roster: &Roster) -> Result<()> {
        self.lock_group(group).await?;
        let known = self.memberships(group).await?;
        self.write_members(group, changes(group, roster, &known, Prefer::Roster)?).await
    }

    pub(crate) async fn memberships(&mut self, group: &GroupName) -> Result<Memberships> {
        Ok(self.members(group).await?.into_iter().map(Member::into_membership).collect())
    }

    async fn write_members(&mut self, group: &GroupName, members: Memberships) -> Result<()> {
        let rows: Vec<_> = members.iter().map(|(&account, it)| row(group, account, it)).collect();
        let into = "members (group_name, account, name, since_ms, until_ms, meters, limit_w,
                    former_meters, origin, bus)";
        let then = "ON CONFLICT (group_name, account) DO UPDATE SET name = excluded.name,
                    since_ms = excluded.since_ms, until_ms = excluded.until_ms,
                    meters = excluded.meters, limit_w = excluded.limit_w,
                    former_meters = excluded.former_meters, origin = excluded.origin,
                    bus = excluded.bus";
        self.insert(into, &rows, then).await?;
        let sql = "UPDATE groups SET changes = changes + $2 WHERE group_name = $1";
        self.execute(sql, values![group, rows.len() as i64]).await.map(drop)
    }
}

impl Ledger {
    /// Copies what is known to be later in a roster. Writes nothing if there is no such thing.
    pub async fn update_members(&mut self, group: &GroupName, roster: &Roster) -> Result<()> {
        if changes(group, roster, &self.memberships(group).await?, Prefer::Ledger)?.is_empty() {
            return Ok(());
        }
        let mut transaction = self.write().await?;
        transaction.lock_group(group).await?;
        let known = transaction.memberships(group).await?;
        transaction.write_members(group, changes(group, roster, &known, Prefer::Ledger)?).await?;
        transaction.commit().await
    }

    /// The members who are erased in `roster`, and whom this ledger still has by name.
    pub async fn lost_erasures(
        &mut self,
        group: &GroupName,
        roster: &Roster,
    ) -> Result<Memberships> {
        let mut known = self.memberships(group).await?;
        let reused = roster.reused_accounts(group, &known);
        known.retain(|account, known| {
            let is_erased = roster.get(group, *account).is_some_and(|own| own.name.is_none());
            is_erased && known.name.is_some() && !reused.contains(account)
        });
        Ok(known)
    }

    pub(crate) async fn memberships(&mut self, group: &GroupName) -> Result<Memberships> {
        let mut transaction = self.read().await?;
        let members = transaction.memberships(group).await?;
        transaction.commit().await.map(|()| members)
    }
}

impl Member {
    fn into_membership(self) -> (Account, Membership) {
        let mut member = Membership::erased(self.since);
        (member.name, member.until, member.origin) = (self.name, self.until, self.origin);
        (member.meters, member.limit, member.bus) = (self.meters, self.limit, self.bus);
        (self.account, member)
    }
}

/// The rows that `roster` adds to those that are `known`, or changes.
fn changes(
    group: &GroupName,
    roster: &Roster,
    known: &Memberships,
    prefer: Prefer,
) -> Result<Memberships> {
    if let Some(&account) = roster.reused_accounts(group, known).first() {
        return Err(RosterError::AccountReused(group.clone(), account).into());
    }
    let change = |(account, own): (Account, &Membership)| {
        let Some(known) = known.get(&account) else { return Some((account, own.clone())) };
        let mut merged = own.merged(known, prefer);
        if merged.name.is_none() {
            // Erasing takes more than this, and needs the meters to keep the money in the books.
            (merged.name, merged.meters) = (known.name.clone(), known.meters.clone());
            (merged.limit, merged.bus) = (known.limit, known.bus.clone());
        }
        (row(group, account, &merged) != row(group, account, known)).then_some((account, merged))
    };
    Ok(roster.members(group).filter_map(change).collect())
}

fn row(group: &GroupName, account: Account, member: &Membership) -> [Value; 10] {
    [
        group.into(),
        account.into(),
        member.name.as_ref().into(),
        member.since.into(),
        member.until.into(),
        json!(member.meters.present).to_string().into(),
        member.limit.map(|limit| i64::try_from(limit.0).unwrap_or(i64::MAX)).into(),
        json!(member.meters.former).to_string().into(),
        json!(member.origin).to_string().into(),
        member.bus.as_ref().map(BusName::as_str).into(),
    ]
}
