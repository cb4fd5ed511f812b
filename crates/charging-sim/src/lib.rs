//! Replays a file of charging sessions against a scenario, under every scheduler and pricing rule.
//!
//! Plans, prices, forecasts and bills are those of the live agents. `docs/guide/charging-simulate.md`
//! says what is assumed.

mod assumptions;
mod charts;
mod comparison;
mod grid;
mod replay;
mod report;
mod sessions;

pub use assumptions::Assumptions;
pub use comparison::{Comparison, Figures, Run};
pub use report::write_report;
pub use sessions::{ReadOptions, Session, Sessions, Unusable};
