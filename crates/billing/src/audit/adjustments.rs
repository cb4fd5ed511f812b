//! Manual credits and charges: each is on the statement that followed it, and on no other.

use std::collections::BTreeSet;

use dezent_ledger::{Transaction, values};
use dezent_market::Account;

use super::BillsReport;
use crate::books::Books;
use crate::{Item, Result, Statement};

pub(super) async fn check(
    transaction: &mut Transaction<'_>,
    books: &Books,
    report: &mut BillsReport,
) -> Result<()> {
    let group = &books.group.name;
    report.adjustments += books.adjustments.len() as u64;
    if let Some((entry, _)) = (1..).zip(&books.adjustments).find(|(entry, it)| *entry != it.entry) {
        report.fault(group, format!("credit or charge {entry} was entered, and is gone"));
    }
    let sql = "SELECT account, month, body FROM statements
               WHERE group_name = $1 AND number IS NOT NULL AND body LIKE '%\"adjustment\"%'";
    let mut billed = BTreeSet::new();
    for row in transaction.rows(sql, values![group]).await? {
        // The check of the statements names one that cannot be read.
        let Ok(statement) = serde_json::from_str::<Statement>(&row.get::<String>(2)?) else {
            continue;
        };
        let (account, month): (Account, _) = (row.get(0)?, row.get(1)?);
        let after = books.closed.iter().map(|it| it.month).rfind(|closed| *closed < month);
        for line in statement.lines.iter().filter(|line| line.item == Item::Adjustment) {
            let entered = line.entry.and_then(|entry| books.adjustment(entry));
            let entered = entered.filter(|it| {
                (it.account, it.amount_ct, it.is_sale) == (account, line.amount_ct, line.is_sale)
            });
            if !entered.is_some_and(|it| it.after_month == after && billed.insert(it.entry)) {
                let cause = format!(
                    "account {account} was billed a credit or charge for {month} that was not \
                     entered like that"
                );
                report.fault(group, cause);
            }
        }
    }
    let last = books.closed.last().map(|last| last.month);
    for passed in books.adjustments.iter().filter(|it| it.after_month != last) {
        if !billed.contains(&passed.entry) && books.member(passed.account).is_ok() {
            report.fault(group, format!("credit or charge {} is on no statement", passed.entry));
        }
    }
    Ok(())
}
