//! One side of a cycle: its orders in queue order, and who takes part in the present pass.

use super::quote::{Edge, Opening};
use crate::lanes::{LANES, Lanes, Picked};
use crate::share::RoundRobin;
use crate::{Clearing, Inputs, Price, Watts};

/// The gap of an order that does not quote, or has nothing left.
const OUT: u32 = u32::MAX;

/// What one order gets in one pass.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Share {
    pub(super) order: u32,
    pub(super) quote: Price,
    /// This share and all before it together.
    pub(super) until: Watts,
}

/// The columns have an item for each place in the queue.
#[derive(Debug, Default)]
pub(super) struct Queue {
    edge: Edge,
    /// Positions in the book.
    orders: Vec<u32>,
    gaps: Vec<u32>,
    least_gaps: Vec<u32>,
    concessions: Vec<u32>,
    watts_left: Vec<u32>,
    /// The orders of the present pass, with the watts that they have left.
    selected: Picked,
    shares: Vec<Share>,
}

impl Queue {
    /// Lines up the orders at `positions`, rotated so that the head changes every period. Those
    /// that sit this level out or have nothing left keep their place, and count for the rotation.
    pub(super) fn line_up(
        &mut self,
        edge: Edge,
        positions: &[u32],
        inputs: &Inputs,
        clearing: &Clearing,
    ) {
        let head = inputs.period.0.checked_rem(positions.len() as u64).unwrap_or(0);
        let (back, front) = positions.split_at(head as usize);
        self.edge = edge;
        self.orders.clear();
        self.orders.extend_from_slice(front);
        self.orders.extend_from_slice(back);

        let Self { gaps, least_gaps, concessions, watts_left, .. } = self;
        let padded = positions.len().next_multiple_of(LANES);
        for column in [&mut *gaps, least_gaps, concessions, watts_left] {
            column.resize(padded, OUT);
        }
        self.selected.make_room(padded);
        self.shares.resize(padded, Share::default());
        gaps[positions.len()..].fill(OUT);
        least_gaps[positions.len()..].fill(OUT);

        let entries = inputs.book.entries();
        let columns = gaps.iter_mut().zip(least_gaps).zip(concessions).zip(watts_left);
        for ((((gap, least_gap), concession), left), &at) in columns.zip(&self.orders) {
            let order = &entries[at as usize].order;
            *left = clearing.watts_left(at as usize, order).0 as u32;
            *concession = order.concession().basis_points().into();
            Opening { gap: *gap, least_gap: *least_gap } = (edge.open(order))
                .filter(|_| *left > 0)
                .unwrap_or(Opening { gap: OUT, least_gap: OUT });
        }
    }

    #[inline(always)]
    pub(super) fn concede(&mut self, lanes: Lanes) {
        lanes.narrow(&mut self.gaps, &self.concessions, &self.least_gaps);
    }

    /// None once no order quotes and has watts left.
    #[inline(always)]
    pub(super) fn best_quote(&self, lanes: Lanes) -> Option<Price> {
        let gap = lanes.smallest(&self.gaps);
        (gap != OUT).then(|| self.edge.quote(gap))
    }

    /// Chooses the orders that quote `worst` or better, which the best quote must be.
    #[inline(always)]
    pub(super) fn select_quotes(&mut self, lanes: Lanes, worst: Price) {
        self.select_gaps(lanes, self.edge.gap_to(worst).cast_unsigned());
    }

    /// Chooses orders by their position in the book, whatever they quote.
    pub(super) fn select_orders(&mut self, lanes: Lanes, takes_part: impl Fn(usize) -> bool) {
        self.select_gaps(lanes, OUT - 1);
        self.selected.retain(|place| takes_part(self.orders[place as usize] as usize));
    }

    pub(super) fn selected_watts(&self) -> Watts {
        Watts(self.selected.sum())
    }

    /// Takes `volume` from the selected orders, and returns their shares in queue order.
    #[inline(always)]
    pub(super) fn take(&mut self, lanes: Lanes, volume: Watts, allowance: Watts) -> &[Share] {
        let (places, wants) = (self.selected.places(), self.selected.values());
        let mut round_robin = if volume == self.selected_watts() {
            RoundRobin::FOR_EVERYBODY
        } else {
            RoundRobin::new(lanes, wants, volume, allowance)
        };
        // Equal lengths let one bounds check do for all columns.
        let (edge, orders) = (self.edge, &self.orders[..]);
        let [gaps, least_gaps, watts_left] =
            [&mut self.gaps, &mut self.least_gaps, &mut self.watts_left]
                .map(|column| &mut column[..]);
        let (gaps, least_gaps) = (&mut gaps[..orders.len()], &mut least_gaps[..orders.len()]);
        let watts_left = &mut watts_left[..orders.len()];

        let (mut until, mut taken) = (Watts::ZERO, 0);
        for ((share, &place), &want) in self.shares.iter_mut().zip(places).zip(wants) {
            if until == volume {
                break;
            }
            let (place, watts) = (place as usize, round_robin.next_share(want));
            until += Watts(watts.into());
            *share = Share { order: orders[place], quote: edge.quote(gaps[place]), until };
            taken += 1;
            // Whether an order is satisfied is a coin toss, so no branch depends on it.
            let out_if_satisfied = OUT * u32::from(watts == want);
            gaps[place] |= out_if_satisfied;
            least_gaps[place] |= out_if_satisfied;
            watts_left[place] = want - watts;
        }
        &self.shares[..taken]
    }

    #[inline(always)]
    fn select_gaps(&mut self, lanes: Lanes, widest: u32) {
        lanes.pick(&self.gaps, widest, &self.watts_left, &mut self.selected);
    }
}
