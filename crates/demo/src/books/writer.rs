//! A rehearsal's ledger and state directory.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use dezent_base::MeterId;
use dezent_billing::SimulatedReadings;
use dezent_journal::{
    Claim, Claims, Journal, LedgerPlace, Membership, Roster, StateDir, meter_key,
};
use dezent_ledger::{CopySettings, Ledger, Location, Seal, SimulatedQuarter};
use dezent_scenario::Scenario;
use dezent_server::Rehearsal;
use dezent_sim::{account, quarter_hour};
use jiff::{SignedDuration, Timestamp};

use super::Metered;
use super::folder::Folder;
use crate::DemoError;
use crate::server_config::server_config;

/// Consecutive quarter hours that wait to be written.
#[derive(Debug)]
pub(super) struct Batch {
    pub(super) start: Timestamp,
    /// For each of the scenario's groups, and for each of its members.
    sums: Vec<Vec<SimulatedQuarter>>,
    readings: Vec<Vec<Metered>>,
}

impl Batch {
    pub(super) fn new(scenario: &Scenario, start: Timestamp) -> Self {
        let sums = scenario.groups.iter().map(|_| Vec::new()).collect();
        Self { start, sums, readings: vec![Vec::new(); scenario.members.len()] }
    }

    pub(super) fn push(
        &mut self,
        sums: Vec<SimulatedQuarter>,
        metered: impl Iterator<Item = Metered>,
    ) {
        self.sums.iter_mut().zip(sums).for_each(|(all, one)| all.push(one));
        self.readings.iter_mut().zip(metered).for_each(|(all, one)| all.push(one));
    }

    pub(super) fn quarters(&self) -> usize {
        self.sums[0].len()
    }
}

#[derive(Debug)]
pub(super) struct Writer<'a> {
    scenario: &'a Scenario,
    /// Where the last quarter hour ends.
    end: Timestamp,
    roster: Roster,
    /// In the scenario's order.
    meters: Vec<MeterId>,
    seals: Vec<Seal>,
    ledger: Ledger,
    folder: Folder,
}

impl<'a> Writer<'a> {
    pub(super) async fn create(
        path: &Path,
        scenario: &'a Scenario,
        range: &Range<Timestamp>,
    ) -> Result<Self, DemoError> {
        let start = quarter_hour(range.start).start;
        let end = quarter_hour(range.end - SignedDuration::from_nanos(1)).end;
        let meters = meter_ids(scenario)?;
        let roster = roster(scenario, &meters, start..end).map_err(DemoError::BadInput)?;
        let folder = Folder::create(path).map_err(DemoError::BadInput)?;
        let ledger = Ledger::create(&Location::in_state_dir(folder.draft())).await;
        let seals = vec![Seal::default(); scenario.groups.len()];
        let ledger = ledger.map_err(anyhow::Error::from)?;
        Ok(Self { scenario, end, roster, meters, seals, ledger, folder })
    }

    pub(super) async fn write(
        &mut self,
        Batch { start, sums, readings }: Batch,
    ) -> anyhow::Result<()> {
        let (mut transaction, now) = (self.ledger.write().await?, Timestamp::now());
        for (place, (quarters, seal)) in sums.into_iter().zip(&mut self.seals).enumerate() {
            let group = &self.scenario.groups[place].name;
            transaction.add_simulated_sums(group, quarters, seal).await?;
            for (seat, member) in self.scenario.members_of(place).enumerate() {
                let (meter, energies) = (&self.meters[member], &readings[member]);
                let own =
                    SimulatedReadings { group, account: account(seat), meter, start, energies };
                own.book(&mut transaction, now).await?;
            }
        }
        Ok(transaction.commit().await?)
    }

    /// Enters the groups last, so that not even the draft has books before they are complete.
    pub(super) async fn finish(mut self) -> anyhow::Result<()> {
        let (scenario, draft) = (self.scenario, self.folder.draft());
        let mut config = server_config(scenario, draft.to_owned())?;
        let (mut transaction, mut groups) = (self.ledger.write().await?, BTreeMap::new());
        for (group, seal) in config.group_infos().into_iter().zip(self.seals) {
            transaction.put_group(&group, CopySettings::DEFAULT_RETENTION).await?;
            transaction.put_members(&group.name, &self.roster).await?;
            let sealed = transaction.seal_rehearsal(&group.name, seal, self.end, &self.folder.path);
            let claim = Claim { identity: sealed.await?, is_entered: true };
            groups.insert(group.name, claim);
        }
        transaction.commit().await?;
        Claims::change(draft, |claims| {
            (claims.ledger, claims.groups) = (Some(LedgerPlace::Sqlite), groups);
        })?;
        // A first tariff covers all time, so it needs no date, which might lie in the future.
        config.tariff.iter_mut().for_each(|tariff| tariff.since = None);
        if let Some(cause) = config.store_tariff(&mut self.ledger, Timestamp::now()).await? {
            anyhow::bail!("the price file has turned bad during the run: {cause}");
        }
        self.ledger.close().await?;

        rehearsal(scenario).save(draft)?;
        let dir = Arc::new(StateDir::lock(draft)?);
        self.roster.save(&dir)?;
        drop(Journal::open(dir)?);
        self.folder.publish()
    }
}

/// That of a member's file, if no other member has it, and otherwise one that is made up.
pub(crate) fn meter_ids(scenario: &Scenario) -> anyhow::Result<Vec<MeterId>> {
    let mut users = BTreeMap::<_, usize>::new();
    for id in scenario.members.iter().filter_map(|member| member.meter_id.as_ref()) {
        *users.entry(meter_key(id.as_str())).or_default() += 1;
    }
    let made_up = (1..).map(|number| format!("SIM{number:07}"));
    let mut made_up = made_up.filter(|id| !users.contains_key(id));
    let ids = scenario.members.iter().map(|member| {
        let own = member.meter_id.clone().filter(|id| users[&meter_key(id.as_str())] == 1);
        own.map_or_else(|| made_up.next().unwrap_or_default().parse(), Ok)
    });
    Ok(ids.collect::<Result<_, _>>()?)
}

/// Memberships last as long as the run, so that no reading is missing before it or after it.
fn roster(
    scenario: &Scenario,
    meters: &[MeterId],
    run: Range<Timestamp>,
) -> anyhow::Result<Roster> {
    let (mut roster, now) = (Roster::default(), Timestamp::now());
    for (member, meter) in scenario.members.iter().zip(meters) {
        let mut entered = Membership::new(member.name.clone(), run.start).entered_at(now);
        (entered.until, entered.meters) = (Some(run.end), vec![meter.clone()].into());
        let added = roster.add(&scenario.groups[member.group].name, entered);
        added.with_context(|| format!("member \"{}\"", member.name))?;
    }
    Ok(roster)
}

fn rehearsal(scenario: &Scenario) -> Rehearsal {
    let agents = scenario.groups.iter().enumerate().map(|(place, group)| {
        let seats = scenario.members[scenario.members_of(place)].iter().enumerate();
        let agents = seats.filter(|(_, member)| member.has_agent).map(|(seat, _)| account(seat));
        (group.name.clone(), agents.collect())
    });
    Rehearsal::new(scenario.timezone.clone(), agents.collect())
}
