//! A group's start, which is held back while the clock may be years ahead.
//!
//! A single period of the future would keep the group from trading until that time has come. So a
//! start that is held back writes nothing, and leaves the journal as it found it.

use jiff::Timestamp;

use super::{Group, Start};
use crate::clock::{ClockWatch, is_far_ahead};
use crate::{Now, Record, State, TermsError};

impl Group {
    pub(super) fn start(
        &mut self,
        now: Now,
        start: Start,
        journal_end: Option<Timestamp>,
    ) -> Result<(), TermsError> {
        start.terms.as_ref().map_or(Ok(()), |terms| self.check_terms(terms))?;
        match journal_end.filter(|&end| is_far_ahead(now.wall, end)) {
            Some(journal_end) => {
                self.held_start = Some(start);
                self.set_state(State::ClockFarAhead { journal_end });
            }
            None => self.begin(now, start),
        }
        Ok(())
    }

    /// The operator or the parent vouches for the clock as it is.
    pub(super) fn confirm_time(&mut self, now: Now) {
        self.clock.confirm(now);
        self.release_start(now);
    }

    /// A clock that has been set back is trusted as far as a new start would trust it.
    pub(super) fn review_held_start(&mut self, now: Now) {
        if let State::ClockFarAhead { journal_end } = self.state
            && !is_far_ahead(now.wall, journal_end)
        {
            self.clock = ClockWatch::new(now, self.memory.unconfirmed_jump());
            self.release_start(now);
        }
    }

    fn release_start(&mut self, now: Now) {
        let is_waiting = matches!(self.state, State::ClockFarAhead { .. });
        if let Some(start) = self.held_start.take_if(|_| is_waiting) {
            self.state = State::WaitingForTerms;
            self.begin(now, start);
        }
    }

    fn begin(&mut self, now: Now, Start { terms, is_restored }: Start) {
        if let Some(terms) = terms {
            self.put_terms_in_force(now, terms);
            if is_restored {
                self.write(Record::Gap { until: self.downtime.end });
            }
        }
        if !self.has_parent || self.parent.is_some() {
            self.close_periods_owed_by_others();
        }
        self.handle_time(now);
    }
}
