//! One cycle: ten rounds of quotes and matching, the closing call, and the bridge's block.

mod block;
mod queue;
mod quote;

use std::cmp::Ordering;

pub use block::Block;
pub use quote::quote_curve;

use self::queue::Queue;
use crate::{Clearing, Contract, ContractKind, Frame, Inputs, Price, Round, Rules, Side};

#[derive(Debug)]
pub(crate) struct Cycle {
    buyers: Queue,
    sellers: Queue,
    kind: ContractKind,
}

impl Default for Cycle {
    fn default() -> Self {
        let (buyers, sellers) = (Queue::new(Side::Buy), Queue::new(Side::Sell));
        Self { buyers, sellers, kind: ContractKind::Cycle }
    }
}

impl Cycle {
    /// Negotiates among what is left of the orders at `positions`, which rise.
    pub(crate) fn run(
        &mut self,
        kind: ContractKind,
        positions: impl Iterator<Item = u32> + Clone,
        inputs: &Inputs,
        frame: Frame,
        clearing: &mut Clearing,
    ) {
        let rules = &inputs.rules;
        self.kind = kind;
        self.buyers.line_up(inputs, frame, positions.clone(), clearing);
        self.sellers.line_up(inputs, frame, positions, clearing);

        for round in (0..Round::COUNT as u8).map(Round) {
            if self.buyers.is_empty() || self.sellers.is_empty() {
                return;
            }
            if round > Round(0) {
                self.buyers.concede();
                self.sellers.concede();
            }
            while let Some(low) = self.lowest_similar_bid(rules.similarity) {
                self.buyers.select(|trader| trader.curve.quote() >= low);
                self.sellers.select(|trader| trader.curve.quote() <= low + rules.similarity);
                self.trade(round, rules, frame, Price::mean, clearing);
            }
        }
        if kind == ContractKind::Cycle && inputs.top && rules.closing_call {
            self.closing_call(rules, frame, clearing);
        }
    }

    /// The lower edge of the band in which any bid and any offer are similar; none if the best
    /// two are not.
    fn lowest_similar_bid(&self, similarity: Price) -> Option<Price> {
        let (bid, offer) = (self.buyers.best_quote()?, self.sellers.best_quote()?);
        (offer - bid <= similarity).then(|| bid.mean(offer - similarity))
    }

    fn closing_call(&mut self, rules: &Rules, frame: Frame, clearing: &mut Clearing) {
        self.buyers.select(|trader| trader.is_firm);
        self.sellers.select(|trader| trader.is_firm);
        // The scarce side names the price. A mean of the last quotes would pay for never conceding.
        let price = match self.buyers.selected_watts().cmp(&self.sellers.selected_watts()) {
            Ordering::Greater => frame.high,
            Ordering::Less => frame.low,
            Ordering::Equal => frame.mid,
        };
        self.trade(Round::CLOSING_CALL, rules, frame, |_, _| price, clearing);
    }

    /// Shares the smaller side's total among the selected orders, and pairs the shares off.
    fn trade(
        &mut self,
        round: Round,
        rules: &Rules,
        frame: Frame,
        price_of: impl Fn(Price, Price) -> Price,
        clearing: &mut Clearing,
    ) {
        let volume = self.buyers.selected_watts().min(self.sellers.selected_watts());
        let mut bids = self.buyers.take(volume, rules.allowance);
        let mut offers = self.sellers.take(volume, rules.allowance);
        let (mut next_bid, mut next_offer) = (bids.next(), offers.next());
        while let (Some(bid), Some(offer)) = (&mut next_bid, &mut next_offer) {
            let watts = bid.watts.min(offer.watts);
            let price = price_of(bid.quote, offer.quote);
            clearing.push(Contract {
                kind: self.kind,
                round,
                buyer: bid.order,
                seller: offer.order,
                watts,
                buyer_price: price + frame.surcharge,
                seller_price: price - frame.surcharge,
            });
            bid.watts -= watts;
            offer.watts -= watts;
            if bid.is_empty() {
                next_bid = bids.next();
            }
            if offer.is_empty() {
                next_offer = offers.next();
            }
        }
    }
}
