//! Manual credits and charges. Each goes on the member's next statement, and is never changed.

use dezent_ledger::{Accounts, Ledger, Row, Transaction, values};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;
use serde::Serialize;

use crate::amount::from_cents;
use crate::books::Books;
use crate::closing::{begin, end};
use crate::lines::line;
use crate::{BillingError, Item, Line, Month, Result};

/// A million in the currency.
const MAX_CT: u64 = 100_000_000;
const MAX_REASON_CHARS: usize = 200;

#[derive(Debug, Clone)]
pub struct AdjustRequest {
    pub account: Account,
    /// Before VAT. The member pays a positive amount, and gets a negative one.
    pub amount_ct: i64,
    /// Whether it concerns what the member has sold, and is taxed like that.
    pub is_sale: bool,
    /// The member reads it on its statement and its invoice.
    pub reason: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Adjusted {
    pub entry: u64,
    /// The month whose close bills it. None if that is the group's first.
    pub month: Option<Month>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Adjustment {
    pub entry: u64,
    #[serde(skip)]
    pub account: Account,
    pub entered: Timestamp,
    /// The last month that was closed at that time.
    pub after_month: Option<Month>,
    pub amount_ct: i64,
    pub is_sale: bool,
    /// None once the member is erased.
    pub reason: Option<String>,
}

impl Adjustment {
    pub(crate) fn line(&self) -> Line {
        Line {
            name: self.reason.clone(),
            is_sale: self.is_sale,
            entry: Some(self.entry),
            ..line(Item::Adjustment, from_cents(self.amount_ct))
        }
    }
}

/// Enters a credit or a charge, against the group's own account.
pub async fn adjust(
    ledger: &mut Ledger,
    group: &GroupName,
    request: &AdjustRequest,
    now: Timestamp,
) -> Result<Adjusted> {
    let &AdjustRequest { account, amount_ct, is_sale, .. } = request;
    let reason = dezent_base::printable(request.reason.trim());
    if !(1..=MAX_CT).contains(&amount_ct.unsigned_abs()) {
        return Err(BillingError::Impossible(format!("the amount must be from 1 to {MAX_CT} ct")));
    }
    if !(1..=MAX_REASON_CHARS).contains(&reason.chars().count()) {
        let cause = format!("the reason must have from 1 to {MAX_REASON_CHARS} characters");
        return Err(BillingError::Impossible(cause));
    }
    let mut transaction = begin(ledger, group, false).await?;
    let entered = async {
        let books = Books::open(&mut transaction, group).await?;
        books.member(account)?;
        let entry = books.adjustments.last().map_or(1, |last| last.entry + 1);
        let after = books.closed.last().map(|last| last.month);
        let sql = "INSERT INTO adjustments VALUES ($1, $2, $3, $4, $5, $6, $7, $8)";
        let (number, month) = (entry.cast_signed(), after.map(String::from));
        let row = values![group, number, account, now, month, amount_ct, is_sale, reason];
        transaction.execute(sql, row).await?;
        Ok(Adjusted { entry, month: after.map(Month::next) })
    };
    let entered = entered.await;
    end(transaction, entered).await
}

/// A member's credits and charges, the earliest first.
pub async fn member_adjustments(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
) -> Result<Vec<Adjustment>> {
    let mut transaction = ledger.read().await?;
    let mut own = adjustments(&mut transaction, group).await?;
    transaction.commit().await?;
    own.retain(|adjustment| adjustment.account == account);
    Ok(own)
}

/// In the order of their entries.
pub(crate) async fn adjustments(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
) -> Result<Vec<Adjustment>> {
    let sql = "SELECT entry, account, entered_ms, after_month, amount_ct, is_sale, reason
               FROM adjustments WHERE group_name = $1 ORDER BY entry";
    let adjustment = |row: &Row| {
        Ok(Adjustment {
            entry: row.get(0)?,
            account: row.get(1)?,
            entered: row.get(2)?,
            after_month: row.get(3)?,
            amount_ct: row.get(4)?,
            is_sale: row.get(5)?,
            reason: row.get(6)?,
        })
    };
    transaction.rows(sql, values![group]).await?.iter().map(adjustment).collect()
}

impl Books {
    pub fn adjustment(&self, entry: u64) -> Option<&Adjustment> {
        self.adjustments.get(self.adjustments.binary_search_by_key(&entry, |it| it.entry).ok()?)
    }

    /// Those that closing the open `month` would bill.
    pub fn adjustments_due(
        &self,
        month: Month,
        accounts: Accounts,
    ) -> impl Iterator<Item = &Adjustment> {
        let last = self.closed.last().map(|last| last.month);
        let is_next = last.is_none_or(|last| last.next() == month);
        self.adjustments.iter().filter(move |it| {
            let is_asked = [Accounts::All, Accounts::One(it.account)].contains(&accounts);
            is_next && it.after_month == last && is_asked && self.member(it.account).is_ok()
        })
    }
}
