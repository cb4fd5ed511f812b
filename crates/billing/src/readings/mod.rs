//! Official meter readings, from people's files into the ledger.

mod allocation;
mod booking;
mod comparison;
mod connection;
mod entries;
mod holder;
mod intake;
mod intervals;
mod matching;
mod mentions;
mod owned;
mod request;
mod simulated;
mod spelling;
mod spool;
mod table;
mod totals;
mod withdraw;

use std::collections::BTreeSet;

use dezent_ledger::Ledger;
use dezent_tables::quoted;
use jiff::Timestamp;

use self::booking::Booking;
pub use self::comparison::ImportCounts;
use self::comparison::Merged;
pub(crate) use self::connection::first_impossible;
pub(crate) use self::entries::{checksum, directions_in_use};
use self::holder::Holder;
use self::intake::{Intake, Part};
use self::matching::Directory;
use self::owned::Owned;
pub use self::request::{ImportReport, ImportRequest, ImportWatcher, MeterReport};
pub use self::simulated::SimulatedReadings;
use self::spool::Spool;
pub(crate) use self::table::{StoredRun, Versions, current_runs, quality_name, stored_runs};
pub use self::totals::ReadingTotals;
pub use self::withdraw::{WithdrawRequest, Withdrawal, withdraw_readings};
use crate::reading::Run;
use crate::{BillingError, Result};

/// Gives each reading to the member who had its meter at the time. A file that cannot be read or
/// matched is reported, and the others are imported all the same: importing twice changes nothing.
///
/// Memory holds one file, and then one metering point, at a time.
pub async fn import_readings(
    ledgers: &mut [Ledger],
    request: &ImportRequest,
    now: Timestamp,
) -> Result<ImportReport> {
    let holders = Holder::all(ledgers, request).await?;
    if let (Some(group), Some(account)) = (&request.group, request.member)
        && holders.iter().all(|holder| holder.member.account != account)
    {
        return Err(BillingError::NoSuchMember(group.clone(), account));
    }
    let directory = Directory::new(&holders, request);
    let mut report = ImportReport { dry_run: request.dry_run, ..ImportReport::default() };
    let mut intake = Intake::new(&directory, request, now);
    for file in &request.files {
        intake.take(file, &mut report)?;
    }

    let mut former_members = Vec::new();
    for (nth, (point, parts)) in intake.parts.iter().enumerate() {
        request.watcher.iter().for_each(|watcher| watcher.has_booked(nth, intake.parts.len()));
        let origin = parts[0].origin;
        let mut named = parts.iter().filter_map(|part| Some((part.community.as_deref()?, part)));
        let community = named.next().map(|(community, _)| community);
        if let Some((one, (other, part))) = community.zip(named.find(|it| Some(it.0) != community))
        {
            let (one, other) = (quoted(one), quoted(other));
            let text = format!(
                "it is for the community {other} and another file for {one}, so nothing was booked \
                 for this meter; import only the files of your community"
            );
            report.refuse(part.origin, text);
            continue;
        }
        let mut owned = |is_allocation: bool| -> Result<Owned> {
            let parts = parts.iter().filter(|part| part.is_allocation == is_allocation);
            let merged = merge(parts, &mut intake.spool, &mut report)?;
            Ok(Owned::of(&directory, point, merged.into_runs()))
        };
        let (mut metered, mut shares) = (owned(false)?, owned(true)?);
        let owners: BTreeSet<_> = metered.runs.keys().chain(shares.runs.keys()).cloned().collect();
        let stray = || metered.stray.iter().chain(&shares.stray);
        if let Some(first) = stray().map(|run| run.start).min() {
            let count: usize = stray().map(Run::len).sum();
            let text = format!(
                "{count} readings, the first at {first}, do not lie wholly within a membership and \
                 its time with this meter, and were left out"
            );
            match (owners.is_empty(), origin.meter) {
                (true, None) => report.refuse(origin, text),
                (true, Some(_)) => former_members.push(format!("{origin}: {text}")),
                (false, _) => report.warn(origin, text),
            }
        }
        for owner in owners {
            let [runs, shares] =
                [&mut metered, &mut shares].map(|it| it.runs.remove(&owner).unwrap_or_default());
            let holder = &holders[owner.0];
            let booking = Booking { holder, origin, runs, shares, community, now };
            booking.book(&mut ledgers[holder.ledger], &mut report).await?;
        }
    }
    // An operator's file may well have a former member's point, but not only those.
    let list = if report.meters.is_empty() { &mut report.errors } else { &mut report.left_out };
    list.append(&mut former_members);
    Ok(report)
}

/// Files are merged before they meet the ledger, or an original and its correction in one folder
/// would overwrite each other at every import.
fn merge<'a>(
    parts: impl Iterator<Item = &'a Part<'a>>,
    spool: &mut Spool,
    report: &mut ImportReport,
) -> Result<Merged> {
    let mut merged = Merged::default();
    for &Part { origin, ticket, .. } in parts {
        let ImportCounts { corrected, outdated, .. } =
            merged.add(&spool.get(ticket).map_err(BillingError::Spool)?);
        if corrected > 0 {
            report
                .warn(origin, format!("it overrules {corrected} readings of the files before it"));
        }
        if outdated > 0 {
            let cause = "are outdated and change nothing: another file has newer or final ones";
            report.warn(origin, format!("{outdated} readings {cause}"));
        }
    }
    Ok(merged)
}
