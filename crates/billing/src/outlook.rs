//! Where a group's books stand, and which readings they still wait for.

use dezent_ledger::{Accounts, Ledger};
use dezent_market::GroupName;
use jiff::Timestamp;
use serde::Serialize;

use crate::books::Books;
use crate::invoicing::invoiced_months;
use crate::{Charges, Missing, Month, Result, VatRate};

#[derive(Debug, Clone, Serialize)]
pub struct Outlook {
    pub group: GroupName,
    /// In order of time.
    pub closed: Vec<Month>,
    pub invoiced: Vec<Month>,
    /// The month to close next, which need not be over yet.
    pub next: Month,
    /// What that month gets, unless its close says otherwise.
    pub vat_percent: VatRate,
    pub fee_ct: i64,
}

/// Of those among the ledger's groups that are `wanted`.
pub async fn outlooks(
    ledger: &mut Ledger,
    wanted: impl Fn(&GroupName) -> bool,
    now: Timestamp,
) -> Result<Vec<Outlook>> {
    let (mut transaction, mut outlooks) = (ledger.read().await?, Vec::new());
    for info in transaction.groups().await?.into_iter().filter(|info| wanted(&info.name)) {
        let books = Books::of(&mut transaction, info).await?;
        let (group, booked) = (books.group.name.clone(), &books.calendar.booked);
        let closed = Vec::from_iter(books.closed.iter().map(|closed| closed.month));
        let began = if booked.is_empty() { now } else { booked.start };
        let first = Month::containing(began, &books.calendar.zone);
        let next = closed.last().map_or(first, |last| last.next());
        let (vat_percent, fee_ct) = books.charged(next, Charges::default());
        let invoiced = Vec::from_iter(invoiced_months(&mut transaction, &group).await?);
        outlooks.push(Outlook { group, closed, invoiced, next, vat_percent, fee_ct });
    }
    transaction.commit().await?;
    Ok(outlooks)
}

/// A [`Missing::Readings`] for each member who has a meter and lacks readings of `month` so far.
pub async fn missing_readings(
    ledger: &mut Ledger,
    group: &GroupName,
    month: Month,
    now: Timestamp,
) -> Result<Vec<Missing>> {
    let mut transaction = ledger.read().await?;
    let books = Books::open(&mut transaction, group).await?;
    let tally = books.tally_alone(&mut transaction, books.range_of(month), Accounts::All, now);
    let tally = tally.await?;
    transaction.commit().await?;
    let missing = tally.members.iter().filter_map(|(&account, own)| {
        let unread = own.unsettled.clone().without(own.unpriced.ranges());
        books.missing_readings(books.member(account).ok()?, &unread)
    });
    Ok(missing.collect())
}
