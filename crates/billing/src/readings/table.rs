//! The table `readings`.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Accounts, Member, Transaction, Value, values};
use dezent_market::{Account, Energy, GroupName, MeterId, Side};
use jiff::Timestamp;

use super::intervals::{LONGEST, overlapping};
use crate::BillingError;
use crate::error::Result;
use crate::settle::Reading;

#[derive(Debug, Default)]
pub(super) struct Counts {
    pub added: usize,
    pub corrected: usize,
}

/// The readings that begin within `range` and are not replaced, in order of their start.
pub(crate) async fn current_readings(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    Range { start, end }: Range<Timestamp>,
    accounts: Accounts,
) -> Result<BTreeMap<Account, Vec<Reading>>> {
    // Naming the accounts lets the key skip the rest of their history.
    let accounts = match accounts {
        Accounts::One(account) => account.to_string(),
        _ => "SELECT account FROM members WHERE group_name = $1".to_owned(),
    };
    let sql = format!(
        "SELECT account, meter, exports, start_ms, end_ms, energy_wms, beside FROM readings
         WHERE group_name = $1 AND account IN ({accounts}) AND start_ms >= $2 AND start_ms < $3
             AND replaced_by IS NULL"
    );
    let mut readings = BTreeMap::<Account, Vec<Reading>>::new();
    for row in transaction.rows(&sql, values![group, start, end]).await? {
        readings.entry(row.get(0)?).or_default().push(Reading {
            meter: row.get(1)?,
            side: if row.get(2)? { Side::Sell } else { Side::Buy },
            during: row.get(3)?..row.get(4)?,
            energy: Energy(row.get::<u64>(5)?.into()),
            beside: row.get(6)?,
        });
    }
    readings.values_mut().for_each(|all| all.sort_by_key(|reading| reading.during.start));
    Ok(readings)
}

/// Adds those of one meter's `readings`, in order of their start, that the table lacks. Each
/// replaces all that it overlaps of the same meter, and of one whose place this meter has taken.
pub(super) async fn put(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    member: &Member,
    readings: &[Reading],
    now: Timestamp,
) -> Result<Counts> {
    let account = member.account;
    let (Some(first), Some(last)) = (readings.first(), readings.last()) else {
        return Ok(Counts::default());
    };
    transaction.lock_group(group).await?;
    let sql = "SELECT count(name) FROM members WHERE group_name = $1 AND account = $2";
    if !transaction.cell::<bool>(sql, values![group, account]).await? {
        return Err(BillingError::NoSuchMember(group.clone(), account));
    }
    let around = first.during.start - LONGEST..last.during.end + LONGEST;
    let known = current_readings(transaction, group, around, Accounts::One(account)).await?;
    let meters: Vec<&str> = member.meters.present.iter().map(MeterId::as_str).collect();
    let rivals = rivals(known.into_values().flatten(), &first.meter, &meters);

    let (mut counts, mut new, mut replaced) = (Counts::default(), Vec::new(), Vec::new());
    for reading in readings {
        let of_side = rivals.iter().filter(|rival| rival[0].side == reading.side);
        let others: Vec<&Reading> = of_side.flat_map(|rival| overlapping(rival, reading)).collect();
        let is_same = |old: &Reading| {
            (&old.meter, &old.during, old.energy)
                == (&reading.meter, &reading.during, reading.energy)
        };
        match others[..] {
            [old] if is_same(old) => continue,
            [] => counts.added += 1,
            _ => counts.corrected += 1,
        }
        replaced.extend(others);
        new.push(reading);
    }
    if !new.is_empty() {
        let beside: Vec<&str> = meters.into_iter().filter(|id| *id != first.meter).collect();
        let entry = Entry { group, account, beside: &beside.join("\n"), now };
        entry.write(transaction, &new, &replaced).await?;
    }
    Ok(counts)
}

/// Those of `known` that a reading of `meter` may replace, in a list for each meter and direction.
fn rivals(known: impl Iterator<Item = Reading>, meter: &str, listed: &[&str]) -> Vec<Vec<Reading>> {
    let is_rival = |old: &Reading| {
        let is_gone = !listed.contains(&old.meter.as_str());
        old.meter == meter || (is_gone && !old.beside.lines().any(|other| other == meter))
    };
    let mut lists = BTreeMap::<_, Vec<_>>::new();
    for old in known.filter(is_rival) {
        lists.entry((old.meter.clone(), old.side == Side::Sell)).or_default().push(old);
    }
    lists.into_values().collect()
}

struct Entry<'a> {
    group: &'a GroupName,
    account: Account,
    beside: &'a str,
    now: Timestamp,
}

impl Entry<'_> {
    async fn write(
        self,
        transaction: &mut Transaction<'_>,
        new: &[&Reading],
        replaced: &[&Reading],
    ) -> Result<()> {
        let Self { group, account, beside, now } = self;
        let entry = next_entry(transaction, group, new).await?;
        let sql = "UPDATE readings SET replaced_by = $1 WHERE group_name = $2 AND account = $3
                   AND start_ms = $4 AND meter = $5 AND exports = $6 AND replaced_by IS NULL";
        for old in replaced {
            let (start, meter, exports) = (old.during.start, &*old.meter, old.side == Side::Sell);
            transaction.execute(sql, values![entry, group, account, start, meter, exports]).await?;
        }
        let mut rows = Vec::<[Value; 10]>::new();
        for Reading { meter, side, during, energy, .. } in new {
            let (exports, energy) = (*side == Side::Sell, i64::try_from(energy.0).ok());
            let (start, end) = (during.start, during.end);
            rows.push(
                values![group, account, start, &**meter, exports, entry, end, energy, now, beside]
                    .clone(),
            );
        }
        let into = "readings (group_name, account, start_ms, meter, exports, entry, end_ms,
                    energy_wms, imported_ms, beside)";
        transaction.insert(into, &rows, "").await?;

        let (first, last) = (new[0].during.start, new[new.len() - 1].during.end);
        let sql = "UPDATE closed_months SET may_change = 1
                   WHERE group_name = $1 AND end_ms > $2 AND start_ms < $3";
        transaction.execute(sql, values![group, first - LONGEST, last + LONGEST]).await?;
        Ok(())
    }
}

async fn next_entry(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    new: &[&Reading],
) -> Result<i64> {
    let millis = |r: &&Reading| r.during.end.as_millisecond() - r.during.start.as_millisecond();
    let longest = new.iter().map(millis).max();
    let sql = "INSERT INTO reading_counters AS known VALUES ($1, 1, $2)
               ON CONFLICT (group_name) DO UPDATE SET last_entry = known.last_entry + 1,
                   longest_ms = CASE WHEN known.longest_ms > $2 THEN known.longest_ms ELSE $2 END
               RETURNING last_entry";
    Ok(transaction.cell(sql, values![group, longest]).await?)
}
