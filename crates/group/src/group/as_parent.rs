//! A group's dealings with its children.

use dezent_market::{Book, GroupName, Level, Period};
use jiff::SignedDuration;

use super::Group;
use crate::children::{Children, Reported};
use crate::{
    Action, Answer, Down, Event, Hello, Leftovers, LinkId, Now, PeriodLog, Record, Refusal, Report,
    Status, Terms,
};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum HelloError {
    #[error(
        "the child is at level {child} and the parent at level {parent}; a parent's level must \
         be above its child's, and parents must not form a cycle"
    )]
    NotBelow { child: Level, parent: Level },
    #[error("the child has the parent's own name")]
    SameName,
    #[error("the parent has {} links to children, which is its limit", Children::MAX_LINKS)]
    TooManyChildren,
}

impl Group {
    pub fn handle_child_hello(
        &mut self,
        now: Now,
        link: LinkId,
        hello: Hello,
    ) -> Result<(), HelloError> {
        self.handle_time(now);
        if hello.level >= self.level {
            return Err(HelloError::NotBelow { child: hello.level, parent: self.level });
        } else if hello.group == self.name {
            return Err(HelloError::SameName);
        } else if !self.children.connect(link, hello.group.clone()) {
            return Err(HelloError::TooManyChildren);
        }
        // Once met, a child may have heard "nothing filled" for the downtime from this process.
        let is_first_meeting = self.children.meet(&hello.group);
        let heard = hello.last_heard.filter(|_| is_first_meeting);
        if let Some(start) = &mut self.held_start {
            start.is_restored |= heard.is_some_and(|period| period >= self.downtime.start);
        } else if heard.is_some_and(|period| self.downtime.contains(&period))
            && self.memory.knows_from() < self.downtime.end
        {
            self.write(Record::Gap { until: self.downtime.end });
            self.outbox.tell(Event::JournalWasRestored);
        }
        self.hand_terms_down(Some(link));
        Ok(())
    }

    pub fn handle_child_report(&mut self, now: Now, link: LinkId, report: Report) {
        self.handle_time(now);
        let Some(child) = self.children.name(link).cloned() else { return };
        let (Some(terms), Some(gated)) = (self.memory.terms().cloned(), self.last_gate) else {
            return;
        };
        // Answers would pile up behind the journal, and the child asks again anyway.
        if self.outbox.is_full() {
            return;
        }
        let period = report.period;
        match self.children.reporter(&child, period) {
            Some(first) if first == link => return,
            Some(_) => return self.refuse(link, child, period, Refusal::Duplicate),
            None if Children::is_remembered(period, gated) => {
                self.children.note_reporter(child.clone(), period, link);
            }
            None => {}
        }

        self.surroundings.note_report(now, &child, &report);
        let Report { leftovers, mut open, flow, .. } = report;
        open.truncate(Report::MAX_OPEN);
        for asking in &open {
            let answer = self.known_answer(&child, asking.period);
            if let Some(answer) = answer.filter(|a| a.status.is_closed() || !asking.heard) {
                self.outbox.once_durable(Action::ToChild(link, Down::Answer(answer)));
            }
        }

        let can_be_held = period == gated.plus(1) || period == gated && self.gated.is_some();
        let reported = match leftovers.map(|l| self.admit(now, &terms, period, can_be_held, l)) {
            None => Reported::NotEscalating,
            Some(Ok(book)) => {
                let open = open.iter().map(|asking| asking.period).collect();
                Reported::Batch { book, open, flow }
            }
            Some(Err(refusal)) => {
                self.refuse(link, child.clone(), period, refusal);
                self.answer_child(&child, period);
                Reported::Refused
            }
        };
        if can_be_held {
            self.children.hold(child, period, reported);
            self.handle_time(now);
        }
    }

    pub fn handle_child_gone(&mut self, now: Now, link: LinkId) {
        self.children.disconnect(link);
        self.handle_time(now);
    }

    /// Sends the terms over one link, or over all.
    pub(super) fn hand_terms_down(&mut self, only: Option<LinkId>) {
        let Some(terms) = self.memory.terms() else { return };
        for (link, _) in self.children.links().filter(|(link, _)| only.is_none_or(|l| l == *link)) {
            let terms = Down::Terms { parent: self.name.clone(), terms: terms.clone() };
            self.outbox.at_once(Action::ToChild(link, terms));
        }
    }

    pub(super) fn tell_children_the_time(&mut self, now: Now) {
        for (link, _) in self.children.links() {
            self.outbox.at_once(Action::ToChild(link, Down::Clock(now.wall)));
        }
    }

    /// Answers every connected child whose leftovers are in the period.
    pub(super) fn answer_sources(&mut self, log: &PeriodLog) {
        for (link, child) in self.children.links() {
            if self.children.may_hear(link, child, log.period())
                && let Some(answer) = log.answer_for(child)
            {
                self.outbox.once_durable(Action::ToChild(link, Down::Answer(answer)));
            }
        }
    }

    pub(super) fn answer_child(&mut self, child: &GroupName, period: Period) {
        let Some(answer) = self.known_answer(child, period) else { return };
        for (link, _) in self.children.links().filter(|(_, name)| *name == child) {
            self.outbox.once_durable(Action::ToChild(link, Down::Answer(answer.clone())));
        }
    }

    /// What can be said of a child's period; none while it is too early to say anything.
    fn known_answer(&self, child: &GroupName, period: Period) -> Option<Answer> {
        let log = self.memory.log(period);
        if let Some(log) = log.filter(|log| log.source(child).is_some()) {
            return log.status().and_then(|_| log.answer_for(child));
        }
        // Only a journal that has moved past a period can promise never to fill it.
        if self.memory.last_cleared() < Some(period) {
            return None;
        }
        let may_have_forgotten =
            period < self.memory.knows_from() || self.memory.is_acknowledged(child, period);
        let is_unknown = log.is_none() && may_have_forgotten;
        Some(Answer::without_fills(
            period,
            if is_unknown { Status::Unknown } else { Status::Final },
        ))
    }

    fn admit(
        &self,
        now: Now,
        terms: &Terms,
        period: Period,
        can_be_held: bool,
        leftovers: Leftovers,
    ) -> Result<Book, Refusal> {
        if !can_be_held {
            let since_gate = now.wall.duration_since(period.gate(terms.period_length()));
            let skew = SignedDuration::from_millis(since_gate.as_millis().abs() as i64);
            return Err(if since_gate.is_negative() {
                Refusal::Early(skew)
            } else {
                Refusal::Late(skew)
            });
        }
        if leftovers.rules_fingerprint != terms.rules_at(period).fingerprint() {
            return Err(Refusal::OtherRules);
        }
        self.children.check_fit(&self.name, period, &leftovers.book)?;
        Ok(leftovers.book)
    }

    fn refuse(&mut self, link: LinkId, child: GroupName, period: Period, refusal: Refusal) {
        self.outbox.at_once(Action::ToChild(link, Down::Refused { period, refusal }));
        self.outbox.tell(Event::RefusedChild { child, period, refusal });
    }
}
