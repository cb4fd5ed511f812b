//! The state machine: its start, its inputs from members and the journal, and its outputs.

mod as_child;
mod as_parent;
mod as_peer;
mod sideways;
mod start;
mod surroundings;
mod timeline;

use std::sync::Arc;

use dezent_market::{Book, Engine, GroupName, GroupPlan, Level, Period, Rules, Watts};
use dezent_winzent::BridgeSettings;
use jiff::{SignedDuration, Timestamp};

pub use self::as_parent::HelloError;
use self::sideways::Sideways;
use self::surroundings::Surroundings;
use crate::children::Children;
use crate::clock::ClockWatch;
use crate::orders::StandingOrders;
use crate::outbox::Outbox;
use crate::punctuality::Punctuality;
use crate::{
    Action, Memory, Now, Numbered, OrderDesk, Record, RecordNumber, State, Terms, TermsError,
    Wiring,
};

#[derive(Debug, Clone)]
pub struct GroupConfig {
    pub name: GroupName,
    pub level: Level,
    pub has_parent: bool,
    /// At the top, the tree's terms. Below, what to trade under until the parent is first heard.
    pub terms: Option<Terms>,
    /// Whether the journal is a backup, which may lack periods that were cleared.
    pub is_restored: bool,
    /// The latest [`Memory::end`] of all groups on this clock. None takes the clock on trust.
    pub journal_end: Option<Timestamp>,
    /// What the transformer above the group carries.
    pub rating: Option<Watts>,
    pub wiring: Wiring,
    pub winzent: BridgeSettings,
}

