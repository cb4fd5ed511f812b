//! Reading and adding to the tables `quarter_hours`, `sums`, `exchanges` and `deal_sums`.

use std::ops::Range;

use dezent_market::{Account, Energy, GroupName, Level, Money};

use super::Accounts;
use super::keys::ERASED_MEMBERS;
use super::tally::{Amounts, Exchange, Head, LineKey, Neighbour, Tally};
use crate::{LedgerError, Result, Row, Transaction, Value, values};

const MILLICENT: i128 = Energy::KWH.0 as i128;

struct Table {
    name: &'static str,
    key: &'static str,
    numbers: &'static str,
}

const HEADS: Table = Table {
    name: "quarter_hours",
    key: "start_ms",
    numbers: "periods, open_periods, unknown_periods, cleared_ms, reserve_price_by_ms, \
              reserve_refund_by_ms, income_mct, income_rest",
};
const LINES: Table = Table {
    name: "sums",
    key: "start_ms, account, sells, level",
    numbers: "energy_wms, money_mct, money_rest, surcharge_mct, surcharge_rest, savings_mct, \
              savings_rest",
};
const EXCHANGES: Table = Table {
    name: "exchanges",
    key: "start_ms, neighbour, is_parent",
    numbers: "energy_wms, money_mct, money_rest",
};
const DEALS: Table = Table { name: "deal_sums", key: "start_ms, partner, sells", ..EXCHANGES };

/// Selects the rows of `sums` for group `$1` and account `$2` by looking each quarter hour up,
/// which passes over the other members' rows.
const OF_ONE_ACCOUNT: &str = "group_name = $1 AND account = $2
    AND start_ms IN (SELECT start_ms FROM quarter_hours WHERE group_name = $1";

const IN_RANGE: &str = "group_name = $1 AND start_ms >= $2 AND start_ms < $3";

impl Table {
    fn select_range(&self) -> String {
        format!("SELECT {}, {} FROM {} WHERE {IN_RANGE}", self.key, self.numbers, self.name)
    }

    fn columns(&self) -> String {
        format!("{} (group_name, {}, {})", self.name, self.key, self.numbers)
    }

    fn or_add(&self) -> String {
        let add = |column| format!("{column} = {}.{column} + excluded.{column}", self.name);
        let additions: Vec<_> = self.numbers.split(", ").map(add).collect();
        format!("ON CONFLICT (group_name, {}) DO UPDATE SET {}", self.key, additions.join(", "))
    }
}

impl Transaction<'_> {
    /// What the tables hold for the quarter hours that begin within `starts_ms`.
    pub(crate) async fn stored_sums(
        &mut self,
        group: &GroupName,
        starts_ms: Range<i64>,
        accounts: Accounts,
    ) -> Result<Tally> {
        let mut tally = Tally::new();
        let range = values![group, starts_ms.start, starts_ms.end];
        for row in self.rows(&HEADS.select_range(), range).await? {
            tally.entry(row.get(0)?).or_default().head = Head {
                periods: row.get(1)?,
                open_periods: row.get(2)?,
                unknown_periods: row.get(3)?,
                cleared_ms: row.get(4)?,
                reserve_price_by_ms: row.get(5)?,
                reserve_refund_by_ms: row.get(6)?,
                income: money(&row, 7)?,
            };
        }
        for row in self.rows(&EXCHANGES.select_range(), range).await? {
            let neighbour = Neighbour { name: row.get(1)?, is_parent: row.get(2)? };
            let exchange = Exchange { energy_wms: row.get(3)?, money: money(&row, 4)? };
            tally.entry(row.get(0)?).or_default().exchanges.insert(neighbour, exchange);
        }
        for row in self.rows(&DEALS.select_range(), range).await? {
            let sum = Exchange { energy_wms: row.get(3)?, money: money(&row, 4)? };
            tally.entry(row.get(0)?).or_default().deals.insert((row.get(1)?, row.get(2)?), sum);
        }
        let lines = match accounts {
            Accounts::None => Vec::new(),
            Accounts::All => self.rows(&packed_lines(IN_RANGE), range).await?,
            Accounts::One(account) => {
                let own = format!("{OF_ONE_ACCOUNT} AND start_ms >= $3 AND start_ms < $4)");
                let values = values![group, account, starts_ms.start, starts_ms.end];
                self.rows(&packed_lines(&own), values).await?
            }
        };
        for row in lines {
            let start_ms = row.get(0)?;
            let lines = row.get::<String>(1)?.split(';').map(unpacked_line).collect::<Option<_>>();
            tally.entry(start_ms).or_default().lines =
                lines.ok_or_else(|| bad_sums(group, start_ms))?;
        }
        Ok(tally)
    }

    pub(crate) async fn add_to_sums(&mut self, group: &GroupName, tally: Tally) -> Result<()> {
        let [mut heads, mut lines, mut deals, mut exchanges] = <[Vec<Value>; 4]>::default();
        for (start_ms, mut quarter) in tally {
            quarter.tidy();
            let row = |cells: &[Value], amounts: &[Money]| {
                let amounts: Vec<_> = amounts.iter().copied().flat_map(money_cells).collect();
                [values![group, start_ms], cells, &amounts[..]].concat()
            };
            let Head { periods, open_periods, unknown_periods, cleared_ms, .. } = quarter.head;
            let Head { reserve_price_by_ms: price, reserve_refund_by_ms: refund, .. } =
                quarter.head;
            let counts = values![periods, open_periods, unknown_periods, cleared_ms, price, refund];
            heads.extend(row(counts, &[quarter.head.income]));
            for (key, Amounts { energy_wms, money, surcharge, savings }) in quarter.lines {
                let level = key.level.map_or(0.into(), Value::from);
                let cells = values![key.account, key.sells, level, energy_wms];
                lines.extend(row(cells, &[money, surcharge, savings]));
            }
            for ((partner, sells), sum) in &quarter.deals {
                deals.extend(row(values![partner, *sells, sum.energy_wms], &[sum.money]));
            }
            for (Neighbour { name, is_parent }, sum) in &quarter.exchanges {
                exchanges.extend(row(values![name, *is_parent, sum.energy_wms], &[sum.money]));
            }
        }
        self.add_rows(&HEADS, &heads).await?;
        self.add_rows(&LINES, &lines).await?;
        self.add_rows(&DEALS, &deals).await?;
        self.add_rows(&EXCHANGES, &exchanges).await
    }

    /// `cells` has whole rows, one after the other.
    async fn add_rows(&mut self, table: &Table, cells: &[Value]) -> Result<()> {
        let into = table.columns();
        self.insert_cells(&into, into.split(',').count(), cells, &table.or_add()).await
    }

    /// Moves an account's sums to [`ERASED_MEMBERS`].
    pub(crate) async fn pool_sums(&mut self, group: &GroupName, account: Account) -> Result<()> {
        let (into, numbers, or_add) = (LINES.columns(), LINES.numbers, LINES.or_add());
        let sql = format!(
            "INSERT INTO {into} SELECT group_name, start_ms, {ERASED_MEMBERS}, sells, level, {numbers}
             FROM sums WHERE {OF_ONE_ACCOUNT}) {or_add}"
        );
        self.execute(&sql, values![group, account]).await?;
        let sql = format!("DELETE FROM sums WHERE {OF_ONE_ACCOUNT})");
        self.execute(&sql, values![group, account]).await.map(drop)
    }
}

