//! What agents tell each other about themselves and their clusters.

use std::cmp::Reverse;

use dezent_base::{Distance, Point};

use crate::balance::Balance;
use crate::{Id, Settings};

/// A member's account of itself. Messages carry it by reference.
#[derive(Debug)]
pub(crate) struct Card<'a> {
    pub id: Id,
    pub point: Point,
    pub view: &'a [Id],
    pub balance: Balance,
    /// What it draws and feeds in, in joules.
    pub turnover: i64,
    /// A producer or a prosumer.
    pub is_supplier: bool,
}

/// A cluster as its coordinator keeps it.
#[derive(Debug, Clone)]
pub(crate) struct Roll<'a> {
    pub coordinator: Id,
    /// In the order of their ids, with the coordinator.
    members: Vec<&'a Card<'a>>,
    balance: Balance,
}

impl<'a> Roll<'a> {
    pub fn of(card: &'a Card<'a>) -> Self {
        Self { coordinator: card.id, members: vec![card], balance: card.balance.clone() }
    }

    pub fn members(&self) -> &[&'a Card<'a>] {
        &self.members
    }

    pub fn balance(&self) -> &Balance {
        &self.balance
    }

    pub fn contains(&self, id: Id) -> bool {
        self.position(id).is_ok()
    }

    pub fn add(&mut self, card: &'a Card<'a>) {
        if let Err(position) = self.position(card.id) {
            self.members.insert(position, card);
            self.balance += &card.balance;
        }
    }

    pub fn remove(&mut self, card: &Card<'_>) {
        if let Ok(position) = self.position(card.id) {
            self.members.remove(position);
            self.balance -= &card.balance;
        }
    }

    pub fn free_seats(&self, settings: &Settings) -> usize {
        settings.max_size.saturating_sub(self.members.len())
    }

    /// The members that `card` is too far from.
    pub fn out_of_reach(&self, card: &Card<'_>, limit: Distance) -> impl Iterator<Item = Id> {
        let too_far = move |member: &&&Card<'_>| !limit.allows(member.point, card.point);
        self.members.iter().filter(too_far).map(|member| member.id)
    }

    pub fn can_take(&self, cards: &[&Card<'_>], settings: &Settings) -> bool {
        cards.len() <= self.free_seats(settings)
            && cards.iter().all(|it| self.out_of_reach(it, settings.max_distance).next().is_none())
    }

    /// The largest supplier coordinates. Among equals, the office stays where it is.
    pub fn elect(&mut self) {
        let claim = |card: &&&Card<'_>| {
            let is_in_office = card.id == self.coordinator;
            (card.balance.supply(), card.is_supplier, is_in_office, Reverse(card.id))
        };
        if let Some(winner) = self.members.iter().max_by_key(claim) {
            self.coordinator = winner.id;
        }
    }

    /// Whom the members know outside the cluster, in the order of their ids.
    pub fn border(&self) -> Vec<Id> {
        let mut border: Vec<_> = self.members.iter().flat_map(|it| it.view).copied().collect();
        border.sort_unstable();
        border.dedup();
        border.retain(|&id| !self.contains(id));
        border
    }

    fn position(&self, id: Id) -> Result<usize, usize> {
        self.members.binary_search_by_key(&id, |member| member.id)
    }
}
