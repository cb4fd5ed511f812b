//! What one group made of its book in one period.

use crate::grid::NetworkCap;
use crate::pairing::pair_within_clusters;
use crate::{Contract, Entry, Fill, GridOutcome, Inputs, Order, Watts, cap};

/// A book's contracts, and their sums per order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Clearing {
    contracts: Vec<Contract>,
    fills: Vec<Fill>,
    /// What the cap kept out, per order; empty if nothing.
    withheld: Vec<Watts>,
    grid: Option<GridOutcome>,
}

impl Clearing {
    /// Rebuilds a clearing from stored contracts. None if one names an order that the book lacks,
    /// has a price out of range, or gives an order more than was admitted of it.
    pub fn from_contracts(inputs: &Inputs, contracts: Vec<Contract>) -> Option<Self> {
        inputs.check_grid().ok()?;
        let (mut admitted, mut network_cap) = (Self::default(), NetworkCap::default());
        admitted.withhold(inputs, &mut network_cap);
        let mut clearing = Self::from_stored(inputs, contracts, admitted.withheld)?;
        clearing.close(inputs, &mut network_cap);
        Some(clearing)
    }

    /// [`Self::from_contracts`] for a reader that lacks the network, and so takes the stored
    /// [`Self::all_withheld`] on trust. The result has no [`Self::grid`].
    pub fn from_stored(
        inputs: &Inputs,
        contracts: Vec<Contract>,
        withheld: Vec<Watts>,
    ) -> Option<Self> {
        let entries = inputs.book.entries();
        let fits = |(entry, &watts): (&Entry, &Watts)| {
            watts == Watts::ZERO || !entry.order.is_firm() && watts <= entry.order.watts()
        };
        if ![0, entries.len()].contains(&withheld.len()) || !entries.iter().zip(&withheld).all(fits)
        {
            return None;
        }
        let fills = vec![Fill::default(); entries.len()];
        let mut clearing = Self { fills, withheld, ..Self::default() };
        for contract in &contracts {
            let parties =
                [(contract.buyer, contract.buyer_price), (contract.seller, contract.seller_price)];
            for (position, price) in parties.map(|(position, price)| (position as usize, price)) {
                let left = clearing.left(position, &inputs.book.entries().get(position)?.order)?;
                if contract.watts > left.watts() || !price.is_in_range() {
                    return None;
                }
                clearing.fills[position] += Fill::at(contract.watts, price);
            }
        }
        Some(Self { contracts, ..clearing })
    }

    /// Those within clusters come first, and those of the block last.
    #[inline]
    pub fn contracts(&self) -> &[Contract] {
        &self.contracts
    }

    /// What members traded within their clusters.
    pub fn in_clusters(&self) -> Watts {
        let own = self.contracts.iter().take_while(|it| it.kind.is_in_cluster());
        own.map(|contract| contract.watts).sum()
    }

    /// One per order of the book, at all-in prices.
    #[inline]
    pub fn fills(&self) -> &[Fill] {
        &self.fills
    }

    /// What the rating or the network kept out of the order at `position`.
    #[inline]
    pub fn withheld(&self, position: usize) -> Watts {
        self.withheld.get(position).copied().unwrap_or_default()
    }

    /// [`Self::withheld`] of each order, or an empty list if nothing is.
    pub fn all_withheld(&self) -> &[Watts] {
        &self.withheld
    }

    /// None without a network.
    pub fn grid(&self) -> Option<&GridOutcome> {
        self.grid.as_ref()
    }

    /// What can still trade of `order`, which is the one at `position`.
    #[inline]
    pub fn left(&self, position: usize, order: &Order) -> Option<Order> {
        order.less(self.fills[position].watts + self.withheld(position))
    }

    /// The watts of [`Self::left`].
    #[inline]
    pub(crate) fn watts_left(&self, position: usize, order: &Order) -> Watts {
        order.watts() - self.fills[position].watts - self.withheld(position)
    }

    pub(crate) fn reset(&mut self, inputs: &Inputs, network_cap: &mut NetworkCap) {
        self.contracts.clear();
        // Most orders are satisfied by one contract or two.
        self.contracts.reserve(inputs.book.entries().len());
        self.fills.clear();
        self.fills.resize(inputs.book.entries().len(), Fill::default());
        self.withhold(inputs, network_cap);
    }

    fn withhold(&mut self, inputs: &Inputs, network_cap: &mut NetworkCap) {
        match &inputs.grid {
            Some(grid) => network_cap.withhold(inputs, grid, &mut self.withheld),
            None => cap::withhold(inputs, &mut self.withheld),
        }
    }

    /// Follows the last contract.
    pub(crate) fn close(&mut self, inputs: &Inputs, network_cap: &mut NetworkCap) {
        self.grid = inputs.grid.as_ref().map(|grid| network_cap.outcome(inputs, grid, self));
    }

    pub(crate) fn pair_within_clusters(&mut self, inputs: &Inputs) {
        self.contracts = pair_within_clusters(inputs, std::mem::take(&mut self.contracts));
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, contract: Contract) {
        self.fills[contract.buyer as usize] += Fill::at(contract.watts, contract.buyer_price);
        self.fills[contract.seller as usize] += Fill::at(contract.watts, contract.seller_price);
        self.contracts.push(contract);
    }
}
