//! The dezent market rule: units, orders, and [`run_period`].
//!
//! Everything here is integer arithmetic without I/O, clocks or randomness, so a period replays
//! bit for bit on any machine. The server, the simulator and the audit all clear through this
//! crate. `docs/reference/market.md` states the rule in words.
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
mod clock;
mod cycle;
mod fingerprint;
mod kilowatts;
mod lanes;
mod name;
mod order;
mod outcome;
mod period;
mod rules;
mod settings;
mod settlement;
mod share;
mod spreadsheet;
mod totals;
mod tree;
mod units;

pub use book::{Account, Book, BookError, Entry, OrderKey, Section};
pub use clearing::{Clearing, Contract, ContractKind, Round};
pub use clock::{TimeError, YEARS, format_time, parse_time, parse_zone};
pub use cycle::{Block, quote_curve};
pub use fingerprint::fingerprint;
pub use kilowatts::{Kilowatts, KilowattsError, Number};
pub use name::{GroupName, MemberName, MeterId, NameError};
pub use order::{Concession, Order, OrderError, Side, Slot};
pub use outcome::{Fill, Outcome};
pub use period::{Engine, Inputs, PeriodError, RuleVersion, run_period};
pub use rules::{Frame, Rules, RulesError};
pub use settings::RuleSettings;
pub use settlement::Settlement;
pub use spreadsheet::spreadsheet_text;
pub use totals::Totals;
pub use tree::{TreeError, TreeNode, check_tree};
pub use units::{
    Energy, Level, Money, MoneyRate, NetPower, Period, PeriodLength, Price, UnitError, Watts,
    parse_duration,
};