impl GroupConfig {
    /// A group with nothing but its place in a tree.
    pub fn new(name: GroupName, level: Level, has_parent: bool, terms: Option<Terms>) -> Self {
        let winzent = BridgeSettings::default();
        Self {
            name,
            level,
            has_parent,
            terms,
            is_restored: false,
            journal_end: None,
            rating: None,
            wiring: Wiring::default(),
            winzent,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("group \"{group}\": {cause}")]
pub struct StartError {
    pub group: GroupName,
    pub cause: TermsError,
}

/// What a group begins with.
#[derive(Debug)]
struct Start {
    terms: Option<Arc<Terms>>,
    is_restored: bool,
}

#[derive(Debug)]
pub struct Group {
    name: GroupName,
    level: Level,
    has_parent: bool,
    rating: Option<Watts>,
    /// Runs ahead of the journal; the outbox keeps that from showing.
    memory: Memory,
    outbox: Outbox,
    clock: ClockWatch,
    punctuality: Punctuality,
    state: State,
    /// Until the time is confirmed.
    held_start: Option<Start>,
    orders: StandingOrders,
    children: Children,
    /// The parent's name, while the link to it is open for trade.
    parent: Option<GroupName>,
    sideways: Sideways,
    surroundings: Surroundings,
    engine: Engine,
    /// The latest period whose gate this process has seen pass.
    last_gate: Option<Period>,
    /// That period's own orders, while it waits for the children.
    gated: Option<Book>,
    /// The periods between the journal's end and this process's start.
    downtime: std::ops::Range<Period>,
}

impl Group {
    /// Starts a group from what its journal holds.
    pub fn new(config: GroupConfig, memory: Memory, now: Now) -> Result<Self, StartError> {
        let GroupConfig {
            name,
            level,
            has_parent,
            terms,
            is_restored,
            journal_end,
            rating,
            wiring,
            winzent,
        } = config;
        let resumed_at = memory.last_cleared().map_or(Period(0), |last| last.plus(1));
        let mut group = Self {
            sideways: Sideways::new(&name, winzent, &memory, is_restored, now),
            surroundings: Surroundings::new(wiring),
            name,
            level,
            has_parent,
            rating,
            outbox: Outbox::after(memory.last_record()),
            clock: ClockWatch::new(now, memory.unconfirmed_jump()),
            memory,
            punctuality: Punctuality::default(),
            state: State::WaitingForTerms,
            held_start: None,
            orders: StandingOrders::default(),
            children: Children::default(),
            parent: None,
            engine: Engine::default(),
            last_gate: None,
            gated: None,
            downtime: resumed_at..resumed_at,
        };
        let journaled = group.memory.terms().filter(|_| has_parent).cloned();
        // A group that has moved above its old top cannot trade under that top's terms.
        let journaled = journaled.filter(|old| old.top_level >= level || terms.is_none());
        let start = Start { terms: journaled.or(terms.map(Arc::new)), is_restored };
        let started = group.start(now, start, journal_end);
        started.map_err(|cause| StartError { group: group.name.clone(), cause })?;
        Ok(group)
    }

    /// Where members' orders are replaced, from the next gate on.
    pub fn order_desk(&mut self, now: Now) -> OrderDesk<'_> {
        // First, so that an order which missed the gate counts for the period after.
        self.handle_time(now);
        OrderDesk { next: self.next_period(now), standing: &mut self.orders }
    }

    /// All records up to `number` are durable.
    pub fn handle_committed(&mut self, now: Now, number: RecordNumber) {
        self.outbox.commit(number);
        self.punctuality.note_commit(now.wall, number);
        self.handle_time(now);
    }

    /// The operator vouches for the clock as it is.
    pub fn handle_time_confirmed(&mut self, now: Now) {
        self.confirm_time(now);
        self.handle_time(now);
    }

    /// New terms for the tree that this group is the top of.
    pub fn handle_terms(&mut self, now: Now, terms: Terms) -> Result<(), TermsError> {
        self.handle_time(now);
        self.adopt_terms(now, Arc::new(terms))
    }

    /// Replaces or removes the plan of clusters, from the next clearing on. It will outlast a
    /// restart once the returned record is durable.
    pub fn handle_plan(&mut self, now: Now, plan: Option<GroupPlan>) -> RecordNumber {
        self.handle_time(now);
        if plan.as_ref() != self.memory.plan().map(Arc::as_ref) {
            self.write(Record::Plan(plan.map(Arc::new)));
        }
        self.memory.last_record()
    }

    /// Gates no further period, and finishes the one under way; see [`Self::has_stopped`].
    pub fn handle_stop(&mut self, now: Now) {
        self.handle_time(now);
        self.set_state(State::Stopping);
    }

    /// The ledger or the parent has another process's record under this group's name.
    pub fn handle_duplicate(&mut self) {
        self.gated = None;
        self.set_state(State::Duplicate);
    }

    /// The next record to append to the journal.
    pub fn poll_record(&mut self) -> Option<Numbered> {
        self.outbox.poll_record()
    }

    pub fn poll_action(&mut self) -> Option<Action> {
        self.outbox.poll_action()
    }

    /// Whether every period that was begun is answered and durable, after [`Self::handle_stop`].
    pub fn has_stopped(&self) -> bool {
        let is_answered = || self.memory.open_logs().all(|log| log.status().is_some());
        matches!(self.state, State::Stopping | State::Duplicate)
            && self.gated.is_none()
            && (self.held_start.is_some() || is_answered())
            && !self.is_taking_leave()
            && self.outbox.is_durable()
    }

    pub fn name(&self) -> &GroupName {
        &self.name
    }

    pub fn level(&self) -> Level {
        self.level
    }

    pub fn state(&self) -> State {
        self.state
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// The terms in force, or those that a start which is held back will begin with.
    pub fn terms(&self) -> Option<&Arc<Terms>> {
        self.held_start.as_ref().map_or(self.memory.terms(), |start| start.terms.as_ref())
    }

    /// The parent's name, while the link to it is open for trade.
    pub fn parent(&self) -> Option<&GroupName> {
        self.parent.as_ref()
    }

    /// How far this group's clock was ahead of the parent's last message.
    pub fn clock_skew(&self) -> Option<SignedDuration> {
        self.clock.skew()
    }

    /// The period that an order placed now counts for, and its rules.
    pub fn next_period(&self, now: Now) -> Option<(Period, Rules)> {
        let terms = self.memory.terms().filter(|_| self.held_start.is_none())?;
        let period = Period::last_gated(now.wall, terms.period_length()).plus(1);
        Some((period, terms.rules_at(period)))
    }

    fn adopt_terms(&mut self, now: Now, terms: Arc<Terms>) -> Result<(), TermsError> {
        self.check_terms(&terms)?;
        match &mut self.held_start {
            Some(start) => start.terms = Some(terms),
            None => self.put_terms_in_force(now, terms),
        }
        Ok(())
    }

    fn check_terms(&self, terms: &Terms) -> Result<(), TermsError> {
        // A journal without periods has no period length to keep.
        let binding = self.memory.terms().filter(|_| self.memory.last_cleared().is_some());
        terms.check(self.level, binding.map(Arc::as_ref))
    }

    fn put_terms_in_force(&mut self, now: Now, terms: Arc<Terms>) {
        let present = self.memory.terms().cloned();
        let length = terms.period_length();
        let is_new_length = present.as_ref().map(|terms| terms.period_length()) != Some(length);
        if self.last_gate.is_none() || is_new_length {
            let gated = Period::last_gated(now.wall, length);
            (self.last_gate, self.gated) = (Some(gated), None);
            self.downtime.end = gated.plus(1);
            if self.memory.last_cleared().is_none() {
                self.orders.clear();
                self.write(Record::Gap { until: self.downtime.end });
            }
        }
        if present.as_ref() != Some(&terms) {
            self.write(Record::Terms(terms));
            self.hand_terms_down(None);
        }
    }

    fn write(&mut self, record: Record) {
        let is_gap = matches!(record, Record::Gap { .. });
        let numbered = Numbered { number: self.memory.last_record().next(), record };
        // Carrying on would put a record in the journal that no restart could read past.
        self.memory.apply(numbered.clone()).expect("a group's own records follow from its memory");
        self.outbox.write(numbered);
        // A ledger takes the plan and the network that it has to end at a gap, because a lost
        // journal may have made them.
        if let Some(plan) = self.memory.plan().filter(|_| is_gap).cloned() {
            self.write(Record::Plan(Some(plan)));
        }
        if let Some(site) = self.memory.site().filter(|_| is_gap).cloned() {
            self.write(Record::Network(Some(site)));
        }
    }
}
