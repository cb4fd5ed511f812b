//! One period from gate to answer, as time passes.

use std::sync::Arc;

use dezent_market::{Book, Clearing, Inputs, OwnPart, Period, PeriodLength};
use dezent_winzent::Bridge;
use jiff::{SignedDuration, Timestamp};

use super::Group;
use crate::children::Reported;
use crate::punctuality::Punctuality;
use crate::{
    Action, Answered, Cleared, ClockJump, Event, GridRecord, Now, PeriodLog, PlacedFill, Record,
    Source, State, Status, Terms,
};

impl Group {
    /// Does whatever is due. Call it at [`Self::next_wakeup`]; more often does no harm.
    pub fn handle_time(&mut self, now: Now) {
        if self.held_start.is_some() {
            return self.review_held_start(now);
        }
        let Some(terms) = self.memory.terms().cloned() else {
            self.clock.confirm(now);
            return;
        };
        let gated = Period::last_gated(now.wall, terms.period_length());
        let was_trading = self.state == State::Trading;
        self.review_state(now, gated);

        if self.last_gate != Some(gated) {
            self.pass_gate(now, &terms, gated, was_trading);
        }
        let waited_enough = now.wall >= terms.clear_deadline(gated, self.level);
        if let Some(own) =
            self.gated.take_if(|_| waited_enough || self.children.have_all_reported(gated))
        {
            self.clear(now, &terms, gated, own);
        }
        self.answer_overdue_periods(now, &terms, gated);
        self.tend_peers(now);
    }

    /// When [`Self::handle_time`] next has something to do, on the wall clock.
    pub fn next_wakeup(&self, now: Now) -> Timestamp {
        let terms = self.memory.terms();
        let length = terms.map_or(PeriodLength::HALF_SECOND, |terms| terms.period_length());
        let gated = self.last_gate.unwrap_or_else(|| Period::last_gated(now.wall, length));
        let next_gate = gated.plus(1).gate(length);
        let Some(terms) = terms.filter(|_| self.held_start.is_none()) else { return next_gate };

        let clear = self.gated.as_ref().map(|_| terms.clear_deadline(gated, self.level));
        let answers = self.unanswered().map(|log| terms.answer_deadline(log.period(), self.level));
        answers.chain(clear).chain(self.peers_wakeup()).fold(next_gate, Timestamp::min)
    }

    pub(super) fn set_state(&mut self, state: State) {
        if self.state != state && self.state != State::Duplicate {
            self.state = state;
            self.outbox.tell(Event::StateChanged(state));
            if state != State::Trading && self.held_start.is_none() {
                self.pause_bridge();
            }
        }
    }

    /// Journals what came from above, and passes it on to members and children.
    pub(super) fn answer(&mut self, period: Period, status: Status, fills: Vec<PlacedFill>) {
        self.answer_with(Answered { period, status, fills, curtailed: Vec::new() });
    }

    pub(super) fn answer_with(&mut self, answered: Answered) {
        let period = answered.period;
        let is_first = self.memory.log(period).is_some_and(|log| log.status().is_none());
        let kind = if is_first { Record::Answered } else { Record::Corrected };
        self.write(kind(Arc::new(answered)));

        let Some(log) = self.memory.log(period).cloned() else { return };
        self.punctuality.note_answer(&log);
        self.answer_sources(&log);
        if is_first {
            self.learn_from(&log);
            self.note_delivery(&log);
        }
        if let Some(announcement) = log.announcement(&self.name) {
            self.outbox.once_durable(Action::Announce(Arc::new(announcement)));
        }
    }

    fn review_state(&mut self, now: Now, gated: Period) {
        let jump = self.clock.jump(now);
        if let Some(by) = jump {
            // Their lifetimes were counted on the old time.
            self.orders.clear();
            self.gated = None;
            self.journal_jump(ClockJump::new(now.wall, by));
        }
        let state = match (self.state, jump) {
            (State::Stopping, _) | (State::ClockJumped(_), Some(_)) => self.state,
            (_, Some(jump)) => State::ClockJumped(whole_seconds(jump)),
            _ if self.memory.first_unused() > gated.plus(2) => State::ClockBehind,
            _ if self.outbox.is_full() => State::JournalBehind,
            _ => State::Trading,
        };
        self.set_state(state);
    }

    /// So that a restart does not take the new time on trust. A jump back needs no record: the
    /// journal's last period shows it.
    fn journal_jump(&mut self, jump: ClockJump) {
        let is_known = self.memory.unconfirmed_jump().is_some_and(|it| it.may_last_at(jump.to));
        if jump.by.is_positive() && !is_known && !self.outbox.is_full() {
            self.write(Record::ClockJumped(jump));
        }
    }

