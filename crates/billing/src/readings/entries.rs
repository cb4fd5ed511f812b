//! The one way in which readings change: an entry that adds some, and marks others as replaced.

use dezent_ledger::{Transaction, Value, values};
use dezent_market::{Account, GroupName, Side};
use jiff::Timestamp;

use crate::error::Result;
use crate::settle::Reading;
use crate::times::hull;

/// Over rows of `readings`. It changes with any value, time or direction, and cannot overflow.
pub(crate) const CHECKSUM: &str = "CAST(coalesce(sum(energy_wms % 1000000007
    + start_ms / 900000 * (energy_wms % 1009 + exports + 1) + end_ms / 900000), 0) AS BIGINT)";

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
            "INSERT INTO reading_entries SELECT $1, $2, $3, $4, $5, $6, 1, count(*), {CHECKSUM}, $7
             FROM readings WHERE group_name = $1 AND account = $3 AND start_ms >= $4
                 AND start_ms < $5 AND entry = $2"
        );
        let row = values![group, entry, account, span.start, span.end, now, gone];
        Ok(transaction.execute(&sql, row).await.map(drop)?)
    }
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
