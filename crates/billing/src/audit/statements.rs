//! Closed statements: each in itself, their numbers, and their amounts against the books.

use std::collections::BTreeMap;

use dezent_ledger::{Accounts, OWN_ACCOUNT, Row, Transaction, values};
use dezent_market::{Account, GroupName, Money};
use jiff::Timestamp;

use super::BillsReport;
use crate::amount::cents;
use crate::books::{Books, ClosedMonth, Rule};
use crate::closing::billed_by;
use crate::parts::{Split, parts};
use crate::sellers::Sellers;
use crate::tree::Tree;
use crate::{Item, Month, Result, Statement};

pub(super) async fn check(
    transaction: &mut Transaction<'_>,
    books: &Books,
    report: &mut BillsReport,
) -> Result<()> {
    check_numbers(transaction, books, report).await?;
    let sellers = books.frozen_sellers(transaction, None, Accounts::All).await?;
    for closed in &books.closed {
        check_month(transaction, books, closed, &sellers, report).await?;
    }
    Ok(())
}

/// Bills each closed month again.
pub(super) async fn check_amounts(
    transaction: &mut Transaction<'_>,
    tree: &Tree,
    report: &mut BillsReport,
) -> Result<()> {
    for (month, places) in tree.closed_months(&Vec::from_iter(0..tree.groups.len())) {
        let digests = tree.digests(transaction, month, &places).await?;
        let (all, ever) = (Accounts::All, Timestamp::UNIX_EPOCH);
        for (place, review) in tree.review(transaction, month, digests.clone(), all, ever).await? {
            let books = &tree.groups[place];
            if !books.is_unchanged(month, &digests[&place]) {
                report.pending_corrections += review.differences.len() as u64;
                continue;
            }
            for (account, difference) in review.differences {
                let ct = difference.total().as_ct();
                let cause = format!(
                    "account {account} owes {ct:+.3} ct against what was billed for {month}, though \
                     no reading, period or membership has changed since"
                );
                report.fault(&books.group.name, cause);
            }
        }
    }
    Ok(())
}

/// The numbers on both sides of each gap. Those that were lost with an older ledger leave none.
pub(super) async fn gaps(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    [table, lost]: [&'static str; 2],
) -> Result<Vec<(i64, i64)>> {
    let sql = format!(
        "SELECT previous, first_number FROM (
             SELECT first_number, lag(last_number, 1, CAST(0 AS BIGINT))
                 OVER (ORDER BY first_number) AS previous
             FROM (
                 SELECT number AS first_number, number AS last_number FROM {table}
                 WHERE group_name = $1 AND number IS NOT NULL
                 UNION ALL SELECT first_number, last_number FROM {lost} WHERE group_name = $1
             ) issued
         ) runs WHERE first_number - 1 <> previous ORDER BY first_number LIMIT 100"
    );
    let rows = transaction.rows(&sql, values![group]).await?;
    rows.iter().map(|row| Ok((row.get(0)?, row.get(1)?))).collect()
}

async fn check_numbers(
    transaction: &mut Transaction<'_>,
    books: &Books,
    report: &mut BillsReport,
) -> Result<()> {
    let group = &books.group.name;
    for (before, number) in gaps(transaction, group, ["statements", "lost_numbers"]).await? {
        report.fault(group, format!("its statements' numbers go from {before} to {number}"));
    }
    let sql = "SELECT month FROM statements WHERE group_name = $1
               UNION SELECT month FROM billed WHERE group_name = $1
               EXCEPT SELECT month FROM closed_months WHERE group_name = $1";
    for row in transaction.rows(sql, values![group]).await? {
        report.fault(group, format!("{} is billed, but not closed", row.get::<String>(0)?));
    }
    let sql = "SELECT number FROM billed WHERE group_name = $1
               EXCEPT SELECT number FROM statements WHERE group_name = $1";
    for row in transaction.rows(sql, values![group]).await? {
        report.fault(group, format!("statement {} was issued, and is gone", row.get::<i64>(0)?));
    }
    Ok(())
}

