//! The network operator's allocation beside the meter call.

use std::collections::BTreeMap;

use dezent_ledger::{Accounts, Transaction};
use dezent_market::{GroupName, MemberName};
use dezent_sharing::Supplier;
use jiff::Timestamp;
use serde::Serialize;

use crate::tally::Deviation;
use crate::times::quarters_between;
use crate::tree::{ByGroup, Tree};
use crate::{Month, Result};

/// The quarter hours of a month in which a member's official allocation is not what the meter call
/// gives. That is no fault: the network operator may use fixed keys, or know more members.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct AllocationDifference {
    pub group: GroupName,
    pub account: u32,
    pub member: Option<MemberName>,
    pub month: Month,
    pub quarter_hours: usize,
    pub first: Timestamp,
    /// The sums over those quarter hours.
    pub official_kwh: f64,
    pub meter_call_kwh: f64,
}

/// For the months in which an allocation counts.
pub(super) async fn differences(
    transaction: &mut Transaction<'_>,
    tree: &Tree,
) -> Result<Vec<AllocationDifference>> {
    let mut months = BTreeMap::<Month, ByGroup<_>>::new();
    for (place, books) in tree.groups.iter().enumerate() {
        for (month, _) in books.months(&books.calendar.read) {
            if tree.terms_in(place, month).billing.supplier == Supplier::Own {
                months.entry(month).or_default().insert(place, books.range_of(month));
            }
        }
    }
    let mut differences = Vec::new();
    for (month, ranges) in months {
        let tallies =
            tree.tallies(transaction, ranges, Accounts::All, Timestamp::UNIX_EPOCH).await?;
        for (place, tally) in tallies {
            let books = &tree.groups[place];
            differences.extend(tally.members.into_iter().filter_map(|(account, own)| {
                let Deviation { times, official, ours } = own.allocation;
                let first = times.ranges().next()?.start;
                Some(AllocationDifference {
                    group: books.group.name.clone(),
                    account: account.0,
                    member: books.member(account).ok()?.name.clone(),
                    month,
                    quarter_hours: times
                        .ranges()
                        .map(|it| quarters_between(it.start, it.end))
                        .sum(),
                    first,
                    official_kwh: official.as_kwh(),
                    meter_call_kwh: ours.as_kwh(),
                })
            }));
        }
    }
    Ok(differences)
}
