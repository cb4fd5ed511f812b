//! Auditing the bills: the readings, the closed statements, and whom the sums belong to.

mod readings;
mod statements;

use dezent_audit::Fault;
use dezent_ledger::{Ledger, LedgerError, Transaction, values};
use dezent_market::{Account, GroupName};

use crate::books::Books;
use crate::{BillingError, Result};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct BillsReport {
    /// Those that were replaced too.
    pub readings: u64,
    /// Members' numbered ones.
    pub statements: u64,
    /// One for each member and closed month that the next statement will correct.
    pub pending_corrections: u64,
    pub faults: Vec<Fault>,
}

impl BillsReport {
    fn fault(&mut self, group: &GroupName, cause: impl std::fmt::Display) {
        if self.faults.len() < dezent_audit::Report::MAX_LISTED {
            self.faults.push(Fault::in_group(group, cause));
        }
    }
}

/// Adds what it finds in all groups of `ledger`, as it is at one moment, to `report`.
pub async fn audit_bills(ledger: &mut Ledger, report: &mut BillsReport) -> Result<()> {
    let mut transaction = ledger.read().await?;
    for group in transaction.groups().await? {
        match audit_group(&mut transaction, &group.name, report).await {
            Err(BillingError::Ledger(
                damage @ (LedgerError::BadValue(_) | LedgerError::BadRecord { .. }),
            )) => report.fault(&group.name, format!("its bills cannot be checked: {damage}")),
            audited => audited?,
        }
    }
    Ok(transaction.commit().await?)
}

async fn audit_group(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    report: &mut BillsReport,
) -> Result<()> {
    check_owners(transaction, group, report).await?;
    let books = Books::open(transaction, group).await?;
    readings::check(transaction, &books, report).await?;
    statements::check(transaction, &books, report).await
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
