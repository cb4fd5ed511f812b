//! One cycle: ten rounds of quotes and matching, the closing call, and the bridge's block.

mod block;
mod queue;
mod quote;

use std::cmp::Ordering;
use std::hint::black_box;

pub use quote::quote_curve;

use self::queue::Queue;
use self::quote::Edge;
use crate::lanes::Lanes;
use crate::{Clearing, Contract, ContractKind, Frame, Inputs, Price, Round, Rules, Side, Watts};

/// A pass with more shares than this is of a book whose fills do not fit the cache.
const SHARES_WORTH_FETCHING: usize = 2_000;

#[derive(Debug, Default)]
pub(crate) struct Cycle {
    lanes: Lanes,
    buyers: Queue,
    sellers: Queue,
    /// Working memory for parting the orders by side.
    positions: Vec<u32>,
}

/// What all contracts of one pass have in common.
#[derive(Debug, Clone, Copy)]
struct Pass {
    kind: ContractKind,
    round: Round,
    allowance: Watts,
    surcharge: Price,
}

impl Cycle {
    /// Negotiates among what is left of the orders at `positions`, which rise.
    pub(crate) fn run(
        &mut self,
        kind: ContractKind,
        positions: impl Iterator<Item = u32>,
        inputs: &Inputs,
        frame: Frame,
        clearing: &mut Clearing,
    ) {
        let Rules { similarity, allowance, closing_call, .. } = inputs.rules;
        let pass = Pass { kind, round: Round(0), allowance, surcharge: frame.surcharge };
        self.line_up(positions, inputs, frame, clearing);
        self.lanes.around(
            #[inline(always)]
            |lanes| self.negotiate(lanes, pass, similarity, clearing),
        );
        if !kind.is_in_cluster() && inputs.top && closing_call {
            self.closing_call(Pass { round: Round::CLOSING_CALL, ..pass }, inputs, frame, clearing);
        }
    }

    #[inline(always)]
    fn negotiate(&mut self, lanes: Lanes, pass: Pass, similarity: Price, clearing: &mut Clearing) {
        for round in (0..Round::COUNT as u8).map(Round) {
            if round > Round(0) {
                self.buyers.concede(lanes);
                self.sellers.concede(lanes);
            }
            loop {
                let Some(offer) = self.sellers.best_quote(lanes) else { return };
                let Some(bid) = self.buyers.best_quote(lanes) else { return };
                if offer - bid > similarity {
                    break;
                }
                // Any bid from `low` up and any offer up to the similarity above it are similar.
                let low = bid.mean(offer - similarity);
                self.buyers.select_quotes(lanes, low);
                self.sellers.select_quotes(lanes, low + similarity);
                self.trade(lanes, Pass { round, ..pass }, Price::mean, clearing);
            }
        }
    }

    fn line_up(
        &mut self,
        positions: impl Iterator<Item = u32>,
        inputs: &Inputs,
        frame: Frame,
        clearing: &Clearing,
    ) {
        let entries = inputs.book.entries();
        self.positions.resize(2 * entries.len(), 0);
        let (buyers, sellers) = self.positions.split_at_mut(entries.len());
        let (mut buying, mut selling) = (0, 0);
        for position in positions {
            // Written to both and kept by one, because a branch on the side is mispredicted.
            (buyers[buying], sellers[selling]) = (position, position);
            let is_buyer = entries[position as usize].order.side() == Side::Buy;
            buying += usize::from(is_buyer);
            selling += usize::from(!is_buyer);
        }
        let edge = |side| Edge::new(side, frame, inputs.rules.similarity);
        self.buyers.line_up(edge(Side::Buy), &buyers[..buying], inputs, clearing);
        self.sellers.line_up(edge(Side::Sell), &sellers[..selling], inputs, clearing);
    }

    fn closing_call(&mut self, pass: Pass, inputs: &Inputs, frame: Frame, clearing: &mut Clearing) {
        let is_firm = |position: usize| inputs.book.entries()[position].order.is_firm();
        self.buyers.select_orders(self.lanes, is_firm);
        self.sellers.select_orders(self.lanes, is_firm);
        // The scarce side names the price. A mean of the last quotes would pay for never conceding.
        let price = match self.buyers.selected_watts().cmp(&self.sellers.selected_watts()) {
            Ordering::Greater => frame.high,
            Ordering::Less => frame.low,
            Ordering::Equal => frame.mid,
        };
        self.trade(self.lanes, pass, |_, _| price, clearing);
    }

    /// Shares the smaller side's total among the selected orders, and pairs the shares off.
    #[inline(always)]
    fn trade(
        &mut self,
        lanes: Lanes,
        Pass { kind, round, allowance, surcharge }: Pass,
        price_of: impl Fn(Price, Price) -> Price,
        clearing: &mut Clearing,
    ) {
        let volume = self.buyers.selected_watts().min(self.sellers.selected_watts());
        let bids = self.buyers.take(lanes, volume, allowance);
        let offers = self.sellers.take(lanes, volume, allowance);
        if bids.len() + offers.len() > SHARES_WORTH_FETCHING {
            // Pairing would wait for each fill in turn, and this loop waits for many at once.
            let fills = bids.iter().chain(offers).map(|it| clearing.fills()[it.order as usize]);
            black_box(fills.fold(0, |any, fill| any | fill.watts.0));
        }
        let (mut next_bid, mut next_offer, mut paired) = (0, 0, Watts::ZERO);
        while let (Some(bid), Some(offer)) = (bids.get(next_bid), offers.get(next_offer)) {
            let (until, price) = (bid.until.min(offer.until), price_of(bid.quote, offer.quote));
            clearing.push(Contract {
                kind,
                round,
                buyer: bid.order,
                seller: offer.order,
                watts: until - paired,
                buyer_price: price + surcharge,
                seller_price: price - surcharge,
            });
            paired = until;
            next_bid += usize::from(bid.until <= offer.until);
            next_offer += usize::from(offer.until <= bid.until);
        }
    }
}
