//! The tables `history_months`, `history_days` and `history_matches`.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use dezent_ledger::{QUARTER_HOUR, Transaction, values};
use dezent_market::{Energy, GroupName, Price};
use dezent_sharing::Match;
use jiff::Timestamp;

use super::Figures;
use crate::reading::LONGEST;
use crate::times::quarters_between;
use crate::{Month, Result};

/// The place of its quarter hour in the day, the demand, the supply, the price and the surcharge.
type StoredMatch = (u8, u64, u64, i32, i32);

/// One group's day.
#[derive(Debug)]
pub(super) struct Day<'a> {
    pub group: &'a GroupName,
    pub figures: Figures,
    pub matches: Vec<(Timestamp, Match)>,
}

/// Changes with a tree's readings, members, terms, tariffs and closes. It is quick to read.
pub(super) async fn stamp(
    transaction: &mut Transaction<'_>,
    tree: &BTreeSet<GroupName>,
) -> Result<String> {
    let sql = "SELECT group_name, billing_terms, parent, time_zone, level, changes,
                   (SELECT last_entry FROM reading_counters r WHERE r.group_name = g.group_name),
                   (SELECT max(month) FROM closed_months c WHERE c.group_name = g.group_name),
                   (SELECT max(made_ms) FROM tariffs t WHERE t.group_name = g.group_name),
                   (SELECT count(name) FROM members m WHERE m.group_name = g.group_name)
               FROM groups g";
    let mut groups = BTreeMap::new();
    for row in transaction.rows(sql, &[]).await? {
        let group: GroupName = row.get(0)?;
        if tree.contains(&group) {
            let texts = [1, 2, 3, 7].map(|column| row.get::<Option<String>>(column).ok());
            let numbers = [4, 5, 6, 8, 9].map(|column| row.get::<Option<i64>>(column).ok());
            groups.insert(group, (texts, numbers));
        }
    }
    Ok(digest(&groups))
}

pub(super) fn digest(of: &impl Hash) -> String {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    format!("{:016x}", hasher.finish())
}

pub(super) async fn months_with_stamp(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    stamp: &str,
) -> Result<BTreeSet<Month>> {
    let sql = "SELECT month FROM history_months WHERE group_name = $1 AND stamp = $2";
    let rows = transaction.rows(sql, values![group, stamp]).await?;
    rows.iter().map(|row| Ok(row.get(0)?)).collect()
}

/// What [`crate::tree::Tree::digests`] gave when the month was last looked at.
pub(crate) async fn kept_digest(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    month: Month,
) -> Result<Option<String>> {
    let sql = "SELECT max(checked) FROM history_months WHERE group_name = $1 AND month = $2";
    Ok(transaction.cell(sql, values![group, month]).await?)
}

/// By quarter hour. `place` is the group's in the call.
pub(crate) async fn kept_matches(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    place: usize,
    range: &Range<Timestamp>,
) -> Result<BTreeMap<Timestamp, Match>> {
    let sql = "SELECT start_ms, matches FROM history_matches
               WHERE group_name = $1 AND start_ms > $2 AND start_ms < $3";
    let mut matches = Vec::new();
    for row in transaction.rows(sql, values![group, range.start - LONGEST, range.end]).await? {
        let day: Timestamp = row.get(0)?;
        let stored: Vec<StoredMatch> = serde_json::from_str(&row.get::<String>(1)?)?;
        matches.extend(stored.into_iter().map(|(quarter, demand, supply, agreed, surcharge)| {
            let claims = [demand, supply].map(|wms| Energy(wms.into()));
            let (agreed, surcharge) = (Price(agreed), Price(surcharge));
            let made = Match { group: place, claims, agreed, surcharge };
            (day + QUARTER_HOUR * i32::from(quarter), made)
        }));
    }
    Ok(matches.into_iter().collect())
}

/// Each day's start and figures.
pub(super) async fn kept_days(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    range: &Range<Timestamp>,
) -> Result<Vec<(Timestamp, Figures)>> {
    let sql = "SELECT start_ms, figures FROM history_days
               WHERE group_name = $1 AND start_ms >= $2 AND start_ms < $3";
    let rows = transaction.rows(sql, values![group, range.start, range.end]).await?;
    rows.iter()
        .map(|row| Ok((row.get(0)?, serde_json::from_str(&row.get::<String>(1)?)?)))
        .collect()
}

/// Replaces whatever begins within `range`, so that days of an earlier time zone go.
pub(super) async fn store_day(
    transaction: &mut Transaction<'_>,
    range: &Range<Timestamp>,
    inputs: Option<&str>,
    Day { group, figures, matches }: Day<'_>,
) -> Result<()> {
    let stored = |(start, made): (Timestamp, Match)| -> StoredMatch {
        let [demand, supply] = made.claims.map(|it| u64::try_from(it.0).unwrap_or(u64::MAX));
        let quarter = u8::try_from(quarters_between(range.start, start)).unwrap_or(u8::MAX);
        (quarter, demand, supply, made.agreed.0, made.surcharge.0)
    };
    let matches = serde_json::to_string(&matches.into_iter().map(stored).collect::<Vec<_>>())?;
    for table in ["history_days", "history_matches"] {
        let sql = format!(
            "DELETE FROM {table} WHERE group_name = $1 AND start_ms > $2 AND start_ms < $3"
        );
        transaction.execute(&sql, values![group, range.start, range.end]).await?;
    }
    let sql = "INSERT INTO history_days VALUES ($1, $2, $3, $4) ON CONFLICT (group_name, start_ms)
               DO UPDATE SET inputs = excluded.inputs, figures = excluded.figures";
    let figures = serde_json::to_string(&figures)?;
    transaction.execute(sql, values![group, range.start, inputs, figures]).await?;
    let sql = "INSERT INTO history_matches VALUES ($1, $2, $3) ON CONFLICT (group_name, start_ms)
               DO UPDATE SET matches = excluded.matches";
    Ok(transaction.execute(sql, values![group, range.start, matches]).await.map(drop)?)
}
