//! Taking deals back for the time in which a group on their path is offline.
//!
//! A release is agreed like any deal: the buyer asks until it has heard, and the seller decides
//! once. So both ends book the same whatever is lost. Then each looks for another partner.

use std::time::Duration;

use dezent_market::{GroupName, Side};
use jiff::Timestamp;

use super::Node;
use crate::window::{QUICK, after, first_open_period};
use crate::{Acceptance, Deal, DealState, DealTerms, Reply, Window};

const MOST_PER_DEAL: usize = 16;
const LONGEST_WAIT_FOR_ANSWERS: Duration = Duration::from_millis(1_500);

impl Node {
    /// Asks for the release of all that this node buys over `group` while that is `away`.
    pub(super) fn ask_for_releases(&mut self, group: &GroupName, away: Window) {
        let period = self.constraints.period;
        let soonest = period.map_or(after(self.now, QUICK), |it| first_open_period(self.now, it));
        let Some(away) = away.overlap(Window::onward(soonest)) else { return };
        let affected = self.deals().filter(|deal| {
            (deal.side(), deal.state) == (Some(Side::Buy), DealState::Firm)
                && deal.terms.path.place_of(group).is_some()
                && deal.terms.window.overlap(away).is_some()
                && self.releases_of(deal).count() < MOST_PER_DEAL
        });
        let parts: Vec<_> = affected.flat_map(|deal| deal.less(self.deals())).collect();
        for Deal { id, offer, terms, .. } in parts {
            if let Some(window) = terms.window.overlap(away) {
                self.bind(
                    id.of_release(window.from()),
                    offer,
                    DealTerms { window, ..terms },
                    self.now,
                );
            }
        }
        self.ask_again();
    }

    /// Every reason to refuse lasts for good, so a repeated request gets the same answer.
    pub(super) fn decide_release(&mut self, reply: Reply, asked: Acceptance) {
        let Acceptance { deal: id, offer, terms, heard_before } = asked.clone();
        let window = terms.window;
        let release = Deal { id, offer, terms, place: 0, state: DealState::Firm, heard_before };
        let has_part = |deal: &Deal| {
            deal.less(self.deals()).into_iter().any(|Deal { terms, .. }| {
                terms.window.overlap(window) == Some(window)
                    && DealTerms { window, ..terms } == release.terms
            })
        };
        let deal = self.deals().find(|deal| release.releases(deal));
        let is_possible = self.now < window.from()
            && deal.is_some_and(|it| self.releases_of(it).count() < MOST_PER_DEAL && has_part(it));
        if !is_possible {
            return self.refuse(reply, asked);
        }
        self.record(release.clone());
        self.acknowledge(reply, release);
        self.offer_surplus(self.now, window, self.soon_before(window));
    }

    /// A time to answer that leaves as long again for the deal to be made.
    pub(super) fn soon_before(&self, window: Window) -> Timestamp {
        let left = Duration::try_from(self.last_moment(window).duration_since(self.now));
        let wait = (left.unwrap_or_default() / 2).min(LONGEST_WAIT_FOR_ANSWERS);
        after(self.now, Duration::from_millis(wait.as_millis() as u64))
    }

    fn releases_of(&self, deal: &Deal) -> impl Iterator<Item = &Deal> {
        self.deals().filter(move |other| other.releases(deal))
    }
}
