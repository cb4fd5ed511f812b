//! Reading what was frozen when a month was closed.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Cell, Row, Transaction, Value, values};
use dezent_market::{Account, GroupName, Level};
use jiff::Timestamp;

use crate::parts::Split;
use crate::terms::BillingTerms;
use crate::{Month, Result, VatRate};

/// How a month is billed. Its corrections follow the same rule, so no upgrade bills the past anew.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rule {
    /// Readings count from the group's first period to its last, at the prices that it last
    /// cleared at. The fee is never corrected, and there is no meter call. One VAT rate
    /// holds for all.
    WhileTrading = 1,
    /// Time without a server is billed from the tariff. The fee and the orders follow the
    /// membership's dates. The month has terms, which say whether it has a meter call.
    /// Sales are taxed apart from purchases.
    AllMeteredTime = 2,
}

impl Rule {
    pub const PRESENT: Self = Self::AllMeteredTime;
}

impl Cell for Rule {
    fn read(value: &Value) -> Option<Self> {
        let number = i64::read(value)?;
        [Self::WhileTrading, Self::AllMeteredTime].into_iter().find(|rule| *rule as i64 == number)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct ClosedMonth {
    pub month: Month,
    pub range: Range<Timestamp>,
    pub rule: Rule,
    pub terms: BillingTerms,
    /// The group's level then, and the group above it in the month's call.
    pub level: Level,
    pub parent: Option<GroupName>,
    pub vat: VatRate,
    pub fee_ct: i64,
    pub closed: Timestamp,
    /// How many the month had at its close.
    pub periods: u64,
    /// When the group's readings had last changed before the close.
    pub last_entered: Option<Timestamp>,
    /// A digest of the month's inputs when it was last billed or corrected, or empty.
    pub checked: String,
}

/// In order.
pub(crate) async fn closed_months(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
) -> Result<Vec<ClosedMonth>> {
    let sql = "SELECT month, start_ms, end_ms, rule, vat_basis_points, fee_ct, closed_ms,
                   last_entered_ms, checked, periods, terms, level, parent
               FROM closed_months WHERE group_name = $1 ORDER BY start_ms";
    let month = |row: &Row| {
        Ok(ClosedMonth {
            month: row.get(0)?,
            range: row.get(1)?..row.get(2)?,
            rule: row.get(3)?,
            vat: VatRate { basis_points: row.get(4)? },
            fee_ct: row.get(5)?,
            closed: row.get(6)?,
            last_entered: row.get(7)?,
            checked: row.get(8)?,
            periods: row.get(9)?,
            terms: match row.get::<Option<String>>(10)? {
                Some(json) => serde_json::from_str(&json)?,
                None => BillingTerms::without_call(),
            },
            level: row.get(11)?,
            parent: row.get(12)?,
        })
    };
    transaction.rows(sql, values![group]).await?.iter().map(month).collect()
}

/// What statements have billed each member for a month so far.
pub(crate) async fn billed(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    month: Month,
) -> Result<BTreeMap<Account, Split>> {
    let sql = "SELECT account, money, sales_money FROM billed WHERE group_name = $1 AND month = $2";
    let mut billed = BTreeMap::new();
    for row in transaction.rows(sql, values![group, month]).await? {
        *billed.entry(row.get(0)?).or_default() += Split::with_total(row.get(1)?, row.get(2)?);
    }
    Ok(billed)
}
