//! The dezent market rule: orders, books, and [`run_period`].
//!
//! There is no I/O, clock or randomness here, and all arithmetic but a network's power flow is in
//! integers. A period replays bit for bit on any machine. The server, the simulator and the audit
//! all clear through this crate. `docs/reference/market.md` states the rule in words.
//!
//! ```
//! use dezent_market::*;
//!
//! let order = |side, watts, ct: &str| -> Result<Order, Box<dyn std::error::Error>> {
//!     Ok(Order::firm(side, Watts(watts), ct.parse()?, Concession::new(2_000)?)?)
//! };
//! let mut book = Book::default();
//! book.push_section(
//!     &"north".parse()?,
//!     [
//!         Entry { account: Account(16), order: order(Side::Buy, 300, "8")? },
//!         Entry { account: Account(17), order: order(Side::Sell, 200, "17")? },
//!     ],
//! )?;
//!
//! let inputs = Inputs::new(Period(0), Rules::default(), Level::FIRST, false, book);
//! let clearing = run_period(&inputs)?;
//! assert_eq!(clearing.contracts()[0].watts, Watts(200));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod book;
mod cap;
mod clearing;
mod contract;
mod cycle;
mod fingerprint;
mod grid;
mod inputs;
mod lanes;
mod order;
mod outcome;
mod pairing;
mod period;
mod plan;
mod rules;
mod settings;
mod settlement;
mod share;
mod totals;
mod tree;

pub use book::{Account, Book, BookError, Entry, OrderKey, Section};
pub use clearing::Clearing;
pub use contract::{Contract, ContractKind, Round};
pub use cycle::quote_curve;
// What the rule is written in, so that a program needs no second crate to call it.
pub use dezent_base::{
    Energy, GroupName, Level, MemberName, Money, MoneyRate, NameError, NetPower, Period,
    PeriodLength, Price, Side, UnitError, Watts,
};
pub use dezent_powerflow::{BusId, Network, Power, Solution, Violation};
pub use fingerprint::fingerprint;
pub use grid::{
    ChildFlow, Flow, FlowReport, Grid, GridOutcome, PassUp, PowerFactor, Site, Supply, Unbooked,
    Voltage,
};
pub use inputs::{Block, Inputs, OwnPart, PeriodError, RuleVersion};
pub use order::{Concession, Order, OrderError, Slot};
pub use outcome::{Fill, Outcome};
pub use period::{Engine, run_period};
pub use plan::{DailyPlan, GroupPlan, MAX_WINDOWS, PlanError, PlanWindow};
pub use rules::{Frame, Rules, RulesError};
pub use settings::RuleSettings;
pub use settlement::Settlement;
pub use totals::Totals;
pub use tree::{TreeError, TreeNode, check_tree};
