//! The one way in which readings change: an entry that adds some, and marks others as replaced.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Accounts, Transaction, Value, values};
use dezent_market::{Account, Energy, GroupName, Side};
use jiff::{SignedDuration, Timestamp};

use crate::Result;
use crate::reading::{InUse, Reading};
use crate::times::hull;

/// Over rows of `readings`. It changes with any value, time or direction, and cannot overflow.
pub(crate) const CHECKSUM: &str = "CAST(coalesce(sum(energy_wms % 1000000007
    + start_ms / 900000 * (energy_wms % 1009 + exports + 1) + end_ms / 900000), 0) AS BIGINT)";

/// Long enough that a file which is forgotten for one month is missed in the next too.
const STAYS_IN_USE: SignedDuration = SignedDuration::from_hours(24 * 70);

pub(super) struct Entry<'a> {
    pub group: &'a GroupName,
    pub account: Account,
    pub now: Timestamp,
}

impl Entry<'_> {
    pub async fn write(
        self,
        transaction: &mut Transaction<'_>,
        new: &[Reading],
        replaced: &[Reading],
    ) -> Result<()> {
        let Self { group, account, now } = self;
        let Some(span) = hull(new.iter().chain(replaced).map(|it| it.during.clone())) else {
            return Ok(());
        };
        let entry = next_entry(transaction, group, new).await?;
        let sql = "UPDATE readings SET replaced_by = $1 WHERE group_name = $2 AND account = $3
                   AND start_ms = $4 AND meter = $5 AND exports = $6 AND replaced_by IS NULL";
        let mut gone = 0;
        for old in replaced {
            let (start, meter, exports) = (old.during.start, &*old.meter, old.side == Side::Sell);
            let key = values![entry, group, account, start, meter, exports];
            gone += transaction.execute(sql, key).await?.cast_signed();
        }
        let into = "readings (group_name, account, start_ms, meter, exports, entry, end_ms,
                    energy_wms, imported_ms, beside)";
        for some in new.chunks(4_096) {
            let row = |Reading { meter, side, during, energy, beside }: &Reading| -> [Value; 10] {
                let (exports, energy) = (*side == Side::Sell, i64::try_from(energy.0).ok());
                let (start, end, meter, beside) = (during.start, during.end, &**meter, &**beside);
                values![group, account, start, meter, exports, entry, end, energy, now, beside]
                    .clone()
            };
            transaction.insert(into, &some.iter().map(row).collect::<Vec<_>>(), "").await?;
        }

        let sql = format!(
            "INSERT INTO reading_entries SELECT $1, $2, $3, $4, $5, $6, 1, count(*), {CHECKSUM}, $7,
                 $8, $9, $10
             FROM readings WHERE group_name = $1 AND account = $3 AND start_ms >= $4
                 AND start_ms < $5 AND entry = $2"
        );
        let meter = new.first().map_or("", |reading| &reading.meter);
        let flows = |side| new.iter().any(|it| it.side == side && it.energy > Energy::ZERO);
        let (imports, exports) = (flows(Side::Buy), flows(Side::Sell));
        let Range { start, end } = span;
        let row = values![group, entry, account, start, end, now, gone, imports, exports, meter];
        Ok(transaction.execute(&sql, row).await.map(drop)?)
    }
}

/// For each account. It covers `range`.
pub(crate) async fn directions_in_use(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    range: &Range<Timestamp>,
    accounts: Accounts,
) -> Result<BTreeMap<Account, InUse>> {
    let sql = "SELECT account, start_ms, end_ms, imports, exports, meter FROM reading_entries
               WHERE group_name = $1 AND end_ms > $2 AND start_ms < $3 AND imports + exports > 0
                   AND account = coalesce($4, account)";
    let only = if let Accounts::One(account) = accounts { Some(account) } else { None };
    let mut in_use = BTreeMap::<Account, InUse>::new();
    let from = range.start - STAYS_IN_USE;
    for row in transaction.rows(sql, values![group, from, range.end, only]).await? {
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
    new: &[Reading],
) -> Result<i64> {
    let millis = |r: &Reading| r.during.end.as_millisecond() - r.during.start.as_millisecond();
    let longest = new.iter().map(millis).max().unwrap_or(0);
    let sql = "INSERT INTO reading_counters AS known VALUES ($1, 1, $2)
               ON CONFLICT (group_name) DO UPDATE SET last_entry = known.last_entry + 1,
                   longest_ms = CASE WHEN known.longest_ms > $2 THEN known.longest_ms ELSE $2 END
               RETURNING last_entry";
    Ok(transaction.cell(sql, values![group, longest]).await?)
}
