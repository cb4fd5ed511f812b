//! Where a quarter hour's prices come from: a close, the periods, or the tariff.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Accounts, QUARTER_HOUR, QuarterHour, Transaction, values};
use dezent_market::Price;
use dezent_tariff::ReservePrices;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Books;
use super::closed::Rule;
use crate::Result;
use crate::prices::Prices;
use crate::tariff::tariff_prices;
use crate::times::{overlap, starts};

/// A closed month's prices from its start on, as runs of quarter hours.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct FrozenPrices(Vec<(usize, Option<[i32; 2]>)>);

impl FrozenPrices {
    fn each(&self) -> impl Iterator<Item = Option<ReservePrices>> {
        let typed = |[price, refund]: [i32; 2]| ReservePrices::firm(Price(price), Price(refund));
        self.0
            .iter()
            .flat_map(move |&(count, prices)| std::iter::repeat_n(prices.map(typed), count))
    }
}

impl Books {
    /// Those that a close has frozen come first, then those of the periods that were cleared,
    /// which are `quarters`, and then the tariff's.
    pub(super) async fn prices(
        &self,
        transaction: &mut Transaction<'_>,
        window: &Range<Timestamp>,
        quarters: &[QuarterHour],
    ) -> Result<Prices> {
        let mut prices: BTreeMap<_, _> = quarters.iter().map(|it| (it.start, means(it))).collect();
        if starts(window.clone()).any(|start| !prices.contains_key(&start)) {
            let between = self.prices_between_periods(transaction, window, quarters).await?;
            prices = between.into_iter().chain(prices).collect();
        }
        for closed in self.closed.iter().filter(|it| !overlap(&it.range, window).is_empty()) {
            let sql = "SELECT prices FROM closed_months WHERE group_name = $1 AND month = $2";
            let json: String =
                transaction.cell(sql, values![&self.group.name, closed.month]).await?;
            let frozen: FrozenPrices = serde_json::from_str(&json)?;
            let each = starts(closed.range.clone()).zip(frozen.each());
            let wanted = each.filter(|(start, _)| window.contains(start));
            prices.extend(wanted.filter_map(|(start, prices)| Some((start, prices?))));
        }
        let each = starts(window.clone()).map(|start| prices.get(&start).copied()).collect();
        Ok(Prices { start: window.start, each })
    }

    pub async fn prices_to_freeze(
        &self,
        transaction: &mut Transaction<'_>,
        range: &Range<Timestamp>,
    ) -> Result<FrozenPrices> {
        let quarters = transaction.sums(&self.group.name, range.clone(), Accounts::None).await?;
        let prices = self.prices(transaction, range, &quarters).await?;
        let plain = |prices: ReservePrices| [prices.price.0, prices.refund.0];
        let each: Vec<_> = prices.each.into_iter().map(|prices| prices.map(plain)).collect();
        Ok(FrozenPrices(each.chunk_by(PartialEq::eq).map(|run| (run.len(), run[0])).collect()))
    }

    /// Without a tariff, and under the rule that knows none, the last period's prices hold until
    /// the next. Prices that never changed also hold before the first period and after the last.
    async fn prices_between_periods(
        &self,
        transaction: &mut Transaction<'_>,
        window: &Range<Timestamp>,
        quarters: &[QuarterHour],
    ) -> Result<Vec<(Timestamp, ReservePrices)>> {
        let tariff = tariff_prices(transaction, &self.group.name, window.clone()).await?;
        let constant = match tariff {
            Some(_) => None,
            None => self.constant_prices(transaction).await?,
        };
        let before = self.last_prices_before(transaction, window.start).await?;
        let held = |start: Timestamp| {
            let begun = &quarters[..quarters.partition_point(|quarter| quarter.start <= start)];
            begun.last().map(means).or(before).filter(|_| self.calendar.recorded.contains(&start))
        };
        let priced = starts(window.clone()).enumerate().filter_map(|(place, start)| {
            let prices = match (self.rule_at(start), &tariff) {
                (Rule::WhileTrading, _) => held(start),
                (Rule::AllMeteredTime, Some(tariff)) => *tariff.get(place)?,
                (Rule::AllMeteredTime, None) => held(start).or(constant),
            };
            Some((start, prices?))
        });
        Ok(priced.collect())
    }

    async fn last_prices_before(
        &self,
        transaction: &mut Transaction<'_>,
        instant: Timestamp,
    ) -> Result<Option<ReservePrices>> {
        let group = &self.group.name;
        let sql = "SELECT max(start_ms) FROM quarter_hours WHERE group_name = $1 AND start_ms < $2";
        let summed: Option<Timestamp> = transaction.cell(sql, values![group, instant]).await?;
        let start = summed.unwrap_or(self.calendar.recorded.start).min(instant);
        Ok(transaction.sums(group, start..instant, Accounts::None).await?.last().map(means))
    }

    async fn constant_prices(
        &self,
        transaction: &mut Transaction<'_>,
    ) -> Result<Option<ReservePrices>> {
        let end = self.calendar.recorded.end.max(self.calendar.recorded.start + QUARTER_HOUR);
        let Some(last) = self.last_prices_before(transaction, end).await? else { return Ok(None) };
        let sql = "SELECT count(*) FROM quarter_hours WHERE group_name = $1
                   AND (reserve_price_by_ms <> cleared_ms * $2
                       OR reserve_refund_by_ms <> cleared_ms * $3)";
        let differ: bool =
            transaction.cell(sql, values![&self.group.name, last.price, last.refund]).await?;
        Ok((!differ).then_some(last))
    }
}

fn means(quarter: &QuarterHour) -> ReservePrices {
    ReservePrices::firm(quarter.reserve_price, quarter.reserve_refund)
}
