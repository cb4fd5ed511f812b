//! What `dezent bench` measures without a server: one cycle, beside its baselines.

pub mod books;
pub mod cycle;
mod race;
mod row;

pub use race::median;
pub use row::{Figure, Row, Target, Unit};
