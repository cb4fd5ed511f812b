//! Entering details, credits and readings.

use std::collections::BTreeMap;
use std::slice;

use dezent_billing::{
    AdjustRequest, Adjusted, DetailsChange, ImportReport, ImportRequest, MemberDetails,
    WithdrawRequest, Withdrawal,
};
use dezent_ledger::Ledger;
use dezent_market::{Account, GroupName};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::changes::{self, Author, Change, What};
use super::{CommandResult, Places, blamed};

impl Places {
    /// Makes all of `changes` or none, and returns the members for whom that has changed anything.
    pub async fn set_details(
        &self,
        ledger: &mut Ledger,
        changes: &BTreeMap<GroupName, BTreeMap<Account, DetailsChange>>,
        author: &Author,
    ) -> CommandResult<Vec<MemberDetails>> {
        let changed = blamed(dezent_billing::set_details(ledger, changes, Timestamp::now()).await)?;
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for member in &changed {
            alike
                .entry((&member.group, &member.changed_keys))
                .or_default()
                .push(Account(member.account));
        }
        let records = Vec::from_iter(alike.into_iter().map(|((group, keys), accounts)| {
            let what = What::DetailsSet { keys: keys.iter().map(ToString::to_string).collect() };
            Change { accounts, ..Change::of_group(author, what, group) }
        }));
        self.record(slice::from_mut(ledger), records).await;
        self.keep_closes(slice::from_mut(ledger)).await?;
        Ok(changed)
    }

    /// Enters a credit or a charge.
    pub async fn adjust(
        &self,
        ledger: &mut Ledger,
        group: &GroupName,
        request: &AdjustRequest,
        author: &Author,
    ) -> CommandResult<Adjusted> {
        self.may_close_group(ledger, group).await?;
        let entered =
            blamed(dezent_billing::adjust(ledger, group, request, Timestamp::now()).await)?;
        let what = What::Adjusted { entry: entered.entry, amount_ct: request.amount_ct };
        let change =
            Change { accounts: vec![request.account], ..Change::of_group(author, what, group) };
        self.record(slice::from_mut(ledger), vec![change]).await;
        self.keep_closes(slice::from_mut(ledger)).await?;
        Ok(entered)
    }

    /// The time zone of each of the config's groups, if it has one.
    pub fn zones(&self) -> BTreeMap<GroupName, TimeZone> {
        let zones = self.config.iter().flat_map(|config| {
            config.groups.iter().filter_map(|it| Some((it.name.clone(), config.timezone.clone()?)))
        });
        zones.collect()
    }

    pub async fn import_readings(
        &self,
        ledgers: &mut [Ledger],
        request: &ImportRequest,
        author: &Author,
    ) -> CommandResult<ImportReport> {
        let report =
            blamed(dezent_billing::import_readings(ledgers, request, Timestamp::now()).await)?;
        let mut by_group = BTreeMap::<_, [usize; 3]>::new();
        for meter in report.meters.iter().filter(|_| !request.dry_run) {
            if meter.counts.added + meter.counts.corrected > 0 {
                let [meters, added, corrected] = by_group.entry(&meter.readings.group).or_default();
                *meters += 1;
                *added += meter.counts.added;
                *corrected += meter.counts.corrected;
            }
        }
        let changes = by_group.into_iter().map(|(group, [meters, added, corrected])| {
            Change::of_group(author, What::ReadingsBooked { meters, added, corrected }, group)
        });
        self.record(ledgers, changes.collect()).await;
        Ok(report)
    }

    pub async fn withdraw_readings(
        &self,
        ledger: &mut Ledger,
        group: &GroupName,
        request: &WithdrawRequest,
        author: &Author,
    ) -> CommandResult<Vec<Withdrawal>> {
        let now = Timestamp::now();
        let taken = blamed(dezent_billing::withdraw_readings(ledger, group, request, now).await)?;
        if !request.dry_run {
            let what = What::ReadingsWithdrawn { count: taken.iter().map(|it| it.withdrawn).sum() };
            let accounts = Vec::from_iter(request.account);
            let change = Change { accounts, ..Change::of_group(author, what, group) };
            self.record(slice::from_mut(ledger), vec![change]).await;
        }
        Ok(taken)
    }

    /// Gives each change to the state directory of its group, if that is on this machine.
    pub(super) async fn record(&self, ledgers: &mut [Ledger], mut changes: Vec<Change>) {
        for ledger in ledgers {
            if changes.is_empty() {
                return;
            }
            for owner in self.owners(ledger).await.unwrap_or_default() {
                let is_own = |change: &mut Change| owner.claims().identity(&change.group).is_some();
                changes::append(owner.state_dir(), &Vec::from_iter(changes.extract_if(.., is_own)));
            }
        }
    }
}
