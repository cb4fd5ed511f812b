//! Taking readings back. Their time is then unsettled again.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_base::MeterId;
use dezent_journal::meter_key;
use dezent_ledger::{Accounts, Ledger, Member, Transaction};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;
use serde::Serialize;

use super::entries::Entry;
use super::intervals::LONGEST;
use super::{ReadingTotals, current_readings};
use crate::Result;
use crate::books::Books;
use crate::closing::{begin, end};
use crate::reading::Reading;
use crate::times::overlap;

#[derive(Debug, Clone)]
pub struct WithdrawRequest {
    /// Without one, whoever has readings of `meter`.
    pub account: Option<Account>,
    /// Without one, all meters of `account`.
    pub meter: Option<MeterId>,
    /// A reading that reaches into it goes whole.
    pub range: Range<Timestamp>,
    /// Report what would happen, and write nothing.
    pub dry_run: bool,
}

/// What was taken back of one meter and member. Each direction counts on its own.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Withdrawal {
    #[serde(flatten)]
    pub readings: ReadingTotals,
    pub withdrawn: usize,
}

/// The readings stay in the ledger, marked as replaced by an entry that adds none.
pub async fn withdraw_readings(
    ledger: &mut Ledger,
    group: &GroupName,
    request: &WithdrawRequest,
    now: Timestamp,
) -> Result<Vec<Withdrawal>> {
    let mut transaction = begin(ledger, group, request.dry_run).await?;
    let withdrawn = withdraw(&mut transaction, group, request, now).await;
    end(transaction, withdrawn).await
}

async fn withdraw(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    request: &WithdrawRequest,
    now: Timestamp,
) -> Result<Vec<Withdrawal>> {
    let books = Books::open(transaction, group).await?;
    let key = request.meter.as_ref().map(|id| meter_key(id.as_str()));
    let is_meant = |meter: &str| key.as_ref().is_none_or(|key| *key == meter_key(meter));
    let is_asked = |member: &&Member| match request.account {
        Some(account) => member.account == account,
        None => member.meters.all().any(|id| is_meant(id.as_str())),
    };
    let range = overlap(&request.range, &books.calendar.booked);
    let mut withdrawals = Vec::new();
    for member in books.members.iter().filter(is_asked) {
        let (around, account) = (range.start - LONGEST..range.end, member.account);
        let known = current_readings(transaction, group, around, Accounts::One(account)).await?;
        let mut by_meter = BTreeMap::<String, Vec<Reading>>::new();
        for reading in known.into_values().flatten() {
            if !overlap(&reading.during, &range).is_empty() && is_meant(&reading.meter) {
                by_meter.entry(reading.meter.clone()).or_default().push(reading);
            }
        }
        for readings in by_meter.into_values() {
            if !request.dry_run {
                Entry { group, account, now }.write(transaction, &[], &readings).await?;
            }
            let (withdrawn, readings) =
                (readings.len(), ReadingTotals::of(group, member, &readings));
            withdrawals.push(Withdrawal { readings, withdrawn });
        }
    }
    Ok(withdrawals)
}
