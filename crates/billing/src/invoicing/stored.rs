//! The tables of documents.

use std::collections::BTreeSet;

use dezent_invoice::{Document, Reference};
use dezent_ledger::{Ledger, Transaction, values};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

use super::Batch;
use super::contents::billed_parts;
use super::drafts::{Drafted, Originals};
use crate::books::{Books, Rule};
use crate::closing::{begin, end};
use crate::{BillingError, Month, Result};

const DOCUMENTS_PER_INSERT: usize = 1_024;

/// Keeps the numbers up to `last` from being issued, which lost documents have had.
pub async fn spend_document_numbers(
    ledger: &mut Ledger,
    group: &GroupName,
    last: i64,
) -> Result<()> {
    let mut transaction = begin(ledger, group, false).await?;
    let spent = async {
        let first = last_number(&mut transaction, group).await? + 1;
        if first <= last {
            let sql = "INSERT INTO lost_documents VALUES ($1, $2, $3)";
            transaction.execute(sql, values![group, first, last]).await?;
        }
        Ok(())
    };
    let spent = spent.await;
    end(transaction, spent).await
}

pub(super) async fn last_number(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
) -> Result<i64> {
    let sql = "SELECT coalesce(max(number), 0) FROM (
                   SELECT max(number) AS number FROM documents WHERE group_name = $1
                   UNION ALL SELECT max(last_number) FROM lost_documents WHERE group_name = $1
               ) issued";
    Ok(transaction.cell(sql, values![group]).await?)
}

pub(crate) async fn invoiced_months(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
) -> Result<BTreeSet<Month>> {
    let sql = "SELECT month FROM invoiced_months WHERE group_name = $1";
    transaction.rows(sql, values![group]).await?.iter().map(|row| Ok(row.get(0)?)).collect()
}

pub(super) async fn batch_of(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    month: Month,
) -> Result<Option<String>> {
    let sql = "SELECT max(batch) FROM invoiced_months WHERE group_name = $1 AND month = $2";
    Ok(transaction.cell(sql, values![group, month]).await?)
}

pub(super) async fn stored_batch(
    transaction: &mut Transaction<'_>,
    name: String,
    month: Month,
) -> Result<Batch> {
    let sql = "SELECT group_name FROM invoiced_months WHERE batch = $1 AND month = $2";
    let rows = transaction.rows(sql, values![name.as_str(), month]).await?;
    let mut batch = Batch { name, is_new: false, documents: Vec::new(), erased: 0 };
    // Sorted here, because the two databases sort text differently.
    for group in rows.iter().map(|row| row.get(0)).collect::<Result<BTreeSet<GroupName>, _>>()? {
        let sql = "SELECT body FROM documents WHERE group_name = $1 AND month = $2 ORDER BY number";
        for row in transaction.rows(sql, values![&group, month]).await? {
            match row.get::<Option<String>>(0)? {
                Some(body) => batch.documents.push(serde_json::from_str(&body)?),
                None => batch.erased += 1,
            }
        }
    }
    Ok(batch)
}

/// All that one member has got.
pub(crate) async fn documents_of(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    account: Account,
) -> Result<Vec<Document>> {
    let sql = "SELECT body FROM documents
               WHERE group_name = $1 AND account = $2 AND body IS NOT NULL ORDER BY number";
    let rows = transaction.rows(sql, values![group, account]).await?;
    rows.iter().map(|row| Ok(serde_json::from_str(&row.get::<String>(0)?)?)).collect()
}

impl Books {
    pub(super) async fn store_documents(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
        batch: &str,
        documents: &[Drafted],
        now: Timestamp,
    ) -> Result<()> {
        let group = &self.group.name;
        let sql = "INSERT INTO invoiced_months VALUES ($1, $2, $3, $4)";
        transaction.execute(sql, values![group, month, now, batch]).await?;
        let row = |&Drafted { number, account, part, ref document }: &Drafted| {
            let (of, body) = (part.month.unwrap_or(month), serde_json::to_string(document)?);
            Ok(values![group, number, account, month, of, part.is_sale, part.total_ct, body]
                .clone())
        };
        for some in documents.chunks(DOCUMENTS_PER_INSERT) {
            let rows = some.iter().map(row).collect::<Result<Vec<_>>>()?;
            transaction.insert("documents", &rows, "").await?;
        }
        Ok(())
    }

    /// The first document of each member and side for `month`. Where there is none, the member's
    /// statement stands in.
    pub(super) async fn originals(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
    ) -> Result<Originals> {
        let (group, mut originals) = (&self.group.name, Originals::new());
        let sql = "SELECT account, number, body FROM statements
                   WHERE group_name = $1 AND month = $2 AND number IS NOT NULL";
        for row in transaction.rows(sql, values![group, month]).await? {
            let statement: crate::Statement = serde_json::from_str(&row.get::<String>(2)?)?;
            let issued = self.day(statement.closed.unwrap_or(statement.to));
            let reference = Reference { number: format!("{group}/{}", row.get::<i64>(1)?), issued };
            for is_sale in [false, true] {
                originals.insert((row.get(0)?, month, is_sale), reference.clone());
            }
        }
        let sql = "SELECT account, is_sale, body FROM documents
                   WHERE group_name = $1 AND for_month = $2 AND body IS NOT NULL ORDER BY month DESC";
        for row in transaction.rows(sql, values![group, month]).await? {
            let Document { number, issued, .. } = serde_json::from_str(&row.get::<String>(2)?)?;
            originals.insert((row.get(0)?, month, row.get(1)?), Reference { number, issued });
        }
        Ok(originals)
    }

    /// A group may begin with any month up to the first that it has closed with an issuer, and passes
    /// over none after that. A correction would otherwise find no document to name.
    pub(super) async fn check_invoicing_order(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
    ) -> Result<()> {
        let invoiced = invoiced_months(transaction, &self.group.name).await?;
        let first = self.closed.iter().find(|it| it.terms.has_issuer).map(|it| it.month);
        match invoiced.range(..month).next_back().map(|last| last.next()).or(first) {
            Some(next) if next < month && self.closed_month(next).is_some() => {
                Err(BillingError::InvoicedOutOfOrder(self.group.name.clone(), next))
            }
            _ => Ok(()),
        }
    }

    /// The last month for which the member is still due a document. Months from before the group
    /// began to invoice were billed in another way.
    pub async fn last_to_invoice(
        &self,
        transaction: &mut Transaction<'_>,
        account: Account,
    ) -> Result<Option<Month>> {
        let invoiced = invoiced_months(transaction, &self.group.name).await?;
        for closed in self.closed.iter().rev().filter(|it| !invoiced.contains(&it.month)) {
            let is_due = match invoiced.first() {
                Some(&first) => {
                    first < closed.month || (self.terms.has_issuer && closed.terms.has_issuer)
                }
                None => self.terms.has_issuer && closed.rule != Rule::WhileTrading,
            };
            if is_due
                && let Some(statement) = self.frozen(transaction, account, closed.month).await?
                && statement.member.is_some()
                && !billed_parts(&statement, closed.vat).is_empty()
            {
                return Ok(Some(closed.month));
            }
        }
        Ok(None)
    }
}
