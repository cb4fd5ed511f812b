//! The protocol as a state machine: its inputs, its outputs, and the rules for all messages.

mod buyer;
mod pending;
mod presence;
mod relay;
mod release;
mod seller;
mod sending;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use dezent_market::{GroupName, Side, Watts};
use jiff::Timestamp;

use self::pending::{Asking, OwnOffer, Retry};
use crate::bookings::Bookings;
use crate::cache::Cache;
use crate::links::Links;
use crate::window::{after, before};
use crate::{
    Body, Constraints, Deal, DealState, DealTerms, Line, LinkId, LinkStatus, Message, MessageId,
    Outlook, Path, SenderId, Window,
};

/// How long after the time to answer an offer waits for the buyer's decision.
const GRACE: Duration = Duration::from_secs(2);

/// In order. A message must not leave before every deal ahead of it is durable.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Output {
    Record(Deal),
    /// It may be lost, doubled or late.
    Send(LinkId, Message),
}

#[derive(Debug)]
pub struct Node {
    name: GroupName,
    sender: SenderId,
    constraints: Constraints,
    outlook: Outlook,
    /// It never goes back.
    now: Timestamp,
    run: u64,
    ids_made: u64,
    links: Links,
    seen: Cache,
    bookings: Bookings,
    /// When this node has said that it is away.
    offline: Option<Window>,
    demands: BTreeMap<MessageId, Asking>,
    offers: BTreeMap<MessageId, OwnOffer>,
    /// The deals that this node has accepted, and of which it has no word from the seller.
    retries: BTreeMap<MessageId, Retry>,
    outputs: VecDeque<Output>,
}

impl Node {
    /// `deals` are those on record. `run` goes into ids, and must differ from every earlier start's.
    pub fn new(
        name: GroupName,
        constraints: Constraints,
        run: u64,
        deals: impl IntoIterator<Item = Deal>,
    ) -> Self {
        let (mut bookings, mut retries) = (Bookings::new(name.clone()), BTreeMap::new());
        for deal in deals {
            if deal.state == DealState::Accepted && deal.side() == Some(Side::Buy) {
                retries.insert(deal.id.clone(), Retry::at(Timestamp::MIN));
            }
            bookings.put(deal);
        }
        Self {
            sender: SenderId::new(&name, run),
            name,
            constraints,
            outlook: Outlook::default(),
            now: Timestamp::MIN,
            run,
            ids_made: 0,
            links: Links::default(),
            seen: Cache::default(),
            bookings,
            offline: None,
            demands: BTreeMap::new(),
            offers: BTreeMap::new(),
            retries,
            outputs: VecDeque::new(),
        }
    }

    /// Sends under `sender`, in place of an id of its own making.
    #[must_use]
    pub fn with_sender(self, sender: SenderId) -> Self {
        Self { sender, ..self }
    }

    /// Offers that are out stand; see [`Self::revise_offers`].
    pub fn set_outlook(&mut self, outlook: Outlook) {
        self.outlook = outlook;
    }

    pub fn set_constraints(&mut self, constraints: Constraints) {
        self.constraints = constraints;
    }

    pub fn handle_link_up(&mut self, now: Timestamp, link: LinkId, peer: GroupName, line: Line) {
        self.links.insert(link, peer, line);
        self.retries.values_mut().for_each(|retry| *retry = Retry::at(Timestamp::MIN));
        self.handle_time(now);
    }

    pub fn handle_link_down(&mut self, link: LinkId) {
        self.links.remove(link);
    }

    /// Returns whether the message was valid and new.
    pub fn handle_message(&mut self, now: Timestamp, link: LinkId, message: &Message) -> bool {
        self.handle_time(now);
        let Some(from) = self.links.get(link).cloned() else { return false };
        if message.sender == self.sender
            || message.check().is_err()
            || !self.seen.insert(now, &message.sender, &message.id)
        {
            return false;
        }
        match &message.body {
            Body::Null => {}
            Body::EchoRequest => self.answer_echo(&from, message),
            Body::EchoReply => self.note_echo(&from, message),
            Body::Online(window) => self.note_online(&from, message, *window),
            Body::Offline(group, window) => self.note_offline(&from, message, group, *window),
            Body::Demand(request) => self.match_demand(&from, message, request),
            Body::Offer { terms, answer_until } if message.reply.is_none() => {
                self.match_surplus(&from, message, terms, *answer_until);
            }
            Body::Offer { terms, answer_until } => {
                self.pass_offer(&from, message, terms, *answer_until);
            }
            Body::Accepted { accepted, declined } => {
                self.pass_choice(&from, message, accepted, declined);
            }
            Body::Acknowledged { deal, terms } => {
                self.pass_acknowledgement(&from, message, deal, terms)
            }
            Body::Withdrawn { offer, deal, path } => {
                self.pass_withdrawal(&from, message, offer, deal.as_ref(), path);
            }
        }
        true
    }

