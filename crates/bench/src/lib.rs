//! What `dezent bench` measures, each beside its baseline.

pub mod books;
pub mod connections;
pub mod cycle;
pub mod echo;
pub mod live;
pub mod peer;
pub mod powerflow;
mod race;
mod row;
pub mod simulate;
pub mod worker;

pub use race::median;
pub use row::{Figure, Row, Target, Unit};

/// The members of the paper's grid.
pub const PAPER: usize = 3_000;
