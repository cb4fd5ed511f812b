//! The ground floor: units, names, times and places, as types that check themselves.
//!
//! Only [`file`] does I/O. Nothing here knows the market's rule.

mod clock;
mod clock_time;
pub mod file;
mod generation;
mod kilowatts;
mod location;
mod name;
mod text;
mod units;

pub use clock::{TimeError, YEARS, format_time, parse_time, parse_zone};
pub use clock_time::ClockTime;
pub use generation::Generation;
pub use kilowatts::{Kilowatts, KilowattsError, Number};
pub use location::{Distance, Location, LocationError, Point};
pub use name::{GroupName, MemberName, MeterId, NameError};
pub use text::{aligned, excerpt, printable, spreadsheet_text};
pub use units::{
    Energy, Level, Money, MoneyRate, NetPower, Period, PeriodLength, Price, Side, UnitError, Watts,
    parse_duration,
};
