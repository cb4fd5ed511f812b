//! A [`PriceHistory`] as the tables `tariffs`, `tariff_prices` and `tariff_files`.

use std::collections::BTreeSet;
use std::ops::Range;

use dezent_ledger::{Row, Transaction, Value, values};
use dezent_market::{GroupName, Price};
use dezent_tariff::{Edition, PriceHistory, Quote, Quoted, Reserve};
use jiff::Timestamp;

use crate::Result;

/// Lets `change` add to what the ledger knows of a group's prices, and writes the difference.
pub async fn update_price_history(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    change: impl FnOnce(&mut PriceHistory),
) -> Result<()> {
    transaction.lock_group(group).await?;
    let before = price_history(transaction, group, &(Timestamp::MIN..Timestamp::MAX)).await?;
    let mut after = before.clone();
    change(&mut after);

    let mut editions = Vec::new();
    for Edition { made, from, source } in after.editions() {
        let body = serde_json::to_string(source)?;
        editions.push([group.into(), (*made).into(), (*from).into(), body.into()]);
    }
    transaction.insert("tariffs", &editions, "ON CONFLICT DO NOTHING").await?;
    write_quotes(transaction, group, before.quotes(), after.quotes()).await?;
    if let Some(read) = after.file_read() {
        let sql = "INSERT INTO tariff_files VALUES ($1, $2)
                   ON CONFLICT (group_name) DO UPDATE SET read_ms = excluded.read_ms";
        transaction.execute(sql, values![group, read]).await?;
    }
    Ok(())
}

/// With the prices that reach into `span`.
pub(super) async fn price_history(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    span: &Range<Timestamp>,
) -> Result<PriceHistory> {
    let sql = "SELECT made_ms, from_ms, body FROM tariffs WHERE group_name = $1 ORDER BY made_ms";
    let edition = |row: &Row| {
        let source = serde_json::from_str(&row.get::<String>(2)?)?;
        Ok(Edition { made: row.get(0)?, from: row.get(1)?, source })
    };
    let editions = transaction.rows(sql, values![group]).await?;
    let editions = editions.iter().map(edition).collect::<Result<_>>()?;

    let sql = "SELECT start_ms, end_ms, price_mct, refund_mct, learned_ms FROM tariff_prices
               WHERE group_name = $1 AND end_ms > $2 AND start_ms < $3 ORDER BY start_ms";
    let quote = |row: &Row| {
        let prices = match (row.get(2)?, row.get(3)?) {
            (price, Some(refund)) => Quoted::ByParent(Reserve { price, refund }),
            (price, None) => Quoted::InFile(price),
        };
        Ok(Quote { start: row.get(0)?, end: row.get(1)?, prices, learned: row.get(4)? })
    };
    let quotes = transaction.rows(sql, values![group, span.start, span.end]).await?;
    let quotes = quotes.iter().map(quote).collect::<Result<_>>()?;

    let sql = "SELECT max(read_ms) FROM tariff_files WHERE group_name = $1";
    Ok(PriceHistory::new(editions, quotes, transaction.cell(sql, values![group]).await?))
}

/// A price that was only read again keeps its row, so a file of years is not written every day.
async fn write_quotes(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    before: &[Quote],
    after: &[Quote],
) -> Result<()> {
    let content = |quote: &Quote| (quote.start, quote.end, price_cells(quote));
    let [old, new] = [before, after].map(|all| all.iter().map(content).collect::<BTreeSet<_>>());
    let is_gone = |quote: &Quote| !new.contains(&content(quote));
    for run in before.chunk_by(|a, b| is_gone(a) == is_gone(b)).filter(|run| is_gone(&run[0])) {
        let sql = "DELETE FROM tariff_prices WHERE group_name = $1 AND start_ms BETWEEN $2 AND $3";
        transaction.execute(sql, values![group, run[0].start, run[run.len() - 1].start]).await?;
    }
    let row = |quote: &Quote| -> [Value; 6] {
        let (Quote { start, end, learned, .. }, (price, refund)) = (*quote, price_cells(quote));
        [group.into(), start.into(), end.into(), price.into(), refund.into(), learned.into()]
    };
    let added: Vec<_> = after.iter().filter(|it| !old.contains(&content(it))).map(row).collect();
    Ok(transaction.insert("tariff_prices", &added, "").await?)
}

fn price_cells(quote: &Quote) -> (Price, Option<Price>) {
    match quote.prices {
        Quoted::InFile(price) => (price, None),
        Quoted::ByParent(Reserve { price, refund }) => (price, Some(refund)),
    }
}
