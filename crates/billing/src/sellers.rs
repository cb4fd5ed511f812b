//! Each member's VAT status for a month: that of its details, until a close has frozen it.

use std::collections::{BTreeMap, BTreeSet};

use dezent_invoice::Details;
use dezent_ledger::{Accounts, Transaction, values};
use dezent_market::Account;

use crate::books::Books;
use crate::closing::Bill;
use crate::details::present_details;
use crate::{Month, Result, VatRate};

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Seller {
    /// The rate on its sales. None without a VAT id.
    pub vat: Option<VatRate>,
    /// Also None once the member is erased.
    pub vat_id: Option<String>,
}

pub(crate) type Sellers = BTreeMap<(Account, Month), Seller>;

impl Seller {
    /// `usual` is the month's rate on purchases.
    fn of(details: &Details, usual: VatRate) -> Self {
        let vat_id = details.vat_id.as_ref().map(ToString::to_string);
        let own = details.vat_percent.map(|it| VatRate { basis_points: it.basis_points() });
        Self { vat: vat_id.is_some().then(|| own.unwrap_or(usual)), vat_id }
    }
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
        let present = present_details(transaction, &self.group.name, accounts).await?;
        let corrected = bill.draft.extras.values().flat_map(|extras| extras.corrections.keys());
        let mut frozen = Sellers::new();
        for month in corrected.copied().collect::<BTreeSet<_>>() {
            frozen.extend(self.frozen_sellers(transaction, Some(month), accounts).await?);
        }
        for (&account, extras) in &mut bill.draft.extras {
            let now = |usual| present.get(&account).map(|it| Seller::of(it, usual));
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
