//! The reserve's prices over time, and the terms that follow from them.
//!
//! [`TariffSettings`] is the `[tariff]` table of a server's config. A [`Tariff`] is told what the
//! price file holds and what time it is, and answers with the [`dezent_group::Terms`] for the top
//! of a tree. A [`PriceHistory`] remembers the tariffs and prices so far, for restarts and bills.
//! Only [`read_prices`] touches a file. `docs/guide/tariffs.md` is the manual.

mod bounds;
mod change;
pub mod ct;
mod currency;
mod date;
mod definition;
mod error;
mod file;
mod fixed;
mod history;
mod reserve;
mod series;
mod settings;
mod tariff;
mod unit;
mod window;

pub use bounds::{BoundSettings, PriceBounds};
pub use currency::Currency;
pub use date::day;
pub use definition::Definition;
pub use error::TariffError;
pub use file::{parse_prices, read_prices};
pub use history::{Edition, PriceHistory, Quote, Quoted, ReservePrices, Source, mean_prices};
pub use reserve::{Reserve, ReserveSum};
pub use series::{PriceSeries, PricedInterval};
pub use settings::{FileSettings, TariffSettings};
pub use tariff::Tariff;
pub use unit::PriceUnit;
