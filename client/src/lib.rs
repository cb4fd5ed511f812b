//! Trades on a dezent market for one member, or for many over one stream.
//!
//! An [`Agent`] does the whole job: it reads a [`Meter`], orders, learns and reconnects. A
//! [`Session`] is one stream, for programs that make their own orders. The crate `dezent-home` has
//! real meters and devices to trade with.
//!
//! ```no_run
//! use dezent_agent::{LearnerSettings, Trader};
//! use dezent_client::{Agent, Event, Seat, Target};
//! use dezent_market::NetPower;
//!
//! # async fn trade() -> Result<(), Box<dyn std::error::Error>> {
//! let target = Target::plain_text("127.0.0.1:7450".parse()?);
//! let seat = Seat::new(target, None, vec!["bakery".parse()?]);
//! let mut agent = Agent::new(seat, |_| Trader::new(&LearnerSettings::default(), 1), NetPower(3_000));
//! loop {
//!     if let Event::Outcome(outcome) = agent.next().await? {
//!         println!("period {}: {:?}", outcome.period, outcome.orders);
//!     }
//! }
//! # }
//! ```

mod agent;
mod error;
mod member;
mod meter;
mod outcome;
mod session;
mod shortfall;

pub use agent::{Agent, Event};
pub use dezent_net::{Credentials, Target};
pub use dezent_proto::v1::{ConsoleLink, StatementFormat};
pub use dezent_trust::Address;
pub use error::ClientError;
pub use member::OwnMembers;
pub use meter::Meter;
pub use outcome::{HistoryPage, Next, PeriodOutcome};
pub use session::{Joined, Seat, Session, Update};
pub use shortfall::Shortfall;
