//! Taking readings back. Their time is then unsettled again.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dezent_base::MeterId;
use dezent_journal::meter_key;
use dezent_ledger::{Accounts, Ledger, Member, Transaction};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;
use serde::Serialize;

use super::ReadingTotals;
use super::comparison::Fate;
use super::entries::Entry;
use super::table::{Versions, stored_runs};
use crate::Result;
use crate::books::Books;
use crate::closing::{begin, end};
use crate::reading::Run;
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
    for member in books.members.iter().filter(|member| is_asked(member) && !range.is_empty()) {
        let (account, own) = (member.account, Accounts::One(member.account));
        let known = stored_runs(transaction, group, &range, own, Versions::Current).await?;
        let meters: BTreeSet<&str> = known.iter().map(|old| &*old.run.meter).collect();
        for meter in meters.into_iter().filter(|meter| is_meant(meter)) {
            let (mut fates, mut gone) = (BTreeMap::new(), Vec::new());
            for (at, old) in known.iter().enumerate().filter(|(_, old)| *old.run.meter == *meter) {
                let places = old.run.overlapping(&range);
                let own = fates.entry(at).or_insert(vec![Fate::Stays; old.run.len()]);
                own[places.clone()].fill(Fate::Replaced);
                gone.extend(old.run.part(places));
            }
            if !request.dry_run {
                let entry = Entry { group, account, now, community: None };
                entry.write(transaction, vec![], &known, &fates).await?;
            }
            let withdrawn = gone.iter().map(Run::len).sum();
            withdrawals
                .push(Withdrawal { readings: ReadingTotals::of(group, member, &gone), withdrawn });
        }
    }
    Ok(withdrawals)
}
