//! The most that deals can cost a group whose own demand or surplus stops.

use dezent_market::{Money, MoneyRate, Price, Side, Watts};
use jiff::Timestamp;

use crate::{Deal, DealState, DealTerms, Window};

/// How much a node may stand to lose on all its offers and deals together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RiskLimit {
    pub(crate) most: Money,
    /// What firm deals came to before this time is known, and no longer a risk.
    pub(crate) known_until: Timestamp,
    pub(crate) reserve_refund: Price,
    pub(crate) reserve_price: Price,
}

impl RiskLimit {
    /// The most of `terms` that a node can take on besides its own `offers` and `deals`.
    pub(crate) fn affordable<'a>(
        &self,
        (side, terms): (Side, &DealTerms),
        offers: impl Iterator<Item = &'a DealTerms>,
        deals: impl Iterator<Item = &'a Deal>,
    ) -> Watts {
        let offered = offers.map(|terms| self.loss(Side::Sell, terms, terms.window));
        let taken: Money = offered.chain(deals.filter_map(|deal| self.loss_on(deal))).sum();
        let (left, loss) = (self.most - taken, self.loss(side, terms, terms.window));
        if loss <= left.max(Money::ZERO) {
            return terms.watts;
        }
        Watts((i128::from(terms.watts.0) * left.0.max(0) / loss.0) as u64)
    }

    fn loss_on(&self, deal: &Deal) -> Option<Money> {
        // All of a deal in doubt may yet be booked.
        let is_firm = deal.state == DealState::Firm;
        let ahead = if is_firm { Window::onward(self.known_until) } else { Window::ALWAYS };
        let loss = self.loss(deal.side()?, &deal.terms, deal.terms.window.overlap(ahead)?);
        Some(Money(loss.0 * i128::from(deal.weight())))
    }

    /// What it costs if the reserve has to take or give all the power throughout `window`.
    fn loss(&self, side: Side, terms: &DealTerms, window: Window) -> Money {
        let paid = MoneyRate::of(terms.watts, terms.price);
        let rate = match side {
            Side::Buy => paid - MoneyRate::of(terms.delivered(), self.reserve_refund),
            Side::Sell => MoneyRate::of(terms.watts, self.reserve_price) - paid,
        };
        Money(i128::from(rate.0.max(0)) * i128::from(window.millis()))
    }
}