async fn check_month(
    transaction: &mut Transaction<'_>,
    books: &Books,
    closed: &ClosedMonth,
    sellers: &Sellers,
    report: &mut BillsReport,
) -> Result<()> {
    let (group, month) = (&books.group.name, closed.month);
    let sql = "SELECT b.number, b.account, b.month, b.money, b.sales_money FROM billed b
               JOIN statements s ON s.group_name = b.group_name AND s.number = b.number
               WHERE b.group_name = $1 AND s.month = $2";
    let mut billed = BTreeMap::<(Option<u64>, Account), BTreeMap<Month, Split>>::new();
    for row in transaction.rows(sql, values![group, month]).await? {
        let money = Split::with_total(row.get(3)?, row.get(4)?);
        billed.entry((row.get(0)?, row.get(1)?)).or_default().insert(row.get(2)?, money);
    }

    let sql = "SELECT account, number, total_ct, body FROM statements
               WHERE group_name = $1 AND month = $2 ORDER BY number";
    let (mut listed, mut issued) = (None, BTreeMap::new());
    for row in transaction.rows(sql, values![group, month]).await? {
        let (account, number): (Account, Option<u64>) = (row.get(0)?, row.get(1)?);
        let name = number.map_or("the group's statement".to_owned(), |n| format!("statement {n}"));
        let Ok(statement) = serde_json::from_str::<Statement>(&row.get::<String>(3)?) else {
            report.fault(group, format!("{name} for {month} cannot be read"));
            continue;
        };
        let noted = billed.remove(&(number, account)).unwrap_or_default();
        let flaw = flaw(&statement, &row, books, closed, sellers)?.or_else(|| {
            let agrees = noted == billed_by(&statement, month, closed.rule);
            (!agrees).then_some("is not what the table billed has for it")
        });
        if let Some(flaw) = flaw {
            report.fault(group, format!("{name} for {month} {flaw}"));
        }
        issued.extend(number.map(|number| (number, (account.0, statement.total_ct))));
        listed = listed.or(statement.books.filter(|_| account == OWN_ACCOUNT));
    }
    report.statements += issued.len() as u64;

    let listed = listed.map(|books| {
        let totals = books.members.into_iter();
        totals.filter_map(|it| Some((it.number?, (it.account, it.total_ct)))).collect()
    });
    if listed != Some(issued) {
        report.fault(group, format!("its statement for {month} is not the sum of its members'"));
    }
    Ok(())
}

/// What is wrong with a statement in itself, or beside its `row`.
fn flaw(
    statement: &Statement,
    row: &Row,
    books: &Books,
    closed: &ClosedMonth,
    sellers: &Sellers,
) -> Result<Option<&'static str>> {
    let Statement { lines, net_exact, net_ct, total_ct, .. } = statement;
    let account = statement.account.map_or(OWN_ACCOUNT, Account);
    let sum = |amounts: &mut dyn Iterator<Item = i128>| amounts.fold(0, i128::saturating_add);
    let is_bounded = |amount: Money| amount.0.unsigned_abs() < 1 << 100;
    let is_rounded = |ct: i64, exact: Money| is_bounded(exact) && ct == cents(exact);
    let lines_add_up = sum(&mut lines.iter().map(|it| it.amount_exact.0.0)) == net_exact.0.0
        && sum(&mut lines.iter().map(|it| it.amount_ct.into())) == i128::from(*net_ct)
        && lines
            .iter()
            .all(|it| it.item == Item::Rounding || is_rounded(it.amount_ct, it.amount_exact.0));

    let flaw = if (account, statement.number, *total_ct) != (row.get(0)?, row.get(1)?, row.get(2)?)
    {
        "has another account, number or total than its row"
    } else if !lines_add_up || net_ct.checked_add(statement.vat_ct) != Some(*total_ct) {
        "does not add up"
    } else if let Some(totals) = statement.books.as_ref().map(|books| &books.members) {
        let agrees = sum(&mut totals.iter().map(|it| it.total_ct.into())) == i128::from(*total_ct);
        return Ok((!agrees).then_some("does not add up"));
    } else if !is_rounded(*net_ct, net_exact.0) {
        "is not rounded to the nearest cent"
    } else {
        let parts = parts(lines, *net_ct, |month, is_sale| {
            let month = month.unwrap_or(closed.month);
            match is_sale {
                true => sellers.get(&(account, month))?.vat,
                false => Some(books.closed_month(month)?.vat),
            }
        });
        let agrees = match closed.rule {
            Rule::WhileTrading => statement.vat_ct == closed.vat.on(*net_ct),
            Rule::AllMeteredTime => {
                statement.vat_ct == parts.iter().map(|part| part.vat_ct).sum::<i64>()
                    && statement.parts == parts
            }
        };
        return Ok((!agrees).then_some("has other VAT than its month was closed with"));
    };
    Ok(Some(flaw))
}
