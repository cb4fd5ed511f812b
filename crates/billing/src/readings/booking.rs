//! One metering point's readings, to those who had it.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_ledger::{Accounts, Ledger, Transaction, values};
use jiff::Timestamp;

use super::comparison::{Comparison, Fate, ImportCounts, contested};
use super::entries::Entry;
use super::holder::Holder;
use super::matching::{Directory, Point};
use super::request::{ImportReport, MeterReport, Origin};
use super::table::{Versions, stored_runs};
use super::totals::ReadingTotals;
use crate::closing::{begin, end};
use crate::reading::{Reading, Run};
use crate::tenure::{counts, is_known};
use crate::times::{Times, hull};
use crate::{BillingError, Result};

/// A point's readings by whose they are.
#[derive(Default)]
pub(super) struct Owned {
    /// By the holder's place, and its spelling of the meter.
    pub runs: BTreeMap<(usize, Arc<str>), Vec<Run>>,
    /// Those that are nobody's, or of a member that was not asked for.
    pub stray: Vec<Run>,
}

pub(super) struct Booking<'a> {
    pub holder: &'a Holder,
    pub origin: Origin<'a>,
    /// One meter's, in order of their start, and at least one.
    pub runs: &'a [Run],
    pub now: Timestamp,
}

enum Booked {
    Done {
        counts: ImportCounts,
        provisional: usize,
    },
    /// This other meter has readings from that time.
    Contested(Arc<str>, Timestamp),
}

impl Owned {
    pub fn of(directory: &Directory<'_>, point: &Point, runs: impl Iterator<Item = Run>) -> Self {
        let candidates = directory.all_holders(point);
        let mut changes: Vec<Timestamp> =
            candidates.iter().flat_map(|&place| directory.holders[place].changes()).collect();
        changes.sort();
        // All readings between the same two changes are one holder's.
        let between = |Reading { during, .. }| {
            let passed = changes.partition_point(|change| *change <= during.start);
            (passed, changes.partition_point(|change| *change < during.end))
        };
        let is_asked = |place: &usize| point.holders.contains(place);
        let mut owned = Self::default();
        for run in runs {
            for (part, _) in run.split(&run.readings().map(between).collect::<Vec<_>>()) {
                let claims = candidates.iter().filter_map(|&place| {
                    let holder = &directory.holders[place];
                    Some((place, holder.claim(point.key.as_deref(), &part.during())?))
                });
                match claims.min_by_key(|(place, claim)| (claim.is_presumed, !is_asked(place))) {
                    Some((place, claim)) if is_asked(&place) => {
                        let own =
                            Run { meter: claim.meter.into(), beside: claim.beside.into(), ..part };
                        owned.runs.entry((place, own.meter.clone())).or_default().push(own);
                    }
                    _ => owned.stray.push(part),
                }
            }
        }
        owned.runs.values_mut().for_each(|runs| runs.sort_by_key(|run| run.start));
        owned
    }
}

impl Booking<'_> {
    pub async fn book(&self, ledger: &mut Ledger, report: &mut ImportReport) -> Result<()> {
        let Self { holder, origin, runs, .. } = *self;
        let mut transaction = begin(ledger, &holder.group, report.dry_run).await?;
        let booked = self.write(&mut transaction, report.dry_run).await;
        let (counts, provisional) = match end(transaction, booked).await? {
            Booked::Done { counts, provisional } => (counts, provisional),
            Booked::Contested(other, start) => {
                let text = format!(
                    "the meter \"{other}\" has readings for the same time, from {start}, so nothing \
                     was booked. Say when the meter changed, with `dezent member set --meter ID \
                     --at TIME`"
                );
                report.refuse(origin, text);
                return Ok(());
            }
        };
        let read: Times = runs.iter().map(Run::during).collect();
        if !holder.never_settled.within(&read).is_empty() {
            let text = "its readings from before the group's first period are not billed, because \
                        an older release has closed their month";
            report.warn(origin, text);
        }
        for (count, cause) in [
            (
                counts.outdated,
                "are outdated and change nothing: the ledger has newer or final ones",
            ),
            (provisional, "are provisional, so their time is unsettled until final ones come"),
        ] {
            if count > 0 {
                report.warn(origin, format!("{count} readings {cause}"));
            }
        }
        let readings = ReadingTotals::of(&holder.group, &holder.member, runs);
        report.meters.push(MeterReport { readings, counts, provisional });
        Ok(())
    }

    async fn write(&self, transaction: &mut Transaction<'_>, dry_run: bool) -> Result<Booked> {
        let Holder { group, member, .. } = self.holder;
        let (account, meters) = (member.account, &member.meters);
        let sql = "SELECT count(name) FROM members WHERE group_name = $1 AND account = $2";
        if !transaction.cell::<bool>(sql, values![group, account]).await? {
            return Err(BillingError::NoSuchMember(group.clone(), account));
        }
        let span = hull(self.runs.iter().map(Run::during)).unwrap_or_default();
        let stored =
            stored_runs(transaction, group, &span, Accounts::One(account), Versions::Current)
                .await?;
        let known: Vec<&Run> = stored.iter().map(|stored| &stored.run).collect();
        let stands = |old: &Reading| is_known(meters, &old.meter) && counts(meters, old);
        if let Some((other, start)) = contested(&known, self.runs, stands) {
            return Ok(Booked::Contested(other, start));
        }

        let Comparison { new, fates, counts } = Comparison::of(&known, self.runs);
        let mut provisional: usize =
            new.iter().filter(|it| it.grade.is_provisional()).map(Run::len).sum();
        for (place, old) in known.iter().enumerate() {
            if old.grade.is_provisional() && old.meter == self.runs[0].meter {
                let stays =
                    |at: &usize| fates.get(&place).is_none_or(|it| it[*at] != Fate::Replaced);
                provisional += old.overlapping(&span).filter(stays).count();
            }
        }
        if !dry_run {
            let entry = Entry { group, account, now: self.now };
            entry.write(transaction, new, &stored, &fates).await?;
        }
        Ok(Booked::Done { counts, provisional })
    }
}
