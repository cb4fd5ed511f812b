//! What two orders agreed, and in which step.

use crate::{Price, Watts};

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
    /// Between two members of one cluster.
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
            Self::Cycle => const { Self::listed(0) },
            Self::Cluster => const { Self::listed(1) },
            Self::Bridge => const { Self::listed(2) },
        }
    }

    /// Does not compile until [`Self::ALL`] has room for the kind, without which it could not be read.
    const fn listed(number: u8) -> u8 {
        assert!((number as usize) < Self::ALL.len());
        number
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