    /// Does whatever is due. Call it at [`Self::next_wakeup`]; more often does no harm.
    pub fn handle_time(&mut self, now: Timestamp) {
        // Messages and records have no finer times.
        let now = Timestamp::from_millisecond(now.as_millisecond()).unwrap_or(now);
        if now > self.now {
            self.now = now;
            self.bookings.forget_past(now);
        }
        self.close_offers();
        self.close_demands();
        self.ask_again();
    }

    pub fn next_wakeup(&self) -> Option<Timestamp> {
        let demands = self.demands.values().map(|it| it.answer_until);
        let surpluses = self.offers.values().filter_map(OwnOffer::decision_time);
        demands.chain(surpluses).chain(self.retries.values().map(|it| it.due)).min()
    }

    pub fn poll(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    pub fn name(&self) -> &GroupName {
        &self.name
    }

    pub fn outlook(&self) -> &Outlook {
        &self.outlook
    }

    pub fn constraints(&self) -> Constraints {
        self.constraints
    }

    /// Those that have not ended, or whose other end may not know their fate.
    pub fn deals(&self) -> impl Iterator<Item = &Deal> {
        self.bookings.deals()
    }

    /// The deals that have not ended by `now`, less what is released of them.
    pub fn open_deals(&self, now: Timestamp) -> impl Iterator<Item = Deal> {
        let is_open = move |deal: &Deal| now < deal.terms.window.until();
        let releases: Vec<_> = self.deals().filter(|deal| deal.weight() < 0).collect();
        let deals = self.deals().filter(move |deal| is_open(deal));
        deals.flat_map(move |deal| deal.less(releases.iter().copied())).filter(is_open)
    }

    /// How many deals this node has accepted without word from the seller.
    pub fn deals_in_doubt(&self) -> usize {
        self.retries.len()
    }

    /// The connection in use to each neighbour.
    pub fn links(&self) -> impl Iterator<Item = &LinkStatus> {
        self.links.in_use()
    }

    /// What offers and deals put on the line to `peer` at `time`.
    pub fn booked_at(&self, peer: &GroupName, time: Timestamp) -> Watts {
        let instant = Window::new(time, after(time, Duration::from_nanos(1)));
        instant.map_or(Watts::ZERO, |instant| self.bookings.on_line(peer, instant))
    }

    /// What the node would still buy or sell throughout `window`.
    pub fn open_watts(&self, side: Side, window: Window) -> Watts {
        let is_possible = self.now < self.last_moment(window)
            && self.constraints.period.is_none_or(|length| window.fits(length))
            && self.offline.is_none_or(|away| away.overlap(window).is_none());
        let most = self.outlook.throughout(side, window).min(self.constraints.max_power);
        if !is_possible || most == Watts::ZERO {
            return Watts::ZERO;
        }
        less(most, self.bookings.promised(Some(side), window))
    }

    fn affordable(&self, side: Side, terms: &DealTerms) -> Watts {
        let offers = self.offers.values().map(|offer| &offer.terms);
        let limit = self.constraints.risk;
        limit.map_or(terms.watts, |limit| limit.affordable((side, terms), offers, self.deals()))
    }

    /// From this moment on, the node makes no deal for `window`.
    fn last_moment(&self, window: Window) -> Timestamp {
        before(window.from(), self.constraints.period.map_or(Duration::ZERO, |it| it.duration()))
    }

    fn lapse_time(&self, window: Window, answer_until: Timestamp) -> Timestamp {
        after(answer_until, GRACE).min(window.from())
    }

    /// What can still enter the line to `peer` throughout `window`.
    fn room_to(&self, peer: &GroupName, window: Window) -> Watts {
        let is_too_far = |horizon| window.until() > after(self.now, horizon);
        if self.bookings.is_full() || self.constraints.horizon.is_some_and(is_too_far) {
            return Watts::ZERO;
        }
        let link = self.links.to(peer).filter(|(_, link)| link.is_open(self.now, Some(window)));
        let Some((_, link)) = link else { return Watts::ZERO };
        less(link.line.capacity, self.bookings.on_line(peer, window))
    }

    /// What this node could still carry for others.
    fn transit_room(&self, window: Window) -> Watts {
        let limit = self.constraints.max_transit;
        limit.map_or(Watts(u64::MAX), |most| less(most, self.bookings.promised(None, window)))
    }

    /// The most that the seller can feed into `path`, as far as this node's lines go.
    fn room_on(&self, path: &Path, window: Window) -> Watts {
        let Some(place) = path.place_of(&self.name) else { return Watts::ZERO };
        let line = |line: usize, peer: usize| {
            Some(path.feed_for(line, self.room_to(path.groups().get(peer)?, window)))
        };
        let lines = [place.checked_sub(1).and_then(|up| line(up, up)), line(place, place + 1)];
        let is_transit = lines.iter().all(Option::is_some);
        let transit = is_transit.then(|| path.feed_for(place, self.transit_room(window)));
        lines.into_iter().chain([transit]).flatten().min().unwrap_or_default()
    }

    fn record(&mut self, deal: Deal) {
        self.bookings.put(deal.clone());
        self.outputs.push_back(Output::Record(deal));
    }
}

fn less(watts: Watts, taken: Watts) -> Watts {
    Watts(watts.0.saturating_sub(taken.0))
}
