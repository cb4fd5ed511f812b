//! Whose sums an account's trades go to.

use std::collections::{BTreeMap, BTreeSet};

use dezent_journal::{BorrowedAccount, Origin};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

use super::keys::ERASED_MEMBERS;
use crate::{LedgerError, Result, Transaction, values};

/// The exceptions in one group.
#[derive(Debug, Default)]
pub(crate) struct Payees {
    erased: BTreeSet<Account>,
    /// Each with the account of the member who traded under it.
    borrowed: BTreeMap<BorrowedAccount, Account>,
}

impl Payees {
    pub(crate) fn of(&self, account: Account, time: Timestamp) -> Account {
        let mut borrowed = self.borrowed.iter();
        let borrower =
            borrowed.find(|(it, _)| it.account == account && (it.from..it.until).contains(&time));
        let account = borrower.map_or(account, |(_, &borrower)| borrower);
        if self.erased.contains(&account) { ERASED_MEMBERS } else { account }
    }
}

impl Transaction<'_> {
    pub(crate) async fn payees(&mut self, group: &GroupName) -> Result<Payees> {
        let sql = "SELECT account, name IS NULL, origin FROM members
                   WHERE group_name = $1 AND (name IS NULL OR origin LIKE '%borrowed%')";
        let mut payees = Payees::default();
        for row in self.rows(sql, values![group]).await? {
            let account = row.get(0)?;
            let origin: Origin = serde_json::from_str(&row.get::<String>(2)?)
                .map_err(|cause| LedgerError::BadValue(format!("a member's origin: {cause}")))?;
            payees.erased.extend(row.get::<bool>(1)?.then_some(account));
            payees.borrowed.extend(origin.borrowed.into_iter().map(|it| (it, account)));
        }
        Ok(payees)
    }
}
