//! A group's dealings with its parent.

use std::sync::Arc;

use dezent_market::{GroupName, Period};

use super::Group;
use crate::{
    Action, Answer, Answered, Asking, Down, Event, Hello, Leftovers, Now, PeriodLog, Refusal,
    Report, Status, Terms,
};

/// With this many periods unanswered, a group stops escalating, so that few outcomes hang on a
/// parent that is not there.
const MAX_SILENT: usize = 8;

impl Group {
    /// The first message on a new link to the parent.
    pub fn hello(&self) -> Hello {
        Hello { group: self.name.clone(), level: self.level, last_heard: self.memory.last_heard() }
    }

    pub fn handle_parent(&mut self, now: Now, message: Down) {
        // First, so that an answer which missed the deadline becomes a correction.
        self.handle_time(now);
        match message {
            Down::Terms { parent, terms } => self.open_link(now, parent, terms),
            Down::Clock(time) => {
                if self.clock.agrees(now, time) {
                    self.confirm_time(now);
                }
            }
            // The first report after the wait asks again.
            Down::Answer(_) if self.held_start.is_some() => {}
            Down::Answer(answer) => self.take_answer(&answer),
            Down::Refused { period, refusal: Refusal::Duplicate } => self.yield_to_other(period),
            Down::Refused { period, refusal } => {
                self.outbox.tell(Event::RefusedByParent { period, refusal });
            }
        }
        self.handle_time(now);
    }

    pub fn handle_parent_gone(&mut self, now: Now) {
        self.parent = None;
        self.handle_time(now);
    }

    pub(super) fn parent_to_escalate_to(&self) -> Option<GroupName> {
        let silent = self.memory.open_logs().filter(|log| !has_heard(log)).count();
        let has_room = silent < MAX_SILENT && self.memory.open_logs().count() < Report::MAX_OPEN;
        self.parent.clone().filter(|_| has_room)
    }

    pub(super) fn report_to_parent(&mut self, period: Period) {
        let Some(log) = self.memory.log(period).filter(|_| self.parent.is_some()) else { return };
        let leftovers = log.cleared().escalated_to.as_ref().map(|_| Leftovers {
            rules_fingerprint: log.cleared().inputs.rules.fingerprint(),
            book: log.leftovers(),
        });
        let earlier = self.memory.open_logs().filter(|log| log.period() < period);
        let open = earlier.map(|log| Asking { period: log.period(), heard: has_heard(log) });
        let flow = log.cleared().clearing.grid().and_then(|outcome| outcome.report);
        let report = Report { period, leftovers, open: open.collect(), flow };
        self.outbox.once_durable(Action::ToParent(report));
    }

    /// After the operator has moved a group in the tree, its old parent's answers never come.
    pub(super) fn close_periods_owed_by_others(&mut self) {
        let is_owed_by_other = |log: &&PeriodLog| {
            let owed_by = &log.cleared().escalated_to;
            owed_by.is_some() && *owed_by != self.parent
        };
        let orphans: Vec<_> =
            self.memory.open_logs().filter(is_owed_by_other).map(PeriodLog::period).collect();
        for period in orphans {
            self.answer(period, Status::Unknown, Vec::new());
        }
    }

    fn open_link(&mut self, now: Now, parent: GroupName, terms: Arc<Terms>) {
        match self.adopt_terms(now, terms) {
            Ok(()) => {
                self.parent = Some(parent);
                if self.held_start.is_none() {
                    self.close_periods_owed_by_others();
                }
            }
            Err(error) => {
                self.parent = None;
                self.outbox.tell(Event::UnusableTerms(error));
            }
        }
    }

    /// The parent took another process's leftovers for this period, so its fills are not ours.
    fn yield_to_other(&mut self, period: Period) {
        if self.memory.log(period).is_some_and(|log| !log.is_closed()) {
            self.answer(period, Status::Unknown, Vec::new());
        }
        self.handle_duplicate();
    }

    fn take_answer(&mut self, answer: &Answer) {
        let period = answer.period;
        let Some(log) = self.memory.log(period).filter(|log| !log.is_closed()) else { return };
        if answer.book_fingerprint.is_some_and(|taken| taken != log.leftovers().fingerprint()) {
            return self.yield_to_other(period);
        }
        if let Some(supply) = answer.supply {
            self.surroundings.note_supply(period, supply);
        }
        match log.news_in(answer) {
            Some(news) if news.is_empty() && log.status() == Some(answer.status) => {}
            Some(fills) => {
                let (status, curtailed) = (answer.status, log.curtailed_in(answer));
                self.answer_with(Answered { period, status, fills, curtailed });
            }
            None => {
                self.outbox.tell(Event::UnusableAnswer { period });
                self.answer(period, Status::Unknown, Vec::new());
            }
        }
    }
}

fn has_heard(log: &PeriodLog) -> bool {
    log.status() == Some(Status::Provisional)
}
