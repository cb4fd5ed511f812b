//! Winzent deals: each period must book what is due of them, and both ends must have the same.

use std::collections::BTreeMap;

use dezent_group::Cleared;
use dezent_market::{GroupName, Side};
use dezent_winzent::{Bridge, Deal, DealKey, DealState, Delivery};
use jiff::Timestamp;

use crate::Report;

/// A buyer's or seller's decided deal.
#[derive(Debug)]
pub(crate) struct End {
    pub(crate) deal: Deal,
    /// The start of the last period that the group had cleared by then.
    pub(crate) after: Timestamp,
}

#[derive(Debug, Default)]
pub(crate) struct Ends {
    /// Ends of deals that wait for the other end.
    waiting: BTreeMap<DealKey, End>,
    /// Firm ends whose other end says otherwise.
    disputed: Vec<End>,
}

impl Ends {
    pub(crate) fn meet(&mut self, end: End) {
        let deal = &end.deal;
        match self.waiting.remove(&deal.key()).filter(|other| other.deal.place != deal.place) {
            None => drop(self.waiting.insert(deal.key(), end)),
            Some(other) if (other.deal.state, &other.deal.terms) == (deal.state, &deal.terms) => {}
            Some(_) if self.disputed.len() == Report::MAX_LISTED => {}
            Some(other) if other.deal.state == DealState::Firm => self.disputed.push(other),
            Some(_) => self.disputed.push(end),
        }
    }

    pub(crate) fn retain(&mut self, is_needed: impl Fn(&Deal) -> bool) {
        self.waiting.retain(|_, end| is_needed(&end.deal));
    }

    /// Each firm deal that its other end does not confirm, and whether that end has it at all. A
    /// void one needs no other end: a seller keeps no record of what it has refused.
    pub(crate) fn unconfirmed(self) -> impl Iterator<Item = (End, bool)> {
        let alone = self.waiting.into_values().filter(|end| end.deal.state == DealState::Firm);
        self.disputed.into_iter().map(|end| (end, true)).chain(alone.map(|end| (end, false)))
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
