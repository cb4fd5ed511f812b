//! What a node has promised: its offers and deals, and the room that they take on its links.

use std::collections::BTreeMap;

use dezent_market::{GroupName, Side, Watts};
use jiff::Timestamp;

use crate::{Deal, DealKey, DealState, DealTerms, MessageId, Window};

/// Of offers, and of deals besides the kept ones. Past it, a node promises nothing more.
const MOST: usize = 4_096;
/// Of ended deals that a seller keeps until their buyers have heard of them.
const MOST_KEPT: usize = 8_192;
const MOST_KEPT_PER_BUYER: usize = 1_024;

/// The seller, and its name for the offer.
pub(crate) type OfferKey = (GroupName, MessageId);

/// What one offer or deal takes at this node.
#[derive(Debug)]
struct Claim {
    window: Window,
    /// For the line toward the seller and the one toward the buyer: the neighbour, and what enters.
    lines: [Option<(GroupName, Watts)>; 2],
    /// None for a node that only carries it.
    side: Option<Side>,
    /// The power at this node.
    watts: Watts,
    /// As in [`Deal::weight`].
    weight: i64,
}

impl Claim {
    fn new(
        own: &GroupName,
        DealTerms { window, path, watts, .. }: &DealTerms,
        weight: i64,
    ) -> Self {
        let place = path.place_of(own).unwrap_or(0);
        let line = |line: usize, peer: usize| {
            Some((path.groups().get(peer)?.clone(), path.reaching(line, *watts)))
        };
        let lines = [place.checked_sub(1).and_then(|up| line(up, up)), line(place, place + 1)];
        let side = match lines {
            [None, _] => Some(Side::Sell),
            [_, None] => Some(Side::Buy),
            _ => None,
        };
        Self { window: *window, lines, side, watts: path.reaching(place, *watts), weight }
    }
}

#[derive(Debug)]
pub(crate) struct Bookings {
    own: GroupName,
    /// Each until it lapses. They are not journaled: a node that has lost one withdraws it.
    offers: BTreeMap<OfferKey, (Timestamp, Claim)>,
    deals: BTreeMap<DealKey, (Deal, Claim)>,
    /// For each buyer, the starts of the ended deals that it may still ask about.
    kept: BTreeMap<GroupName, Vec<Timestamp>>,
    /// No deal can be forgotten before this.
    next_sweep: Timestamp,
}

impl Bookings {
    pub(crate) fn new(own: GroupName) -> Self {
        let (offers, deals, kept) = Default::default();
        Self { own, offers, deals, kept, next_sweep: Timestamp::MIN }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.offers.len() >= MOST || self.deals.len() >= MOST + self.kept_count()
    }

    /// Whether a seller has room to remember one more deal. Only a new deal lets it forget old
    /// ones, so one that does is always welcome.
    pub(crate) fn can_keep(&self, buyer: &GroupName, heard_before: Timestamp) -> bool {
        let starts = self.kept.get(buyer).map_or(&[][..], Vec::as_slice);
        starts.iter().any(|&start| start < heard_before)
            || starts.len() < MOST_KEPT_PER_BUYER && self.kept_count() < MOST_KEPT
    }

    pub(crate) fn hold(&mut self, offer: &MessageId, terms: &DealTerms, lapses: Timestamp) {
        let key = (terms.path.seller().clone(), offer.clone());
        self.offers.insert(key, (lapses, Claim::new(&self.own, terms, 1)));
    }

    pub(crate) fn release(&mut self, seller: &GroupName, offer: &MessageId) {
        self.offers.remove(&(seller.clone(), offer.clone()));
    }

    pub(crate) fn put(&mut self, deal: Deal) {
        self.next_sweep = Timestamp::MIN;
        if deal.state == DealState::Void {
            self.deals.remove(&deal.key());
        } else {
            let claim = Claim::new(&self.own, &deal.terms, deal.weight());
            self.deals.insert(deal.key(), (deal, claim));
        }
    }

    pub(crate) fn deal(&self, key: &DealKey) -> Option<&Deal> {
        self.deals.get(key).map(|(deal, _)| deal)
    }

    pub(crate) fn deals(&self) -> impl Iterator<Item = &Deal> + Clone {
        self.deals.values().map(|(deal, _)| deal)
    }

    /// The most that enters the line to `peer` within `window`.
    pub(crate) fn on_line(&self, peer: &GroupName, window: Window) -> Watts {
        peak(self.claims(), window, |claim| {
            claim.lines.iter().flatten().find(|(other, _)| other == peer).map(|(_, watts)| *watts)
        })
    }

    /// The most that this node buys, sells or, with none, carries within `window`. Power counts
    /// from the moment that it is offered, but as bought only once it is accepted.
    pub(crate) fn promised(&self, side: Option<Side>, window: Window) -> Watts {
        let offers = self.offers.values().filter(|_| side != Some(Side::Buy));
        let claims = offers.map(|(_, claim)| claim).chain(self.deals.values().map(|(_, it)| it));
        peak(claims, window, |claim| (claim.side == side).then_some(claim.watts))
    }

    pub(crate) fn forget_past(&mut self, now: Timestamp) {
        self.offers.retain(|_, (lapses, _)| *lapses > now);
        if now < self.next_sweep {
            return;
        }
        for key in Deal::settled(self.deals(), now) {
            self.deals.remove(&key);
        }
        self.kept.clear();
        self.next_sweep = Timestamp::MAX;
        for (Deal { terms, .. }, claim) in self.deals.values() {
            if terms.window.until() > now {
                self.next_sweep = self.next_sweep.min(terms.window.until());
            } else if claim.side == Some(Side::Sell) {
                self.kept.entry(terms.path.buyer().clone()).or_default().push(terms.window.from());
            }
        }
    }

    fn kept_count(&self) -> usize {
        self.kept.values().map(Vec::len).sum()
    }

    fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.offers.values().map(|(_, claim)| claim).chain(self.deals.values().map(|(_, it)| it))
    }
}

fn peak<'a>(
    claims: impl Iterator<Item = &'a Claim>,
    window: Window,
    watts_of: impl Fn(&Claim) -> Option<Watts>,
) -> Watts {
    // Nearly all claims span the whole window, and need no sorting.
    let (mut level, mut changes) = (0, Vec::new());
    for claim in claims {
        let Some((span, watts)) = claim.window.overlap(window).zip(watts_of(claim)) else {
            continue;
        };
        let watts = watts.0.cast_signed() * claim.weight;
        if span == window {
            level += watts;
        } else {
            changes.extend([(span.from(), watts), (span.until(), -watts)]);
        }
    }
    changes.sort_unstable();
    let mut highest = level;
    for (_, change) in changes {
        level += change;
        highest = highest.max(level);
    }
    Watts(highest.try_into().unwrap_or(0))
}
