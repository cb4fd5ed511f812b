//! What the follower needs to know of a running group.

use std::sync::Arc;

use dezent_group::{Group, State, Terms};
use jiff::{SignedDuration, Timestamp};

/// After a quick restart, the journal's last period is a little ahead of the clock.
const HARMLESS_LEAD: SignedDuration = SignedDuration::from_hours(1);

pub(super) struct Seen {
    /// None while the group does not trust its clock.
    pub now: Option<Timestamp>,
    pub terms: Option<Arc<Terms>>,
    pub is_linked: bool,
}

impl Seen {
    pub(super) fn of(group: &Group, now: Timestamp) -> Self {
        let (memory, terms) = (group.memory(), group.memory().terms().cloned());
        let last = memory.last_cleared().zip(terms.as_ref());
        let lead = last.map(|(last, terms)| last.start(terms.period_length()).duration_since(now));
        let trusts_clock = match group.state() {
            State::Trading | State::JournalBehind | State::WaitingForTerms => true,
            State::ClockBehind => lead.is_some_and(|lead| lead < HARMLESS_LEAD),
            _ => false,
        };
        Self { now: trusts_clock.then_some(now), terms, is_linked: group.parent().is_some() }
    }
}
