//! Auditing the bills: the readings, the closed statements, and whom the sums belong to.

mod adjustments;
mod allocation;
mod documents;
mod readings;
mod statements;

use std::collections::BTreeSet;

use dezent_audit::Fault;
use dezent_ledger::{Ledger, LedgerError, Transaction, values};
use dezent_market::{Account, GroupName};

pub use self::allocation::AllocationDifference;
use crate::books::Books;
use crate::tree::Tree;
use crate::{BillingError, Result};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct BillsReport {
    /// Those that were replaced too.
    pub readings: u64,
    /// Members' numbered ones.
    pub statements: u64,
    /// Manual credits and charges, billed or not.
    pub adjustments: u64,
    /// Invoices, self-billed invoices and their corrections.
    pub documents: u64,
    /// One for each member and closed month that the next statement will correct.
    pub pending_corrections: u64,
    pub allocation_differences: Vec<AllocationDifference>,
    pub faults: Vec<Fault>,
}

impl BillsReport {
    /// A value that cannot be read is a fault of the books, and not of the audit. Returns whether
    /// there was none.
    fn note_damage(&mut self, group: &GroupName, audited: Result<()>) -> Result<bool> {
        match audited {
            Err(BillingError::Ledger(
                damage @ (LedgerError::BadValue(_) | LedgerError::BadRecord { .. }),
            )) => {
                self.fault(group, format!("its bills cannot be checked: {damage}"));
                Ok(false)
            }
            audited => audited.map(|()| true),
        }
    }

    fn fault(&mut self, group: &GroupName, cause: impl std::fmt::Display) {
        if self.faults.len() < dezent_audit::Report::MAX_LISTED {
            self.faults.push(Fault::in_group(group, cause));
        }
    }
}

/// Adds what it finds in all groups of `ledger`, as it is at one moment, to `report`.
pub async fn audit_bills(ledger: &mut Ledger, report: &mut BillsReport) -> Result<()> {
    let mut transaction = ledger.read().await?;
    let groups: Vec<_> = transaction.groups().await?.into_iter().map(|group| group.name).collect();
    for names in Tree::names_around(&mut transaction, &groups).await? {
        let mut is_readable = true;
        for group in &names {
            let audited = audit_group(&mut transaction, group, report).await;
            is_readable &= report.note_damage(group, audited)?;
        }
        if let Some(first) = names.first().filter(|_| is_readable) {
            let audited = audit_tree(&mut transaction, &names, report).await;
            report.note_damage(first, audited)?;
        }
    }
    Ok(transaction.commit().await?)
}

async fn audit_tree(
    transaction: &mut Transaction<'_>,
    names: &BTreeSet<GroupName>,
    report: &mut BillsReport,
) -> Result<()> {
    let tree = Tree::open(transaction, names).await?;
    statements::check_amounts(transaction, &tree, report).await?;
    report.allocation_differences.extend(allocation::differences(transaction, &tree).await?);
    Ok(())
}

async fn audit_group(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    report: &mut BillsReport,
) -> Result<()> {
    check_owners(transaction, group, report).await?;
    let books = Books::open(transaction, group).await?;
    readings::check(transaction, &books, report).await?;
    statements::check(transaction, &books, report).await?;
    adjustments::check(transaction, &books, report).await?;
    documents::check(transaction, &books, report).await
}

/// Money under an account without a member is billed to nobody. An erased member keeps only its
/// statements.
async fn check_owners(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    report: &mut BillsReport,
) -> Result<()> {
    const NAMED: &str = "AND name IS NOT NULL";
    for (table, what, owner) in [
        ("sums", "sums", NAMED),
        ("reading_runs", "readings", NAMED),
        ("statements", "statements", ""),
        ("adjustments", "credits or charges", ""),
    ] {
        let sql = format!(
            "SELECT account FROM {table} WHERE group_name = $1 AND account >= $2
             EXCEPT SELECT account FROM members WHERE group_name = $1 {owner} ORDER BY 1"
        );
        for row in transaction.rows(&sql, values![group, Account::FIRST_MEMBER]).await? {
            let account: Account = row.get(0)?;
            report.fault(group, format!("account {account} has {what}, but no member"));
        }
    }
    Ok(())
}
