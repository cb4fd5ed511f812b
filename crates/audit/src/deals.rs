//! Winzent deals: each period must book what is due of them, and both ends must have the same.

use std::collections::BTreeMap;

use dezent_group::Cleared;
use dezent_market::{GroupName, Side};
use dezent_winzent::{Bridge, Deal, DealKey, DealState, Delivery};

use crate::Report;

#[derive(Debug, Default)]
pub(crate) struct Ends {
    /// Ends of deals that wait for the other end.
    waiting: BTreeMap<DealKey, Deal>,
    /// Firm ends whose other end says otherwise.
    disputed: Vec<Deal>,
}

impl Ends {
    /// Takes a buyer's or seller's decided deal.
    pub(crate) fn meet(&mut self, deal: &Deal) {
        match self.waiting.remove(&deal.key()).filter(|other| other.place != deal.place) {
            None => drop(self.waiting.insert(deal.key(), deal.clone())),
            Some(other) if (other.state, &other.terms) == (deal.state, &deal.terms) => {}
            Some(_) if self.disputed.len() == Report::MAX_LISTED => {}
            Some(other) if other.state == DealState::Firm => self.disputed.push(other),
            Some(_) => self.disputed.push(deal.clone()),
        }
    }

    pub(crate) fn retain(&mut self, is_needed: impl Fn(&Deal) -> bool) {
        self.waiting.retain(|_, deal| is_needed(deal));
    }

    /// Each firm deal that its other end does not confirm, and whether that end has it at all. A
    /// void one needs no other end: a seller keeps no record of what it has refused.
    pub(crate) fn unconfirmed(self) -> impl Iterator<Item = (Deal, bool)> {
        let alone = self.waiting.into_values().filter(|deal| deal.state == DealState::Firm);
        self.disputed.into_iter().map(|deal| (deal, true)).chain(alone.map(|deal| (deal, false)))
    }
}

/// The group whose record `deal` is, and the one at the other end.
pub(crate) fn parties(deal: &Deal) -> [&GroupName; 2] {
    let path = &deal.terms.path;
    if deal.side() == Some(Side::Buy) {
        [path.buyer(), path.seller()]
    } else {
        [path.seller(), path.buyer()]
    }
}

/// Checks that the bridge's order is what the period's deliveries come to.
pub(crate) fn check_block(group: &GroupName, cleared: &Cleared) -> Result<(), String> {
    let Cleared { inputs, deliveries, .. } = cleared;
    let position = Bridge::position(&inputs.book, group);
    let ordered = position.map(|at| inputs.book.entries()[at].order);
    let due = Bridge::entry(deliveries, &inputs.rules).map(|entry| entry.order);
    let [ordered, due] = [ordered, due].map(|order| order.map(|it| (it.side(), it.watts())));
    if ordered == due && inputs.block.map(|block| block.position as usize) == position {
        Ok(())
    } else {
        Err("its bridge's order is not what its deals come to".into())
    }
}

/// Without `is_whole`, earlier records may be missing, and only the period's own part is compared.
pub(crate) fn check_deliveries(
    booked: &[Delivery],
    due: &[Delivery],
    is_whole: bool,
) -> Result<(), String> {
    let is_in = |list: &[Delivery], one: &Delivery| {
        list.iter().any(|it| {
            let missed_ms = if is_whole { one.missed_ms } else { it.missed_ms };
            *it == Delivery { missed_ms, ..one.clone() }
        })
    };
    let wrong = booked.iter().filter(|it| is_whole || it.is_due).find(|it| !is_in(due, it));
    let left_out = || due.iter().filter(|_| is_whole).find(|it| !is_in(booked, it));
    match wrong.or_else(left_out) {
        Some(Delivery { deal, partner, .. }) => {
            Err(format!("it does not book deal {deal} with \"{partner}\" as that is on record"))
        }
        None if is_whole && booked.len() != due.len() => Err("it books a deal twice".into()),
        None => Ok(()),
    }
}
