//! What a node waits for. None of it is journaled.

use std::time::Duration;

use dezent_market::Watts;
use jiff::Timestamp;

use crate::{Acceptance, DealTerms, MessageId, Reply, Window};

pub(super) const FIRST_RETRY: Duration = Duration::from_millis(250);

/// A demand that is out.
#[derive(Debug)]
pub(super) struct Asking {
    pub(super) answer_until: Timestamp,
    pub(super) window: Window,
    pub(super) watts: Watts,
    pub(super) sent: Timestamp,
    pub(super) offers: Vec<(MessageId, DealTerms)>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Retry {
    pub(super) due: Timestamp,
    pub(super) next_wait: Duration,
}

impl Retry {
    pub(super) fn at(due: Timestamp) -> Self {
        Self { due, next_wait: FIRST_RETRY }
    }
}

/// An offer of this node that is not decided yet.
#[derive(Debug)]
pub(super) struct OwnOffer {
    pub(super) terms: DealTerms,
    pub(super) answer_until: Timestamp,
    pub(super) lapses: Timestamp,
    /// The demand that it answers; for a surplus, the offer itself.
    pub(super) reply: Reply,
    /// Those who have accepted a surplus so far.
    pub(super) takers: Vec<(Reply, Acceptance)>,
}

impl OwnOffer {
    /// When a surplus is shared out. An answer to a demand has one taker, and need not wait.
    pub(super) fn decision_time(&self) -> Option<Timestamp> {
        (self.terms.path.hops() == 0).then_some(self.answer_until)
    }

    pub(super) fn covers(&self, taken: &DealTerms) -> bool {
        let is_surplus = self.decision_time().is_some();
        (taken.window, taken.price) == (self.terms.window, self.terms.price)
            && (is_surplus || taken.path == self.terms.path)
    }
}
