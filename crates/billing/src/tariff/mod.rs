//! The reserve's prices for time in which no server ran.

mod tables;
#[cfg(test)]
mod tests;

use std::ops::Range;

use dezent_ledger::{QUARTER_HOUR, Transaction, values};
use dezent_market::{GroupName, Level, Price};
use dezent_tariff::{PriceHistory, ReservePrices, mean_prices};
use jiff::Timestamp;

pub use self::tables::update_price_history;
use crate::Result;

/// The tariff's prices for each quarter hour of `quarters`, or None where they cannot be known
/// yet. None as a whole if the ledger has no tariff for the group.
pub(crate) async fn tariff_prices(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    quarters: Range<Timestamp>,
) -> Result<Option<Vec<Option<ReservePrices>>>> {
    let lineage = lineage(transaction, group, &quarters).await?;
    let Some(highest) = lineage.last() else { return Ok(None) };
    let mut prices = mean_prices(&lineage, quarters.clone(), QUARTER_HOUR);

    // A ledger may be older than its first tariff. What was charged then beats a guess.
    if let Some(until) = highest.guessed_until().filter(|until| quarters.start < *until) {
        let recorded = recorded_prices(transaction, group, &quarters, until).await?;
        let starts = (0..).map(|index| quarters.start + QUARTER_HOUR * index);
        for (prices, start) in prices.iter_mut().zip(starts) {
            let last = recorded.partition_point(|(earlier, _)| *earlier <= start).saturating_sub(1);
            if let Some((_, charged)) = recorded.get(last).filter(|_| start + QUARTER_HOUR <= until)
            {
                *prices = Some(*charged);
            }
        }
    }
    Ok(Some(prices))
}

/// The histories that the ledger has of a group and of those above it, from the bottom up.
async fn lineage(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    span: &Range<Timestamp>,
) -> Result<Vec<PriceHistory>> {
    let (mut lineage, mut name, mut below) = (Vec::new(), Some(group.clone()), None);
    while let Some(group) = name {
        let sql = "SELECT level, parent FROM groups WHERE group_name = $1";
        let Some(row) = transaction.rows(sql, values![&group]).await?.pop() else { break };
        // A group that has moved up may still name its old parent.
        let level: Option<Level> = row.get(0)?;
        if level <= below {
            break;
        }
        lineage.push(tables::price_history(transaction, &group, span).await?);
        (name, below) = (row.get(1)?, level);
    }
    lineage.retain(|history| !history.editions().is_empty());
    Ok(lineage)
}

/// Of the quarter hours that the group cleared before `until`: those in `quarters`, the last one
/// before them, and the first of all. In order.
async fn recorded_prices(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    quarters: &Range<Timestamp>,
    until: Timestamp,
) -> Result<Vec<(Timestamp, ReservePrices)>> {
    let sql = "SELECT start_ms, cleared_ms, reserve_price_by_ms, reserve_refund_by_ms
               FROM quarter_hours WHERE group_name = $1 AND start_ms <= $4 AND cleared_ms > 0 AND (
                   start_ms >= $2 AND start_ms < $3
                   OR start_ms = (SELECT min(start_ms) FROM quarter_hours WHERE group_name = $1)
                   OR start_ms = (
                       SELECT max(start_ms) FROM quarter_hours WHERE group_name = $1 AND start_ms < $2
                   )
               ) ORDER BY start_ms";
    let (Range { start, end }, last) = (quarters.clone(), until - QUARTER_HOUR);
    let mut recorded = Vec::new();
    for row in transaction.rows(sql, values![group, start, end, last]).await? {
        let cleared_ms: i64 = row.get(1)?;
        let mean = |by_ms: i64| Price::nearest(by_ms.div_euclid(cleared_ms));
        let (price, refund) = (mean(row.get(2)?), mean(row.get(3)?));
        recorded.push((row.get(0)?, ReservePrices::firm(price, refund)));
    }
    Ok(recorded)
}
