//! The table `erased_flows`: what erased members brought to the meter call, summed by quarter hour.

use std::ops::Range;

use dezent_ledger::{QUARTER_HOUR, Transaction, Value, values};
use dezent_market::{Energy, GroupName, Price, Side};
use jiff::Timestamp;

use crate::Result;
use crate::prices::Prices;
use crate::settlement::{Claim, QuarterFlow};

pub(super) async fn pooled_flows(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    range: &Range<Timestamp>,
    prices: &Prices,
) -> Result<Vec<QuarterFlow>> {
    let sql = "SELECT start_ms, exports, has_ordered, billed_wms, claimed_wms, counted_wms
               FROM erased_flows WHERE group_name = $1 AND start_ms >= $2 AND start_ms < $3
               ORDER BY start_ms, exports, has_ordered";
    let mut flows = Vec::new();
    for row in transaction.rows(sql, values![group, range.start, range.end]).await? {
        let start: Timestamp = row.get(0)?;
        let side = if row.get(1)? { Side::Sell } else { Side::Buy };
        let means = prices.over(&(start..start + QUARTER_HOUR));
        let replaces = means.map_or(Price(0), |means| means.for_side(side));
        let claim = Claim { replaces, has_ordered_that_day: row.get(2)?, allocated: None };
        let energy = |column| row.get::<u64>(column).map(|wms| Energy(wms.into()));
        let (billed, claimed, counted) = (energy(3)?, energy(4)?, energy(5)?);
        flows.push(QuarterFlow { start, side, billed, claimed, counted, claim });
    }
    Ok(flows)
}

/// Adds one member's flows to those of the members who were erased before.
pub(crate) async fn pool_flows(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    flows: &[QuarterFlow],
) -> Result<()> {
    let row = |flow: &QuarterFlow| -> [Value; 7] {
        let [billed, claimed, counted] =
            [flow.billed, flow.claimed, flow.counted].map(|energy| i64::try_from(energy.0).ok());
        let (exports, has_ordered) = (flow.side == Side::Sell, flow.claim.has_ordered_that_day);
        values![group, flow.start, exports, has_ordered, billed, claimed, counted].clone()
    };
    let or_add = "ON CONFLICT (group_name, start_ms, exports, has_ordered) DO UPDATE SET
                      billed_wms = erased_flows.billed_wms + excluded.billed_wms,
                      claimed_wms = erased_flows.claimed_wms + excluded.claimed_wms,
                      counted_wms = erased_flows.counted_wms + excluded.counted_wms";
    let rows: Vec<_> = flows.iter().map(row).collect();
    Ok(transaction.insert("erased_flows", &rows, or_add).await?)
}
