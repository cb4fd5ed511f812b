//! The group that the operator has chosen, with its contracts, and the members that are looked for.

use std::collections::{BTreeMap, BTreeSet};

use dezent_journal::Roster;
use dezent_market::{Account, Contract, GroupName};
use dezent_trust::Grants;
use serde_json::{Value, json};

use super::member::summary;
use super::{Absences, Market, network, rounds};
use crate::Config;
use crate::driver::AnnouncedPeriod;

const CONTRACTS_PER_PAGE: usize = 60;
const MEMBERS_PER_PAGE: usize = 200;

/// One page of members.
#[derive(Debug)]
pub(in crate::console) struct Found {
    pub(in crate::console) listed: Vec<(GroupName, Account)>,
    from: usize,
    total: usize,
}

impl Found {
    /// Those with `text` in their name.
    pub(in crate::console) fn in_roster(
        roster: &Roster,
        groups: &[GroupName],
        text: &str,
        from: usize,
    ) -> Self {
        let (text, mut found) = (text.to_lowercase(), Vec::new());
        for group in groups {
            let matching = roster.members(group).filter(|(_, member)| {
                member.name.as_ref().is_some_and(|it| it.as_str().to_lowercase().contains(&text))
            });
            found.extend(matching.map(|(account, _)| (group, account)));
        }
        let from = within(from, found.len(), MEMBERS_PER_PAGE);
        let page = found[from..].iter().take(MEMBERS_PER_PAGE);
        let listed = page.map(|&(group, account)| (group.clone(), account)).collect();
        Self { listed, from, total: found.len() }
    }
}

/// A list that has become too short for `from` shows its last page.
fn within(from: usize, total: usize, size: usize) -> usize {
    if from < total { from } else { total.saturating_sub(1) / size * size }
}

impl Market<'_> {
    pub(in crate::console) fn group(&self, name: &GroupName, contracts_from: usize) -> Value {
        let frame = self.groups.get(name).and_then(|group| group.frame);
        let total = frame.map_or(0, |frame| frame.log.cleared().clearing.contracts().len());
        let from = within(contracts_from, total, CONTRACTS_PER_PAGE);
        let listed = frame.map(|frame| self.contracts(frame, from)).unwrap_or_default();
        json!({
            "name": name,
            "rounds": frame.and_then(|frame| rounds::of(frame.log.cleared())),
            "network": frame.and_then(|frame| frame.grid.as_deref()).map(network::drawn),
            "contracts": {"listed": listed, "from": from, "size": CONTRACTS_PER_PAGE, "total": total},
        })
    }

    pub(in crate::console) fn members(
        &self,
        found: &Found,
        connected: &BTreeSet<(GroupName, Account)>,
        config: &Config,
        grants: &Grants,
    ) -> Value {
        let (mut absences, mut listed) = (BTreeMap::new(), Vec::new());
        for key @ (group, account) in &found.listed {
            let Some(member) = self.roster.get(group, *account) else { continue };
            let absence = (!connected.contains(key) || !member.is_active(self.now)).then(|| {
                let of_group = || Absences::new(config, grants, group, self.now);
                absences.entry(group).or_insert_with(of_group).of(*account, member)
            });
            let frame = self.groups.get(group).and_then(|group| group.frame);
            let period = frame.map(|frame| summary(frame, *account));
            listed.push(
                json!({"name": member.name, "group": group, "absence": absence, "period": period}),
            );
        }
        json!({"listed": listed, "from": found.from, "size": MEMBERS_PER_PAGE, "total": found.total})
    }

    fn contracts(&self, frame: &AnnouncedPeriod, from: usize) -> Vec<Value> {
        let cleared = frame.log.cleared();
        // Members of a group that runs elsewhere are known here by their account alone.
        let party = |position: u32| {
            let key = cleared.inputs.book.key(position as usize)?;
            let member = self.roster.get(&key.group, key.account).filter(|_| self.runs(&key.group));
            Some(json!({
                "group": key.group,
                "account": key.account,
                "is_bridge": key.account == Account::BRIDGE,
                "name": member.and_then(|member| member.name.as_ref()),
            }))
        };
        let contract = |contract: &Contract| {
            json!({
                "round": contract.round.0,
                "is_in_cluster": contract.kind.is_in_cluster(),
                "seller": party(contract.seller),
                "buyer": party(contract.buyer),
                "watts": contract.watts.0,
                "price": contract.buyer_price.mean(contract.seller_price).as_ct(),
            })
        };
        cleared.clearing.contracts()[from..].iter().take(CONTRACTS_PER_PAGE).map(contract).collect()
    }
}