    fn pass_gate(&mut self, now: Now, terms: &Terms, period: Period, was_trading: bool) {
        let previous = self.last_gate.replace(period).unwrap_or(period);
        let first_missed = if self.gated.take().is_some() { previous } else { previous.plus(1) };
        self.children.move_to(period);
        if !matches!(self.state, State::ClockJumped(_) | State::ClockBehind) {
            self.tell_children_the_time(now);
        }
        if self.state != State::Trading || self.memory.first_unused() > period {
            return;
        }
        if was_trading && first_missed < period {
            self.outbox
                .tell(Event::Missed { first: first_missed, count: period.0 - first_missed.0 });
        }
        let in_time =
            now.wall < terms.answer_deadline(period, self.level) && self.punctuality.was_in_time();
        let orders = self.orders.freeze(period).filter(|entry| in_time || entry.order.is_firm());
        let mut own = Book::default();
        own.push_section(&self.name, orders.take(Book::MAX_ORDERS / 2 - 1))
            .expect("standing orders are kept in member order");
        self.gated = Some(own);
    }

    fn clear(&mut self, now: Now, terms: &Terms, period: Period, own: Book) {
        let (mut books, mut sources, mut refused) = (vec![own], Vec::new(), Vec::new());
        let mut flows = Vec::new();
        for (child, reported) in self.children.take(period) {
            match reported {
                Reported::Batch { book, mut open, flow } => {
                    // What a child has acknowledged stays so, even if it comes back from a backup.
                    open.retain(|&earlier| !self.memory.is_acknowledged(&child, earlier));
                    let groups = book.groups().map(|(group, _)| group.clone()).collect();
                    sources.push(Source { child, groups, open });
                    books.push(book);
                    flows.push(flow);
                }
                Reported::Refused => refused.push(child),
                Reported::NotEscalating => {}
            }
        }
        let book = match <[Book; 1]>::try_from(books) {
            Ok([own]) => own,
            Err(books) => Book::merge(&books).expect("each batch was checked to fit when it came"),
        };
        let mut inputs =
            Inputs::new(period, terms.rules_at(period), self.level, !self.has_parent, book);
        inputs.rating = self.rating;
        let (memory, length) = (&self.memory, inputs.rules.period);
        let deliveries = memory.deliveries(period, length, memory.knows_from());
        let own = OwnPart {
            group: &self.name,
            bridge: Bridge::entry(&deliveries, &inputs.rules),
            plan: memory.plan().map(Arc::as_ref),
            start: period.start(length),
            last_flexible: memory.last_flexible(),
        };
        let block = |inputs: &Inputs| self.sideways.bridge.block(&self.name, inputs, &deliveries);
        inputs.add_own_part(own, block).expect("members leave room for the bridge");
        let grid = self.add_grid(now, &mut inputs, (&sources, &flows));
        let mut clearing = Clearing::default();
        self.engine.run_period(&inputs, &mut clearing).expect("terms are checked when adopted");
        let grid = grid.map(|it| GridRecord { withheld: GridRecord::withheld_in(&clearing), ..it });

        let escalated_to = self.parent_to_escalate_to();
        let is_final = escalated_to.is_none();
        self.write(Record::Cleared(Arc::new(Cleared {
            inputs,
            clearing,
            sources,
            escalated_to,
            deliveries,
            bridge: self.bridge_standing(),
            grid,
        })));
        self.punctuality = Punctuality::Cleared(period);
        self.report_to_parent(period);
        if is_final {
            self.answer(period, Status::Final, Vec::new());
        }
        for child in refused {
            self.answer_child(&child, period);
        }
    }

    fn answer_overdue_periods(&mut self, now: Now, terms: &Terms, gated: Period) {
        // After a step of the clock, a deadline may lie far ahead. Nobody waits for that.
        let is_overdue =
            |period| period != gated || now.wall >= terms.answer_deadline(period, self.level);
        let due = self.unanswered().filter_map(|log| match log.cleared().escalated_to {
            None => Some((log.period(), Status::Final)),
            Some(_) => is_overdue(log.period()).then_some((log.period(), Status::Silent)),
        });
        for (period, status) in due.collect::<Vec<_>>() {
            self.answer(period, status, Vec::new());
        }
    }

    fn unanswered(&self) -> impl Iterator<Item = &PeriodLog> {
        self.memory.open_logs().filter(|log| log.status().is_none())
    }
}

fn whole_seconds(span: SignedDuration) -> SignedDuration {
    SignedDuration::from_secs(span.as_secs_f64().round() as i64)
}
