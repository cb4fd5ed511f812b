//! The market in fast-forward: the live market's clearing and learners, without clocks or wires.
//!
//! A seed gives the same result on any number of threads, and memory does not grow with the
//! simulated time. A learner of your own is one trait:
//!
//! ```
//! use dezent_agent::{Learner, Strategy, Trader};
//! use dezent_market::{Concession, Outcome, Rules, Side, Watts};
//! use dezent_scenario::Scenario;
//! use dezent_sim::{Plan, Simulation, Wishes};
//!
//! /// Always quotes the middle of the frame.
//! #[derive(Debug)]
//! struct Middle;
//!
//! impl Learner for Middle {
//!     fn strategy(&self, _: Side, _: Watts, rules: &Rules) -> Strategy {
//!         Strategy { opening: rules.floor.mean(rules.ceiling), concession: Concession::FULL }
//!     }
//!
//!     fn learn(&mut self, _: &Outcome, _: &Rules) {}
//! }
//!
//! let scenario = Scenario::load("paper", &[])?;
//! let to = Some(scenario.parse_time("2016-06-21T12:00:10")?);
//! let plan = Plan::choose(&scenario, Wishes { to, ..Wishes::default() })?;
//! let mut simulation = Simulation::with_traders(&scenario, &plan, |_| Trader::with_learner(Middle));
//! while simulation.step()?.is_some() {}
//!
//! let tally = simulation.finish()?;
//! assert_eq!((tally.periods, tally.totals.traded()), (20, tally.ideal));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod billing;
#[cfg(test)]
mod criteria;
mod flows;
mod gains;
mod grid;
mod home;
mod market;
mod outcomes;
mod owner;
mod pace;
pub mod paper;
mod plan;
mod program;
mod reading;
mod simulation;
mod step;
mod tally;
mod threads;
mod ties;

use dezent_group::OrdersError;
use dezent_market::{BookError, MemberName, OrderError, PeriodError};
use dezent_scenario::ScenarioError;

pub use billing::{Billed, quarter_hour};
pub use flows::{Flows, Overload};
pub use gains::{MemberGain, MemberSums, PlanGains};
pub use grid::{
    GridTally, MemberLoad, Millionths, NetworkFlows, NetworkState, PowerFlows, most_percents,
};
pub use home::account;
pub use owner::{Compared, Comparison, Delivery, Owner, OwnerAccount, OwnerMemory, add_unordered};
pub use pace::Sampling;
pub use plan::{Plan, Wishes};
pub use program::{Program, ProgramError};
pub use reading::surcharges_on;
pub use simulation::Simulation;
pub use step::{MemberPower, Step};
pub use tally::{BilledQuarter, Tally};
pub use threads::{both, side_by_side, with_threads};
pub use ties::BridgeAccount;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    #[error("member \"{member}\" cannot trade at {time}: {cause}")]
    Order { member: MemberName, time: String, cause: OrderError },
    #[error("a group would refuse the orders of \"{member}\" at {time}: {cause}")]
    Orders { member: MemberName, time: String, cause: OrdersError },
    #[error(transparent)]
    Book(#[from] BookError),
    #[error(transparent)]
    Period(#[from] PeriodError),
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    #[error(transparent)]
    Program(#[from] ProgramError),
    #[error("cannot start threads, so try --threads 1: {0}")]
    Threads(String),
}
