//! One side of a cycle: its orders in queue order, and who takes part in the present pass.

use super::quote::Curve;
use crate::share::RoundRobin;
use crate::{Clearing, Frame, Inputs, Price, Side, Watts};

#[derive(Debug, Clone, Copy)]
pub(super) struct Trader {
    pub(super) curve: Curve,
    pub(super) is_firm: bool,
    pub(super) order: u32,
    left: Watts,
}

/// What one order gets in one pass.
#[derive(Debug, Clone, Copy)]
pub(super) struct Share {
    pub(super) order: u32,
    pub(super) quote: Price,
    pub(super) watts: Watts,
}

impl Share {
    pub(super) fn is_empty(&self) -> bool {
        self.watts == Watts::ZERO
    }
}

#[derive(Debug)]
pub(super) struct Queue {
    side: Side,
    /// The orders that quote and have watts left.
    traders: Vec<Trader>,
    /// Positions in `traders`.
    selected: Vec<usize>,
    selected_watts: Watts,
    shares: Vec<Share>,
    scratch: Vec<Watts>,
}

impl Queue {
    pub(super) fn new(side: Side) -> Self {
        Self {
            side,
            traders: Vec::new(),
            selected: Vec::new(),
            selected_watts: Watts::ZERO,
            shares: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Puts this side's orders among `positions` in member order, rotated so that the head changes
    /// every period.
    pub(super) fn line_up(
        &mut self,
        inputs: &Inputs,
        frame: Frame,
        positions: impl Iterator<Item = u32> + Clone,
        clearing: &Clearing,
    ) {
        let (side, entries) = (self.side, inputs.book.entries());
        let orders = positions
            .map(|position| (position, &entries[position as usize].order))
            .filter(|(_, order)| order.side() == side);
        // Orders that sit this level out or have nothing left keep their place, so they count for
        // the rotation.
        let head = inputs.period.0.checked_rem(orders.clone().count() as u64).unwrap_or(0);

        self.traders.clear();
        let mut before_head = 0;
        for (place, (position, order)) in (0..).zip(orders) {
            let Some(order) = clearing.left(position as usize, order) else { continue };
            let Some(curve) = Curve::open(&order, frame, inputs.rules.similarity) else { continue };
            let (is_firm, left) = (order.is_firm(), order.watts());
            self.traders.push(Trader { curve, is_firm, order: position, left });
            before_head += usize::from(place < head);
        }
        self.traders.rotate_left(before_head);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.traders.is_empty()
    }

    pub(super) fn concede(&mut self) {
        self.traders.iter_mut().for_each(|trader| trader.curve.concede());
    }

    pub(super) fn best_quote(&self) -> Option<Price> {
        let quotes = self.traders.iter().map(|trader| trader.curve.quote());
        match self.side {
            Side::Buy => quotes.max(),
            Side::Sell => quotes.min(),
        }
    }

    /// Chooses the orders for the next pass.
    pub(super) fn select(&mut self, takes_part: impl Fn(&Trader) -> bool) {
        self.selected.clear();
        self.selected_watts = Watts::ZERO;
        for (position, trader) in self.traders.iter().enumerate() {
            if takes_part(trader) {
                self.selected.push(position);
                self.selected_watts += trader.left;
            }
        }
    }

    pub(super) fn selected_watts(&self) -> Watts {
        self.selected_watts
    }

    /// Takes `volume` from the selected orders, and returns their shares in queue order.
    pub(super) fn take(&mut self, volume: Watts, allowance: Watts) -> impl Iterator<Item = Share> {
        let mut round_robin = if volume == self.selected_watts {
            RoundRobin::for_everybody()
        } else {
            let wants = self.selected.iter().map(|&position| self.traders[position].left);
            RoundRobin::new(wants, volume, allowance, &mut self.scratch)
        };
        self.shares.clear();
        for &position in &self.selected {
            let trader = &mut self.traders[position];
            let watts = round_robin.next_share(trader.left);
            if watts > Watts::ZERO {
                trader.left -= watts;
                self.shares.push(Share { order: trader.order, quote: trader.curve.quote(), watts });
            }
        }
        self.traders.retain(|trader| trader.left > Watts::ZERO);
        self.shares.iter().copied()
    }
}
