//! The tables of closed months.

use std::collections::BTreeMap;

use dezent_ledger::{OWN_ACCOUNT, Row, Transaction, Value, values};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

use super::bill::Bill;
use crate::books::{Books, Rule};
use crate::parts::Split;
use crate::terms::BillingTerms;
use crate::{Item, Month, Result, Statement};

/// What a close keeps of a group's place in the month's call.
#[derive(Debug)]
pub(super) struct Seat<'a> {
    pub parent: Option<&'a GroupName>,
    pub terms: &'a BillingTerms,
    /// For [`crate::books::ClosedMonth::checked`].
    pub checked: String,
}

impl Books {
    /// The statement of a member, or with [`OWN_ACCOUNT`] that of the group.
    pub async fn frozen(
        &self,
        transaction: &mut Transaction<'_>,
        account: Account,
        month: Month,
    ) -> Result<Option<Statement>> {
        let sql = "SELECT body, meters FROM statements
                   WHERE group_name = $1 AND account = $2 AND month = $3";
        let rows = transaction.rows(sql, values![&self.group.name, account, month]).await?;
        rows.first().map(|row| self.thawed(row)).transpose()
    }

    /// The statements of all members, by number.
    pub async fn all_frozen(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
    ) -> Result<Vec<Statement>> {
        let sql = "SELECT body, meters FROM statements
                   WHERE group_name = $1 AND month = $2 AND number IS NOT NULL ORDER BY number";
        let rows = transaction.rows(sql, values![&self.group.name, month]).await?;
        rows.iter().map(|row| self.thawed(row)).collect()
    }

    fn thawed(&self, row: &Row) -> Result<Statement> {
        let mut statement = self.named(serde_json::from_str(&row.get::<String>(0)?)?);
        if let Some(meters) = row.get::<Option<String>>(1)?.filter(|_| statement.member.is_some()) {
            statement.meters = serde_json::from_str(&meters)?;
        }
        Ok(statement)
    }

    /// Keeps a month's rule, terms, prices and charges, its `statements`, which have no names in them,
    /// and what each of them bills for which month.
    pub(super) async fn freeze(
        &self,
        transaction: &mut Transaction<'_>,
        bill: &Bill,
        seat: Seat<'_>,
        statements: Vec<Statement>,
        now: Timestamp,
    ) -> Result<()> {
        let (group, month, range) = (&self.group.name, bill.month, &bill.draft.tally.range);
        let (mut rows, mut billed) = (Vec::new(), Vec::<[Value; 6]>::new());
        for mut statement in statements {
            let account = statement.account.map_or(OWN_ACCOUNT, Account);
            let number = statement.number.map(u64::cast_signed);
            for (of, money) in billed_by(&statement, month, Rule::PRESENT) {
                billed
                    .push(values![group, of, account, number, money.total(), money.sales].clone());
            }
            statement
                .lines
                .iter_mut()
                .filter(|it| it.entry.is_some())
                .for_each(|it| it.name = None);

            let meters = serde_json::to_string(&std::mem::take(&mut statement.meters))?;
            let (total, body) = (statement.total_ct, serde_json::to_string(&statement)?);
            rows.push(values![group, account, month, number, total, body, meters].clone());
        }
        let into = "statements (group_name, account, month, number, total_ct, body, meters)";
        transaction.insert(into, &rows, "").await?;
        transaction.insert("billed", &billed, "").await?;
        self.freeze_sellers(transaction, bill).await?;

        let prices = serde_json::to_string(&self.prices_to_freeze(transaction, range).await?)?;
        let sql =
            "INSERT INTO closed_months (group_name, month, start_ms, end_ms, vat_basis_points,
                       fee_ct, rule, prices, closed_ms, checked, periods, level, parent, terms,
                       last_entered_ms)
                   SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, max(entered_ms)
                   FROM reading_entries WHERE group_name = $1";
        let (periods, level) = (bill.draft.tally.periods.cast_signed(), self.group.level);
        let (vat, fee_ct, rule) = (bill.vat.basis_points, bill.fee_ct, Rule::PRESENT as i64);
        let (start, end, terms) = (range.start, range.end, serde_json::to_string(seat.terms)?);
        let Seat { parent, checked, .. } = seat;
        let row = values![
            group, month, start, end, vat, fee_ct, rule, prices, now, checked, periods, level,
            parent, terms
        ];
        transaction.execute(sql, row).await?;

        let sql = "UPDATE closed_months SET checked = $3 WHERE group_name = $1 AND month = $2";
        for review in &bill.reviews {
            transaction.execute(sql, values![group, review.closed.month, &*review.checked]).await?;
        }
        Ok(())
    }
}

/// What a numbered statement of `month` bills for that month and for those that it corrects, as
/// far as `rule` corrects it later.
pub(crate) fn billed_by(statement: &Statement, month: Month, rule: Rule) -> BTreeMap<Month, Split> {
    let mut by_month = BTreeMap::<Month, Split>::new();
    for line in statement.lines.iter().filter(|_| statement.number.is_some()) {
        let is_final = matches!(line.item, Item::Rounding | Item::Adjustment);
        if !is_final && (line.item, rule) != (Item::Fee, Rule::WhileTrading) {
            *by_month.entry(line.month.unwrap_or(month)).or_default() += Split::of(line);
        }
    }
    by_month
}

pub(super) async fn last_number(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
) -> Result<u64> {
    let sql = "SELECT coalesce(max(number), 0) FROM (
                   SELECT max(number) AS number FROM statements WHERE group_name = $1
                   UNION ALL SELECT max(last_number) FROM lost_numbers WHERE group_name = $1
               ) issued";
    Ok(transaction.cell(sql, values![group]).await?)
}
