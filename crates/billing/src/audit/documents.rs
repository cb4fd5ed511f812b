//! Documents: their numbers, and their amounts against the closed statements.

use std::collections::BTreeMap;

use dezent_invoice::Document;
use dezent_ledger::{Transaction, values};
use dezent_market::Account;

use super::BillsReport;
use super::statements::gaps;
use crate::books::Books;
use crate::invoicing::{document_number, invoiced_months};
use crate::{Month, Result};

pub(super) async fn check(
    transaction: &mut Transaction<'_>,
    books: &Books,
    report: &mut BillsReport,
) -> Result<()> {
    let group = &books.group.name;
    for (before, number) in gaps(transaction, group, ["document_totals", "lost_documents"]).await? {
        report.fault(group, format!("its documents' numbers go from {before} to {number}"));
    }
    let sql = "SELECT month FROM document_totals WHERE group_name = $1
               EXCEPT SELECT i.month FROM invoiced_months i
               JOIN closed_months c ON c.group_name = i.group_name AND c.month = i.month
               WHERE i.group_name = $1";
    for row in transaction.rows(sql, values![group]).await? {
        let month: String = row.get(0)?;
        report.fault(group, format!("{month} has documents, but is not closed and invoiced"));
    }
    for month in invoiced_months(transaction, group).await? {
        check_month(transaction, books, month, report).await?;
    }
    Ok(())
}

async fn check_month(
    transaction: &mut Transaction<'_>,
    books: &Books,
    month: Month,
    report: &mut BillsReport,
) -> Result<()> {
    let (group, mut invoiced) = (&books.group.name, BTreeMap::<Account, i128>::new());
    let sees_bodies = transaction.sees_addresses().await?;
    let body = if sees_bodies { "body FROM documents" } else { "NULL FROM document_totals" };
    let sql =
        format!("SELECT number, account, total_ct, {body} WHERE group_name = $1 AND month = $2");
    for row in transaction.rows(&sql, values![group, month]).await? {
        let (number, account) = (document_number(group, row.get(0)?), row.get(1)?);
        let total_ct: i64 = row.get(2)?;
        report.documents += 1;
        *invoiced.entry(account).or_default() += i128::from(total_ct);
        let is_sound = match row.get::<Option<String>>(3)? {
            Some(body) => serde_json::from_str(&body).is_ok_and(|it| bills(&it, &number, total_ct)),
            None => !sees_bodies || books.member(account).is_err(),
        };
        if !is_sound {
            report.fault(group, format!("document {number} is not what was issued"));
        }
    }
    let sql = "SELECT account, total_ct FROM statements
               WHERE group_name = $1 AND month = $2 AND number IS NOT NULL";
    let mut unequal = Vec::new();
    for row in transaction.rows(sql, values![group, month]).await? {
        let account = row.get(0)?;
        // A member who was erased before has got no documents.
        let invoiced_ct = invoiced.remove(&account).or(books.member(account).is_ok().then_some(0));
        let total_ct = i128::from(row.get::<i64>(1)?);
        unequal.extend(invoiced_ct.filter(|it| *it != total_ct).map(|_| account));
    }
    for account in unequal.into_iter().chain(invoiced.into_keys()) {
        let cause = format!("the documents of account {account} are not its statement for {month}");
        report.fault(group, cause);
    }
    Ok(())
}

fn bills(document: &Document, number: &str, total_ct: i64) -> bool {
    let is_bounded = document.content.lines.iter().all(|it| it.amount_ct.unsigned_abs() < 1 << 40);
    let mut paid = document.payment.parts.iter();
    document.number == number
        && is_bounded
        && document.content.member_pays_ct() == total_ct
        && paid.any(|part| part.number == number && part.member_pays_ct == total_ct)
}
