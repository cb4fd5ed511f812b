//! One meter's readings, into one member's books.

use dezent_ledger::{Accounts, Ledger, Transaction, values};
use dezent_tables::quoted;
use jiff::Timestamp;

use super::allocation::Allocated;
use super::comparison::{Comparison, Fate, contested};
use super::entries::{Entry, communities};
use super::holder::Holder;
use super::request::{ImportReport, MeterReport, Origin};
use super::table::{StoredRun, Versions, stored_runs};
use super::totals::ReadingTotals;
use crate::closing::{begin, end};
use crate::reading::{Reading, Run};
use crate::tenure::{counts, is_known};
use crate::times::{Times, hull};
use crate::{BillingError, Result};

pub(super) struct Booking<'a> {
    pub holder: &'a Holder,
    pub origin: Origin<'a>,
    pub runs: Vec<Run>,
    /// Allocations from files of their own, in order of their start.
    pub shares: Vec<Run>,
    /// The one that their files are for.
    pub community: Option<&'a str>,
    pub now: Timestamp,
}

impl Booking<'_> {
    pub async fn book(self, ledger: &mut Ledger, report: &mut ImportReport) -> Result<()> {
        let mut transaction = begin(ledger, &self.holder.group, report.dry_run).await?;
        let booked = self.write(&mut transaction, report).await;
        end(transaction, booked).await
    }

    async fn write(
        self,
        transaction: &mut Transaction<'_>,
        report: &mut ImportReport,
    ) -> Result<()> {
        let Self { holder, origin, runs, shares, community, now } = self;
        let Holder { group, member, .. } = holder;
        let (account, meters) = (member.account, &member.meters);
        let sql = "SELECT count(name) FROM members WHERE group_name = $1 AND account = $2";
        if !transaction.cell::<bool>(sql, values![group, account]).await? {
            return Err(BillingError::NoSuchMember(group.clone(), account));
        }
        let span = hull(runs.iter().chain(&shares).map(Run::during)).unwrap_or_default();
        let own = Accounts::One(account);
        let stored = stored_runs(transaction, group, &span, own, Versions::Current).await?;
        let known: Vec<&Run> = stored.iter().map(|stored| &stored.run).collect();

        let stands = |old: &Reading| is_known(meters, &old.meter) && counts(meters, old);
        if let Some((other, start)) = contested(&known, &runs, stands) {
            let text = format!(
                "the meter \"{other}\" has readings for the same time, from {start}, so nothing was \
                 booked. Say when the meter changed, with `dezent member set --meter ID --at TIME`"
            );
            report.refuse(origin, text);
            return Ok(());
        }
        if let Some(own) = community {
            let of_entry = communities(transaction, group, account, &span).await?;
            let incoming = Vec::from_iter(runs.iter().chain(&shares));
            let mut named = met(&stored, &incoming).filter_map(|old| of_entry.get(&old.entry));
            if let Some(other) = named.find(|other| *other != own) {
                let (own, other) = (quoted(own), quoted(other));
                let text = format!(
                    "it is for the community {own}, but the readings of that time were imported \
                     for {other}, so nothing was booked. If those are wrong, take them back with \
                     `dezent readings withdraw`"
                );
                report.refuse(origin, text);
                return Ok(());
            }
        }
        let Allocated { runs, unmatched, outdated, excessive } =
            Allocated::of(runs, &known, &shares);
        if unmatched > 0 {
            let remedy = "import them with or after the file that has the metered energy";
            report.refuse(origin, format!("{unmatched} allocations have no reading; {remedy}"));
        }
        if runs.is_empty() {
            return Ok(());
        }

        let comparison = Comparison::of(&known, &runs);
        let readings = ReadingTotals::of(group, member, &runs);
        let provisional = provisional(&runs, &known, &comparison);
        let Comparison { new, fates, mut counts } = comparison;
        let outdated = outdated.min(counts.unchanged);
        counts.unchanged -= outdated;
        counts.outdated += outdated;
        if !report.dry_run {
            Entry { group, account, now, community }
                .write(transaction, new, &stored, &fates)
                .await?;
        }
        if !holder.never_settled.within(&Times::from_iter(runs.iter().map(Run::during))).is_empty()
        {
            let text = "its readings from before the group's first period are not billed, because \
                        an older release has closed their month";
            report.warn(origin, text);
        }
        for (count, cause) in [
            (
                counts.outdated,
                "are outdated and change nothing: the ledger has newer or final ones",
            ),
            (
                excessive,
                "have less energy than their allocation; import the newest of both together",
            ),
            (provisional, "are provisional, so their time is unsettled until final ones come"),
        ] {
            if count > 0 {
                report.warn(origin, format!("{count} readings {cause}"));
            }
        }
        report.meters.push(MeterReport { readings, counts, provisional });
        Ok(())
    }
}

/// Those of `stored` that share their meter and some time with `incoming`.
fn met<'a>(
    stored: &'a [StoredRun],
    incoming: &[&'a Run],
) -> impl Iterator<Item = &'a StoredRun> + use<'a> {
    let meter = incoming.first().map(|&run| &run.meter);
    let times: Times = incoming.iter().map(|run| run.during()).collect();
    stored.iter().filter(move |StoredRun { run, .. }| {
        Some(&run.meter) == meter && !times.within(&run.during().into()).is_empty()
    })
}

/// How many of the meter's readings in the time of `incoming` are provisional afterwards.
fn provisional(incoming: &[Run], known: &[&Run], comparison: &Comparison) -> usize {
    let span = hull(incoming.iter().map(Run::during)).unwrap_or_default();
    let is_meant = |run: &Run| run.grade.is_provisional() && run.meter == incoming[0].meter;
    let new = comparison.new.iter().filter(|run| is_meant(run)).map(Run::len);
    let kept = known.iter().enumerate().filter(|(_, old)| is_meant(old)).map(|(at, old)| {
        let fates = comparison.fates.get(&at);
        old.overlapping(&span)
            .filter(|&it| fates.is_none_or(|all| all[it] != Fate::Replaced))
            .count()
    });
    new.chain(kept).sum()
}
