//! The group that the operator has chosen: its contracts and its members.

use dezent_journal::Roster;
use dezent_market::{Account, Contract, GroupName};
use serde_json::{Value, json};

use super::member::summary;
use super::{Market, rounds};
use crate::driver::AnnouncedPeriod;

const CONTRACTS_LISTED: usize = 60;

/// The first `most` members with `text` in their name, and how many there are.
pub(in crate::console) fn find_members(
    roster: &Roster,
    group: &GroupName,
    text: &str,
    most: usize,
) -> (Vec<Account>, usize) {
    let text = text.trim().to_lowercase();
    let found = roster.members(group).filter(|(_, member)| {
        member.name.as_ref().is_some_and(|name| name.as_str().to_lowercase().contains(&text))
    });
    let mut accounts = found.map(|(account, _)| account);
    let listed: Vec<_> = accounts.by_ref().take(most).collect();
    let count = listed.len() + accounts.count();
    (listed, count)
}

impl Market<'_> {
    /// `listed` has members of the group, each with whether it is connected.
    pub(in crate::console) fn group(
        &self,
        name: &GroupName,
        listed: &[(Account, bool)],
        members_found: usize,
    ) -> Value {
        let frame = self.groups.get(name).and_then(|group| group.frame);
        let member = |&(account, is_connected): &(Account, bool)| {
            let member = self.roster.get(name, account)?;
            Some(json!({
                "name": member.name,
                "is_active": member.is_active(self.now),
                "is_connected": is_connected,
                "period": frame.map(|frame| summary(frame, account)),
            }))
        };
        json!({
            "name": name,
            "rounds": frame.and_then(|frame| rounds::of(frame.log.cleared())),
            "contracts": frame.map(|frame| self.contracts(frame)).unwrap_or_default(),
            "contracts_made": frame.map_or(0, |frame| frame.log.cleared().clearing.contracts().len()),
            "members": listed.iter().filter_map(member).collect::<Vec<_>>(),
            "members_found": members_found,
        })
    }

    fn contracts(&self, frame: &AnnouncedPeriod) -> Vec<Value> {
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
        cleared.clearing.contracts().iter().take(CONTRACTS_LISTED).map(contract).collect()
    }
}
