//! The table `readings`.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_journal::Meters;
use dezent_ledger::{Accounts, Member, Transaction, values};
use dezent_market::{Account, Energy, GroupName, Side};
use jiff::Timestamp;

use super::intervals::{LONGEST, overlapping};
use crate::reading::Reading;
use crate::tenure::{counts, is_known};
use crate::{BillingError, Result};

/// What a file's readings change in the table.
#[derive(Debug, Default)]
pub(super) struct Comparison {
    pub new: Vec<Reading>,
    /// How many of `new` replace others.
    pub corrected: usize,
    pub replaced: Vec<Reading>,
    /// Another of the member's meters has readings from this time, and nobody has said which of
    /// the two was there. Nothing is new then.
    pub contested: Option<(String, Timestamp)>,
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

impl Comparison {
    /// `readings` are one meter's, in order of their start, and at least one. Each replaces all
    /// that it overlaps of the same meter, and of one whose place this meter has taken.
    pub async fn of(
        transaction: &mut Transaction<'_>,
        group: &GroupName,
        member: &Member,
        readings: &[Reading],
    ) -> Result<Self> {
        let account = member.account;
        let sql = "SELECT count(name) FROM members WHERE group_name = $1 AND account = $2";
        if !transaction.cell::<bool>(sql, values![group, account]).await? {
            return Err(BillingError::NoSuchMember(group.clone(), account));
        }
        let (first, last) = (&readings[0], &readings[readings.len() - 1]);
        let around = first.during.start - LONGEST..last.during.end + LONGEST;
        let known = current_readings(transaction, group, around, Accounts::One(account)).await?;
        Ok(Self::with(known.into_values().flatten(), &member.meters, readings))
    }

    fn with(known: impl Iterator<Item = Reading>, meters: &Meters, readings: &[Reading]) -> Self {
        let mut lists = BTreeMap::<_, Vec<_>>::new();
        for old in known {
            lists.entry((old.meter.clone(), old.side == Side::Sell)).or_default().push(old);
        }
        let mut comparison = Self::default();
        for reading in readings {
            let overlapped = lists.values().flat_map(|list| overlapping(list, reading));
            let mut rivals: Vec<&Reading> =
                overlapped.filter(|old| is_rival(old, reading)).collect();
            let stands = |old: &&&Reading| {
                old.meter != reading.meter && is_known(meters, &old.meter) && counts(meters, old)
            };
            if let Some(old) = rivals.iter().find(stands) {
                let contested = Some((old.meter.clone(), reading.during.start));
                return Self { contested, ..Self::default() };
            }
            rivals.retain(|old| old.side == reading.side);
            let is_same = |old: &Reading| {
                (&old.meter, &old.during, old.energy)
                    == (&reading.meter, &reading.during, reading.energy)
            };
            if !matches!(rivals[..], [old] if is_same(old)) {
                comparison.corrected += usize::from(!rivals.is_empty());
                comparison.replaced.extend(rivals.into_iter().cloned());
                comparison.new.push(reading.clone());
            }
        }
        comparison
    }
}

/// Whether only one of two readings for the same time can count: their meters never ran side by side.
fn is_rival(old: &Reading, new: &Reading) -> bool {
    let is_beside = |one: &Reading, other: &Reading| one.beside.lines().any(|id| id == other.meter);
    !is_beside(old, new) && !is_beside(new, old)
}
