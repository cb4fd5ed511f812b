//! Official meter readings, from people's files into the ledger.

mod connection;
mod entries;
mod holder;
mod intervals;
mod matching;
mod mentions;
mod request;
mod table;
mod totals;
mod withdraw;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dezent_base::MeterId;
use dezent_journal::meter_key;
use dezent_ledger::Ledger;
use dezent_market::GroupName;
use jiff::Timestamp;

use self::connection::Connection;
pub(crate) use self::connection::first_impossible;
use self::entries::Entry;
pub(crate) use self::entries::{CHECKSUM, directions_in_use};
use self::holder::Holder;
use self::matching::{Directory, Point};
pub use self::request::{ImportReport, ImportRequest, MeterReport};
use self::table::Comparison;
pub(crate) use self::table::current_readings;
pub use self::totals::ReadingTotals;
pub use self::withdraw::{WithdrawRequest, Withdrawal, withdraw_readings};
use crate::books::Books;
use crate::closing::{begin, end};
use crate::reading::Reading;
use crate::tenure::tenure;
use crate::times::{Times, encloses, membership};
use crate::{BillingError, Result};

/// Gives each reading to the member who had its meter at the time. A file that cannot be read or
/// matched is reported, and the others are imported all the same: importing twice changes nothing.
pub async fn import_readings(
    ledgers: &mut [Ledger],
    request: &ImportRequest,
    now: Timestamp,
) -> Result<ImportReport> {
    let holders = holders(ledgers, request.group.as_ref()).await?;
    if let (Some(group), Some(account)) = (&request.group, request.member)
        && holders.iter().all(|holder| holder.member.account != account)
    {
        return Err(BillingError::NoSuchMember(group.clone(), account));
    }
    let directory = Directory::new(&holders);
    let mut report = ImportReport { dry_run: request.dry_run, ..ImportReport::default() };
    let mut files = BTreeMap::<Point, Vec<&PathBuf>>::new();
    for file in &request.files {
        match directory.point_of(file, request) {
            Ok(point) => files.entry(point).or_default().push(file),
            Err(error) => report.errors.push(error),
        }
    }
    for (point, files) in files {
        let asked: Vec<&Holder> = point.holders.iter().map(|&place| &holders[place]).collect();
        let in_ledger = Some(&asked[0].zone).filter(|_| asked[0].is_zone_set);
        let zone = request.zones.get(&asked[0].group).or(in_ledger);
        let source = intervals::Source { holders: &asked, zone, request, now };
        let readings = source.read(&files, &mut report);

        let (mut owned, mut stray) = (BTreeMap::<_, Vec<Reading>>::new(), Vec::new());
        let candidates = directory.all_holders(&point);
        for reading in readings {
            let claims = candidates.iter().filter_map(|&place| {
                let (is_presumed, own) = holders[place].claim(&point, &reading)?;
                Some((is_presumed, place, own))
            });
            let is_asked = |place: &usize| point.holders.contains(place);
            match claims.min_by_key(|(is_presumed, place, _)| (*is_presumed, !is_asked(place))) {
                Some((_, place, own)) if is_asked(&place) => {
                    owned.entry((place, own.meter.clone())).or_default().push(own);
                }
                _ => stray.push(reading),
            }
        }
        if let Some(first) = stray.first() {
            let (count, first) = (stray.len(), first.during.start);
            let text = format!(
                "{count} readings, the first at {first}, do not lie wholly within a membership and \
                 its time with this meter, and were left out"
            );
            if owned.is_empty() {
                report.refuse(files[0], text)
            } else {
                report.warn(files[0], text)
            }
        }
        for ((place, _), own) in owned {
            let holder = &holders[place];
            holder.book(&mut ledgers[holder.ledger], files[0], own, now, &mut report).await?;
        }
    }
    Ok(report)
}

async fn holders(ledgers: &mut [Ledger], only: Option<&GroupName>) -> Result<Vec<Holder>> {
    let mut holders = Vec::new();
    for (index, ledger) in ledgers.iter_mut().enumerate() {
        let mut transaction = ledger.read().await?;
        for group in transaction.groups().await? {
            if only.is_none_or(|only| *only == group.name) {
                let books = Books::open(&mut transaction, &group.name).await?;
                let before_trade = Timestamp::MIN..books.calendar.recorded.start;
                let never_settled =
                    Times::from(before_trade).within(&books.closed_while_trading().collect());
                holders.extend(books.members.into_iter().map(|member| Holder {
                    ledger: index,
                    group: group.name.clone(),
                    zone: books.calendar.zone.clone(),
                    is_zone_set: group.is_zone_set,
                    never_settled: never_settled.clone(),
                    connection: Connection::of(&member, group.level),
                    member,
                }));
            }
        }
        transaction.commit().await?;
    }
    Ok(holders)
}

impl Holder {
    /// The reading as this member's, and whether that is only presumed. An interval in which the
    /// tenant or the meter changes goes to neither.
    fn claim(&self, point: &Point, reading: &Reading) -> Option<(bool, Reading)> {
        if !encloses(&membership(&self.member), &reading.during) {
            return None;
        }
        let Some(key) = &point.key else { return Some((false, reading.clone())) };
        let is_it = |id: &MeterId| meter_key(id.as_str()) == *key;
        let tenure = tenure(&self.member.meters, is_it, &reading.during)?;
        let others = tenure.list.iter().filter(|id| *id != tenure.id).map(MeterId::as_str);
        let (meter, beside) = (tenure.id.to_string(), others.collect::<Vec<_>>().join("\n"));
        Some((tenure.is_presumed, Reading { meter, beside, ..reading.clone() }))
    }

    /// `readings` are one meter's, in order of their start, and at least one.
    async fn book(
        &self,
        ledger: &mut Ledger,
        file: &Path,
        readings: Vec<Reading>,
        now: Timestamp,
        report: &mut ImportReport,
    ) -> Result<()> {
        let mut transaction = begin(ledger, &self.group, report.dry_run).await?;
        let booked = async {
            let found =
                Comparison::of(&mut transaction, &self.group, &self.member, &readings).await?;
            if !report.dry_run && !found.new.is_empty() {
                let entry = Entry { group: &self.group, account: self.member.account, now };
                entry.write(&mut transaction, &found.new, &found.replaced).await?;
            }
            Ok(found)
        };
        let booked = booked.await;
        let found = end(transaction, booked).await?;

        if let Some((other, start)) = &found.contested {
            let text = format!(
                "the meter \"{other}\" has readings for the same time, from {start}, so nothing was \
                 booked. Say when the meter changed, with `dezent member set --meter ID --at TIME`"
            );
            report.refuse(file, text);
            return Ok(());
        }
        if readings.iter().any(|reading| self.never_settled.contains(reading.during.start)) {
            let text = "its readings from before the group's first period are not billed, because \
                        an older release has closed their month";
            report.warn(file, text);
        }
        report.meters.push(MeterReport {
            readings: ReadingTotals::of(&self.group, &self.member, &readings),
            added: found.new.len() - found.corrected,
            corrected: found.corrected,
            unchanged: readings.len() - found.new.len(),
        });
        Ok(())
    }
}
