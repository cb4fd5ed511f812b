//! Finding groups and members by name, in one ledger or several.

use anyhow::anyhow;
use dezent_billing::BillingError;
use dezent_ledger::Ledger;
use dezent_market::{Account, GroupName, MemberName};
use jiff::Timestamp;

use super::Places;
use super::{Blame, CommandResult};
use crate::ServerError;

const NAMES_SHOWN: usize = 12;

/// A group, or one of its members.
#[derive(Debug)]
pub struct Subject {
    /// Its place among the ledgers.
    pub ledger: usize,
    pub group: GroupName,
    pub account: Option<Account>,
}

/// The groups of those `subjects` that are in the ledger at this place.
pub fn groups_in(subjects: &[Subject], ledger: usize) -> Vec<GroupName> {
    subjects.iter().filter(|it| it.ledger == ledger).map(|it| it.group.clone()).collect()
}

/// Gives the ledger the config's tariff and price file, which a server that has stopped cannot.
pub async fn store_tariff(places: &Places, ledgers: &mut [Ledger]) -> CommandResult {
    let (Some(config), [ledger]) = (&places.config, ledgers) else { return Ok(()) };
    match config.store_tariff(ledger, Timestamp::now()).await {
        Ok(None) => {}
        Ok(Some(cause)) => tracing::warn!("the price file is bad, and was not used: {cause}"),
        bad @ Err(ServerError::Config(_)) => drop(bad.bad_input()?),
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

pub fn blamed<T>(result: Result<T, BillingError>) -> CommandResult<T> {
    match result {
        Err(BillingError::Output(cause)) => Err(cause.into()),
        Err(error) if error.is_bad_request() => Err(error).bad_input(),
        result => Ok(result?),
    }
}

/// The one member that is named, or else the groups, in name order.
pub async fn subjects(
    ledgers: &mut [Ledger],
    group: Option<&GroupName>,
    member: Option<&MemberName>,
) -> CommandResult<Vec<Subject>> {
    let groups = groups(ledgers, group).await?;
    let Some(name) = member else { return Ok(groups) };
    let (normalised, mut found) = (name.normalised(), Vec::new());
    for subject in groups {
        let mut transaction = ledgers[subject.ledger].read().await?;
        let members = transaction.members(&subject.group).await?;
        transaction.commit().await?;
        let spelled = |name| members.iter().find(|member| member.name.as_ref() == Some(name));
        let named = spelled(name).or_else(|| spelled(&normalised));
        found.extend(named.map(|member| Subject { account: Some(member.account), ..subject }));
    }
    let fault = match (found.len(), group) {
        (1, _) => return Ok(found),
        (0, Some(group)) => anyhow!("--member: group \"{group}\" has no member \"{name}\""),
        (0, None) => anyhow!("--member: no group has a member \"{name}\""),
        _ => anyhow!("--member: \"{name}\" is in the groups {}; give --group", names(&found)),
    };
    Err(fault).bad_input()
}

async fn groups(ledgers: &mut [Ledger], only: Option<&GroupName>) -> CommandResult<Vec<Subject>> {
    let mut groups = Vec::new();
    for (index, ledger) in ledgers.iter_mut().enumerate() {
        let mut transaction = ledger.read().await?;
        let names = transaction.groups().await?.into_iter().map(|group| group.name);
        groups.extend(names.map(|group| Subject { ledger: index, group, account: None }));
        transaction.commit().await?;
    }
    groups.sort_by(|a, b| a.group.cmp(&b.group));
    if let Some([twice, _]) = groups.windows(2).find(|pair| pair[0].group == pair[1].group) {
        let name = &twice.group;
        return Err(anyhow!("--state: two directories have a group \"{name}\"; give one"))
            .bad_input();
    }
    let all = names(&groups);
    groups.retain(|subject| only.is_none_or(|only| *only == subject.group));
    match only {
        Some(name) if groups.is_empty() => {
            Err(anyhow!("--group: the ledger has no group \"{name}\"; it has {all}")).bad_input()
        }
        _ => Ok(groups),
    }
}

fn names(subjects: &[Subject]) -> String {
    let shown = subjects.iter().take(NAMES_SHOWN).map(|subject| format!("\"{}\"", subject.group));
    let more = (subjects.len() > NAMES_SHOWN).then(|| "and more".to_owned());
    shown.chain(more).collect::<Vec<_>>().join(", ")
}
