//! Reading and adding to the tables `quarter_hours`, `sums`, `exchanges` and `deal_sums`.

use std::ops::Range;

use dezent_market::{Account, Energy, GroupName, Level, Money};

use super::Accounts;
use super::keys::ERASED_MEMBERS;
use super::tally::{Amounts, Exchange, Head, LineKey, Neighbour, Tally};
use crate::error::Result;
use crate::{Row, Transaction, Value, values};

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

impl Table {
    fn select(&self) -> String {
        format!("SELECT {}, {} FROM {}", self.key, self.numbers, self.name)
    }

    fn select_range(&self) -> String {
        format!("{} WHERE group_name = $1 AND start_ms >= $2 AND start_ms < $3", self.select())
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
            Accounts::All => self.rows(&LINES.select_range(), range).await?,
            Accounts::One(account) => {
                let select = LINES.select();
                let sql = format!(
                    "{select} WHERE {OF_ONE_ACCOUNT} AND start_ms >= $3 AND start_ms < $4)"
                );
                self.rows(&sql, values![group, account, starts_ms.start, starts_ms.end]).await?
            }
        };
        for row in lines {
            let level: Option<Level> = if row.get::<i64>(3)? == 0 { None } else { row.get(3)? };
            let key = LineKey { account: row.get(1)?, sells: row.get(2)?, level };
            let amounts = Amounts {
                energy_wms: row.get(4)?,
                money: money(&row, 5)?,
                surcharge: money(&row, 7)?,
                savings: money(&row, 9)?,
            };
            tally.entry(row.get(0)?).or_default().lines.insert(key, amounts);
        }
        Ok(tally)
    }

    pub(crate) async fn add_to_sums(&mut self, group: &GroupName, tally: Tally) -> Result<()> {
        let [mut exchanges, mut deals] = [Vec::new(), Vec::new()];
        let (mut heads, mut lines) = (Vec::new(), Vec::new());
        for (start_ms, mut quarter) in tally {
            quarter.tidy();
            let head = quarter.head;
            heads.push(row::<10>(
                group,
                start_ms,
                [
                    head.periods.into(),
                    head.open_periods.into(),
                    head.unknown_periods.into(),
                    head.cleared_ms.into(),
                    head.reserve_price_by_ms.into(),
                    head.reserve_refund_by_ms.into(),
                ],
                [head.income],
            ));
            lines.extend(quarter.lines.into_iter().map(|(key, amounts)| {
                let level = key.level.map_or(0.into(), Value::from);
                let cells =
                    [key.account.into(), key.sells.into(), level, amounts.energy_wms.into()];
                row::<12>(
                    group,
                    start_ms,
                    cells,
                    [amounts.money, amounts.surcharge, amounts.savings],
                )
            }));
            let with = |other: &GroupName, flag: bool, sum: &Exchange| {
                row::<7>(
                    group,
                    start_ms,
                    [other.into(), flag.into(), sum.energy_wms.into()],
                    [sum.money],
                )
            };
            exchanges.extend(
                quarter.exchanges.iter().map(|(to, sum)| with(&to.name, to.is_parent, sum)),
            );
            deals.extend(
                quarter.deals.iter().map(|((partner, sells), sum)| with(partner, *sells, sum)),
            );
        }
        self.insert(&HEADS.columns(), &heads, &HEADS.or_add()).await?;
        self.insert(&LINES.columns(), &lines, &LINES.or_add()).await?;
        self.insert(&DEALS.columns(), &deals, &DEALS.or_add()).await?;
        self.insert(&EXCHANGES.columns(), &exchanges, &EXCHANGES.or_add()).await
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

/// The group, the quarter hour, `cells`, and two columns for each amount of money.
fn row<const COLUMNS: usize>(
    group: &GroupName,
    start_ms: i64,
    cells: impl IntoIterator<Item = Value>,
    amounts: impl IntoIterator<Item = Money>,
) -> [Value; COLUMNS] {
    // Too much for a column takes a million members at 2 GW each. The table refuses the NULL.
    let narrow = |part: i128| Value::from(i64::try_from(part).ok());
    let parts = amounts.into_iter().flat_map(|money| {
        [narrow(money.0.div_euclid(MILLICENT)), narrow(money.0.rem_euclid(MILLICENT))]
    });
    let mut cells = [group.into(), start_ms.into()].into_iter().chain(cells).chain(parts);
    std::array::from_fn(|_| cells.next().unwrap_or(Value::Integer(None)))
}

fn money(row: &Row, first_column: usize) -> Result<Money> {
    let (whole, rest): (i64, i64) = (row.get(first_column)?, row.get(first_column + 1)?);
    Ok(Money(i128::from(whole) * MILLICENT + i128::from(rest)))
}
