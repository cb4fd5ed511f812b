//! What one group made of its book in one period.

use crate::{Fill, Inputs, Order, Price, Watts, cap};

/// The step of a cycle in which a contract was made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Round(pub u8);

impl Round {
    /// How many rounds of quotes a cycle has. They count from zero.
    pub const COUNT: usize = 10;
    pub const CLOSING_CALL: Self = Self(Self::COUNT as u8);
    pub const BLOCK: Self = Self(Self::COUNT as u8 + 1);
}

/// Ask its methods rather than compare it, so that a new kind has to answer each question.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ContractKind {
    /// Made in the group's own cycle.
    Cycle,
    /// Made in a cluster's cycle, before the group's.
    Cluster,
    /// Between the group's bridge and an order that the cycles left.
    Bridge,
}

impl ContractKind {
    pub const ALL: [Self; 3] = [Self::Cycle, Self::Cluster, Self::Bridge];

    /// How stored contracts name their kind, so never change one.
    #[inline]
    fn number(self) -> u8 {
        match self {
            Self::Cycle => 0,
            Self::Cluster => 1,
            Self::Bridge => 2,
        }
    }

    /// Whether it serves a bridge's deal, rather than being negotiated between two orders.
    #[inline]
    pub fn is_block(self) -> bool {
        match self {
            Self::Bridge => true,
            Self::Cycle | Self::Cluster => false,
        }
    }

    #[inline]
    pub fn is_in_cluster(self) -> bool {
        match self {
            Self::Cluster => true,
            Self::Cycle | Self::Bridge => false,
        }
    }
}

/// The group that made a contract keeps the difference between its two prices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Contract {
    pub kind: ContractKind,
    pub round: Round,
    /// The buying order's position in the book.
    pub buyer: u32,
    /// The selling order's position in the book.
    pub seller: u32,
    pub watts: Watts,
    pub buyer_price: Price,
    pub seller_price: Price,
}

impl Contract {
    /// The kind and the round in one byte, as the journal and the ledger store them.
    #[inline]
    pub fn step(&self) -> u8 {
        self.kind.number() << 4 | self.round.0 & 0xf
    }

    /// The reverse of [`Self::step`]; none for a kind that this build does not know.
    pub fn parse_step(step: u8) -> Option<(ContractKind, Round)> {
        let kind = ContractKind::ALL.into_iter().find(|kind| kind.number() == step >> 4)?;
        Some((kind, Round(step & 0xf)))
    }
}

/// A book's contracts, and their sums per order.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Clearing {
    contracts: Vec<Contract>,
    fills: Vec<Fill>,
    /// What the transformer's cap kept out, per order; empty if nothing.
    withheld: Vec<Watts>,
}

impl Clearing {
    /// Rebuilds a clearing from stored contracts. None if one names an order that the book lacks,
    /// has a price out of range, or gives an order more than was admitted of it.
    pub fn from_contracts(inputs: &Inputs, contracts: Vec<Contract>) -> Option<Self> {
        let mut clearing = Self::default();
        clearing.reset_fills(inputs);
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

    /// In the order in which they were made.
    #[inline]
    pub fn contracts(&self) -> &[Contract] {
        &self.contracts
    }

    /// What the clusters' cycles traded. Their contracts come first.
    pub fn in_clusters(&self) -> Watts {
        let own = self.contracts.iter().take_while(|it| it.kind.is_in_cluster());
        own.map(|contract| contract.watts).sum()
    }

    /// One per order of the book, at all-in prices.
    #[inline]
    pub fn fills(&self) -> &[Fill] {
        &self.fills
    }

    /// What the transformer's cap kept out of the order at `position`.
    #[inline]
    pub fn withheld(&self, position: usize) -> Watts {
        self.withheld.get(position).copied().unwrap_or_default()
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

    pub(crate) fn reset(&mut self, inputs: &Inputs) {
        self.contracts.clear();
        // Most orders are satisfied by one contract or two.
        self.contracts.reserve(inputs.book.entries().len());
        self.reset_fills(inputs);
    }

    fn reset_fills(&mut self, inputs: &Inputs) {
        self.fills.clear();
        self.fills.resize(inputs.book.entries().len(), Fill::default());
        cap::withhold(inputs, &mut self.withheld);
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, contract: Contract) {
        self.fills[contract.buyer as usize] += Fill::at(contract.watts, contract.buyer_price);
        self.fills[contract.seller as usize] += Fill::at(contract.watts, contract.seller_price);
        self.contracts.push(contract);
    }
}
