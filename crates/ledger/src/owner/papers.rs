//! What the operator has entered or issued beside the closes, and what an erasure takes from both.

use dezent_market::{Account, GroupName};

use super::closes::copy_tables;
use crate::{Ledger, Result, Transaction, values};

/// Each table and column that is about a person, in what the state directory keeps a copy of.
const PERSONAL: [(&str, &str); 5] = [
    ("statements", "meters"),
    ("member_details", "body"),
    ("sellers", "vat_id"),
    ("adjustments", "reason"),
    ("documents", "body"),
];

const PAPERS: [Papers; 4] = [
    Papers { what: "members' details", tables: &["member_details"], mark: "entered_ms" },
    Papers { what: "credits and charges", tables: &["adjustments"], mark: "entered_ms" },
    Papers { what: "invoices", tables: &["invoiced_months", "documents"], mark: "entered_ms" },
    Papers { what: "lost invoice numbers", tables: &["lost_documents"], mark: "last_number" },
];

/// Tables whose rows are only ever added, so that two ledgers agree once each has all of them.
#[derive(Debug)]
pub(super) struct Papers {
    what: &'static str,
    /// Whenever the others gain a row, the first does.
    tables: &'static [&'static str],
    /// A column of the first that tells a row from another with the same key.
    mark: &'static str,
}

impl Papers {
    /// A role that does not own the ledger leaves those with addresses to one that does.
    async fn seen_in(ledger: &mut Ledger) -> Result<Vec<&'static Self>> {
        let mut transaction = ledger.read().await?;
        let sees_all = transaction.sees_addresses().await?;
        transaction.commit().await?;
        let is_hidden = |table: &&str| matches!(*table, "member_details" | "documents");
        Ok(PAPERS.iter().filter(|it| sees_all || !it.tables.iter().any(is_hidden)).collect())
    }

    pub(super) async fn exist(ledger: &mut Ledger, group: &GroupName) -> Result<bool> {
        for papers in Self::seen_in(ledger).await? {
            if papers.digest(ledger, group).await?.0 > 0 {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Gives each the rows that only the other has. Returns what they contradict each other in.
    pub(super) async fn exchange(
        copy: &mut Ledger,
        ledger: &mut Ledger,
        group: &GroupName,
    ) -> Result<Option<&'static str>> {
        for papers in Self::seen_in(ledger).await? {
            if papers.digest(copy, group).await? == papers.digest(ledger, group).await? {
                continue;
            }
            // Uncommitted until they agree, or two histories would be mixed.
            let mut kept = copy.write().await?;
            let mut from = ledger.read().await?;
            copy_tables(papers.tables, &mut from, &mut kept, group).await?;
            let (all, in_ledger) = (
                papers.digest_in(&mut kept, group).await?,
                papers.digest_in(&mut from, group).await?,
            );
            from.commit().await?;
            if all != in_ledger {
                let mut to = ledger.write().await?;
                to.lock_group(group).await?;
                copy_tables(papers.tables, &mut kept, &mut to, group).await?;
                copy_tables(papers.tables, &mut to, &mut kept, group).await?;
                if papers.digest_in(&mut kept, group).await?
                    != papers.digest_in(&mut to, group).await?
                {
                    return Ok(Some(papers.what));
                }
                to.forget_all_erased(group).await?;
                to.commit().await?;
                tracing::warn!("group \"{group}\": the ledger has got back its {}", papers.what);
            }
            kept.commit().await?;
        }
        Ok(None)
    }

    async fn digest(&self, ledger: &mut Ledger, group: &GroupName) -> Result<(i64, i64)> {
        let mut transaction = ledger.read().await?;
        let digest = self.digest_in(&mut transaction, group).await?;
        transaction.commit().await.map(|()| digest)
    }

    /// How many rows there are, and a sum over their marks.
    async fn digest_in(
        &self,
        transaction: &mut Transaction<'_>,
        group: &GroupName,
    ) -> Result<(i64, i64)> {
        let sql = format!(
            "SELECT count(*), CAST(coalesce(sum({} % 1000000007), 0) AS BIGINT) FROM {}
             WHERE group_name = $1",
            self.mark, self.tables[0]
        );
        let rows = transaction.rows(&sql, values![group]).await?;
        rows.first().map_or(Ok((0, 0)), |row| Ok((row.get(0)?, row.get(1)?)))
    }
}

impl Transaction<'_> {
    pub(crate) async fn forget(&mut self, group: &GroupName, account: Account) -> Result<()> {
        for (table, column) in PERSONAL {
            let sql = format!(
                "UPDATE {table} SET {column} = NULL
                 WHERE group_name = $1 AND account = $2 AND {column} IS NOT NULL"
            );
            self.execute(&sql, values![group, account]).await?;
        }
        Ok(())
    }

    /// For a ledger that has been given rows of members whom it knows to be erased.
    pub(super) async fn forget_all_erased(&mut self, group: &GroupName) -> Result<()> {
        for account in self.erased_accounts(group).await? {
            self.forget(group, account).await?;
        }
        Ok(())
    }

    async fn erased_accounts(&mut self, group: &GroupName) -> Result<Vec<Account>> {
        let sql = "SELECT account FROM members WHERE group_name = $1 AND name IS NULL";
        self.rows(sql, values![group]).await?.iter().map(|row| row.get(0)).collect()
    }
}

pub(super) async fn forget_erased(
    copy: &mut Ledger,
    ledger: &mut Ledger,
    group: &GroupName,
) -> Result<()> {
    let mut transaction = ledger.read().await?;
    let erased = transaction.erased_accounts(group).await?;
    transaction.commit().await?;
    let mut transaction = copy.write().await?;
    for account in erased {
        transaction.forget(group, account).await?;
    }
    transaction.commit().await
}