/// Selects a quarter hour's rows of `sums` as one text. A month has millions of them, and fetching
/// a row costs several times as much as printing and parsing its numbers.
fn packed_lines(condition: &str) -> String {
    format!(
        "SELECT start_ms, string_agg(concat_ws(',', account, sells, level, {}), ';')
         FROM sums WHERE {condition} GROUP BY start_ms",
        LINES.numbers
    )
}

fn unpacked_line(text: &str) -> Option<(LineKey, Amounts)> {
    let (mut numbers, mut cells) = ([0_i64; 10], text.split(','));
    for number in &mut numbers {
        *number = cells.next()?.parse().ok()?;
    }
    let [account, sells, level, energy_wms, amounts @ ..] = numbers;
    let level = if level == 0 { None } else { Some(Level::new(level.try_into().ok()?).ok()?) };
    let key = LineKey { account: Account(account.try_into().ok()?), sells: sells != 0, level };
    let [money, surcharge, savings] = [0, 2, 4].map(|at| joined(amounts[at], amounts[at + 1]));
    Some((key, Amounts { energy_wms, money, surcharge, savings }))
}

pub(super) fn bad_sums(group: &GroupName, start_ms: i64) -> LedgerError {
    LedgerError::BadValue(format!(
        "the sums of group \"{group}\" with start_ms {start_ms}; run `dezent audit`"
    ))
}

/// An amount takes two columns.
fn money_cells(Money(money): Money) -> [Value; 2] {
    // Too much for a column takes a million members at 2 GW each. The table refuses the NULL.
    let narrow = |part: i128| Value::from(i64::try_from(part).ok());
    [money.div_euclid(MILLICENT), money.rem_euclid(MILLICENT)].map(narrow)
}

fn money(row: &Row, first_column: usize) -> Result<Money> {
    Ok(joined(row.get(first_column)?, row.get(first_column + 1)?))
}

fn joined(whole: i64, rest: i64) -> Money {
    Money(i128::from(whole) * MILLICENT + i128::from(rest))
}
