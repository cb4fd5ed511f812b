//! Each member's VAT status for a month: that of its details, until a close has frozen it.

use std::collections::{BTreeMap, BTreeSet};

use dezent_ledger::{Accounts, LedgerError, Transaction, values};
use dezent_market::{Account, GroupName};

use crate::books::Books;
use crate::closing::Bill;
use crate::{Month, Result, VatRate};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Seller {
    /// The rate on its sales. None without a VAT id.
    pub vat: Option<VatRate>,
    /// Also None once the member is erased.
    pub vat_id: Option<String>,
}

pub(crate) type Sellers = BTreeMap<(Account, Month), Seller>;

/// The VAT id that a member has now, and its own rate if it has one.
#[derive(Debug)]
struct Registration {
    vat_id: String,
    rate: Option<VatRate>,
}

impl Registration {
    /// `usual` is the month's rate on purchases.
    fn seller(&self, usual: VatRate) -> Seller {
        Seller { vat: Some(self.rate.unwrap_or(usual)), vat_id: Some(self.vat_id.clone()) }
    }
}

/// Not from the whole details, which a role that only reads does not see.
async fn registrations(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    accounts: Accounts,
) -> Result<BTreeMap<Account, Registration>> {
    let sql = "SELECT account, vat_id, vat_percent FROM member_vat
               WHERE group_name = $1 AND account BETWEEN $2 AND $3 ORDER BY entered_ms";
    let ([first, last], mut present) = (bounds(accounts), BTreeMap::new());
    for row in transaction.rows(sql, values![group, first, last]).await? {
        let rate = row.get::<Option<String>>(2)?.map(|it| it.parse::<VatRate>()).transpose();
        let rate = rate.map_err(|_| LedgerError::BadValue("a member's VAT rate".into()))?;
        match row.get(1)? {
            Some(vat_id) => present.insert(row.get(0)?, Registration { vat_id, rate }),
            None => present.remove(&row.get::<Account>(0)?),
        };
    }
    Ok(present)
}

/// The first and the last account that a query is for.
pub(crate) fn bounds(accounts: Accounts) -> [Account; 2] {
    match accounts {
        Accounts::All => [Account(0), Account(u32::MAX)],
        Accounts::One(account) => [account; 2],
        Accounts::None => [Account(1), Account(0)],
    }
}

impl Books {
    /// For one month, or for all.
    pub async fn frozen_sellers(
        &self,
        transaction: &mut Transaction<'_>,
        month: Option<Month>,
        accounts: Accounts,
    ) -> Result<Sellers> {
        let sql = "SELECT account, month, vat_basis_points, vat_id FROM sellers
                   WHERE group_name = $1 AND account BETWEEN $2 AND $3
                   AND month = coalesce($4, month)";
        let ([first, last], month) = (bounds(accounts), month.map(String::from));
        let mut sellers = Sellers::new();
        for row in transaction.rows(sql, values![&self.group.name, first, last, month]).await? {
            let vat = row.get::<Option<i64>>(2)?.map(|basis_points| VatRate { basis_points });
            sellers.insert((row.get(0)?, row.get(1)?), Seller { vat, vat_id: row.get(3)? });
        }
        Ok(sellers)
    }

    /// A member who was entered after a month's close has no frozen status for it yet.
    pub async fn add_sellers(
        &self,
        transaction: &mut Transaction<'_>,
        bill: &mut Bill,
        accounts: Accounts,
    ) -> Result<()> {
        let present = registrations(transaction, &self.group.name, accounts).await?;
        let corrected = bill.draft.extras.values().flat_map(|extras| extras.corrections.keys());
        let mut frozen = Sellers::new();
        for month in corrected.copied().collect::<BTreeSet<_>>() {
            frozen.extend(self.frozen_sellers(transaction, Some(month), accounts).await?);
        }
        for (&account, extras) in &mut bill.draft.extras {
            let now = |usual| present.get(&account).map(|it| it.seller(usual));
            extras.sellers.insert(None, now(bill.vat).unwrap_or_default());
            for closed in extras.corrections.keys().filter_map(|&month| self.closed_month(month)) {
                let then = frozen.remove(&(account, closed.month)).or_else(|| now(closed.vat));
                extras.sellers.insert(Some(closed.month), then.unwrap_or_default());
            }
        }
        Ok(())
    }

    pub async fn freeze_sellers(
        &self,
        transaction: &mut Transaction<'_>,
        bill: &Bill,
    ) -> Result<()> {
        let mut rows = Vec::new();
        for (&account, extras) in bill.draft.extras.iter().filter(|it| self.member(*it.0).is_ok()) {
            for (month, Seller { vat, vat_id }) in &extras.sellers {
                let (month, vat) = (month.unwrap_or(bill.month), vat.map(|it| it.basis_points));
                rows.push(values![&self.group.name, account, month, vat, vat_id.clone()].clone());
            }
        }
        let then = "ON CONFLICT (group_name, account, month) DO NOTHING";
        Ok(transaction.insert("sellers", &rows, then).await?)
    }
}
